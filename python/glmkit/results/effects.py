"""Average marginal effects of the data's own variables, with delta-method errors."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from glmkit import _core
from glmkit._warnings import warn
from glmkit.errors import DataError, GlmError, GlmWarning
from glmkit.formula import Spec, suggestion
from glmkit.results.arguments import checked_level
from glmkit.results.covariance import standard_errors
from glmkit.results.notes import listing
from glmkit.results.per_row import Data, constant_columns, require_rows, visit
from glmkit.results.prediction import check_type
from glmkit.results.scenarios import ColumnTotals, VariableTotals
from glmkit.results.state import State
from glmkit.results.tables import wald_columns
from glmkit.results.tails import error_df
from glmkit.sources import Rows

PURPOSE = "marginal_effects()"


class Effect(NamedTuple):
    """The slope in a variable, or the change between two of its values."""

    variable: str
    label: str = "slope"
    values: tuple[Any, Any] | None = None


def marginal_effects(
    state: State, variables: Any, data: Data, type: Any, level: float
) -> pl.DataFrame:
    check_type(state, type)
    level = checked_level(level)
    require_rows(state, PURPOSE, data)
    spec = state.encoder.spec
    if spec is None:
        effects, averages = _of_columns(state, variables, data, type)
    else:
        effects = _effects(spec, variables)
        averages = _of_variables(state, spec, effects, data, type)
    df = np.full(len(effects), error_df(state.core))
    names = [effect.variable for effect in effects]
    errors = standard_errors(state, _variances(state.core, averages), names)
    numbers = wald_columns(averages[:, 0].copy(), errors, df, level)
    terms = pl.Series(names, dtype=pl.String)
    labels = pl.Series([effect.label for effect in effects], dtype=pl.String)
    return pl.DataFrame({"term": terms, "contrast": labels, **numbers})


def _variances(core: _core.Fit, averages: _core.Floats) -> _core.Floats:
    gradients = averages[:, 1:]
    variances: _core.Floats = np.sum((gradients @ core.joint_covariance()) * gradients, axis=1)
    return variances


def _chosen(variables: Any, known: Sequence[str]) -> dict[str, Any]:
    """The variables that were asked for, each with the values to compare or None."""
    if variables is None:
        return dict.fromkeys(known)
    if isinstance(variables, str) or not isinstance(variables, Iterable):
        variables = [variables]
    for name in variables:
        if name not in known:
            raise GlmError(
                f"{name!r} is not one of the fit's variables, which are {listing(known)}."
                f"{suggestion(str(name), known)}"
            )
    return dict(variables) if isinstance(variables, Mapping) else dict.fromkeys(variables)


def _effects(spec: Spec, variables: Any) -> list[Effect]:
    used = (name for part in spec.parts for term in part.terms for name in term.sources)
    effects = []
    for name, values in _chosen(variables, list(dict.fromkeys(used))).items():
        source = spec.sources[name]
        if values is None:
            if source.levels is None or source.labels is None:
                effects.append(Effect(name))
                continue
            values, labels = source.levels, source.labels
        elif isinstance(values, str) or not isinstance(values, Sequence) or len(values) < 2:
            raise GlmError(f"Give a list of two or more values of '{name}', not {values!r}.")
        else:
            labels = tuple(map(str, values))
        effects += [
            Effect(name, f"{label} - {labels[0]}", (values[0], value))
            for value, label in zip(values[1:], labels[1:], strict=True)
        ]
    return effects


def _of_variables(
    state: State, spec: Spec, effects: Sequence[Effect], data: Data, type: _core.Prediction
) -> _core.Floats:
    """A row for each effect: its average, and then that average's gradient."""
    core = state.core
    shape = (2, len(effects), len(core.coefficients) + 2)

    def sums(rows: Rows) -> tuple[float, _core.Floats, _core.Numbers]:
        totals, moved = np.zeros(shape), np.zeros(len(effects), dtype=bool)
        if not (rows.batch.rows and effects):
            return rows.batch.rows, totals, moved
        scenario = VariableTotals(core, rows, type, spec)
        for at, (variable, _, values) in enumerate(effects):
            if values is None:
                totals[0, at], moved[at] = scenario.slope(variable, stretch=1)
                totals[1, at], _ = scenario.slope(variable, stretch=2)
            else:
                totals[:, at], moved[at] = scenario.contrast(variable, *values), True
        return scenario.weights.sum(), totals, moved

    weights, totals, moved = zip(*visit(state, PURPOSE, sums, data), strict=True)
    near, far = np.sum(totals, axis=0) / _total_weight(sum(weights))
    averages: _core.Floats = (4 * near - far) / 3  # Richardson's extrapolation
    # Across a jump, a difference quotient halves when its step doubles.
    allowance = 1e-2 * np.fmax(np.abs(near[:, 0]), np.sqrt(np.abs(_variances(core, near))))
    smooth = np.any(moved, axis=0) & (np.abs(near[:, 0] - far[:, 0]) <= allowance)
    averages[~smooth] = np.nan
    _warn_of_undefined(list(compress(effects, ~smooth)))
    aliased = np.isin([effect.variable for effect in effects], list(_aliased(state, spec)))
    averages[aliased & (averages[:, 0] == 0)] = np.nan
    return averages


def _aliased(state: State, spec: Spec) -> set[str]:
    """The variables of aliased columns. Where one of these moves nothing, its effect is unknown."""
    return {
        name
        for part, design in enumerate(spec.parts)
        for term in design.terms
        if np.isnan(state.core.coefficients[state.part_columns(part)][term.columns]).any()
        for name in term.sources
    }


def _warn_of_undefined(effects: Sequence[Effect]) -> None:
    if names := [effect.variable for effect in effects if effect.values is None]:
        warn(
            GlmWarning(
                f"The predictions have no slope in {listing(names)}, so the effect is NaN: the "
                "formula makes steps (as cut and comparisons do), or some rows are at the end of a "
                "function's range. Give values to compare instead, as in "
                f"variables={{{names[0]!r}: [low, high]}}."
            )
        )
    if names := [f"{effect.variable}: {effect.label}" for effect in effects if effect.values]:
        warn(
            GlmWarning(
                f"The effect of {listing(names)} is NaN: at those values some rows' means leave "
                "their valid range. Use a link that can't leave it, such as log."
            )
        )


def _of_columns(
    state: State, variables: Any, data: Data, type: _core.Prediction
) -> tuple[list[Effect], _core.Floats]:
    """Each column of an array is a variable of its own, but for an intercept."""
    (rows,) = visit(state, PURPOSE, lambda rows: rows, data)
    scenario = ColumnTotals(state.core, rows, type)
    weight = _total_weight(scenario.weights.sum())
    names, parts = state.names, range(len(rows.designs))
    chosen = _chosen(variables, names)
    if any(values is not None for values in chosen.values()):
        raise GlmError("A fit to arrays has only slopes. Fit a formula to compare values.")
    columns = [names.index(name) for name in chosen]
    if variables is None:
        constant = np.concatenate([constant_columns(rows, part) for part in parts])
        columns = np.flatnonzero(~constant).tolist()
    links = (state.core.link, state.description.zero_link or "logit")
    slopes = [scenario.slopes(part, state.part_columns(part).start, links[part]) for part in parts]
    return [Effect(names[at]) for at in columns], np.vstack(slopes)[columns] / weight


def _total_weight(weight: float) -> float:
    if not weight:
        raise DataError(f"{PURPOSE} has no complete rows to average over.")
    return weight
