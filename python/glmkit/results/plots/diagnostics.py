"""Plots with a point for each row."""

from __future__ import annotations

from typing import TYPE_CHECKING, Literal

import numpy as np
import polars as pl

from glmkit import _core
from glmkit.errors import GlmError
from glmkit.results.arguments import check_choice, generator
from glmkit.results.plots import drawing
from glmkit.results.plots.observations import (
    RESIDUALS,
    Copies,
    Floats,
    Measure,
    Observations,
    Residual,
)
from glmkit.results.plots.predictors import Predictor, find_predictor
from glmkit.results.plots.smoothing import trend

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def residuals(observed: Observations, type: Residual | None, ax: Axes | None) -> Axes:
    two_part = observed.state.description.two_part
    if type is None:
        type = "pearson" if two_part else "deviance"
    check_choice("type", type, RESIDUALS)
    y, y_title = observed.measure(type)
    if two_part:
        with np.errstate(divide="ignore"):
            x, x_title = np.log(observed.core.predict(observed.rows.batch)), "Log of fitted mean"
    else:
        x, x_title = observed.core.predict(observed.rows.batch, "link"), "Linear predictor"
    ax = drawing.prepare(ax, "Residuals", x_title, y_title)
    drawing.cloud(ax, x, y)
    ax.plot(*trend(x, y, observed.frequencies), color=drawing.MODEL)
    ax.axhline(0, **drawing.GUIDE)
    drawing.label_rows(ax, x, y, observed.extremes(np.abs(y)))
    return ax


def linearized(observed: Observations, term: str, ax: Axes | None) -> Axes:
    if observed.state.description.two_part:
        raise GlmError(
            "A two-part model has two linear predictors, and so no linearized response. "
            "Use plot.effect(term) or plot.residuals()."
        )
    predictor = find_predictor(observed, term)
    working, _ = observed.measure("working")
    y = observed.rows.batch.product(observed.core.coefficients) + working
    ax = drawing.prepare(ax, "Linearized response", predictor.name, "Linearized response")
    if predictor.values.dtype.is_numeric() or predictor.values.dtype.is_temporal():
        x = drawing.positions(ax, predictor.values)
        drawing.cloud(ax, x, y)
        ax.plot(*trend(x, y, observed.frequencies), color=drawing.MODEL)
    else:
        _by_level(ax, predictor, y, observed.frequencies)
    return ax


def _by_level(ax: Axes, predictor: Predictor, y: Floats, frequencies: Floats) -> None:
    known = predictor.values.is_not_null().to_numpy() & np.isfinite(y)
    values = predictor.values.filter(pl.Series(known))
    y, frequencies = y[known], frequencies[known]
    levels = values.unique().sort()
    codes = values.rank("dense").to_numpy().astype(np.intp) - 1
    drawing.cloud(ax, codes + generator(0).uniform(-0.2, 0.2, y.size), y)
    means = np.bincount(codes, frequencies * y) / np.bincount(codes, frequencies)
    places = np.arange(len(levels))
    ax.hlines(means, places - 0.3, places + 0.3, color=drawing.MODEL, linewidth=2, zorder=3)
    drawing.name_ticks(ax.xaxis, [str(level) for level in levels], most=30)


def influence(observed: Observations, ax: Axes | None) -> Axes:
    leverage, _ = observed.measure("leverage")
    cook, _ = observed.measure("cook")
    pearson, _ = observed.measure("pearson")
    with np.errstate(divide="ignore", invalid="ignore"):
        y = pearson / np.sqrt(observed.core.dispersion * (1 - leverage))
    y[~np.isfinite(cook)] = np.nan  # A row of leverage 1 is fitted exactly.
    ax = drawing.prepare(ax, "Influence", "Leverage", "Standardized Pearson residual")
    drawing.cloud(ax, leverage, y)
    ax.axhline(0, **drawing.GUIDE)
    drawing.label_rows(ax, leverage, y, observed.extremes(cook))
    _cook_contours(ax, observed.core.rank)
    return ax


def _cook_contours(ax: Axes, rank: int) -> None:
    """Draw those that cross the axes, without moving the limits."""
    right, (bottom, top) = ax.get_xlim()[1], ax.get_ylim()
    leverage = np.linspace(0, min(right, 1), 201)[1:]
    marks = {}
    for distance, style in ((0.5, ":"), (1, "--")):
        bound = np.sqrt(distance * rank * (1 - leverage) / leverage)
        if bound[-1] < max(top, -bottom):
            x, y = np.r_[leverage, np.nan, leverage], np.r_[bound, np.nan, -bound]
            (marks[f"Cook's distance {distance}"],) = ax.plot(
                x, y, style, color=drawing.MODEL, linewidth=1, scalex=False, scaley=False
            )
    if marks:
        ax.set(xlim=ax.get_xlim(), ylim=(bottom, top))
        drawing.legend(ax, marks)


def qq(observed: Observations, type: Residual | None, ax: Axes | None) -> Axes:
    if type is None:
        fallback: Residual = "standardized" if observed.has_leverage else "pearson"
        type = "quantile" if observed.has_distribution else fallback
    check_choice("type", type, RESIDUALS)
    copies = observed.copies(type)
    ax = drawing.prepare(ax, "Normal Q-Q", "Normal quantile", copies.title)
    _against_quantiles(ax, observed, copies, half=False)
    if type in ("quantile", "standardized", "studentized"):
        ax.axline((0, 0), slope=1, **drawing.GUIDE)
    return ax


def halfnormal(
    observed: Observations, type: Measure | Literal["residuals"], ax: Axes | None
) -> Axes:
    check_choice("type", type, ("residuals", "leverage", "cook", *RESIDUALS))
    if type == "residuals":
        type = "studentized" if observed.has_leverage else "pearson"
    copies = observed.copies(type)
    title = f"|{copies.title}|" if type in RESIDUALS else copies.title
    ax = drawing.prepare(ax, "Half-normal", "Half-normal quantile", title)
    _against_quantiles(ax, observed, copies, half=True)
    return ax


def _against_quantiles(ax: Axes, observed: Observations, copies: Copies, half: bool) -> None:
    values = np.abs(copies.values) if half else copies.values
    order = np.flatnonzero(np.isfinite(values))
    if order.size == 0:
        return
    order = order[np.argsort(values[order])]
    last_ranks = np.cumsum(copies.counts[order]).round()
    count = int(last_ranks[-1])

    def quantiles(ranks: Floats) -> Floats:
        if half:
            return _core.student_quantile((count + ranks) / (2 * count + 1), np.inf)
        shift = 3 / 8 if count <= 10 else 1 / 2  # as R's ppoints
        return _core.student_quantile((ranks - shift) / (count + 1 - 2 * shift), np.inf)

    ranks = _visible_ranks(count)
    drawing.points(ax, quantiles(ranks), values[order[np.searchsorted(last_ranks, ranks)]])
    labels = observed.extremes(np.abs(values), copies.rows)
    labelled = np.isin(order, list(labels))
    x = np.full(values.size, np.nan)
    x[order[labelled]] = quantiles(last_ranks[labelled])
    drawing.label_rows(ax, x, values, labels)


def _visible_ranks(count: int) -> Floats:
    """Every rank of a few. Of many, both ends in full and ever fewer toward the middle."""
    if count <= drawing.MOST_POINTS:
        return np.arange(1, count + 1, dtype=np.float64)
    lower = np.unique(np.geomspace(1, count / 2, drawing.MOST_POINTS // 2).round())
    return np.union1d(lower, count + 1 - lower)
