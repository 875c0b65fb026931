"""The fit object, and all that is computed from it: tables, tests, predictions and saved files."""

from glmkit.results.coefficients import Coefficients
from glmkit.results.comparison import anova, compare
from glmkit.results.description import Description
from glmkit.results.fit import Fit, glance_fits, load, tidy_fits
from glmkit.results.layout import Summary
from glmkit.results.notes import note_warnings

__all__ = [
    "Coefficients",
    "Description",
    "Fit",
    "Summary",
    "anova",
    "compare",
    "glance_fits",
    "load",
    "note_warnings",
    "tidy_fits",
]
