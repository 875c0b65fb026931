"""Visiting the training rows, wherever they live, or new ones."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any, Literal, NamedTuple, TypeVar

import numpy as np
import polars as pl

from glmkit import _core
from glmkit.errors import GlmError
from glmkit.results.arguments import check_choice
from glmkit.results.state import Sample, State
from glmkit.sources import Rows

T = TypeVar("T")


class Data(NamedTuple):
    """Which rows a method was asked about: the training rows, unless `frame` gives others."""

    frame: Any = None
    offset: Any = None
    weights: Any = None
    unseen: Literal["error", "null"] = "error"


TRAINING = Data()


def visit(
    state: State, purpose: str, function: Callable[[Rows], T], data: Data = TRAINING
) -> Iterable[T]:
    """`function` of each batch. It may be sent to Dask's workers, so must not hold `state`."""
    check_choice("unseen", data.unseen, ("error", "null"))
    if data.frame is not None:
        rows = state.encoder.encode(
            data.frame, offset=data.offset, weights=data.weights, unseen=data.unseen
        )
        return [function(rows)]
    if data.offset is not None or data.weights is not None:
        raise GlmError(f"In {purpose}, offset and weights go with new rows: pass data too.")
    return state.training(purpose).map(function)


def require_rows(state: State, purpose: str, data: Data) -> None:
    """For methods that take `data`, a better cure than fitting again."""
    if data.frame is None and isinstance(state.origin, Sample):
        raise GlmError(
            f"A loaded or unpickled fit holds no training rows, so {purpose} needs data."
        )


def aligned(
    state: State,
    purpose: str,
    function: Callable[[Rows], Mapping[str, _core.Numbers]],
    data: Data = TRAINING,
) -> pl.DataFrame:
    """Values for the rows in use, as a frame with a row for each input row: null where unused."""

    def spread(rows: Rows) -> pl.DataFrame:
        # Named last, because Polars would read a name such as ^x$ as a pattern.
        columns = function(rows).items()
        return pl.DataFrame([rows.spread(values, "").alias(name) for name, values in columns])

    return pl.concat(visit(state, purpose, spread, data))


def product(rows: Rows, *factors: _core.Numbers | None) -> _core.Floats:
    """The product of whichever of the rows' weights, frequencies or trials exist."""
    result = np.ones(rows.batch.rows)
    for factor in factors:
        if factor is not None:
            result *= factor
    return result


def constant_columns(rows: Rows, part: int) -> _core.Numbers:
    """Which columns of an array act as an intercept: those orthogonal to any centred vector."""
    probe = np.random.default_rng(0).standard_normal(rows.batch.rows)
    probe -= probe.mean()
    totals = rows.batch.transposed_product(np.ones_like(probe), part)
    spreads = rows.batch.transposed_product(probe, part)
    return np.asarray(np.abs(spreads) < 1e-13 * np.abs(totals))
