"""Estimates with their confidence intervals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np

from glmkit.errors import GlmError
from glmkit.formula import suggestion
from glmkit.results.notes import INFINITE
from glmkit.results.plots import drawing
from glmkit.results.state import State

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from glmkit.results.fit import Fit

_INTERCEPTS = ("(Intercept)", "count_(Intercept)", "zero_(Intercept)")
# Notes whose coefficients have no estimate to draw.
_REMARKS = {"aliased": "aliased", **dict.fromkeys(INFINITE, "infinite")}
_POINTS_A_NAME = 13


def draw(
    fit: Fit,
    terms: str | Sequence[str] | None,
    level: float,
    method: Literal["wald", "profile"] | None,
    exponentiate: bool,
    ax: Axes | None,
) -> Axes:
    state = fit._state
    shown = _select(state, terms)
    table = fit.tidy(level=level, method=method, exponentiate=exponentiate)
    estimate, low, high = table["estimate", "conf_low", "conf_high"].to_numpy()[shown].T
    remarks = {
        column: _REMARKS[note]
        for note, columns in state.core.notes
        if note in _REMARKS
        for column in columns
    }
    names = state.names
    names = [
        names[column] + (f" ({remarks[column]})" if column in remarks else "") for column in shown
    ]
    drawn = ~np.isin(shown, list(remarks))

    quantity = "exp(estimate)" if exponentiate else "Estimate"
    height = float(np.clip(1.2 + 0.28 * len(shown), 2.2, 12))
    title = f"{quantity} and {100 * level:g}% interval"
    ax = drawing.prepare(ax, "Coefficients", title, "", height)
    if exponentiate:
        ax.set_xscale("log")
    places = np.flatnonzero(drawn)
    estimate, low, high = estimate[drawn], low[drawn], high[drawn]
    ax.scatter(estimate, places, s=24 if len(shown) <= 60 else 4, color=drawing.DATA, zorder=3)
    ax.axvline(1 if exponentiate else 0, **drawing.GUIDE)
    # An interval without an end runs to the edge of the axes.
    open_low, open_high = low == (0 if exponentiate else -np.inf), high == np.inf
    ends = np.r_[low[~open_low], high[~open_high]]
    ax.update_datalim(np.column_stack([ends, np.zeros(ends.size)]))
    ax.autoscale_view()
    left, right = ax.set_xlim(ax.get_xlim())
    if exponentiate:
        drawing.ratio_ticks(ax)
    low, high = np.where(open_low, left, low), np.where(open_high, right, high)
    ax.hlines(places, low, high, color=drawing.DATA, linewidth=1.5 if len(shown) <= 60 else 0.4)
    ax.set_ylim(len(shown) - 0.5, -0.5)
    room = max(int(drawing.height_in_points(ax) / _POINTS_A_NAME), 12)
    drawing.name_ticks(ax.yaxis, names, most=room)
    return ax


def _select(state: State, terms: str | Sequence[str] | None) -> list[int]:
    """The positions of the coefficients to show."""
    names = state.names
    if terms is None:
        slopes = [column for column, name in enumerate(names) if name not in _INTERCEPTS]
        shown = slopes or list(range(len(names)))
    else:
        shown = []
        for term in [terms] if isinstance(terms, str) else terms:
            columns = state.term_columns(term) or [
                at for at, own in enumerate(names) if own == term
            ]
            if not columns:
                hint = suggestion(str(term), [*names, *(each.label for each in state.terms())])
                raise GlmError(f"{term!r} is not a term or a coefficient of this fit.{hint}")
            shown += columns
    if not shown:
        raise GlmError("There are no coefficients to plot.")
    return list(dict.fromkeys(shown))
