"""Generalized linear models and count regression for Polars."""

from glmkit import arrays
from glmkit._calls import glm, glm_nb, glm_robust, hurdle, model_matrix, zeroinfl
from glmkit._core import __version__
from glmkit._grouped import GroupedFits, by_group
from glmkit.errors import (
    BoundaryWarning,
    ConvergenceWarning,
    DataError,
    DataWarning,
    FormulaError,
    GlmError,
    GlmWarning,
    RankWarning,
    SeparationWarning,
)
from glmkit.families import Family, negbin, tweedie
from glmkit.results import Fit, anova, compare, load

__all__ = [
    "BoundaryWarning",
    "ConvergenceWarning",
    "DataError",
    "DataWarning",
    "Family",
    "Fit",
    "FormulaError",
    "GlmError",
    "GlmWarning",
    "GroupedFits",
    "RankWarning",
    "SeparationWarning",
    "__version__",
    "anova",
    "arrays",
    "by_group",
    "compare",
    "glm",
    "glm_nb",
    "glm_robust",
    "hurdle",
    "load",
    "model_matrix",
    "negbin",
    "tweedie",
    "zeroinfl",
]
