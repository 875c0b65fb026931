"""What the estimators share."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from glmkit.errors import DataError
from glmkit.results import Fit
from glmkit.results.notes import INFINITE

Floats: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = Any  # dense or sparse

INPUT = {"accept_sparse": "csr", "dtype": [np.float64, np.float32]}


class Estimator(BaseEstimator):  # type: ignore[misc]
    """Validation, the intercept, and the fitted attributes."""

    fit_intercept: bool
    fit_: Fit

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    def _options(self) -> dict[str, Any]:
        """The keywords for `glmkit.arrays`, most of them parameters of the same names."""
        parameters = self.get_params(deep=False).items()
        own = ("fit_intercept", "zero_features")
        options = {name: value for name, value in parameters if name not in own}
        return {**options, "names": self._names()}

    def _names(self, columns: Sequence[int] | None = None) -> list[str] | None:
        """Those of a design of these features, so that warnings and `fit_` name the user's own."""
        numbered = [f"x{at}" for at in range(self.n_features_in_)]
        features = list(getattr(self, "feature_names_in_", numbered))
        chosen = features if columns is None else [features[at] for at in columns]
        names = ["(Intercept)", *chosen] if self.fit_intercept else chosen
        return names if len(set(names)) == len(names) else None

    def _design(self, features: Matrix) -> Matrix:
        if not self.fit_intercept:
            return features
        ones = np.ones((features.shape[0], 1), features.dtype)
        if sparse.issparse(features):
            return sparse.hstack([ones, features], format="csr")
        return np.hstack([ones, features])

    def _designs(self, features: Matrix) -> Any:
        """The new data that `Fit.predict` takes."""
        return self._design(features)

    def _new_rows(self, features: ArrayLike) -> Any:
        check_is_fitted(self, "fit_")
        return self._designs(validate_data(self, features, reset=False, **INPUT))

    def _predict(self, features: ArrayLike, type: Any = "response") -> Floats:
        rows = self._new_rows(features)
        return self.fit_.predict(rows, type=type).to_numpy(writable=True)

    def _keep(self, fit: Fit, part: Any = "full") -> None:
        self.fit_ = fit
        self.n_iter_ = fit.iterations
        self.intercept_, self.coef_ = self._split(part)

    def _split(self, part: Any) -> tuple[Any, Floats]:
        """The intercept and the slopes. Aliased ones are 0, which is how they predict."""
        estimates = np.nan_to_num(np.asarray(self.fit_.coef(part)))
        return (float(estimates[0]), estimates[1:]) if self.fit_intercept else (0.0, estimates)


class Regressor(RegressorMixin, Estimator):  # type: ignore[misc]
    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Any:
        """Fit the model and return the estimator. Each row counts `sample_weight` times."""
        features, target = validate_data(self, X, y, y_numeric=True, **INPUT)
        rows = features, target.astype(np.float64), checked_frequencies(sample_weight, len(target))
        self._fit(*rows)
        # Rounding decides where an infinite estimate stops, and new rows' predictions follow it.
        if any(kind in INFINITE for kind, _ in self.fit_._state.core.notes):
            self._fit(*_distinct_rows(*rows))
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """The mean of each row's response."""
        return self._predict(X)

    def _fit(self, features: Matrix, target: Floats, frequencies: Floats | None) -> None:
        raise NotImplementedError


def _distinct_rows(
    features: Matrix, target: Floats, frequencies: Floats | None
) -> tuple[Matrix, Floats, Floats]:
    """The same arrays, bit for bit, however the rows were ordered, repeated or weighted."""
    cells = sparse.coo_array(features)
    hashes = pl.DataFrame({"column": cells.col, "value": cells.data}).hash_rows().to_numpy()
    keys = pl.Series(target).hash().to_numpy(writable=True)
    np.add.at(keys, cells.row, hashes)
    _, first, copies = np.unique(keys, return_index=True, return_inverse=True)
    totals = np.bincount(copies, frequencies).astype(np.float64)
    kept = first[totals > 0]
    return features[kept], target[kept], totals[totals > 0]


def checked_frequencies(sample_weight: Any, rows: int) -> Floats | None:
    if sample_weight is None:
        return None
    if np.isscalar(sample_weight):
        sample_weight = np.full(rows, sample_weight)
    weights: Floats = check_array(
        sample_weight, ensure_2d=False, dtype=np.float64, input_name="sample_weight"
    )
    if weights.shape != (rows,):
        raise DataError(f"sample_weight has the shape {weights.shape}, but there are {rows} rows.")
    if weights.min() < 0 or not weights.any():
        raise DataError("sample_weight must be 0 or more, and not all weights may be zero.")
    return weights
