"""Pictures of a fit. Matplotlib is imported when the first one is drawn."""

from glmkit.results.plots.accessor import Plots

__all__ = ["Plots"]
