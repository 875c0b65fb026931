"""Learning from rows that are only ever seen a batch at a time.

A learner is a generator. It yields a `Query`, is sent that query's summary of all the rows, and
returns what it has learnt. All learners advance together, so each round is one scan of the data.
"""

from collections.abc import Callable, Generator, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np
import polars as pl

from glmkit.errors import DataError
from glmkit.formula.columns import (
    Floats,
    InvalidRows,
    mention,
    read_column,
    refuse_rows,
    require_finite,
)
from glmkit.formula.values import Value, evaluate

T = TypeVar("T")


class Scan(Protocol):
    """Applies a picklable function to each batch of the rows in use, in a fixed order."""

    def __call__(self, function: Callable[[pl.DataFrame], Any], /) -> Iterable[Any]: ...


class Query(NamedTuple):
    """A summary of a variable, whose size doesn't grow with the rows."""

    label: str
    value: Value
    summarise: Callable[[pl.Series, Floats | None], Any]  # a batch's values and frequencies
    merge: Callable[[Any, Any], Any]


Learner: TypeAlias = Generator[Query, Any, T]


def run_learners(
    learners: Mapping[str, Learner[Any]], scan: Scan, frequencies: str | None
) -> dict[str, Any]:
    """What each learner returns."""
    learnt: dict[str, Any] = {}
    answers: dict[str, Any] = dict.fromkeys(learners)
    while True:
        queries = {}
        for key, answer in answers.items():
            try:
                queries[key] = learners[key].send(answer)
            except StopIteration as finished:
                learnt[key] = finished.value
        if not queries:
            return learnt
        answers = dict(zip(queries, _round(list(queries.values()), scan, frequencies), strict=True))


def require_defined(series: pl.Series, label: str) -> None:
    """Raise `InvalidRows` if a variable has made a null, NaN or infinity from good values."""
    if series.dtype.is_float():
        require_finite(series.to_numpy(), label)
    elif series.null_count():
        refuse_rows(
            series.is_null().to_numpy(),
            f"{mention(label)} is undefined",
            "A value is outside the breaks of cut(), or a step on the way is not a number. "
            "Change the formula, or filter out those rows.",
        )


def _round(queries: list[Query], scan: Scan, frequencies: str | None) -> list[Any]:
    # An `arrange` is a closure, which can't be pickled to a worker.
    sent = [query._replace(value=query.value._replace(arrange=None)) for query in queries]
    totals: list[Any] = [None] * len(queries)
    rows = 0
    for height, summaries in scan(partial(_summarise, sent, frequencies)):
        for index, summary in enumerate(summaries):
            total = totals[index]
            if isinstance(total, InvalidRows):
                if isinstance(summary, InvalidRows):
                    totals[index] = total.at(total.first_row, total.rows + summary.rows)
            elif isinstance(summary, InvalidRows):
                totals[index] = summary.at(rows + summary.first_row)
            else:
                totals[index] = summary if total is None else queries[index].merge(total, summary)
        rows += height
    if not rows:
        raise DataError(
            "There are no rows left to use: the data is empty, or every row has a missing value "
            "or a weight of zero."
        )
    for total in totals:
        if isinstance(total, InvalidRows):
            raise total
    return totals


def _summarise(
    queries: list[Query], frequencies: str | None, batch: pl.DataFrame
) -> tuple[int, list[Any]]:
    if not batch.height:
        return 0, []
    weights = None
    if frequencies is not None:
        weights = read_column(batch, frequencies).cast(pl.Float64).to_numpy()
    summaries = []
    for query, (series,) in zip(queries, evaluate(batch, [q.value for q in queries]), strict=True):
        try:
            if weights is not None:
                refuse_rows(
                    ~np.isfinite(weights) | (weights < 0),
                    f"The frequency weight `{frequencies}` is negative or infinite",
                    "Correct it, or set it to 0 to leave those rows out.",
                )
            require_defined(series, query.label)
            summaries.append(query.summarise(series, weights))
        except InvalidRows as error:
            summaries.append(error)
    return batch.height, summaries
