"""Generalized linear models and count regression for Polars."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

from glmkit._core import __version__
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

if TYPE_CHECKING:
    from glmkit import arrays
    from glmkit._calls import glm, glm_nb, glm_robust, hurdle, model_matrix, zeroinfl
    from glmkit._grouped import GroupedFits, by_group
    from glmkit.results import Fit, anova, compare, load
else:

    def __getattr__(name: str) -> object:
        """Most of the package loads on first use, so a program that fits nothing pays nothing."""
        if name in __all__:
            # The first module imports all that the others need, so threads can't race to.
            for module, names in _DEFERRED.items():
                found = vars(_import_module(f"glmkit.{module}"))
                globals().update({each: found[each] for each in names})
            return globals()[name]
        raise AttributeError(f"module 'glmkit' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return __all__


_DEFERRED = {
    "_calls": ("glm", "glm_nb", "glm_robust", "hurdle", "model_matrix", "zeroinfl"),
    "_grouped": ("GroupedFits", "by_group"),
    "results": ("Fit", "anova", "compare", "load"),
    "arrays": (),
}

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
