"""Moments, orthogonal polynomials and exact quantiles, from summaries that merge."""

from collections.abc import Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
import polars as pl

from glmkit.errors import DataError
from glmkit.formula.columns import Floats
from glmkit.formula.learning import Learner, Query
from glmkit.formula.values import Value

# Rows summarised at a time, so that scratch arrays stay small.
_SLICE_ROWS = 1 << 16
# The most cells in a histogram. It must be well above the number of quantiles sought.
_CELLS = 1 << 14


def _slices(series: pl.Series, weights: Floats | None) -> list[tuple[pl.Series, Floats | None]]:
    return [
        (
            series.slice(start, _SLICE_ROWS),
            None if weights is None else weights[start:][:_SLICE_ROWS],
        )
        for start in range(0, len(series), _SLICE_ROWS)
    ]


def _floats(series: pl.Series) -> Floats:
    return np.asarray(series.to_numpy(), dtype=np.float64)


class Moments(NamedTuple):
    rows: float
    mean: float
    squares: float  # about the mean
    lowest: float
    highest: float


def moments(label: str, value: Value) -> Learner[Moments]:
    result: Moments = yield Query(label, value, _moments, _merge_moments)
    return result


def _moments(series: pl.Series, weights: Floats | None) -> Moments:
    parts = []
    for piece, frequencies in _slices(series, weights):
        x = _floats(piece)
        count = float(len(x) if frequencies is None else frequencies.sum())
        with np.errstate(over="ignore", invalid="ignore"):
            mean = float(np.average(x, weights=frequencies))
            squares = count * float(np.average((x - mean) ** 2, weights=frequencies))
        parts.append(Moments(count, mean, squares, float(x.min()), float(x.max())))
    return reduce(_merge_moments, parts)


def _merge_moments(a: Moments, b: Moments) -> Moments:
    count, gap = a.rows + b.rows, b.mean - a.mean
    return Moments(
        count,
        a.mean + gap * b.rows / count,
        a.squares + b.squares + gap * gap * a.rows * b.rows / count,
        min(a.lowest, b.lowest),
        max(a.highest, b.highest),
    )


class Rule(NamedTuple):
    """A Gauss rule: k weighted points that have the same first 2k moments as the data."""

    points: Floats
    weights: Floats


def gauss_rule(label: str, value: Value, size: int) -> Learner[Rule]:
    """The rule of `size` points, or the distinct values themselves if there are no more."""
    rule: Rule = yield Query(label, value, partial(_rule, size), partial(_merge_rules, size))
    return rule


def recurrence(rule: Rule, size: int) -> tuple[float, Floats, Floats]:
    """A centre, and about it the Jacobi matrix of the first `size` orthonormal polynomials.

    Its diagonal and off-diagonal come from the Lanczos process, with full reorthogonalisation.
    """
    shares = rule.weights / rule.weights.sum()
    centre = float(shares @ rule.points)
    spread = np.abs(rule.points - centre).max()
    x = (rule.points - centre) / spread
    basis = np.empty((size, len(x)))
    basis[0] = np.sqrt(shares)
    beside = np.empty(size - 1)
    for degree in range(1, size):
        vector = x * basis[degree - 1]
        for _ in range(2):
            vector -= (basis[:degree] @ vector) @ basis[:degree]
        beside[degree - 1] = np.linalg.norm(vector)
        basis[degree] = vector / (beside[degree - 1] or 1.0)
    return centre, spread * (basis**2 @ x), spread * beside


def jacobi_matrix(diagonal: Floats, beside: Floats) -> Floats:
    return np.diag(diagonal) + np.diag(beside, 1) + np.diag(beside, -1)


def _rule(size: int, series: pl.Series, weights: Floats | None) -> Rule:
    rules = (
        _compress(size, Rule(_floats(piece), np.ones(len(piece)) if counts is None else counts))
        for piece, counts in _slices(series, weights)
    )
    return reduce(partial(_merge_rules, size), rules)


def _merge_rules(size: int, a: Rule, b: Rule) -> Rule:
    return _compress(size, Rule(np.append(a.points, b.points), np.append(a.weights, b.weights)))


