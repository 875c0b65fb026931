"""The design of one part of a model: its terms, its column names, and its pieces for the core."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from glmkit.errors import DataError
from glmkit.formula.columns import Numbers, mention
from glmkit.formula.levels import BOOLEAN_LEVELS, Codes
from glmkit.formula.limits import MAX_COLUMNS
from glmkit.formula.variables import Evaluated, Structure, Variable

if TYPE_CHECKING:
    from glmkit import _core


class Block(NamedTuple):
    """The columns of a term that share one column of each of its numeric variables."""

    numbers: tuple[tuple[str, int], ...]  # each numeric variable's label, and which column
    columns: NDArray[np.int64]  # for each cell of the term's factors, the first varying fastest


class Term(NamedTuple):
    """A term of a formula, such as `log(x):g`.

    Attributes
    ----------
    label
        Its name, as in R.
    columns
        Its positions in the design.
    variables
        The labels of the variables that it multiplies: `("log(x)", "g")`.
    sources
        The columns of the data that it reads: `("x", "g")`.
    contrasts, widths
        For each variable, whether it omits its first level, and how many columns it brings.
    """

    label: str
    columns: range
    variables: tuple[str, ...]
    sources: tuple[str, ...]
    contrasts: tuple[bool, ...]
    widths: tuple[int, ...]

    def cell_steps(self, variables: Mapping[str, Variable]) -> dict[str, NDArray[np.int64]]:
        """For each factor, what each level adds to the cell's number.

        An omitted level takes away so much that the number is negative.
        """
        steps, stride = {}, 1
        for label, contrast, width in zip(self.variables, self.contrasts, self.widths, strict=True):
            if variables[label].levels is not None:
                steps[label] = np.append([-MAX_COLUMNS] * contrast, stride * np.arange(width))
                steps[label] = steps[label].astype(np.int64)
                stride *= width
        return steps

    def blocks(self, variables: Mapping[str, Variable]) -> Iterator[Block]:
        cells = np.array([self.columns.start], dtype=np.int64)
        choices, stride = [], 1
        for label, width in zip(self.variables, self.widths, strict=True):
            if variables[label].levels is None:
                choices.append([(label, index, index * stride) for index in range(width)])
            else:
                cells = np.add.outer(stride * np.arange(width), cells).ravel()
            stride *= width
        for choice in product(*choices):
            numbers = tuple((label, index) for label, index, _ in choice)
            yield Block(numbers, cells + sum(shift for _, _, shift in choice))


class DesignSpec:
    """The columns of one part of a model.

    Attributes
    ----------
    names
        The name of each column, as in R, but never the same twice.
    intercept
        Whether column 0 is the intercept.
    terms
        The other columns, by term.
    offset_labels
        The formula's `offset()` calls.
    """

    def __init__(self, structure: Structure, variables: Mapping[str, Variable]) -> None:
        self.structure = structure
        self.intercept = structure.intercept
        self.offset_labels = structure.offsets
        self._variables = variables
        names = ["(Intercept)"] * self.intercept
        terms = []
        for labels, contrasts in zip(structure.terms, structure.contrasts, strict=True):
            parts = [variables[x].names(omit) for x, omit in zip(labels, contrasts, strict=True)]
            widths = tuple(map(len, parts))
            label, width = ":".join(labels), math.prod(widths)
            if len(names) + width > MAX_COLUMNS:
                raise DataError(too_wide(label, width))
            columns = range(len(names), len(names) + width)
            sources = tuple(dict.fromkeys(name for x in labels for name in variables[x].sources))
            terms.append(Term(label, columns, labels, sources, contrasts, widths))
            names += [":".join(reversed(name)) for name in product(*reversed(parts))]
        self.terms = tuple(terms)
        self.names = _unique(names)

    def term_of(self, column: int) -> str:
        """The label of the term that a column belongs to."""
        return next((term.label for term in self.terms if column in term.columns), "(Intercept)")

    def droppable(self) -> list[int]:
        """The positions of the terms that no other term contains: those that `drop1` tests."""
        holders: defaultdict[str, set[int]] = defaultdict(set)
        for position, term in enumerate(self.terms):
            for label in term.variables:
                holders[label].add(position)
        return [
            position
            for position, term in enumerate(self.terms)
            if len(set.intersection(*(holders[label] for label in term.variables))) == 1
        ]

    def pieces(self, values: Mapping[str, Evaluated]) -> "_core.Design":
        """The design for the core. Factors stay as codes, and main effects are not copied."""
        pieces: list[_core.Piece] = [("intercept", 0)] if self.intercept else []
        for term in self.terms:
            label, start = term.variables[0], term.columns.start
            value = values[label]
            if len(term.variables) > 1:
                pieces += self._interaction(term, values)
            elif not isinstance(value, Codes):
                for position, array in enumerate(value, start):
                    pieces.append(("dense", position, array))
            elif term.contrasts[0] and self._variables[label].levels is BOOLEAN_LEVELS:
                pieces.append(("dense", start, value.codes))
            else:
                index = value.levels - term.contrasts[0]
                pieces.append(("coded", value.codes, np.where(index < 0, -1, start + index), None))
        return len(self.names), pieces

    def offset(self, values: Mapping[str, Evaluated]) -> Numbers | None:
        """The sum of the formula's offsets."""
        if not self.offset_labels:
            return None
        return _combine(np.add, [values[label][0] for label in self.offset_labels])

    def _interaction(self, term: Term, values: Mapping[str, Evaluated]) -> "Iterator[_core.Piece]":
        cells = None
        for label, steps in term.cell_steps(self._variables).items():
            codes, levels = values[label]
            step = steps[levels].astype(np.int32)[codes]
            cells = step if cells is None else cells + step
        if cells is not None:
            cells = np.maximum(cells + 1, 0).astype(np.uint16)
        for block in term.blocks(self._variables):
            arrays = [values[label][index] for label, index in block.numbers]
            if cells is None:
                yield "dense", int(block.columns[0]), _combine(np.multiply, arrays)
            else:
                factor = _combine(np.multiply, arrays) if arrays else None
                yield "coded", cells, np.append(-1, block.columns), factor


def too_wide(label: str, width: int) -> str:
    return (
        f"With the {width} columns of {mention(label)}, the design passes the limit of "
        f"{MAX_COLUMNS} columns. Leave out some terms, or merge rare levels."
    )


def _combine(operation: np.ufunc, arrays: Sequence[Numbers]) -> Numbers:
    result = arrays[0]
    with np.errstate(all="ignore"):  # the core reports what is not finite
        for array in arrays[1:]:
            result = operation(result, array, dtype=np.float64)
    return result


def _unique(names: list[str]) -> list[str]:
    """As R's `make.unique`. Level `b` of a factor `a` would otherwise clash with a column `ab`."""
    taken = set(names)
    if len(taken) == len(names):
        return names
    result: dict[str, None] = {}
    for name in names:
        candidate, number = name, 0
        while candidate in result or (number and candidate in taken):
            number += 1
            candidate = f"{name}.{number}"
        result[candidate] = None
    return list(result)
