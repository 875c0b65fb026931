"""R's formula language: text, then terms, then a stored spec, then columns.

`parse` reads the text into a `Formula`. Its `bind` matches that to a schema, giving a `Plan`.
The plan's `learn` finds levels, knots and centres in the rows, giving a `Spec`, which encodes any
rows for the core, scores them in Polars, and is saved with a fit.
"""

from glmkit.formula.columns import (
    NATIVE_TYPES,
    InvalidRows,
    Kind,
    as_number,
    column,
    column_kind,
    in_rows,
    read_column,
    require_finite,
    suggestion,
)
from glmkit.formula.design import Term
from glmkit.formula.plan import Formula, Plan, parse
from glmkit.formula.spec import Source, Spec

__all__ = [
    "NATIVE_TYPES",
    "Formula",
    "InvalidRows",
    "Kind",
    "Plan",
    "Source",
    "Spec",
    "Term",
    "as_number",
    "column",
    "column_kind",
    "in_rows",
    "parse",
    "read_column",
    "require_finite",
    "suggestion",
]
