"""The hanging rootogram."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from glmkit import _core
from glmkit.errors import GlmError
from glmkit.results.plots import drawing
from glmkit.results.plots.observations import Floats, Observations, checked_whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS = 60
_GROUPED_BARS = 30
_BLOCK_ROWS = 16_384


def draw(observed: Observations, max_count: int | None, ax: Axes | None) -> Axes:
    counts, weights = _counts(observed)
    first, last = _range(counts, weights, max_count)
    width = 1 if last - first < _MOST_BARS else -(-(last - first + 1) // _GROUPED_BARS)
    # Each bar holds the counts from one edge up to, but not including, the next.
    edges = np.append(np.arange(first, last + 1, width), last + 1).astype(np.float64)
    seen = np.sqrt(np.histogram(counts, edges - 0.5, weights=weights)[0])
    expected = _singly if width == 1 else _grouped
    tops = np.sqrt(expected(observed, edges, weights))
    centres = (edges[:-1] + edges[1:] - 1) / 2

    name = observed.response_name if observed.trials is None else "Successes"
    ax = drawing.prepare(ax, "Rootogram", name, "Square root of frequency")
    bars = ax.bar(centres, seen, 0.85 * np.diff(edges), tops - seen, color="#a9c7e0")
    for bar in bars:
        bar.sticky_edges.y.clear()
    (curve,) = ax.plot(centres, tops, "o-", color=drawing.MODEL, markersize=3.5)
    ax.axhline(0, color="0.2", linewidth=0.9)
    ax.locator_params(axis="x", integer=True)
    drawing.legend(ax, {"Expected": curve, "Observed": bars[0]})
    return ax


def _counts(observed: Observations) -> tuple[Floats, Floats]:
    """Each row's count, and how many cases the row stands for."""
    rows, trials = observed.rows, observed.trials
    counts = np.asarray(rows.response, np.float64) * (1 if trials is None else trials)
    if not observed.is_discrete or not np.allclose(counts, counts.round(), rtol=1e-12):
        raise GlmError(
            "A rootogram compares the frequencies of counts with their probabilities, so it needs "
            "whole counts and a Poisson, negative binomial or binomial model. Use plot.qq()."
        )
    weights_are_trials = trials is not None and rows.trials is None
    weights = observed.or_ones(None if weights_are_trials else rows.weights)
    return counts.round(), weights * observed.frequencies


def _range(counts: Floats, weights: Floats, max_count: int | None) -> tuple[int, int]:
    distinct, codes = np.unique(counts, return_inverse=True)
    covered = np.cumsum(np.bincount(codes, weights))
    common = int(distinct[np.searchsorted(covered, 0.99 * covered[-1])])
    last = max(common, 1) if max_count is None else checked_whole("max_count", max_count)
    # Start from zero unless that would leave most of the plot empty.
    return (int(distinct[0]) if last / 2 < distinct[0] < last else 0), last


def _singly(observed: Observations, edges: Floats, weights: Floats) -> Floats:
    batch, expected = observed.rows.batch, np.zeros(edges.size - 1)
    for start in range(0, batch.rows, _BLOCK_ROWS):
        stop = min(start + _BLOCK_ROWS, batch.rows)
        expected += weights[start:stop] @ observed.core.pmf(batch.slice(start, stop), edges[:-1])
    return expected


def _grouped(observed: Observations, edges: Floats, weights: Floats) -> Floats:
    """From the distribution function, whose cost doesn't grow with the width of a group."""
    rows, trials = observed.rows, observed.trials

    def expected_below(edge: float) -> float:
        if edge == 0:
            return 0.0
        count = np.full(weights.size, edge - 1)
        response = count if trials is None else np.minimum(count / trials, 1)
        batch = _core.Batch(
            weights.size, rows.designs, response=response, offsets=rows.offsets, trials=trials
        )
        below, at, _ = observed.core.cdf_bounds(batch)
        return float(weights @ (below + at))

    return np.maximum(np.diff([expected_below(edge) for edge in edges]), 0)
