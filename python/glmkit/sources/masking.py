"""Which rows a fit uses: one mask for missing values, and for rows of no weight."""

import math
from collections.abc import Iterable
from functools import lru_cache, reduce
from typing import NamedTuple, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from glmkit.errors import DataError
from glmkit.formula import in_rows, read_column
from glmkit.sources.options import NO_OPTIONS, OptionColumn, RowOptions

Mask: TypeAlias = NDArray[np.bool_]


class Census(NamedTuple):
    """What became of some input rows."""

    height: int = 0
    used: int = 0
    dropped: int = 0
    # For each column that lost rows: its label, their number and the first of them.
    missing: tuple[tuple[str, int, int], ...] = ()
    weightless: tuple[str, ...] = ()  # The labels of the columns that gave rows no weight.

    def then(self, later: "Census") -> "Census":
        """The census of these rows followed by the `later` ones."""
        missing = {label: (rows, first) for label, rows, first in self.missing}
        for label, rows, first in later.missing:
            earlier_rows, first = missing.get(label, (0, self.height + first))
            missing[label] = earlier_rows + rows, first
        return Census(
            self.height + later.height,
            self.used + later.used,
            self.dropped + later.dropped,
            tuple((label, rows, first) for label, (rows, first) in missing.items()),
            tuple(dict.fromkeys(self.weightless + later.weightless)),
        )

    def check(self, missing: str) -> None:
        """Raise if no row is left, or if values are missing where that is an error."""
        if self.dropped and missing == "error":
            raise DataError(
                f"Values are missing (null or NaN): {self._where_missing()}. Fill them in, or "
                'use missing="drop" to leave those rows out.'
            )
        if self.used:
            return
        if not self.height:
            raise DataError("The data has no rows. Check the filters that produced it.")
        if self.dropped:
            rest = ", and the other rows have no weight" if self.weightless else ""
            raise DataError(
                f"No rows are left of {self.height:,}: {self._where_missing()}{rest}. Fill in the "
                "missing values, or leave out the columns that hold them."
            )
        raise DataError(
            f"No rows are left: {' or '.join(self.weightless)} is zero in all {self.height:,} "
            "rows, from row 0 on. Some rows must have a positive weight."
        )

    def _where_missing(self) -> str:
        return "; ".join(
            f"{label} is missing {in_rows(rows, first)}" for label, rows, first in self.missing
        )


class RowMask(NamedTuple):
    kept: Mask | None  # None for all rows
    dropped: Mask | None
    census: Census


@lru_cache(maxsize=16)  # Making these tuples is a tenth of the overhead of a small fit.
def _all_rows(height: int) -> RowMask:
    return RowMask(None, None, Census(height, height))


def combine(height: int, missing: dict[str, Mask], weightless: dict[str, Mask]) -> RowMask:
    """One mask from each column's. A row of no weight counts as deleted, and not as dropped."""
    if not missing and not weightless:
        return _all_rows(height)
    deleted = _any(weightless.values(), height)
    dropped = _any(missing.values(), height) & ~deleted
    kept = ~(deleted | dropped)
    lost = {label: np.flatnonzero(mask & dropped) for label, mask in missing.items()}
    census = Census(
        height,
        int(np.count_nonzero(kept)),
        int(np.count_nonzero(dropped)),
        tuple((label, len(rows), int(rows[0])) for label, rows in lost.items() if len(rows)),
        tuple(weightless),
    )
    return RowMask(kept, dropped, census)


def _any(masks: Iterable[Mask], height: int) -> Mask:
    return reduce(np.logical_or, masks, np.zeros(height, dtype=np.bool_))


class RowFilter(NamedTuple):
    """Finds the mask of a frame's rows."""

    columns: tuple[str, ...]  # the formula's
    options: RowOptions
    no_trials: pl.Expr | None
    # False leaves NaN in the formula's columns for the core to find, which saves a reading of them.
    finds_nan: bool

    def __call__(self, frame: pl.DataFrame) -> RowMask:
        missing = {}
        for name in self.columns:
            if (mask := missing_rows(read_column(frame, name), self.finds_nan)) is not None:
                missing[f"column {name!r}"] = mask
        if not missing and self.options is NO_OPTIONS and self.no_trials is None:
            return _all_rows(frame.height)
        for option in self.options.given():
            if (mask := missing_in_option(frame, option)) is not None:
                missing[option.label] = mask
        weightless = {}
        for weights in (self.options.weights, self.options.frequencies):
            if weights is not None and not (values := weights.numbers(frame)).all():
                weightless[weights.label] = values == 0
        if self.no_trials is not None:
            empty = frame.select(self.no_trials).to_series()
            if empty.any():
                weightless["the number of trials"] = empty.fill_null(False).to_numpy()
        return combine(frame.height, missing, weightless)


def missing_rows(values: pl.Series, finds_nan: bool = True) -> Mask | None:
    """Where the values are null or NaN, or None if nowhere."""
    # A sum is the quickest way to learn that there is no NaN.
    if finds_nan and values.dtype.is_float() and math.isnan(values.sum()):
        mask: Mask = values.is_nan().fill_null(True).to_numpy()
        return mask if mask.any() else None
    return values.is_null().to_numpy() if values.null_count() else None


def missing_in_option(frame: pl.DataFrame, option: OptionColumn) -> Mask | None:
    """NaN made from sound values, as by the log of a negative one, is a fault and not missing."""
    values = read_column(frame, option.name)
    mask = missing_rows(values)
    if mask is None or not option.is_computed:
        return mask
    masks = (missing_rows(read_column(frame, name)) for name in option.inputs)
    explained = _any((each for each in masks if each is not None), frame.height)
    mask = mask & (explained | values.is_null().to_numpy())
    return mask if mask.any() else None
