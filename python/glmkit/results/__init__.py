"""The fit object, and all that is computed from it: tables, tests, predictions and saved files."""

from glmkit.results.description import Description
from glmkit.results.fit import Fit, anova, compare, glance_fits, load, tidy_fits

__all__ = ["Description", "Fit", "anova", "compare", "glance_fits", "load", "tidy_fits"]
