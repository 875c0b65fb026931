"""The data's columns: what kind of values they hold, and how to read them as numbers."""

import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from glmkit.errors import DataError
from glmkit.formula.arithmetic import divide

Kind: TypeAlias = Literal["number", "boolean", "text", "date", "datetime", "duration", "time"]
Numbers: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.float64]

# The numeric types that the core reads in place.
NATIVE_TYPES = frozenset(
    {pl.Float64, pl.Float32}
    | {pl.Int8, pl.Int16, pl.Int32, pl.Int64, pl.UInt8, pl.UInt16, pl.UInt32, pl.UInt64}
)
_KINDS: dict[type, Kind] = {
    **dict.fromkeys(NATIVE_TYPES, "number"),
    pl.Null: "number",
    pl.Boolean: "boolean",
    pl.String: "text",
    pl.Categorical: "text",
    pl.Enum: "text",
    pl.Date: "date",
    pl.Datetime: "datetime",
    pl.Duration: "duration",
    pl.Time: "time",
}


class InvalidRows(DataError):
    """Some rows hold values that a term can't use.

    Attributes
    ----------
    rows, first_row
        How many they are, and the first of them, counted from 0 over the rows that were given.
    """

    def __init__(self, problem: str, cure: str, rows: int, first_row: int) -> None:
        super().__init__(problem, cure, rows, first_row)
        self.problem = problem
        self.cure = cure
        self.rows = rows
        self.first_row = first_row

    def __str__(self) -> str:
        return f"{self.problem} {in_rows(self.rows, self.first_row)}. {self.cure}"

    def at(self, first_row: int, rows: int | None = None) -> "InvalidRows":
        """The same error, with rows counted over other data."""
        return InvalidRows(self.problem, self.cure, rows or self.rows, first_row)


def in_rows(rows: int, first: int) -> str:
    if rows == 1:
        return f"in 1 row, which is row {first} (counting from 0)"
    return f"in {rows:,} rows, the first of them row {first} (counting from 0)"


def refuse_rows(bad: NDArray[np.bool_], problem: str, cure: str) -> None:
    """Raise `InvalidRows` if any row is bad."""
    if bad.any():
        raise InvalidRows(problem, cure, int(np.count_nonzero(bad)), int(bad.argmax()))


def require_finite(values: Numbers, label: str) -> None:
    """Raise `InvalidRows` if the variable `label` has NaN or infinite values."""
    if values.dtype.kind == "f":
        refuse_rows(
            ~np.isfinite(values),
            f"{mention(label)} is infinite or not a number",
            "Change the formula or the data so that it is finite, or filter out those rows.",
        )


def mention(label: str) -> str:
    """A variable's label for a message: in backticks, unless it has its own."""
    return label if "`" in label else f"`{label}`"


def column(name: str) -> pl.Expr:
    """The column of exactly this name. `pl.col` would take `*` and `^x$` for patterns."""
    if name == "*" or (name.startswith("^") and name.endswith("$")):
        return pl.selectors.by_name(name).as_expr()
    return pl.col(name)


def read_column(frame: pl.DataFrame, name: str) -> pl.Series:
    """A column's values. Most Series methods would take the name `^x$` for a pattern."""
    values = frame.get_column(name)
    return values.alias("") if name[:1] == "^" else values


def column_kind(name: str, dtype: Any) -> Kind:
    """The kind of values in a column of this Polars type. A `DataError` if none is usable."""
    kind = _KINDS.get(type(dtype)) or _KINDS.get(dtype.base_type())
    if kind is not None:
        return kind
    if dtype.is_numeric():
        return "number"
    raise DataError(
        f"Column `{name}` has type {dtype}, which a model can't use. Unnest or cast it to numbers, "
        "text or Booleans, or leave it out."
    )


def as_number(values: pl.Expr, kind: Kind) -> pl.Expr:
    """Values of any kind but text, as Float64. Dates are in days, and times in seconds."""
    if kind == "date":
        values = values.cast(pl.Int32)
    elif kind == "datetime":
        return divide(values.dt.epoch("us").cast(pl.Float64), 1e6)
    elif kind == "duration":
        return values.dt.total_seconds(fractional=True)
    elif kind == "time":
        return divide(values.cast(pl.Int64).cast(pl.Float64), 1e9)
    return values.cast(pl.Float64)


def any_missing(kinds: Mapping[str, Kind]) -> pl.Expr:
    """Whether a row has a null or NaN in any of these columns."""
    tests = [
        column(name).cast(pl.Float64).is_nan().fill_null(True)
        if kind == "number"
        else column(name).is_null()
        for name, kind in kinds.items()
    ]
    return pl.any_horizontal(tests) if tests else pl.lit(False)


def suggestion(name: str, names: Iterable[str]) -> str:
    """A sentence to append to a message if one of `names` is close to `name`, or else nothing."""
    import difflib  # Only a mistake pays for it.

    folded = {other.casefold(): other for other in names}
    close = difflib.get_close_matches(name[:200].casefold(), folded, n=1)
    if not close:
        return ""
    meant = folded[close[0]]
    if meant != name and unicodedata.normalize("NFKC", meant) == unicodedata.normalize(
        "NFKC", name
    ):
        return f" Did you mean `{meant}`, which is {meant!a} and not {name!a}?"
    return f" Did you mean `{meant}`?"
