"""Data that is visited a batch at a time, once for every pass."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TypeVar

import numpy as np
import polars as pl

from glmkit.errors import DataError

T = TypeVar("T")


class Partitions(ABC):
    """Polars frames in a fixed order, which must hold the same rows at every visit."""

    default_threads: int | None = None

    def __init__(self) -> None:
        self._rows: int | None = None
        self._checksums: dict[str, int] = {}

    @abstractmethod
    def _visit(self, function: Callable[[pl.DataFrame], T]) -> Iterable[T]: ...

    def map(self, function: Callable[[pl.DataFrame], T]) -> Iterator[T]:
        """`function` of each batch, in order. It must pickle."""
        rows = 0
        totals: Counter[str] = Counter()
        for height, sums, result in self._visit(partial(_with_checksum, function)):
            rows += height
            totals.update(sums)
            yield result
        if self._rows not in (None, rows):
            raise changed(f"it had {self._rows:,} rows, and now has {rows:,}")
        self._rows = rows
        for name, total in totals.items():
            if self._checksums.setdefault(name, total % 2**64) != total % 2**64:
                raise changed(f"column {name!r} holds other values")

    def expect(self, other: "Partitions") -> None:
        """Require the rows that `other`, a reading of the same data, has found."""
        self._rows = other._rows
        self._checksums = dict(other._checksums)


def changed(how: str) -> DataError:
    return DataError(
        f"The data changed between passes: {how}. It is read again for every pass, so its files "
        "must stay as they are, and its query must give the same rows each time. Write it to "
        "Parquet first, or collect it."
    )


def checksum(frame: pl.DataFrame) -> dict[str, int]:
    """For each column, a sum that depends on neither the rows' order nor their batches."""
    sums = {}
    for values in frame.iter_columns():
        if values.dtype == pl.Float64:
            sums[values.name] = int(values.drop_nulls().to_numpy().view(np.uint64).sum())
        elif values.dtype == pl.Categorical:
            # Its codes differ from one reading to the next.
            sums[values.name] = int(values.cast(pl.String).hash().to_numpy().sum())
        elif not (values.dtype.is_nested() or values.dtype.is_object()):
            sums[values.name] = int(values.hash().to_numpy().sum())
    return sums


def _with_checksum(
    function: Callable[[pl.DataFrame], T], frame: pl.DataFrame
) -> tuple[int, dict[str, int], T]:
    return frame.height, checksum(frame), function(frame)
