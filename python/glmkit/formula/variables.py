"""A formula's variables, with everything about them learnt."""

from collections.abc import Container
from typing import NamedTuple, TypeAlias

import numpy as np
import polars as pl

from glmkit.formula.columns import Kind, Numbers, require_finite
from glmkit.formula.learning import require_defined
from glmkit.formula.levels import BOOLEAN_LEVELS, Codes, Levels
from glmkit.formula.syntax import Node
from glmkit.formula.values import Value


class Structure(NamedTuple):
    """One part of a model, before levels are known. Variables go by their labels."""

    intercept: bool
    terms: tuple[tuple[str, ...], ...]
    contrasts: tuple[tuple[bool, ...], ...]  # in each term, which factors omit their first level
    offsets: tuple[str, ...]


class Outline(NamedTuple):
    """What a formula and a schema settle between them, with no look at the rows."""

    formula: str
    kinds: dict[str, Kind]  # of the columns in use
    left: Node | None
    parts: tuple[Structure, ...]

    def predictors(self) -> list[str]:
        """The labels of the right side's variables."""
        groups = (group for part in self.parts for group in (*part.terms, part.offsets))
        return list(dict.fromkeys(label for group in groups for label in group))


# A variable's values in some rows: a factor's codes, or one array for each column.
Evaluated: TypeAlias = Codes | list[Numbers]


class Variable(NamedTuple):
    """A column, or a calculation from columns, that terms are made of."""

    node: Node
    value: Value
    sources: tuple[str, ...]
    levels: Levels | None

    @staticmethod
    def of(node: Node, value: Value, kinds: Container[str], levels: Levels | None) -> "Variable":
        if value.is_factor and not value.has_levels:
            levels = BOOLEAN_LEVELS
        return Variable(node, value, tuple(name for name in node.names() if name in kinds), levels)

    @property
    def label(self) -> str:
        return self.node.text

    def names(self, contrast: bool) -> list[str]:
        """The names of the columns that it brings to a term."""
        if self.levels is not None:
            return [self.label + level for level in self.levels.labels[contrast:]]
        width = len(self.value.expressions)
        return [self.label] if width == 1 else [f"{self.label}{n + 1}" for n in range(width)]

    def read(self, columns: list[pl.Series]) -> Evaluated:
        """Its values, from what `evaluate` gave. The core checks the frame's own numbers."""
        if self.levels is BOOLEAN_LEVELS:
            require_defined(columns[0], self.label)
            return Codes(columns[0].to_numpy().view(np.uint8), np.arange(2))
        if self.levels is not None:
            return self.levels.encode(columns[0])
        if self.value.source is not None:
            return [columns[0].to_numpy()]
        arrays = [series.to_numpy() for series in columns]
        for array in arrays:
            require_finite(array, self.label)
        return arrays
