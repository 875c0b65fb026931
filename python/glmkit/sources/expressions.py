"""Row-by-row Polars expressions as plain JSON values.

Polars' own serialisation changes between releases and may hold pickled code, so a saved model
can't use it. An expression is recognised by building it again from its inputs.
"""

import math
import operator
from collections.abc import Callable
from itertools import permutations
from typing import Any

import polars as pl

from glmkit.formula import column

_TYPES: dict[str, Any] = {
    "float32": pl.Float32,
    "float64": pl.Float64,
    "int32": pl.Int32,
    "int64": pl.Int64,
}

# By the number of inputs. The names are part of the format of saved models.
_OPERATIONS: dict[int, dict[str, Callable[..., pl.Expr]]] = {
    1: {
        "negate": operator.neg,
        "not": operator.invert,
        **{
            name: operator.methodcaller(name)
            for name in ("abs", "ceil", "exp", "floor", "is_nan", "is_null", "log1p", "sqrt")
        },
        **{name: operator.methodcaller("cast", dtype) for name, dtype in _TYPES.items()},
        "total_days": lambda value: value.dt.total_days(),
        "total_hours": lambda value: value.dt.total_hours(),
        "total_seconds": lambda value: value.dt.total_seconds(),
    },
    2: {
        "+": operator.add,
        "-": operator.sub,
        "*": operator.mul,
        "/": operator.truediv,
        "//": operator.floordiv,
        "%": operator.mod,
        "**": operator.pow,
        "==": operator.eq,
        "!=": operator.ne,
        "<": operator.lt,
        "<=": operator.le,
        ">": operator.gt,
        ">=": operator.ge,
        "&": operator.and_,
        "|": operator.or_,
        "log": pl.Expr.log,
        "fill_null": pl.Expr.fill_null,
        "at_least": lambda value, limit: value.clip(lower_bound=limit),
        "at_most": lambda value, limit: value.clip(upper_bound=limit),
        "max": pl.max_horizontal,
        "min": pl.min_horizontal,
    },
    3: {
        "clip": pl.Expr.clip,
        "when": lambda test, yes, no: pl.when(test).then(yes).otherwise(no),
    },
}


def describe(expression: pl.Expr) -> list[Any] | None:
    """`[operation, *inputs]`, or None if the expression goes beyond row-by-row arithmetic."""
    expression = expression.meta.undo_aliases()
    if expression.meta.is_column():
        return ["column", expression.meta.output_name()]
    if expression.meta.is_literal():
        return _describe_literal(expression)
    inputs = expression.meta.pop()
    for name, operation in _OPERATIONS.get(len(inputs), {}).items():
        # Polars doesn't promise the order in which it lists the inputs.
        for ordered in permutations(inputs):
            if operation(*ordered).meta.eq(expression):
                described = [describe(each) for each in ordered]
                return None if None in described else [name, *described]
    return None


def _describe_literal(expression: pl.Expr) -> list[Any] | None:
    values = pl.select(expression).to_series()
    if len(values) != 1:
        return None
    value = values[0]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return ["literal", value] if isinstance(value, int | float | str | None) else None


def build(description: list[Any]) -> pl.Expr:
    """The inverse of `describe`. Anything else gives a KeyError, TypeError or ValueError."""
    name, *inputs = description
    if name == "column":
        (text,) = inputs
        return column(text)
    if name == "literal":
        (value,) = inputs
        return pl.lit(value)
    return _OPERATIONS[len(inputs)][name](*map(build, inputs))
