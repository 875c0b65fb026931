"""Polars arithmetic that rounds as R's does, and is null or NaN where R's is NA.

The last digit matters wherever a result is floored or compared: `floor(x / 49)` and
`floor(log10(x))` must not put 49 or 1000 in the group below.
"""

import operator
from collections.abc import Callable, Sequence

import polars as pl

# Sums longer than this are added in halves, to keep the expression shallow.
_LONGEST_RUN = 32


def total(terms: Sequence[pl.Expr]) -> pl.Expr:
    """The sum of one or more expressions, however many."""
    if len(terms) > _LONGEST_RUN:
        middle = len(terms) // 2
        return total(terms[:middle]) + total(terms[middle:])
    return sum(terms[1:], terms[0])


def divide(x: pl.Expr, y: pl.Expr | float) -> pl.Expr:
    """x / y. Polars would multiply by the reciprocal of a constant, so that is made a column."""
    if isinstance(y, pl.Expr):
        return x / y
    return x / (x.is_null().cast(pl.Float64) + y)


def floor_divide(x: pl.Expr, y: pl.Expr | float) -> pl.Expr:
    """R's `%/%`: the floor of the exact quotient, so 1 %/% 0.1 is 9."""
    quotient = divide(x, y).floor()
    return quotient - (_remainder(x, y, quotient) * y < 0).cast(pl.Float64)


def modulo(x: pl.Expr, y: pl.Expr | float) -> pl.Expr:
    """R's `%%`, which has the sign of y."""
    return _remainder(x, y, floor_divide(x, y))


def _remainder(x: pl.Expr, y: pl.Expr | float, quotient: pl.Expr) -> pl.Expr:
    # Veltkamp's split of y into two halves, whose products with the quotient are exact.
    scaled = y * (2.0**27 + 1)
    high = scaled - (scaled - y)
    return x - quotient * high - quotient * (y - high)


def logarithm(x: pl.Expr, base: float) -> pl.Expr:
    """The logarithm to a base, exact at the base's powers."""
    value = x.log(base)
    whole = value.round()
    return pl.when(pl.lit(base).pow(whole) == x).then(whole).otherwise(value)


def nan_to_null(x: pl.Expr) -> pl.Expr:
    """Polars orders NaN above every number, where R's comparisons give NA."""
    return pl.when(x.is_not_nan()).then(x)


def extreme(values: Sequence[pl.Expr], largest: bool) -> pl.Expr:
    """R's `pmax` or `pmin`: null if any value is null or NaN."""
    choose = pl.max_horizontal if largest else pl.min_horizontal
    return pl.when(pl.all_horizontal([x.is_not_nan() for x in values])).then(choose(values))


COMPARE: dict[str, Callable[[pl.Expr, pl.Expr], pl.Expr]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
CALCULATE: dict[str, Callable[[pl.Expr, pl.Expr | float], pl.Expr]] = {
    "*": operator.mul,
    "/": divide,
    "^": operator.pow,
    "%%": modulo,
    "%/%": floor_divide,
}
ELEMENTARY: dict[str, Callable[[pl.Expr], pl.Expr]] = {
    "abs": pl.Expr.abs,
    "ceiling": pl.Expr.ceil,
    "cos": pl.Expr.cos,
    "exp": pl.Expr.exp,
    "floor": pl.Expr.floor,
    "log10": lambda x: logarithm(x, 10.0),
    "log1p": pl.Expr.log1p,
    "log2": lambda x: logarithm(x, 2.0),
    "sin": pl.Expr.sin,
    "sqrt": pl.Expr.sqrt,
}
