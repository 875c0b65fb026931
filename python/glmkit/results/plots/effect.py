"""The prediction over the range of one predictor, with the others held still."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import polars as pl

from glmkit.errors import DataError, GlmError
from glmkit.formula import suggestion
from glmkit.results.plots import drawing
from glmkit.results.plots.names import value_names
from glmkit.results.plots.observations import Observations
from glmkit.results.plots.predictors import term_sources

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

_STEPS = 150
_MOST_CURVES = 10


class _Grid:
    """Makes rows to predict for, from the columns that the model reads."""

    def __init__(self, observed: Observations, at: Mapping[str, Any]) -> None:
        self.observed = observed
        self.encoder = observed.state.encoder
        if self.encoder.spec is None:
            raise GlmError(
                "A fit to arrays doesn't know which of its columns move together, so it has no "
                "effect plot. Fit it from a formula, or use predict_interval()."
            )
        self.sources = self.encoder.spec.sources
        try:
            offset = self.encoder.offset_expression()
            self.fixed_offset = None
        except GlmError:  # It was given as an array.
            offset, self.fixed_offset = None, self._typical_offset()
        self.names = [*self.sources, *([] if offset is None else offset.meta.root_names())]
        for name in at:
            self.check(name)
        self.held = {name: self._held(name, at) for name in self.names}

    def check(self, name: str) -> None:
        if name not in self.names:
            raise GlmError(
                f"{name!r} is not a term or a predictor of this fit."
                + suggestion(name, [*self.names, *term_sources(self.observed)])
            )

    def is_factor(self, name: str) -> bool:
        return name in self.sources and self.sources[name].levels is not None

    def steps(self, name: str) -> pl.Series:
        """A factor's levels, or even steps over a number's range, in the column's own type."""
        if name in self.sources and (levels := self.sources[name].levels) is not None:
            return pl.Series(levels)
        values = self.observed.column(name)
        if values.dtype.is_decimal():
            values = values.cast(pl.Float64)
        numbers = values.to_physical().to_numpy()
        steps = pl.Series(np.linspace(numbers.min(), numbers.max(), _STEPS))
        return steps.cast(values.to_physical().dtype).cast(values.dtype).unique().sort()

    def curves(self, name: str) -> pl.Series:
        """The values of `by` that get a curve."""
        if not self.is_factor(name):
            return self._quantiles(self.observed.column(name), [0.25, 0.5, 0.75]).unique().sort()
        levels = self.steps(name)
        if len(levels) > _MOST_CURVES:
            raise GlmError(
                f"{name!r} has {len(levels):,} levels, too many for a curve each. "
                f"Choose one with at={{{name!r}: level}}."
            )
        return levels

    def predict(
        self,
        name: str,
        steps: pl.Series,
        others: Mapping[str, pl.Series],
        type: Literal["response", "link", "count", "zero"],
        level: float,
    ) -> tuple[pl.Series, pl.DataFrame]:
        """The steps that the model can predict for, and the predictions."""
        first = np.zeros(len(steps), np.int64)
        columns = {held: value.gather(first) for held, value in {**self.held, **others}.items()}
        frame = pl.DataFrame({**columns, name: steps})
        offset = None if self.fixed_offset is None else np.full(len(steps), self.fixed_offset)
        # A step of `factor(floor(x))` may fall on a level that the data never had.
        kept = self.encoder.encode(frame, offset=offset, unseen="null").kept
        if kept is not None and kept.any():
            frame, offset = frame.filter(pl.Series(kept)), None if offset is None else offset[kept]
        interval = self.observed.fit.predict_interval(frame, type=type, level=level, offset=offset)
        return frame.get_column(name).alias(""), interval

    def _held(self, name: str, at: Mapping[str, Any]) -> pl.Series:
        if name in at:
            if at[name] is None or np.ndim(at[name]) != 0:
                raise DataError(f"at needs one value for {name!r}, not {at[name]!r}.")
            return pl.Series([at[name]])
        values = self.observed.column(name)
        if not self.is_factor(name) and (values.dtype.is_numeric() or values.dtype.is_temporal()):
            return self._quantiles(values, [0.5])
        rows = pl.DataFrame({"level": values, "rows": self.observed.frequencies})
        totals = rows.group_by("level").sum().sort("rows", "level", descending=[True, False])
        return totals["level"].head(1)

    def _quantiles(self, values: pl.Series, shares: list[float]) -> pl.Series:
        """Values that occur in the data, so that every transform accepts them."""
        order = values.arg_sort().to_numpy()
        covered = np.cumsum(self.observed.frequencies[order])
        return values.gather(order[np.searchsorted(covered, covered[-1] * np.array(shares))])

    def _typical_offset(self) -> float:
        """The median of the `offset` option, apart from the formula's own offsets."""
        rows = self.observed.rows
        frame = pl.DataFrame({name: self.observed.column(name) for name in self.sources})
        in_formula = self.encoder.encode(frame, offset=np.zeros(frame.height)).offsets[0]
        option = pl.Series(np.asarray(rows.offsets[0]) - np.asarray(in_formula))
        return float(self._quantiles(option, [0.5])[0])


