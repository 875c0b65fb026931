"""A factor's levels: learning them, and coding rows by them."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, NamedTuple, NoReturn

import numpy as np
import polars as pl
from numpy.typing import NDArray

from glmkit import _core
from glmkit.errors import DataError, DataWarning
from glmkit.formula.columns import Floats, Kind, Numbers, mention
from glmkit.formula.learning import Learner, Query
from glmkit.formula.limits import MAX_COLUMNS
from glmkit.formula.syntax import format_number
from glmkit.formula.text import doubtful_levels, doubtful_text, misread_numbers
from glmkit.formula.values import Value

# A level for each row makes a saturated model of a small table, but of a long one a mistake.
_FEWEST_IDENTIFIERS = 100


class Codes(NamedTuple):
    """A code for each row, and each code's level. Every level has one code; others have -1."""

    codes: Numbers
    levels: NDArray[np.int64]

    def unseen(self) -> NDArray[np.bool_] | None:
        """The rows that have no level, if there are any."""
        unknown = self.levels < 0
        if unknown.any() and _core.count_codes(self.codes, len(unknown))[unknown].any():
            return np.take(unknown, self.codes)
        return None


class Levels:
    """A factor's levels, from each value's label. Values with one label share a level."""

    def __init__(self, labelled: Mapping[Any, str]) -> None:
        self.labelled = labelled
        self.labels = tuple(dict.fromkeys(labelled.values()))
        positions = {label: position for position, label in enumerate(self.labels)}
        self.positions = {value: positions[label] for value, label in labelled.items()}

    def encode(self, series: pl.Series) -> Codes:
        """Match rows to levels by value. The codes of an Enum are used in place."""
        dtype = series.dtype
        values: list[Any]
        if isinstance(dtype, pl.Enum):
            values, codes = dtype.categories.to_list(), series.to_physical()
        elif dtype == pl.Boolean:
            values, codes = [False, True], series.cast(pl.UInt8)
        elif dtype.is_numeric():
            distinct = series.unique().drop_nulls().sort()
            values = distinct.to_list()
            codes = distinct.search_sorted(series, side="left")
            if series.null_count():
                codes = codes.set(series.is_null(), len(values))
                values.append(None)
        else:
            values, codes = list(self.labelled), series.cast(self._enum, strict=False).to_physical()
        if codes.null_count():
            codes = codes.cast(pl.UInt32).fill_null(len(values))
            values.append(None)
        levels = np.array([self.positions.get(value, -1) for value in values], dtype=np.int64)
        count = len(self.labels)
        if len(self.positions) == count == np.count_nonzero(levels >= 0):
            return Codes(codes.to_numpy(), levels)
        return Codes((levels + 1).astype(np.uint16)[codes.to_numpy()], np.arange(-1, count))

    @cached_property
    def _enum(self) -> pl.Enum:
        return pl.Enum(list(self.labelled))


BOOLEAN_LEVELS = Levels({False: "FALSE", True: "TRUE"})


def label_of(value: Any, kind: Kind = "number") -> str:
    """What R calls a level with this value."""
    if isinstance(value, bool):
        return str(value).upper()
    if kind == "date":
        return str(np.datetime64(int(value), "D"))
    if kind == "datetime":
        return (
            str(np.datetime64(round(value * 1e6), "us")).replace("T", " ").removesuffix(".000000")
        )
    return format_number(value) if isinstance(value, float) else str(value)


def natural_order(value: Value, seen: set[Any], declared: list[str] | None) -> dict[Any, str]:
    """The label of each value that `value` may take, in the order of its levels."""
    if value.arrange is not None:
        return value.arrange(seen, declared)
    if value.kind == "text":
        return {text: text for text in declared or sorted(seen)}
    return {number: label_of(number, value.kind) for number in sorted(seen)}


class _Seen(NamedTuple):
    values: set[Any]  # complete up to just past MAX_COLUMNS of them
    declared: list[str] | None  # an Enum's categories
    is_string: bool
    rows: float


