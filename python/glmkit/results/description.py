"""What kind of model a fit is."""

from collections.abc import Sequence
from typing import Literal, NamedTuple, TypeAlias

from glmkit import _core

Kind: TypeAlias = Literal["glm", "glm_nb", "hurdle", "zeroinfl", "glm_robust"]


class Description(NamedTuple):
    """The arguments of `_core.Model` but for the start, and the choice of covariance.

    It holds only JSON values, and is saved with the fit. `link` is None for the family's default.
    """

    kind: Kind
    family: str | None = None
    parameter: float | None = None
    link: str | None = None
    firth: bool = False
    dist: str | None = None
    zero_link: str | None = None
    zero_dist: str | None = None  # Only shown: a censored Poisson hurdle's link is "cloglog".
    method: str | None = None
    bound: float | None = None
    solver: str = "auto"
    tol: float | None = None
    max_iter: int | None = None
    cov: str = "model"

    def model(self, start: Sequence[float] | None = None) -> _core.Model:
        """The core's model, to fit to these terms or to others."""
        return _core.Model(
            self.kind,
            family=self.family,
            parameter=self.parameter,
            link=self.link,
            firth=self.firth,
            dist=self.dist,
            zero_link=self.zero_link,
            method=self.method,
            bound=self.bound,
            solver=self.solver,
            start=start,
            tol=self.tol,
            max_iter=self.max_iter,
        )

    @property
    def two_part(self) -> bool:
        return self.kind in ("hurdle", "zeroinfl")

    @property
    def distribution(self) -> str:
        """The family, or the distribution of a two-part model's counts."""
        if self.kind == "glm_nb":
            return "negbin"
        if self.two_part:
            return self.dist or "poisson"
        return self.family or ("poisson" if self.kind == "glm_robust" else "gaussian")

    @property
    def estimates_theta(self) -> bool:
        return self.kind != "glm" and self.distribution == "negbin"


def coefficient_names(parts: Sequence[Sequence[str]]) -> list[str]:
    """Every coefficient's name, from each part's column names."""
    if len(parts) == 1:
        return list(parts[0])
    return [f"count_{name}" for name in parts[0]] + [f"zero_{name}" for name in parts[1]]
