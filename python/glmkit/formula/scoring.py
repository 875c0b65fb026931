"""The linear predictor as one native, elementwise Polars expression."""

from collections.abc import Mapping, Sequence
from functools import reduce
from operator import mul
from typing import Any

import numpy as np
import polars as pl

from glmkit.formula.arithmetic import total
from glmkit.formula.columns import Floats, Numbers, column
from glmkit.formula.design import DesignSpec, Term
from glmkit.formula.levels import BOOLEAN_LEVELS, Levels
from glmkit.formula.variables import Variable

# Past this, distinct integers can be the same as floats.
_EXACT_INTEGERS = 2**53


def linear_predictor(
    design: DesignSpec, variables: Mapping[str, Variable], coefficients: Floats
) -> pl.Expr:
    """The design times the coefficients, plus the offsets, for rows that `guarded` lets by."""
    terms = [pl.lit(float(coefficients[0]) if design.intercept else 0.0, pl.Float64)]
    for term in design.terms:
        terms += _term(term, variables, coefficients)
    return total(terms + [variables[label].value.expression for label in design.offset_labels])


def guarded(
    score: pl.Expr, missing: pl.Expr, variables: Sequence[Variable], refuse_unseen: bool
) -> pl.Expr:
    """`score`, but null where a value is missing, and null or an error at an unseen level."""
    if not variables:
        # A constant must still have a value for each row.
        return score + pl.nth(0).is_null().cast(pl.Float64) * 0.0
    unseen, reports = [], []
    for variable in variables:
        if variable.levels is not None and variable.levels is not BOOLEAN_LEVELS:
            key, known = _keys(variable, variable.levels)
            unseen.append(~key.is_in(known.implode()).fill_null(False))
            shown = variable.value.expression.cast(pl.String).fill_null("null")
            reports.append(pl.when(unseen[-1]).then(pl.lit(f"{variable.label} = ") + shown))
    if not (refuse_unseen and reports):
        return pl.when(~pl.any_horizontal(missing, *unseen)).then(score)
    # A failing cast is the only way for a native expression to raise. Its message shows the text.
    report = pl.when(~missing).then(pl.coalesce(reports)).alias("unseen level")
    return pl.when(~missing).then(score) + report.cast(pl.Float64).fill_null(0.0)


def _term(term: Term, variables: Mapping[str, Variable], coefficients: Floats) -> list[pl.Expr]:
    steps = term.cell_steps(variables)
    products = []
    for block in term.blocks(variables):
        weights = coefficients[block.columns]
        if not steps:
            weight = pl.lit(float(weights[0]), pl.Float64)
        elif len(steps) == 1:
            ((label, step),) = steps.items()
            weight = _lookup(variables[label], np.append(weights, 0.0)[np.maximum(step, -1)])
        else:
            cell = total([_lookup(variables[label], step) for label, step in steps.items()])
            weight = _replace(cell, pl.Series(np.arange(len(weights))), weights)
        numbers = [variables[label].value.expressions[index] for label, index in block.numbers]
        products.append(reduce(mul, numbers, weight))
    return products


def _lookup(variable: Variable, by_level: Numbers) -> pl.Expr:
    levels = variable.levels
    if levels is None or levels is BOOLEAN_LEVELS:
        false, true = by_level.tolist()
        test = variable.value.expression
        dtype = pl.Float64 if by_level.dtype.kind == "f" else pl.Int64
        return pl.when(test).then(pl.lit(true, dtype)).when(~test).then(pl.lit(false, dtype))
    return _replace(*_keys(variable, levels), by_level[list(levels.positions.values())])


def _replace(key: pl.Expr, known: pl.Series, values: Numbers) -> pl.Expr:
    results = pl.Series(values)
    return key.replace_strict(known, results, default=0, return_dtype=results.dtype)


def _keys(variable: Variable, levels: Levels) -> tuple[pl.Expr, pl.Series]:
    """A factor's values and those that have a level, in one type."""
    value = variable.value
    known: list[Any] = list(levels.positions)
    if value.kind in ("text", "boolean"):
        return value.expression, pl.Series(known)
    if value.source and any(type(key) is int and abs(key) >= _EXACT_INTEGERS for key in known):
        return column(value.source).cast(pl.Int128, strict=False), pl.Series(known, dtype=pl.Int128)
    return value.expression.cast(pl.Float64), pl.Series([float(key) for key in known])
