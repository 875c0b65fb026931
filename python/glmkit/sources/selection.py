"""The rows of a table that a fit uses, in memory or a batch at a time."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from glmkit.errors import DataError
from glmkit.formula import InvalidRows
from glmkit.sources.masking import Census, RowFilter, RowMask
from glmkit.sources.options import Additions
from glmkit.sources.tables import Table, narrow

T = TypeVar("T")


class Selected(NamedTuple):
    """Some input rows, and those among them that are in use."""

    frame: pl.DataFrame
    used: pl.DataFrame
    mask: RowMask


class Selection:
    """Reads some columns of a table, and leaves out the rows that the filter rejects.

    Attributes
    ----------
    selected
        All the rows, if they are in memory.
    census
        Of all the rows. For data that is read in batches, it is empty until the first pass ends.
    """

    def __init__(
        self,
        table: Table,
        columns: list[str],
        additions: Additions,
        row_filter: RowFilter,
        missing: str,
    ) -> None:
        self.table = table
        self.columns = columns
        self.additions = additions
        self.row_filter = row_filter
        self.missing = missing
        self.data = table.read(columns, additions)
        self.selected: Selected | None = None
        self.census = Census()
        if isinstance(self.data, pl.DataFrame):
            self._select(self.data)
        else:
            self.find_nan()  # Beside the cost of reading a batch, looking is free.

    def find_nan(self) -> None:
        """From now on, leave out the rows with NaN too."""
        self.row_filter = self.row_filter._replace(finds_nan=True)
        if isinstance(self.data, pl.DataFrame):
            self._select(self.data)

    def map(self, function: Callable[[Selected], T]) -> Iterator[T]:
        """`function` of each batch. Its `InvalidRows` are reported by the input's row numbers."""
        if isinstance(self.data, pl.DataFrame):
            return iter((self.apply(function),))
        task = partial(_select_and_apply, function, self.row_filter, self.names())
        return self._tally(self.data.map(task))

    def apply(self, function: Callable[[Selected], T]) -> T:
        """As `map`, for rows that are in memory."""
        assert self.selected is not None
        result = _apply(function, self.selected)
        if isinstance(result, InvalidRows):
            raise DataError(str(result))
        return result

    def scan(self, function: Callable[[pl.DataFrame], T]) -> Iterator[T]:
        """`function` of the rows in use, for each batch that has some."""
        for results in self.map(partial(_if_any_rows, function)):
            yield from results

    def input_row(self, used_row: int) -> int:
        """A row's number in the input, from its number among the rows in use."""
        start = 0
        for kept, census in self.map(_packed_mask):
            if used_row < census.used:
                if kept is not None:
                    used_row = int(np.flatnonzero(np.unpackbits(kept))[used_row])
                break
            used_row -= census.used
            start += census.height
        return start + used_row

    def names(self) -> list[str]:
        """The columns in use."""
        return [*self.columns, *self.additions]

    def _select(self, frame: pl.DataFrame) -> None:
        self.selected = _select(self.row_filter, self.names(), frame)
        self.census = self.selected.mask.census
        self.census.check(self.missing)

    def _tally(self, results: Iterator[tuple[Census, T | InvalidRows]]) -> Iterator[T]:
        """Count the rows on the way, so that doing so takes no pass of its own."""
        census = Census()
        faults: list[tuple[InvalidRows, int]] = []
        for batch_census, result in results:
            if isinstance(result, InvalidRows):
                faults.append((result, census.height + result.first_row))
            elif not faults:
                yield result
            census = census.then(batch_census)
        self.census = census
        census.check(self.missing)
        if faults:
            first, row = faults[0]
            rows = sum(fault.rows for fault, _ in faults if fault.problem == first.problem)
            raise DataError(str(first.at(row, rows)))


def _select(row_filter: RowFilter, names: list[str], frame: pl.DataFrame) -> Selected:
    mask = row_filter(frame)
    if mask.kept is None:
        return Selected(frame, frame, mask)
    # Filtering copies, so it is kept to the columns in use.
    return Selected(frame, narrow(frame, names).filter(pl.Series(mask.kept)), mask)


def _apply(function: Callable[[Selected], T], selected: Selected) -> T | InvalidRows:
    try:
        return function(selected)
    except InvalidRows as error:
        kept = selected.mask.kept
        return error if kept is None else error.at(int(np.flatnonzero(kept)[error.first_row]))


def _select_and_apply(
    function: Callable[[Selected], T], row_filter: RowFilter, names: list[str], frame: pl.DataFrame
) -> tuple[Census, T | InvalidRows]:
    selected = _select(row_filter, names, frame)
    return selected.mask.census, _apply(function, selected)


def _if_any_rows(function: Callable[[pl.DataFrame], T], selected: Selected) -> list[T]:
    return [function(selected.used)] if selected.mask.census.used else []


def _packed_mask(selected: Selected) -> tuple[NDArray[np.uint8] | None, Census]:
    kept, _, census = selected.mask
    return None if kept is None else np.packbits(kept), census
