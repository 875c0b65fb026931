"""Totals of predictions over some rows, as they would be if one variable were different.

The core gives each total with its gradient in the parameters. So differences of totals serve every
model, transform and interaction, and carry what the delta method needs.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from glmkit import _core
from glmkit.errors import DataError
from glmkit.formula import Spec, as_number, column
from glmkit.results.per_row import product
from glmkit.sources import Rows

# As a share of a variable's scale. Extrapolation leaves an error of its fourth power.
STEP = 1e-4
Offsets = Sequence["_core.Numbers | None"]


class Totals:
    """Weighted sums of predictions over some rows, each followed by its gradient."""

    def __init__(self, core: _core.Fit, rows: Rows, type: _core.Prediction) -> None:
        self.core, self.rows, self.type = core, rows, type
        self.weights = product(rows, rows.weights, rows.frequencies, rows.trials)
        self.offsets = self._written_out(rows.offsets)

    def _written_out(self, offsets: Offsets) -> _core.Floats:
        values = np.zeros((len(self.rows.designs), self.rows.batch.rows))
        for part, offset in enumerate(offsets):
            if offset is not None:
                values[part] = offset
        return values

    def _total(
        self, designs: list[_core.Design], offsets: _core.Floats, weights: _core.Floats
    ) -> _core.Floats:
        batch = _core.Batch(len(weights), designs, offsets=list(offsets), weights=weights)
        value, gradient = self.core.total_prediction(batch, self.type)
        return np.concatenate([[value], gradient])


class ColumnTotals(Totals):
    """For a fit to arrays, where a column's slope is its coefficient times that of its part."""

    def slopes(self, part: int, first: int, link: str) -> _core.Floats:
        """A row for each column of the part whose coefficients start at `first`."""
        designs = self.rows.designs
        positions = first + np.arange(designs[part][0])
        coefficients = self.core.coefficients[positions]
        size = np.abs(self.rows.batch.product(coefficients, part) + self.offsets[part])
        if link in ("inverse", "inverse_squared"):
            scale = size  # These have a pole at 0.
        else:
            scale = np.full_like(size, (link in ("identity", "sqrt") and size.mean()) or 1)
        shift = np.zeros_like(self.offsets)
        shift[part] = STEP / 10 * scale
        weights = self.weights / (2 * shift[part])
        slope = self._total(designs, self.offsets + shift, weights)
        slope -= self._total(designs, self.offsets - shift, weights)
        result = coefficients[:, None] * slope
        result[np.arange(len(positions)), 1 + positions] += slope[0]
        return result


class VariableTotals(Totals):
    """For a fit to a formula, whose design is built again from the changed column."""

    def __init__(self, core: _core.Fit, rows: Rows, type: _core.Prediction, spec: Spec) -> None:
        super().__init__(core, rows, type)
        assert rows.frame is not None
        self.spec = spec
        frame = pl.DataFrame([rows.frame[name] for name in spec.sources])
        self.frame = frame if rows.kept is None else frame.filter(rows.kept)
        # What is left is the `offset` option, which the formula knows nothing of.
        self.offsets -= self._written_out(spec.encode_new(self.frame).offsets)

    def contrast(self, variable: str, before: Any, after: Any) -> _core.Floats:
        first, second = (self._with(variable, pl.lit(v), self.weights)[0] for v in (before, after))
        return second - first

    def slope(self, variable: str, stretch: int) -> tuple[_core.Floats, bool]:
        """A central difference, and whether the design moved at all. NaN where there is none."""
        kind = self.spec.sources[variable].kind
        if kind not in ("number", "date", "datetime", "duration"):
            return np.zeros(len(self.core.coefficients) + 2), False
        values = self.frame.select(as_number(column(variable), kind)).to_series().to_numpy()
        steps = stretch * _steps(values, kind)
        if kind == "number":
            up, down = pl.lit(pl.Series(values + steps)), pl.lit(pl.Series(values - steps))
            widths = (values + steps) - (values - steps)
        else:
            unit = {"days": steps[0]} if kind == "date" else {"milliseconds": 1000 * steps[0]}
            lapse = pl.duration(**{name: round(size) for name, size in unit.items()})
            up, down, widths = column(variable) + lapse, column(variable) - lapse, 2 * steps
        try:
            above, below = (self._with(variable, to, self.weights / widths) for to in (up, down))
        except DataError:  # The step left a function's domain, as from sqrt(0).
            return np.full(len(self.core.coefficients) + 2, np.nan), True
        return above[0] - below[0], not np.array_equal(above[1], below[1])

    def _with(
        self, variable: str, values: pl.Expr, weights: _core.Floats
    ) -> tuple[_core.Floats, _core.Floats]:
        """The total with `values` in place of a variable, and a fingerprint of that design."""
        encoded = self.spec.encode_new(self.frame.with_columns(values.alias(variable)))
        if encoded.rows != len(weights):
            raise DataError(f"Some rows have no prediction at these values of '{variable}'.")
        batch = _core.Batch(encoded.rows, encoded.designs)
        offsets = self._written_out(encoded.offsets)
        # A sum for each column, since in a row's sum a large column would hide a small one.
        probe = np.sqrt(np.arange(2.0, encoded.rows + 2))
        sums = [batch.transposed_product(probe, part) for part in range(len(encoded.designs))]
        total = self._total(encoded.designs, self.offsets + offsets, weights)
        return total, np.concatenate([*sums, offsets @ probe])


def _steps(values: _core.Floats, kind: str) -> _core.Floats:
    """Small beside the spread, and beside the value too, since log(x) bends ever faster near 0."""
    spread = values.std() if np.ptp(values) else abs(values[0]) or 1.0
    if kind == "number":
        return np.where(values, STEP * np.clip(abs(values), 1e-5 * spread, spread), STEP * spread)
    step = 1.0 if kind == "date" else max(round(STEP * spread, 3), 1e-3)
    return np.full_like(values, step)
