"""A binomial's numbers of trials, which come from `cbind` or from the weights."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from glmkit import _core
from glmkit.errors import DataError
from glmkit.results.per_row import TRAINING, Data, product, visit
from glmkit.results.state import State
from glmkit.sources import Rows, open_table


def trials_of(rows: Rows) -> _core.Floats:
    """Those of `cbind`, or else the weights."""
    return product(rows, rows.weights if rows.trials is None else rows.trials)


def cases_of(rows: Rows, binomial: bool) -> _core.Floats:
    """How many counts each row stands for: its weight, unless that is its trials, and frequency."""
    are_trials = binomial and rows.trials is None
    return product(rows, rows.frequencies, None if are_trials else rows.weights)


def trial_reader(state: State, purpose: str, data: Data = TRAINING) -> Callable[[Rows], Rows]:
    """What to pass rows through, for a result that depends on their trials.

    Weights on a 0/1 response that are not all whole, such as a survey's, can't be trials. Each row
    is then one trial, even a row whose own weight happens to be whole.
    """
    if data.frame is not None or not state.description.distribution.endswith("binomial"):
        return _unchanged
    binary, fractional = zip(*visit(state, purpose, _inspect), strict=True)
    return _single_trials if all(binary) and any(fractional) else _unchanged


def _inspect(rows: Rows) -> tuple[bool, bool]:
    weights, response = product(rows, rows.weights), product(rows, rows.response)
    is_binary = rows.trials is None and np.all((response == 0) | (response == 1))
    return bool(is_binary), not np.allclose(weights, weights.round(), rtol=1e-9, atol=0)


def _unchanged(rows: Rows) -> Rows:
    return rows


def _single_trials(rows: Rows) -> Rows:
    return Rows(
        rows.height,
        rows.designs,
        response=rows.response,
        offsets=rows.offsets,
        weights=rows.weights,
        frequencies=rows.frequencies,
        trials=np.ones(rows.batch.rows),
        kept=rows.kept,
        frame=rows.frame,
    )


def is_binary(state: State, purpose: str) -> bool:
    """Whether the fit is a binomial one with one trial in each row."""
    if not state.description.distribution.endswith("binomial"):
        return False
    read = trial_reader(state, purpose)
    return all(visit(state, purpose, lambda rows: np.all(trials_of(read(rows)) == 1)))


def with_trials(state: State, data: Data) -> Data:
    """New rows for a `cbind` response, with their trials read from its columns unless given."""
    spec = state.encoder.spec
    if spec is None or spec.response is None or spec.response.kind != "counts":
        return data
    if data.frame is None or data.weights is not None:
        return data
    table = open_table(data.frame)
    if not set(spec.response.columns) <= set(table.schema(())):
        raise DataError(
            f"The new rows lack the columns of {spec.response.label}, so their numbers of trials "
            "are unknown. Give those as weights."
        )
    frame = table.collect(spec.response.columns, {})
    return data._replace(weights=frame.select(spec.response.trials()).to_series())
