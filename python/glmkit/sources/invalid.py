"""The core's complaints about values, as errors that name the column and the cure."""

from glmkit import _core
from glmkit.errors import DataError
from glmkit.formula import in_rows

_FILTER = "Correct those values, or filter those rows out."
_CURES = {
    ("offset", "infinite"): (
        "The log of an exposure of 0 does this: filter out the rows with no exposure."
    ),
    ("offset", "missing"): f"The log of a negative exposure does this. {_FILTER}",
    ("weights", "negative"): "Correct them, or set them to 0 to leave those rows out.",
    ("frequencies", "negative"): "Correct them, or set them to 0 to leave those rows out.",
    ("frequencies", "unsupported"): "For weights that are not counts of rows, use weights.",
    ("response", "negative"): "Correct those values, or choose a family that allows them.",
    ("response", "unsupported"): "Correct those values, or choose a family that allows them.",
}


def explain(error: _core.InvalidValues, label: str, first_row: int) -> DataError:
    """`label` names the values, and `first_row` counts over the user's rows."""
    found = "not" if error.problem == "unsupported" else error.problem.replace("missing", "NaN")
    return DataError(
        f"{label} must be {error.requirement}, but is {found} {in_rows(error.rows, first_row)}, "
        f"where it is {error.first_value:.10g}. {_CURES.get((error.role, error.problem), _FILTER)}"
    )
