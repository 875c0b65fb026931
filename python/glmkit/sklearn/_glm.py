"""The estimators that fit a generalized linear model."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import validate_data

from glmkit import arrays
from glmkit.errors import DataError
from glmkit.families import Family
from glmkit.sklearn._base import INPUT, Estimator, Floats, Matrix, Regressor, checked_frequencies


class GlmRegressor(Regressor):
    """A generalized linear model.

    Parameters
    ----------
    family, link, firth, solver, tol, max_iter, threads
        As in `glmkit.glm`.
    fit_intercept
        Whether to add a column of ones.

    Attributes
    ----------
    coef_, intercept_
        The estimates. That of an aliased feature is 0.
    fit_
        The whole `Fit`, with its errors, tests and diagnostics.
    n_iter_
        The number of iterations.
    """

    def __init__(
        self,
        family: str | Family = "gaussian",
        *,
        link: str | None = None,
        firth: bool = False,
        fit_intercept: bool = True,
        solver: str = "auto",
        tol: float | None = None,
        max_iter: int | None = None,
        threads: int | None = None,
    ) -> None:
        self.family = family
        self.link = link
        self.firth = firth
        self.fit_intercept = fit_intercept
        self.solver = solver
        self.tol = tol
        self.max_iter = max_iter
        self.threads = threads

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.positive_only = self.family != "gaussian"
        return tags

    def _fit(self, features: Matrix, target: Floats, frequencies: Floats | None) -> None:
        design = self._design(features)
        self._keep(arrays.glm(design, target, freq_weights=frequencies, **self._options()))


class FirthClassifier(ClassifierMixin, Estimator):  # type: ignore[misc]
    """Binary regression with Firth's bias reduction, which is finite on separated classes.

    Parameters
    ----------
    link, tol, max_iter, threads
        As in `glmkit.glm`.
    fit_intercept
        Whether to add a column of ones.

    Attributes
    ----------
    classes_
        The two labels. The model is for the probability of the second.
    coef_, intercept_
        The estimates, in the shapes of `LogisticRegression`'s: `(1, features)` and `(1,)`.
    fit_, n_iter_
        As in `GlmRegressor`.
    """

    def __init__(
        self,
        *,
        link: str = "logit",
        fit_intercept: bool = True,
        tol: float | None = None,
        max_iter: int | None = None,
        threads: int | None = None,
    ) -> None:
        self.link = link
        self.fit_intercept = fit_intercept
        self.tol = tol
        self.max_iter = max_iter
        self.threads = threads

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Any:
        """Fit the model and return the estimator. Each row counts `sample_weight` times."""
        features, labels = validate_data(self, X, y, **INPUT)
        check_classification_targets(labels)
        classes, events = np.unique(labels, return_inverse=True)
        frequencies = checked_frequencies(sample_weight, len(labels))
        if len(classes) > 2:
            raise DataError(
                f"Only binary classification is supported. y has {len(classes)} classes: "
                "wrap the estimator in sklearn.multiclass.OneVsRestClassifier."
            )
        if np.count_nonzero(np.bincount(events, frequencies)) < 2:
            raise DataError("y has only one class among the rows of positive weight.")
        options = {"family": "binomial", "firth": True, **self._options()}
        self._keep(arrays.glm(self._design(features), events, freq_weights=frequencies, **options))
        self.classes_ = classes
        self.intercept_, self.coef_ = np.array([self.intercept_]), self.coef_[None, :]
        return self

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """The likelier class of each row."""
        second = self.decision_function(X) > 0
        return np.take(self.classes_, second.astype(np.intp))

    def predict_proba(self, X: ArrayLike) -> Floats:
        """Each row's probabilities, in the order of `classes_`."""
        second = self._predict(X)
        return np.column_stack([1 - second, second])

    def decision_function(self, X: ArrayLike) -> Floats:
        """The linear predictor, shifted for an asymmetric link so that 0 means even odds."""
        even = {"cloglog": np.log(np.log(2)), "log": np.log(0.5), "identity": 0.5, "sqrt": 0.5**0.5}
        return self._predict(X, "link") - float(even.get(self.link, 0))
