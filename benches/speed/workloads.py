"""The twelve workloads and their simulated data."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Model = Literal["logit", "poisson", "nb", "firth", "hurdle", "hurdle-nb", "zip", "zinb"]
TWO_PARTS = ("hurdle", "hurdle-nb", "zip", "zinb")
THETA = 2.0


@dataclass(frozen=True)
class Data:
    y: Floats
    numbers: Floats  # rows by columns, each column contiguous
    factors: list[tuple[NDArray[np.int32], int]]  # codes, and the number of levels

    def frame(self) -> pl.DataFrame:
        columns: dict[str, Any] = {f"x{j}": column for j, column in enumerate(self.numbers.T)}
        for j, (codes, size) in enumerate(self.factors):
            levels = [f"level{code}" for code in range(size)]
            columns[f"f{j}"] = pl.Series(levels, dtype=pl.Enum(levels)).gather(codes)
        return pl.DataFrame({"y": self.y, **columns})

    def dense(self, intercept: bool = True) -> Floats:
        ones = [np.ones(len(self.y))] if intercept else []
        dummies = [codes[:, None] == np.arange(1, size) for codes, size in self.factors]
        return np.ascontiguousarray(np.column_stack([*ones, self.numbers, *dummies]))


@dataclass(frozen=True)
class Workload:
    name: str
    model: Model
    rows: int
    columns: int
    target: float  # the least lead over the fastest peer that we accept
    levels: tuple[int, ...] = ()
    coefficients: tuple[float, ...] | None = None  # drawn at random if None
    zero_coefficients: tuple[float, ...] | None = None
    from_arrays: bool = False
    binary_predictors: bool = False
    time_limit: int = 12  # seconds for one fit by a peer

    def resized(self, rows: int) -> "Workload":
        return replace(self, rows=rows)

    def warm_up(self) -> "Workload":
        """Small enough for the slowest peer, yet on the same paths through its code."""
        levels = tuple(min(size, 5) for size in self.levels)
        return replace(self, rows=min(self.rows, 2000), levels=levels)

    def simulate(self, seed: int = 0) -> Data:
        rng = np.random.default_rng(seed)
        numbers = rng.standard_normal((self.columns, self.rows)).T
        if self.binary_predictors:
            numbers = (numbers > 0.4).astype(float)
        factors = [
            (rng.integers(size, size=self.rows, dtype=np.int32), size) for size in self.levels
        ]

        def predictor(given: tuple[float, ...] | None, intercept: float, spread: float) -> Floats:
            slopes = rng.standard_normal(self.columns)
            beta = np.array(given or [intercept, *(spread * slopes / np.linalg.norm(slopes))])
            effects = sum(rng.normal(0, 0.15, size)[codes] for codes, size in factors)
            return np.asarray(beta[0] + numbers @ beta[1:] + effects)

        def events(eta: Floats) -> NDArray[np.bool_]:
            return rng.logistic(size=len(eta)) < eta

        def counts(mean: Floats) -> NDArray[np.int64]:
            mixed = self.model in ("nb", "hurdle-nb", "zinb")
            return rng.poisson(rng.gamma(THETA, mean / THETA) if mixed else mean)

        if self.model in ("logit", "firth"):
            return Data(events(predictor(None, -0.3, 0.7)).astype(float), numbers, factors)
        mean = np.exp(predictor(self.coefficients, 0.7, 0.5))
        y = counts(mean)
        if self.model in ("hurdle", "hurdle-nb"):
            while (zeros := np.flatnonzero(y == 0)).size:
                y[zeros] = counts(mean[zeros])
            y *= events(predictor(self.zero_coefficients, -0.4, 0.5))
        elif self.model in TWO_PARTS:
            y *= ~events(predictor(self.zero_coefficients, -0.4, 0.5))
        return Data(y.astype(float), numbers, factors)


_COUNT, _ZERO = (0.7, 0.4, -0.3), (-0.4, 0.5, 0.2)
WORKLOADS = {
    workload.name: workload
    for workload in (
        Workload("logit-1m", "logit", 1_000_000, 30, target=5),
        Workload("poisson-1m", "poisson", 1_000_000, 10, target=6),
        Workload("logit-wide", "logit", 100_000, 300, target=3),
        Workload("poisson-factors", "poisson", 500_000, 3, target=6, levels=(5, 12, 30, 100, 400)),
        Workload("logit-small", "logit", 500, 5, target=5, from_arrays=True),
        Workload("nb-50k", "nb", 50_000, 3, target=20, coefficients=(0.5, 0.4, -0.2, 0.3)),
        Workload("firth-sex2", "firth", 239, 6, target=6, from_arrays=True, binary_predictors=True),
        Workload("firth-20k", "firth", 20_000, 20, target=2.5),
        Workload(
            "hurdle-4k", "hurdle", 4000, 2, target=20, coefficients=_COUNT, zero_coefficients=_ZERO
        ),
        Workload("hurdle-nb-200k", "hurdle-nb", 200_000, 10, target=100, time_limit=60),
        Workload("zip-3k", "zip", 3000, 2, target=20, coefficients=_COUNT, zero_coefficients=_ZERO),
        Workload("zinb-200k", "zinb", 200_000, 10, target=150, time_limit=120),
    )
}
