"""The hanging rootogram."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from glmkit import _core
from glmkit.errors import GlmError
from glmkit.results.plots import drawing
from glmkit.results.plots.observations import Floats, Observations, checked_whole
from glmkit.results.trials import cases_of
from glmkit.sources import Rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS = 60
_GROUPED_BARS = 30
_MOST_ROWS = 20_000


def draw(observed: Observations, max_count: int | None, ax: Axes | None) -> Axes:
    counts, weights = _counts(observed)
    first, last = _range(counts, weights, max_count)
    width = 1 if last - first < _MOST_BARS else -(-(last - first + 1) // _GROUPED_BARS)
    # Each bar holds the counts from one edge up to, but not including, the next.
    edges = np.arange(first, last + 1 + width, width, dtype=np.float64)
    seen = np.sqrt(np.histogram(counts, edges - 0.5, weights=weights)[0])
    tops = np.sqrt(_expected(observed, edges, weights))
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
    return counts.round(), cases_of(rows, binomial=trials is not None)


def _range(counts: Floats, weights: Floats, max_count: int | None) -> tuple[int, int]:
    distinct, codes = np.unique(counts, return_inverse=True)
    covered = np.cumsum(np.bincount(codes, weights))
    common = int(distinct[np.searchsorted(covered, 0.99 * covered[-1])])
    last = max(common, 1) if max_count is None else checked_whole("max_count", max_count)
    # Start from zero unless that would leave most of the plot empty.
    return (int(distinct[0]) if last / 2 < distinct[0] < last else 0), last


def _representatives(observed: Observations, weights: Floats) -> tuple[Rows, Floats]:
    """Rows whose weighted distributions add up to those of all, and their weights.

    Of many rows, these are taken at even steps through their means. Each keeps only its linear
    predictors, as offsets beside an empty design.
    """
    core, rows, trials = observed.core, observed.rows, observed.trials
    chosen = np.arange(weights.size)
    if weights.size > _MOST_ROWS:
        order = np.argsort(core.predict(rows.batch) * (1 if trials is None else trials))
        covered = np.cumsum(weights[order])
        weights = np.full(_MOST_ROWS, covered[-1] / _MOST_ROWS)
        chosen = order[np.searchsorted(covered, np.cumsum(weights) - weights / 2)]
    starts = np.zeros(chosen.size + 1, np.int64)
    empty: _core.Piece = ("sparse", 0, starts, starts[:0], np.empty(0))
    scales: list[_core.Prediction] = ["link", "zero_link"]
    few = Rows(
        chosen.size,
        [(width, [empty]) for width, _ in rows.designs],
        offsets=[core.predict(rows.batch, scale)[chosen] for scale in scales[: len(rows.designs)]],
        trials=None if trials is None else trials[chosen],
    )
    return few, weights


def _expected(observed: Observations, edges: Floats, weights: Floats) -> Floats:
    rows, weights = _representatives(observed, weights)
    if edges[1] - edges[0] == 1:
        return weights @ observed.core.pmf(rows.batch, edges[:-1])

    # The cost of the distribution function doesn't grow with the width of a group.
    def expected_below(edge: float) -> float:
        if edge == 0:
            return 0.0
        count, trials = np.full(weights.size, edge - 1), rows.trials
        response = count if trials is None else np.minimum(count / trials, 1)
        batch = _core.Batch(
            weights.size, rows.designs, response=response, offsets=rows.offsets, trials=trials
        )
        below, at, _ = observed.core.cdf_bounds(batch)
        return float(weights @ (below + at))

    return np.maximum(np.diff([expected_below(edge) for edge in edges]), 0)
