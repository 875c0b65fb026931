"""Estimators for scikit-learn's pipelines and searches.

They fit by maximum likelihood, with no shrinkage, through `glmkit.arrays`. A sample weight is a
frequency: a weight of 2 gives the fit of that row repeated.
"""

from glmkit._optional import require

require("sklearn", extra="sklearn", purpose="glmkit.sklearn")

from glmkit.sklearn._counts import (  # noqa: E402
    HurdleRegressor,
    NegativeBinomialRegressor,
    ZeroInflatedRegressor,
)
from glmkit.sklearn._glm import FirthClassifier, GlmRegressor  # noqa: E402

__all__ = [
    "FirthClassifier",
    "GlmRegressor",
    "HurdleRegressor",
    "NegativeBinomialRegressor",
    "ZeroInflatedRegressor",
]