def draw(
    observed: Observations,
    term: str,
    by: str | None,
    at: Mapping[str, Any],
    type: Literal["response", "link", "count", "zero"],
    level: float,
    ax: Axes | None,
) -> Axes:
    grid = _Grid(observed, at)
    name, by = _varied(grid, term, by, at)
    steps = grid.steps(name)
    settings: dict[str, dict[str, pl.Series]] = {"": {}}
    if by is not None:
        values = grid.curves(by)
        settings = {key: {by: values[i : i + 1]} for i, key in enumerate(value_names(list(values)))}
    curves = {
        key: grid.predict(name, steps, others, type, level) for key, others in settings.items()
    }

    ax = drawing.prepare(ax, f"Effect of {term}", name, _quantity(observed, type))
    marks: dict[str, Artist] = {}
    for index, (key, (used, interval)) in enumerate(curves.items()):
        color = drawing.DATA if by is None else f"C{index}"
        estimate, low, high = interval["estimate", "conf_low", "conf_high"].to_numpy().T
        if grid.is_factor(name):
            dodge = 0.6 * ((index + 0.5) / len(curves) - 0.5)
            x = np.flatnonzero(steps.is_in(used.implode()).to_numpy()) + dodge
            (marks[key],) = ax.plot(x, estimate, "o", color=color, markersize=5)
            ax.vlines(x, low, high, color=color)
        else:
            x = drawing.positions(ax, used)
            (marks[key],) = ax.plot(x, estimate, color=color)
            ax.fill_between(x, low, high, color=color, alpha=0.2, linewidth=0)
    if grid.is_factor(name):
        drawing.name_ticks(ax.xaxis, value_names(list(steps)), most=30)
        ax.set_xlim(-0.5, len(steps) - 0.5)
    if by is not None:
        drawing.legend(ax, marks, by)
    return ax


def _varied(
    grid: _Grid, term: str, by: str | None, at: Mapping[str, Any]
) -> tuple[str, str | None]:
    """The column that runs along the axis, and the one that has a curve for each value."""
    sources = (term,) if term in grid.names else term_sources(grid.observed).get(term, (term,))
    free = sorted((name for name in sources if name not in at and name != by), key=grid.is_factor)
    varied = free if by is None else [*free, by]
    for name in varied:
        grid.check(name)
    if not free or by in at:
        raise GlmError("The term, by and at must name different columns.")
    if len(varied) > 2:
        raise GlmError(
            f"An effect plot can vary two columns, not all of {', '.join(map(repr, varied))}. "
            "Hold the others still with at={column: value}."
        )
    return varied[0], varied[1] if len(varied) == 2 else None


def _quantity(observed: Observations, type: str) -> str:
    spec = observed.state.encoder.spec
    event = None if spec is None or spec.response is None else spec.response.event
    name = observed.response_name
    if type != "response":
        return {"link": "Linear predictor", "count": "Count part's mean"}.get(
            type, "Zero part's probability of a zero"
        )
    if observed.state.description.distribution.endswith("binomial"):
        return f"Probability of {name}" + ("" if event is None else f" = {event}")
    return f"Mean of {name}"
