"""The trend through a cloud of points."""

import numpy as np

from glmkit.results.plots.observations import Floats

_GROUPS = 400
_STEPS = 60


def trend(x: Floats, y: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """A local linear fit with tricube weights, empty if the points are too few.

    Neighbours are first averaged in groups, so the cost is that of a sort. There is no step that
    resists outliers, as lowess has: it would bias the trend of skewed residuals away from zero.
    """
    finite = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    order = finite[np.argsort(x[finite])]
    x, y, weights = x[order], y[order], weights[order]
    if x.size < 8 or x[0] == x[-1]:
        return np.empty(0), np.empty(0)
    # Groups start where x changes, so that the order of tied rows doesn't matter.
    starts = np.unique(np.searchsorted(x, x[:: -(-x.size // _GROUPS)]))
    totals = np.add.reduceat(weights, starts)
    centres = np.add.reduceat(weights * x, starts) / totals
    means = np.add.reduceat(weights * y, starts) / totals
    if starts.size < 8:
        return centres, means

    grid = np.linspace(centres[0], centres[-1], _STEPS)
    distances = centres - grid[:, None]
    span = 0.75 if x.size < 5_000 else 0.3
    reach = np.quantile(np.abs(distances), span, axis=1, keepdims=True)
    distances /= reach
    kernel = totals * np.clip(1 - np.abs(distances) ** 3, 1e-3, None) ** 3
    kernel /= kernel.sum(axis=1, keepdims=True)
    shift = (kernel * distances).sum(axis=1)
    centred = distances - shift[:, None]
    slopes = (kernel * centred) @ means / (kernel * centred**2).sum(axis=1)
    return grid, kernel @ means - slopes * shift
