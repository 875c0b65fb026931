"""The negative binomial, hurdle and zero-inflated regressors."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from glmkit import arrays
from glmkit._warnings import warn
from glmkit.errors import DataWarning, GlmError
from glmkit.results import Fit
from glmkit.sklearn._base import Floats, Matrix, Regressor


class _CountRegressor(Regressor):
    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = True
        return tags

    def pmf(self, X: ArrayLike, counts: Sequence[int]) -> Floats:
        """The probability of each of `counts`, as rows by counts."""
        rows = self._new_rows(X)
        return self.fit_.pmf(rows, counts=counts)


class NegativeBinomialRegressor(_CountRegressor):
    """A negative binomial model, with theta estimated.

    Parameters
    ----------
    link, solver, tol, max_iter, threads
        As in `glmkit.glm_nb`.
    fit_intercept
        Whether to add a column of ones.

    Attributes
    ----------
    coef_, intercept_, fit_, n_iter_
        As in `GlmRegressor`.
    theta_
        The variance is `mu + mu**2 / theta_`.
    """

    def __init__(
        self,
        *,
        link: str = "log",
        fit_intercept: bool = True,
        solver: str = "auto",
        tol: float | None = None,
        max_iter: int | None = None,
        threads: int | None = None,
    ) -> None:
        self.link = link
        self.fit_intercept = fit_intercept
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.threads = threads

    def _fit(self, features: Matrix, target: Floats, frequencies: Floats | None) -> None:
        features, counts, frequencies = _whole_counts(features, target, frequencies)
        design = self._design(features)
        self._keep(arrays.glm_nb(design, counts, freq_weights=frequencies, **self._options()))
        self.theta_ = self.fit_.theta


class _TwoPartRegressor(_CountRegressor):
    zero_features: Sequence[int | str] | None

    def _fit(self, features: Matrix, target: Floats, frequencies: Floats | None) -> None:
        features, counts, frequencies = _whole_counts(features, target, frequencies)
        self._zero_columns = self._find_zero_columns()
        fit = self._model(*self._designs(features), counts, freq_weights=frequencies)
        self._keep(fit, "count")
        self.zero_intercept_, self.zero_coef_ = self._split("zero")
        self.theta_ = fit.theta

    def _options(self) -> dict[str, Any]:
        return {**super()._options(), "zero_names": self._names(self._zero_columns)}

    def _model(self, x: Matrix, z: Matrix, y: Floats, freq_weights: Floats | None) -> Fit:
        raise NotImplementedError

    def _designs(self, features: Matrix) -> tuple[Matrix, Matrix]:
        design = self._design(features)
        if self._zero_columns is None:
            return design, design
        return design, self._design(features[:, self._zero_columns])

    def _find_zero_columns(self) -> list[int] | None:
        if self.zero_features is None:
            return None
        if np.ndim(self.zero_features) != 1:
            raise GlmError(f"zero_features must be a list, not {self.zero_features!r}.")
        positions: dict[int | str, int] = {at: at for at in range(self.n_features_in_)}
        positions |= {name: at for at, name in enumerate(getattr(self, "feature_names_in_", ()))}
        for feature in self.zero_features:
            if feature not in positions or isinstance(feature, bool | np.bool_):
                raise GlmError(
                    f"zero_features holds {feature!r}, which is neither the name of a feature "
                    f"nor a position from 0 to {self.n_features_in_ - 1}."
                )
        return [positions[feature] for feature in self.zero_features]


class HurdleRegressor(_TwoPartRegressor):
    """A hurdle model: one part for whether a count is positive, and one for its size if so.

    Parameters
    ----------
    dist, zero_link, zero_dist, tol, max_iter, threads
        As in `glmkit.hurdle`.
    zero_features
        The names or positions of the zero part's features. By default, all of them.
    fit_intercept
        Whether to add a column of ones to each part.

    Attributes
    ----------
    coef_, intercept_, fit_, n_iter_
        As in `GlmRegressor`. The estimates are the count part's.
    zero_coef_, zero_intercept_
        The zero part's estimates, which model the probability of a positive count.
    theta_
        The negative binomial's theta.
    """

    def __init__(
        self,
        dist: str = "poisson",
        *,
        zero_link: str | None = None,
        zero_dist: str = "binomial",
        zero_features: Sequence[int | str] | None = None,
        fit_intercept: bool = True,
        tol: float | None = None,
        max_iter: int | None = None,
        threads: int | None = None,
    ) -> None:
        self.dist = dist
        self.zero_link = zero_link
        self.zero_dist = zero_dist
        self.zero_features = zero_features
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter
        self.threads = threads

    def _model(self, x: Matrix, z: Matrix, y: Floats, freq_weights: Floats | None) -> Fit:
        return arrays.hurdle(x, z, y, freq_weights=freq_weights, **self._options())


class ZeroInflatedRegressor(_TwoPartRegressor):
    """A zero-inflated model: a mixture of certain zeros and counts.

    Parameters
    ----------
    dist, zero_link, solver, tol, max_iter, threads
        As in `glmkit.zeroinfl`.
    zero_features, fit_intercept
        As in `HurdleRegressor`.

    Attributes
    ----------
    coef_, intercept_, theta_, fit_, n_iter_
        As in `HurdleRegressor`.
    zero_coef_, zero_intercept_
        The zero part's estimates, which model the probability of a certain zero.
    """

    def __init__(
        self,
        dist: str = "poisson",
        *,
        zero_link: str = "logit",
        zero_features: Sequence[int | str] | None = None,
        fit_intercept: bool = True,
        solver: str = "auto",
        tol: float | None = None,
        max_iter: int | None = None,
        threads: int | None = None,
    ) -> None:
        self.dist = dist
        self.zero_link = zero_link
        self.zero_features = zero_features
        self.fit_intercept = fit_intercept
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.threads = threads

    def _model(self, x: Matrix, z: Matrix, y: Floats, freq_weights: Floats | None) -> Fit:
        return arrays.zeroinfl(x, z, y, freq_weights=freq_weights, **self._options())


def _whole_counts(
    features: Matrix, target: Floats, frequencies: Floats | None
) -> tuple[Matrix, Floats, Floats | None]:
    """Share each fractional target between the counts on either side, keeping its mean.

    scikit-learn's regressors must take any target in their range, and these models give a
    probability only to whole numbers. For a Poisson mean, this is exactly the quasi-likelihood fit.
    """
    lower = np.floor(target)
    upper_share = target - lower
    split = np.flatnonzero(upper_share)
    if split.size == 0 or target.min() < 0:  # The fit refuses a negative count.
        return features, target, frequencies
    warn(
        DataWarning(
            f"y has {split.size:,} fractional values, the first {target[split[0]]:g} in row "
            f"{split[0]}. Each was shared between the counts on either side. For rates or amounts, "
            "use GlmRegressor with a Poisson or Tweedie family."
        )
    )
    rows = np.concatenate([np.arange(len(target)), split])
    shares = np.concatenate([1 - upper_share, upper_share[split]])
    counts = np.concatenate([lower, lower[split] + 1])
    return features[rows], counts, shares if frequencies is None else shares * frequencies[rows]
