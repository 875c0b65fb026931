"""A Polars LazyFrame, collected or streamed."""

import os
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import polars as pl

from glmkit.formula import column
from glmkit.sources.options import Additions, check_length, option_of
from glmkit.sources.partitions import Partitions
from glmkit.sources.tables import Schema, Table, add_columns, polars_errors

T = TypeVar("T")

UNREADABLE = "The data can't be read"
BATCH_BYTES = 8 * 2**20
MOST_COLLECTED_BYTES = 2 * 2**30
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class LazyTable(Table):
    may_change = True

    def __init__(self, query: pl.LazyFrame, engine: str, batch_rows: int | None) -> None:
        self._query = query
        self._engine = engine
        self._batch_rows = batch_rows
        with polars_errors(UNREADABLE):
            self._schema = dict(query.collect_schema())

    def schema(self, wanted: Collection[str] | None) -> Schema:
        return self._schema

    def collect(self, columns: Sequence[str], additions: Additions) -> pl.DataFrame:
        query, arrays = self._select(columns, additions)
        with polars_errors(UNREADABLE):
            frame = query.collect()
        return add_columns(frame, dict(arrays))

    def read(self, columns: Sequence[str], additions: Additions) -> pl.DataFrame | Partitions:
        query, arrays = self._select(columns, additions)
        with polars_errors(UNREADABLE):
            row_bytes = sum(map(_value_bytes, query.collect_schema().dtypes()))
        if self._engine == "auto":
            # Settled once, so that a fit's data is in memory at every reading or at none.
            fits = self._height() * row_bytes <= _collecting_budget()
            self._engine = "memory" if fits else "stream"
        if self._engine == "memory":
            return self.collect(columns, additions)
        for name, values in arrays.items():
            check_length(option_of(name), len(values), self._height())
        return _Stream(query, list(arrays.values()), self._batch_rows or BATCH_BYTES // row_bytes)

    def _select(
        self, columns: Sequence[str], additions: Additions
    ) -> tuple[pl.LazyFrame, dict[str, pl.Series]]:
        """The query for the columns and the expressions, and the arrays still to be added."""
        arrays = {name: each for name, each in additions.items() if isinstance(each, pl.Series)}
        expressions = [each for each in additions.values() if isinstance(each, pl.Expr)]
        # With no column at all, the frame would lose its number of rows.
        selected = [column(name) for name in columns or list(self._schema)[:1]]
        return self._query.select(*selected, *expressions), arrays

    def _height(self) -> int:
        with polars_errors(UNREADABLE):
            return int(self._query.select(pl.len()).collect(engine="streaming").item())


class _Stream(Partitions):
    def __init__(self, query: pl.LazyFrame, arrays: list[pl.Series], batch_rows: int) -> None:
        super().__init__()
        self._query = query
        self._arrays = arrays
        self._batch_rows = batch_rows

    def _visit(self, function: Callable[[pl.DataFrame], T]) -> Iterator[T]:
        start = 0
        for frame in self._batches():
            # Data that has outgrown the arrays is reported at the end of the pass.
            sliced = [values.slice(start, frame.height) for values in self._arrays]
            padded = [each.extend_constant(None, frame.height - len(each)) for each in sliced]
            start += frame.height
            yield function(frame.hstack(padded))

    def _batches(self) -> Iterator[pl.DataFrame]:
        with polars_errors(UNREADABLE):
            yield from self._query.collect_batches(chunk_size=self._batch_rows, engine="streaming")


def _value_bytes(dtype: pl.DataType) -> int:
    return 32 if dtype == pl.String else 8


def _collecting_budget() -> int:
    """A quarter of the machine's or the container's memory, up to a limit."""
    sizes = [4 * MOST_COLLECTED_BYTES]
    with suppress(AttributeError, ValueError, OSError):
        sizes.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for path in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            sizes.append(int(Path(path).read_text()))
    return min(sizes) // 4