def _compress(size: int, rule: Rule) -> Rule:
    if len(np.unique(rule.points[:1000])) <= size:
        points, which = np.unique(rule.points, return_inverse=True)
        rule = Rule(points, np.bincount(which, rule.weights).astype(np.float64))
        if len(points) <= size:
            return rule
    centre, diagonal, beside = recurrence(rule, size)
    points, vectors = np.linalg.eigh(jacobi_matrix(diagonal, beside))
    return Rule(centre + points, rule.weights.sum() * vectors[0] ** 2)


class _Histogram(NamedTuple):
    """Cells of values that agree in all but their last `shift` bits, in increasing order."""

    lows: Floats
    highs: Floats
    weights: Floats
    shift: int


def quantiles(
    label: str, value: Value, probabilities: Sequence[float], lowest: float, highest: float
) -> Learner[list[float]]:
    """R's default (type 7) quantiles of the values from `lowest` to `highest`, exactly.

    Each round counts the values in the cells that hold the wanted ranks more finely, until those
    cells hold one distinct value each. That takes one round for small data, and rarely over three.
    """

    def query(lows: Floats, highs: Floats) -> Query:
        return Query(label, value, partial(_histogram, lows, highs), _merge_histograms)

    cells: _Histogram = yield query(np.array([lowest]), np.array([highest]))
    if not len(cells.weights):
        raise DataError(f"No value lies within the boundary knots of `{label}`. Widen them.")
    positions = max(cells.weights.sum() - 1, 0.0) * np.array(probabilities)
    fractions = positions % 1
    ranks = np.append(np.floor(positions), np.ceil(positions))
    while True:
        before = np.append(0.0, np.cumsum(cells.weights))
        found = np.minimum(np.searchsorted(before, ranks, side="right"), len(cells.lows)) - 1
        lows, highs = cells.lows[found], cells.highs[found]
        if (lows == highs).all():
            break
        cells = yield query(np.unique(lows), np.unique(highs))
        if not np.isin(lows, cells.lows).all():
            raise DataError("The data changed while it was being read. Fit from a fixed copy.")
        starts = np.append(0.0, np.cumsum(cells.weights))[np.searchsorted(cells.lows, lows)]
        ranks += starts - before[found]
    below, above = np.split(lows, 2)
    between = np.where(below == above, below, (1 - fractions) * below + fractions * above)
    return list(between.tolist())


def _histogram(
    lows: Floats, highs: Floats, series: pl.Series, weights: Floats | None
) -> _Histogram:
    """Of the values in the given windows, which are disjoint and in order."""
    edges = np.column_stack([lows, np.nextafter(highs, np.inf)]).ravel()
    parts = []
    for piece, frequencies in _slices(series, weights):
        x = _floats(piece) + 0.0  # so that -0.0 has the bits of 0.0
        if frequencies is None:
            x.sort()
            frequencies = np.ones(len(x))
        else:
            order = np.argsort(x)
            x, frequencies = x[order], frequencies[order]
        runs = np.searchsorted(x, edges).reshape(-1, 2)
        inside = np.concatenate([np.arange(start, stop) for start, stop in runs])
        parts.append(_coarsen(_Histogram(x[inside], x[inside], frequencies[inside], 0)))
    return reduce(_merge_histograms, parts)


def _merge_histograms(a: _Histogram, b: _Histogram) -> _Histogram:
    order = np.argsort(np.append(a.lows, b.lows), kind="stable")
    lows, highs, weights = (np.append(x, y)[order] for x, y in zip(a[:3], b[:3], strict=True))
    return _coarsen(_Histogram(lows, highs, weights, max(a.shift, b.shift)))


def _coarsen(cells: _Histogram) -> _Histogram:
    if not len(cells.lows):
        return cells
    bits = cells.lows.view(np.uint64)
    changes = bits[1:] ^ bits[:-1]
    shift = cells.shift
    if len(changes) >= _CELLS:
        shift = max(shift, int(np.partition(changes, -_CELLS)[-_CELLS]).bit_length())
    starts = np.append(0, np.flatnonzero(changes >> np.uint64(shift)) + 1)
    return _Histogram(
        cells.lows[starts],
        np.maximum.reduceat(cells.highs, starts),
        np.add.reduceat(cells.weights, starts),
        shift,
    )
