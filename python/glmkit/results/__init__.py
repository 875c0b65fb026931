"""The fit object, and all that is computed from it: tables, tests, predictions and saved files."""

from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import TYPE_CHECKING

from glmkit.results.description import Description
from glmkit.results.fit import Fit, anova, compare, glance_fits, load, tidy_fits

if TYPE_CHECKING:
    from glmkit.results import (  # noqa: F401
        adequacy,
        coefficients,
        comparison,
        covariance,
        deviance,
        diagnostics,
        effects,
        plots,
        prediction,
        saving,
        scoring,
        simulation,
        summary,
        tables,
        wald,
    )
else:

    def __getattr__(name: str) -> ModuleType:
        """The modules behind a fit's methods load on first use, so `import glmkit` is quick."""
        if find_spec(f"{__name__}.{name}") is None:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return import_module(f"{__name__}.{name}")


__all__ = ["Description", "Fit", "anova", "compare", "glance_fits", "load", "tidy_fits"]
