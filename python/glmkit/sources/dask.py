"""A Dask DataFrame, whose partitions are visited on the workers that hold them."""

from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import accumulate, pairwise
from typing import Any, TypeVar

import polars as pl

from glmkit._optional import require
from glmkit.errors import DataError, GlmError
from glmkit.sources.convert import to_series
from glmkit.sources.expressions import describe
from glmkit.sources.options import Additions, check_length, option_of
from glmkit.sources.partitions import Partitions
from glmkit.sources.tables import UNREAD, PandasTable, Schema, Table, add_columns, unique_names

T = TypeVar("T")


class DaskTable(Table):
    may_change = True

    def __init__(self, frame: Any) -> None:
        self._frame = frame.rename(
            columns=dict(zip(frame.columns, unique_names(frame.columns), strict=True))
        )

    def schema(self, wanted: Collection[str] | None) -> Schema:
        return {
            name: self._dtype(name) if wanted is None or name in wanted else UNREAD
            for name in self._frame.columns
        }

    def collect(self, columns: Sequence[str], additions: Additions) -> pl.DataFrame:
        (frame,) = _compute([self._select(columns)])
        return PandasTable(frame).collect(list(frame.columns), additions)

    def read(self, columns: Sequence[str], additions: Additions) -> Partitions:
        frame = self._select(columns)
        partitions = frame.to_delayed()
        added: list[Additions] = [{} for _ in partitions]
        for name, values in additions.items():
            for each, piece in zip(added, _split(name, values, partitions), strict=True):
                each[name] = piece
        return _Remote(partitions, self.schema(set(frame.columns)), added)

    def _select(self, columns: Sequence[str]) -> Any:
        return self._frame[list(columns or self._frame.columns[:1])]

    def _dtype(self, name: str) -> pl.DataType:
        values = self._frame[name]
        # Unknown categories differ between partitions, so they have no order to keep.
        if values.dtype == object or (values.dtype == "category" and not values.cat.known):
            return pl.String()
        return to_series(name, values._meta, f"Column {name!r}").dtype


class _Remote(Partitions):
    default_threads = 1  # Dask already runs a task on each of a worker's cores.

    def __init__(self, partitions: list[Any], schema: Schema, added: list[Additions]) -> None:
        super().__init__()
        delayed = _dask().delayed
        self._frames = [
            delayed(_to_polars)(
                partition, delayed(schema, traverse=False), delayed(additions, traverse=False)
            )
            for partition, additions in zip(partitions, added, strict=True)
        ]

    def _visit(self, function: Callable[[pl.DataFrame], T]) -> Iterable[T]:
        delayed = _dask().delayed
        shared = delayed([function], traverse=False)  # One copy in the graph, for all partitions.
        results = _compute([delayed(_apply)(shared, frame) for frame in self._frames])
        return [result for each in results for result in each]


def _split(name: str, values: pl.Expr | pl.Series, partitions: list[Any]) -> list[Any]:
    """An added column's share for each partition."""
    if isinstance(values, pl.Expr):
        if describe(values) is None:
            raise GlmError(
                f"On Dask, {option_of(name)} must be row-by-row arithmetic, because it is computed "
                "one partition at a time. Put it in a column of the frame, and give its name."
            )
        return [values] * len(partitions)
    lengths = _compute([_dask().delayed(len)(partition) for partition in partitions])
    check_length(option_of(name), len(values), sum(lengths))
    return [values[start:stop] for start, stop in pairwise(accumulate(lengths, initial=0))]


def _to_polars(partition: Any, schema: Schema, additions: Additions) -> pl.DataFrame | None:
    """None for an empty partition, whose types can't be trusted."""
    if len(partition) == 0:
        return None
    columns = {}
    for name, values in partition.items():
        series = to_series(name, values, f"Column {name!r}")
        is_text = isinstance(schema[name], pl.String | pl.Enum)
        if series.dtype == pl.Null or (is_text and isinstance(series.dtype, pl.Enum)):
            series = series.cast(schema[name])
        columns[name] = series
    return add_columns(pl.DataFrame(columns), additions)


def _apply(function: list[Callable[[pl.DataFrame], T]], frame: pl.DataFrame | None) -> list[T]:
    return [] if frame is None else [function[0](frame)]


def _compute(tasks: list[Any]) -> tuple[Any, ...]:
    try:
        return tuple(_dask().compute(*tasks))
    except GlmError:
        raise
    except (OSError, ValueError, pl.exceptions.PolarsError) as error:
        raise DataError(f"The data can't be read: {error}") from error


def _dask() -> Any:
    return require("dask", extra="dask", purpose="Fitting a Dask DataFrame")
