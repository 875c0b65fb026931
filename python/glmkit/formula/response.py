"""A formula's left side."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
import polars as pl

from glmkit.formula.columns import Numbers, mention, refuse_rows, require_finite
from glmkit.formula.levels import BOOLEAN_LEVELS, Codes
from glmkit.formula.syntax import Node
from glmkit.formula.variables import Evaluated, Variable


def response_nodes(left: Node) -> tuple[Node, ...]:
    """The response's variables: itself, or the two arguments of `cbind`."""
    if left.is_call("offset"):
        raise left.error("offset() goes on the right side.")
    if not left.is_call("cbind"):
        return (left,)
    if len(left.children) != 2:
        raise left.error("cbind() takes two counts: the successes and the failures.")
    return left.children


class ResponseSpec:
    """How the response is read.

    Attributes
    ----------
    label
        The left side, as R prints it.
    kind
        "number", "boolean", "levels" for a factor of two, or "counts" for `cbind`.
    event
        The level that counts as 1, where the response is Boolean or has levels.
    columns
        The columns of the data that it reads.
    """

    def __init__(self, node: Node, variables: Sequence[Variable]) -> None:
        self.node = node
        self.variables = variables
        self.label = node.text
        self.columns = tuple(dict.fromkeys(name for x in variables for name in x.sources))
        self.event: str | None = None
        self.kind: Literal["number", "boolean", "levels", "counts"] = "number"
        if len(variables) == 2:
            self.kind = "counts"
        elif (levels := variables[0].levels) is not None:
            self.kind = "boolean" if levels is BOOLEAN_LEVELS else "levels"
            _, self.event = levels.labels

    def trials(self) -> pl.Expr:
        """The successes plus the failures of a `cbind` response."""
        successes, failures = (x.value.expression.cast(pl.Float64) for x in self.variables)
        return successes + failures

    def arrays(self, values: Mapping[str, Evaluated]) -> tuple[Numbers, Numbers | None]:
        """The response and its trials. With trials, the response is the share of successes."""
        if self.kind != "counts":
            value = values[self.variables[0].label]
            if self.kind == "levels" and isinstance(value, Codes):
                return (value.levels == 1)[value.codes], None
            return value[0], None
        successes, failures = (self._counts(x.label, values[x.label][0]) for x in self.variables)
        trials = successes + failures
        return np.divide(successes, trials, out=np.zeros_like(trials), where=trials > 0), trials

    def _counts(self, label: str, values: Numbers) -> Numbers:
        counts = np.asarray(values, dtype=np.float64)
        require_finite(counts, label)
        refuse_rows(
            counts < 0,
            f"{mention(label)} in {self.label} is negative",
            "cbind() takes the counts of successes and of failures, each 0 or more.",
        )
        return counts
