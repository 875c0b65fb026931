"""Data that is visited a batch at a time, once for every pass."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import TypeAlias, TypeVar

import numpy as np
import polars as pl

from glmkit.errors import DataError
from glmkit.formula import read_column
from glmkit.sources.rows import Numbers

T = TypeVar("T")
_Columns: TypeAlias = tuple[str, ...]


class Partitions(ABC):
    """Polars frames in a fixed order, which must hold the same rows at every visit."""

    default_threads: int | None = None

    def __init__(self) -> None:
        self._rows: int | None = None
        self._checksums: dict[_Columns, int] = {}

    @abstractmethod
    def _visit(self, function: Callable[[pl.DataFrame], T]) -> Iterable[T]: ...

    def map(self, function: Callable[[pl.DataFrame], T]) -> Iterator[T]:
        """`function` of each batch, in order. It must pickle."""
        rows = 0
        totals: Counter[_Columns] = Counter()
        for height, sums, result in self._visit(partial(_with_checksums, function)):
            rows += height
            totals.update(sums)
            yield result
        if self._rows not in (None, rows):
            raise changed(f"it had {self._rows:,} rows, and now has {rows:,}")
        self._rows = rows
        for names, total in totals.items():
            if self._checksums.setdefault(names, total % 2**64) != total % 2**64:
                what = f"column {names[0]!r} holds" if len(names) == 1 else "its rows hold"
                raise changed(f"{what} other values")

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


def _checksums(frame: pl.DataFrame) -> dict[_Columns, int]:
    """Sums that depend on neither the rows' order nor their batches.

    There is one for each column, and one for whole rows, which a shuffled column changes.
    """
    sums: dict[_Columns, int] = {}
    rows = np.zeros(frame.height, dtype=np.uint64)
    for name in frame.columns:
        values = read_column(frame, name)
        if not (values.dtype.is_nested() or values.dtype.is_object()):
            bits = _bits(values)
            # An even number of sign bits adds up to nothing, so they are counted too.
            sums[name,] = int(bits.sum()) + int(np.count_nonzero(bits.view(np.int64) < 0))
            rows += bits
    rows ^= rows >> np.uint64(32)  # A whole number's low bits are zero, and so is their square.
    sums[tuple(frame.columns)] = int(rows @ rows)
    return sums


def _bits(values: pl.Series) -> Numbers:
    if values.dtype == pl.Float64:
        return values.to_numpy().view(np.uint64)
    if values.dtype == pl.Categorical:
        values = values.cast(pl.String)  # Its codes differ from one reading to the next.
    return values.hash().to_numpy()


def _with_checksums(
    function: Callable[[pl.DataFrame], T], frame: pl.DataFrame
) -> tuple[int, dict[_Columns, int], T]:
    return frame.height, _checksums(frame), function(frame)
