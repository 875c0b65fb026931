"""What a variable of a formula stands for, and its values in a frame."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import polars as pl

from glmkit.formula.columns import NATIVE_TYPES, Kind, read_column

# From the values that occur and an Enum's categories (or None) to the label of each possible
# value, in the order of the levels.
Arrange: TypeAlias = Callable[[set[Any], list[str] | None], dict[Any, str]]

# Stands in for an expression whose state is still to be learnt.
UNKNOWN = pl.lit(None, pl.Float64)


class Value(NamedTuple):
    """A compiled expression.

    Attributes
    ----------
    kind
        Text is String, Booleans are Boolean, and every other kind is Float64.
    expressions
        One, or one for each column of a polynomial or spline basis.
    source
        The column, if these are its own values.
    arrange
        For what `factor`, `relevel` or `cut` made: how its values become levels.
    """

    kind: Kind
    expressions: tuple[pl.Expr, ...]
    source: str | None = None
    arrange: Arrange | None = None

    @staticmethod
    def of(kind: Kind, expression: pl.Expr) -> "Value":
        return Value(kind, (expression,))

    @property
    def expression(self) -> pl.Expr:
        return self.expressions[0]

    @property
    def has_levels(self) -> bool:
        """Whether it is a factor whose levels are learnt. A Boolean's are always the same."""
        return self.kind == "text" or self.arrange is not None

    @property
    def is_factor(self) -> bool:
        return self.has_levels or self.kind == "boolean"


def evaluate(frame: pl.DataFrame, values: Sequence[Value]) -> list[list[pl.Series]]:
    """The columns of each value. The frame's own keep their type, and need no query or copy."""
    results: list[list[pl.Series]] = []
    computed: list[tuple[list[pl.Series], pl.Expr]] = []
    for value in values:
        if value.source is not None:
            series = read_column(frame, value.source)
            if value.kind in ("text", "boolean") or type(series.dtype) in NATIVE_TYPES:
                results.append([series])
                continue
        results.append([])
        computed += [(results[-1], expression) for expression in value.expressions]
    if computed:
        named = [expression.alias(str(index)) for index, (_, expression) in enumerate(computed)]
        columns = frame.lazy().select(named).collect(engine="in-memory").get_columns()
        for (result, _), series in zip(computed, columns, strict=True):
            result.append(series)
    return results
