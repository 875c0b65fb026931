"""Residuals and measures of influence, with one row for each input row."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import polars as pl

from glmkit import _core
from glmkit.errors import GlmError
from glmkit.formula import column
from glmkit.results.arguments import check_choice, generator
from glmkit.results.per_row import Data, aligned, product, require_rows, visit
from glmkit.results.state import State
from glmkit.results.trials import trial_reader
from glmkit.sources import Rows, open_table

_RESIDUALS = ("deviance", "pearson", "response", "working", "partial", "quantile")
_INFLUENCE: dict[str, Any] = {
    "hatvalues": "leverage",
    "rstandard": "standardized",
    "rstudent": "studentized",
    "cooks_distance": "cook",
}


def residuals(
    state: State, type: Any, seed: int | np.random.Generator | None
) -> pl.Series | pl.DataFrame:
    type = _default_residual(state) if type is None else type
    check_choice("type", type, _RESIDUALS)
    if type == "quantile":
        return _quantile_residuals(state, generator(seed))
    if seed is not None:
        raise GlmError(f'Only "quantile" residuals are random: "{type}" residuals take no seed.')
    if type == "partial":
        return _partial_residuals(state)
    core = state.model_based
    return _series(state, "residuals", lambda batch: core.residuals(batch, type))


def influence(state: State, name: str) -> pl.Series:
    core = state.model_based
    return _series(state, name, lambda batch: core.influence(batch, _INFLUENCE[name]))


def robustness_weights(state: State) -> pl.Series:
    core = state.model_based
    return _series(state, "robustness_weights", lambda batch: core.robustness_weights(batch))


def dfbeta(state: State) -> pl.DataFrame:
    core, names = state.model_based, state.names
    return aligned(
        state, "dfbeta()", lambda rows: dict(zip(names, core.dfbeta(rows.batch).T, strict=True))
    )


def augment(state: State, data: Data) -> pl.DataFrame:
    require_rows(state, "augment()", data)
    core, residual, spec = state.model_based, _default_residual(state), state.encoder.spec
    two_part, is_training = state.description.two_part, data.frame is None

    def columns(rows: Rows) -> dict[str, _core.Floats]:
        batch = rows.batch
        added = {"fitted": core.predict(batch), "linear_predictor": core.predict(batch, "link")}
        if two_part:
            added["count_mean"] = core.predict(batch, "count")
            added["zero_probability"] = core.predict(batch, "zero")
        if is_training:
            added["residual"] = core.residuals(batch, residual)
            # The core refuses the measures that a model lacks.
            with suppress(GlmError):
                added["leverage"] = core.influence(batch, "leverage")
                added["std_residual"] = core.influence(batch, "standardized")
                added["cooks_distance"] = core.influence(batch, "cook")
            with suppress(GlmError):
                added["robustness_weight"] = core.robustness_weights(batch)
        return added

    if spec is None:
        return aligned(state, "augment()", columns, data)
    if is_training:
        frame = _training_frame(state, spec.columns)
    else:
        frame = open_table(data.frame).whole()
        data = data._replace(frame=frame)
    taken = set(frame.columns)
    added = aligned(state, "augment()", columns, data)
    return frame.hstack([each.alias(_unused(each.name, taken)) for each in added])


def _training_frame(state: State, names: Sequence[str]) -> pl.DataFrame:
    """Every column, or only these where the data is too large to hold."""

    def named_columns(rows: Rows) -> pl.DataFrame:
        assert rows.frame is not None
        return rows.frame.select(map(column, names))

    training = state.training("augment()")
    whole = training.whole_frame() if training.in_memory else None
    return pl.concat(training.map(named_columns)) if whole is None else whole


def _unused(name: str, taken: set[str]) -> str:
    while name in taken:
        name += "_"
    return name


def _default_residual(state: State) -> Any:
    return "pearson" if state.description.two_part else "deviance"


def _series(state: State, name: str, function: Callable[[_core.Batch], _core.Floats]) -> pl.Series:
    batches = visit(state, f"{name}()", lambda rows: rows.spread(function(rows.batch), name))
    return pl.concat(batches)


def _quantile_residuals(state: State, rng: np.random.Generator) -> pl.Series:
    core, read = state.model_based, trial_reader(state, "residuals()")

    def bounds(rows: Rows) -> dict[str, _core.Floats]:
        return dict(zip(("below", "at", "above"), core.cdf_bounds(read(rows).batch), strict=True))

    table = aligned(state, "residuals()", bounds)
    below, at, above = (each.to_numpy() for each in table)
    scores = pl.Series("residuals", normal_scores(below, at, above, rng))
    return scores.set(table["at"].is_null(), None)


def normal_scores(
    below: _core.Floats, at: _core.Floats, above: _core.Floats, rng: np.random.Generator
) -> _core.Floats:
    """Dunn and Smyth's residuals: normal quantiles of uniform draws within each response's step."""
    share = rng.random(len(at))
    lower, upper = below + share * at, above + (1 - share) * at
    # The smaller tail keeps its precision. An outlier beyond even that stays finite, at 37.5.
    tail = np.maximum(np.minimum(lower, upper), np.finfo(float).tiny)
    return np.copysign(_core.student_quantile(tail, np.inf), lower - upper)


def _partial_residuals(state: State) -> pl.DataFrame:
    """The working residual plus each term's share of the linear predictor, centred as in R."""
    if state.description.two_part:
        raise GlmError(
            "Partial residuals are on the scale of one linear predictor, and this model has two. "
            'Use type="quantile" or "pearson".'
        )
    core, terms, spec = state.model_based, state.terms(), state.encoder.spec

    def own_coefficients(columns: range) -> _core.Floats:
        coefficients = np.zeros_like(core.coefficients)
        coefficients[columns] = np.nan_to_num(core.coefficients[columns])
        return coefficients

    def totals(rows: Rows) -> _core.Floats:
        return rows.batch.transposed_product(product(rows, rows.frequencies))

    means = np.zeros_like(core.coefficients)
    if spec is not None and spec.parts[0].intercept:
        sums = np.sum(list(visit(state, "residuals()", totals)), axis=0)
        means = sums / sums[0]

    def partials(rows: Rows) -> dict[str, _core.Floats]:
        working = core.residuals(rows.batch, "working")
        own = ((term.label, own_coefficients(term.columns)) for term in terms)
        return {label: working + rows.batch.product(b) - means @ b for label, b in own}

    return aligned(state, "residuals()", partials)