def learn_levels(label: str, value: Value, warnings: list[DataWarning]) -> Learner[Levels]:
    """The levels of a predictor that occur in the data."""
    seen: _Seen = yield Query(label, value, _see, _merge)
    if value.arrange is None:
        _refuse_misread(value, seen)
    if len(seen.values) > MAX_COLUMNS:
        raise DataError(
            f"{mention(label)} has more levels than the limit of {MAX_COLUMNS} design columns. If "
            "it identifies rows, leave it out. Otherwise merge its rare levels."
        )
    order = natural_order(value, seen.values, seen.declared)
    levels = Levels({key: text for key, text in order.items() if key in seen.values})
    if len(levels.labels) == 1:
        raise DataError(
            f"{mention(label)} has only one level, {levels.labels[0]!r}, in the rows in use. "
            "A factor needs two or more: leave it out of the formula."
        )
    if len(levels.labels) == seen.rows >= _FEWEST_IDENTIFIERS:
        raise DataError(
            f"{mention(label)} has a level for each of its {len(levels.labels)} rows, so it is an "
            "identifier and not a factor. Leave it out of the formula."
        )
    if value.kind == "text":
        warnings += _doubts(label, value, seen, levels)
    return levels


def learn_outcomes(label: str, value: Value, warnings: list[DataWarning]) -> Learner[Levels]:
    """The two levels of a response. An Enum of two keeps both, even if only one occurs."""
    seen: _Seen = yield Query(label, value, _see, _merge)
    if value.arrange is None and not seen.values <= {"0", "1"}:
        _refuse_misread(value, seen)
    order = natural_order(value, seen.values, seen.declared)
    if len(set(order.values())) != 2:
        order = {key: text for key, text in order.items() if key in seen.values}
    levels = Levels(order)
    if len(levels.labels) != 2:
        cure = f"Say which is the event, as in I({label} == {levels.labels[-1]!r})."
        if "NA" in levels.labels:
            cure = 'If "NA" means missing, read the file with null_values="NA".'
        raise DataError(
            f"The response {mention(label)} must be numbers or have exactly two levels, but has "
            f"{listing(levels.labels)}. {cure}"
        )
    warnings += _doubts(label, value, seen, levels)
    return levels


def refuse_text(name: str, value: Value) -> Learner[NoReturn]:
    """Look at a text column that is used as a number, only to say what is wrong with it."""
    seen: _Seen = yield Query(name, value, _see, _merge)
    raise misread_numbers(name, seen.values) or DataError(
        f"Column `{name}` is used as a number, but holds text: {listing(sorted(seen.values))}. "
        "Use it as a factor, compare it with quoted text, or cast it to numbers."
    )


def listing(values: Iterable[Any]) -> str:
    """The first few values, for a message."""
    shown = [repr(value) for value, _ in zip(values, range(6), strict=False)]
    return ", ".join(shown[:5] + ["..."] * (len(shown) > 5))


def _refuse_misread(value: Value, seen: _Seen) -> None:
    # An Enum or Categorical column was made a factor on purpose.
    if seen.is_string and value.source and (error := misread_numbers(value.source, seen.values)):
        raise error


def _doubts(label: str, value: Value, seen: _Seen, levels: Levels) -> list[DataWarning]:
    doubts = doubtful_levels(label, levels.labels)
    if seen.is_string and value.source and value.arrange is None:
        doubts += doubtful_text(value.source, levels.labels)
    return doubts


def _see(series: pl.Series, weights: Floats | None) -> _Seen:
    rows = float(len(series) if weights is None else weights.sum())
    dtype = series.dtype
    if isinstance(dtype, pl.Enum):
        declared = dtype.categories.to_list()
        codes = series.to_physical().to_numpy()
        # Every level usually occurs early on, and then the other rows need no look.
        counts = _core.count_codes(codes[: 32 * len(declared)], len(declared))
        if not counts.all():
            counts = _core.count_codes(codes, len(declared))
        present = np.flatnonzero(counts)[: MAX_COLUMNS + 1].tolist()
        return _Seen({declared[code] for code in present}, declared, False, rows)
    values = series.unique().head(MAX_COLUMNS + 1).to_list()
    return _Seen(set(values), None, dtype == pl.String, rows)


def _merge(a: _Seen, b: _Seen) -> _Seen:
    values = a.values if len(a.values) > MAX_COLUMNS else a.values | b.values
    declared = a.declared
    if declared != b.declared:
        # Partitions that disagree about the order have none.
        declared = None
    return _Seen(values, declared, a.is_string, a.rows + b.rows)
