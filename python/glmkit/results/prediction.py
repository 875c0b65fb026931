"""Predicted means, their intervals, and predicted probabilities of counts."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl

from glmkit import _core
from glmkit._warnings import warn
from glmkit.errors import GlmError
from glmkit.results.arguments import check_choice, checked_level
from glmkit.results.notes import negative_variance
from glmkit.results.per_row import Data, aligned, product, require_rows, visit
from glmkit.results.state import PARTS, State
from glmkit.results.tails import critical_value, error_df
from glmkit.results.trials import trial_reader, trials_of, with_trials
from glmkit.sources import Rows

NAME = "prediction"
# A default range of counts is refused beyond this many probabilities (2 GiB).
MOST_PROBABILITIES = 2**28


def check_type(state: State, type: str) -> None:
    check_choice("type", type, ("response", "link", *PARTS))
    if type in PARTS and not state.description.two_part:
        raise GlmError(
            f'type="{type}" is for hurdle and zero-inflated fits, and this fit has only one part. '
            'Use "response" or "link".'
        )


def predict(state: State, data: Data, type: Any) -> pl.Series:
    check_type(state, type)
    require_rows(state, "predict()", data)
    core = state.core
    batches = visit(
        state, "predict()", lambda rows: rows.spread(core.predict(rows.batch, type), NAME), data
    )
    return pl.concat(batches)


def predict_interval(state: State, data: Data, type: Any, level: float) -> pl.DataFrame:
    check_type(state, type)
    require_rows(state, "predict_interval()", data)
    core = state.core
    cutoff = critical_value(checked_level(level), error_df(core))

    def columns(rows: Rows) -> dict[str, _core.Floats]:
        names = ("estimate", "std_error", "conf_low", "conf_high")
        return dict(zip(names, core.predict_interval(rows.batch, type, cutoff), strict=True))

    table = aligned(state, "predict_interval()", columns, data)
    lost = table["std_error"].is_nan() & table["estimate"].is_finite()
    if state.cluster_ways == 2 and lost.any():
        warn(negative_variance(f"{lost.sum()} of the predictions"))
    return table


def pmf(state: State, data: Data, counts: Iterable[int] | int | None) -> _core.Floats:
    distribution = state.description.distribution
    if distribution not in ("binomial", "poisson", "negbin", "geometric"):
        raise GlmError(
            f"pmf() is for distributions of counts, and the {distribution} family gives no "
            "probability to a count. Use predict() for the mean."
        )
    if data.weights is not None and distribution != "binomial":
        raise GlmError("In pmf(), weights are a binomial's trials. Leave them out for this model.")
    require_rows(state, "pmf()", data)
    core, read = state.core, trial_reader(state, "pmf()", data)
    values = _observed_range(state) if counts is None else _checked_counts(counts)

    def probabilities(rows: Rows) -> _core.Floats:
        found = core.pmf(read(rows).batch, values)
        if rows.kept is None:
            return found
        table = np.full((rows.height, len(values)), np.nan)
        table[rows.kept] = found
        return table

    return np.concatenate(list(visit(state, "pmf()", probabilities, with_trials(state, data))))


def _observed_range(state: State) -> _core.Floats:
    binomial = state.description.distribution == "binomial"
    read = trial_reader(state, "pmf() without counts")

    def largest(rows: Rows) -> tuple[float, int]:
        counts = trials_of(read(rows)) if binomial else product(rows, rows.response)
        return counts.max(initial=0), rows.height

    maxima, heights = zip(*visit(state, "pmf() without counts", largest), strict=True)
    top = np.ceil(max(maxima))
    if top * sum(heights) > MOST_PROBABILITIES:
        raise GlmError(
            f"The counts run up to {top:.0f}, too many to tabulate for every row. "
            "Choose some, such as counts=range(20)."
        )
    return np.arange(top + 1)


def _checked_counts(counts: Iterable[int] | int) -> _core.Floats:
    try:
        values = np.array(list(counts) if isinstance(counts, Iterable) else [counts], dtype=float)
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if values.ndim != 1 or not np.all(
        np.isfinite(values) & (values >= 0) & (values == values.round())
    ):
        raise GlmError(
            f"counts must be whole numbers, 0 or more, such as range(10), not {counts!r}."
        )
    return values
