"""A formula, and what it means for a given schema."""

import math
import re
from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import Any

import polars as pl

from glmkit.errors import DataWarning, FormulaError
from glmkit.formula.arguments import NAMED_CONSTANTS
from glmkit.formula.columns import Kind, column_kind, mention, suggestion
from glmkit.formula.compiler import Compiler
from glmkit.formula.design import too_wide
from glmkit.formula.learning import Learner, Scan, run_learners
from glmkit.formula.levels import Levels, learn_levels, learn_outcomes, listing
from glmkit.formula.limits import MAX_COLUMNS
from glmkit.formula.parser import parse_sides
from glmkit.formula.response import response_nodes
from glmkit.formula.spec import Spec
from glmkit.formula.syntax import Node, error_at, quote_name
from glmkit.formula.terms import Expansion, contrasts, expand
from glmkit.formula.values import Value
from glmkit.formula.variables import Outline, Structure, Variable

_CACHED = 128


def parse(text: str) -> "Formula":
    """Read a formula. A `FormulaError` shows where it goes wrong."""
    if not isinstance(text, str):
        raise FormulaError(
            f'The formula must be text such as "y ~ x", not {type(text).__name__}. It comes '
            "first, and the data second; for matrices, use glmkit.arrays."
        )
    return _parse(text)


class Formula:
    """A formula that has been read, but not yet matched to data.

    Attributes
    ----------
    text
        As it was written.
    has_response, has_dot
        Whether it has a left side, and a `.` for the other columns.
    parts
        2 if the right side has a `|`, and otherwise 1.
    names
        The columns that it mentions.
    """

    def __init__(self, text: str) -> None:
        self.text = text
        self._left, right = parse_sides(text)
        self._sides = right.children if right.form == "chain" and right.tags[0] == "|" else (right,)
        if len(self._sides) > 2:
            raise self._sides[2].error("A formula has at most two parts: count terms | zero terms.")
        self._left_names = self._left.names() if self._left else []
        self.has_response = self._left is not None
        self.has_dot = any(node.form == "dot" for node in right.walk())
        self.parts = len(self._sides)
        self.names = tuple(dict.fromkeys(self._left_names + right.names()))

    def __reduce__(self) -> tuple[Any, tuple[str]]:
        return parse, (self.text,)

    def bind(
        self,
        schema: Mapping[str, Any],
        *,
        parts: int = 1,
        reserved: Collection[str] = (),
        response: bool = True,
    ) -> "Plan":
        """Match the formula to the names and Polars types of some columns.

        Parameters
        ----------
        schema
            Each column's type.
        parts
            2 for a hurdle or zero-inflated model. Without `|`, both parts are the right side.
        reserved
            Columns that `.` leaves out, besides the response's: weights, offsets, clusters, keys.
        response
            If false, the left side is optional, and is not read.
        """
        dot: tuple[str, ...] = ()
        if self.has_dot:
            taken = {*self._left_names, *reserved}
            dot = tuple(name for name in schema if name not in taken)
        names = [name for name in self.names if name in schema]
        if len(names) < len(self.names):
            self._refuse_unknown(schema, response)
        # Hashing an Enum reads all its categories, and only the kind of type matters here.
        types = tuple([(name, schema[name].base_type()) for name in (*names, *dot)])
        return _bind(self, types, dot, parts, response)

    def _plan(
        self, types: tuple[tuple[str, Any], ...], dot: tuple[str, ...], parts: int, response: bool
    ) -> "Plan":
        if response and self._left is None:
            raise error_at(self.text, self.text.index("~"), "The formula needs a response: y ~ x.")
        if self.parts > parts:
            raise self._sides[1].error(
                "Only hurdle and zero-inflated models take a second part after `|`. "
                "A logical `or` goes in I()."
            )
        expansions = [expand(side, dot, self._left) for side in self._sides]
        if len(expansions) < parts:
            expansions *= parts
        return Plan(self.text, self._left, response, expansions, dict(types))

    def _refuse_unknown(self, schema: Mapping[str, Any], response: bool) -> None:
        sides = (self._left, *self._sides) if response and self._left else self._sides
        for side in sides:
            for node in side.walk():
                name = node.value
                if node.form != "name" or name in schema or name in NAMED_CONSTANTS:
                    continue
                # A name such as a-b, written without its backticks, is read as two names.
                meant = [x for x in schema if name in x and x != quote_name(x) and x in self.text]
                hint = suggestion(name, schema) or f" Its columns are {listing(schema)}."
                if meant:
                    hint = f" Did you mean {quote_name(meant[0])}, with the backticks?"
                elif len(schema) == 1 and (found := re.search("[;\t|]", next(iter(schema)))):
                    hint += f" If it came from a CSV file, read that with separator={found[0]!r}."
                raise node.error(f"The data has no column `{name}`.{hint}")


_parse = lru_cache(_CACHED)(Formula)
_bind = lru_cache(_CACHED)(Formula._plan)


class Plan:
    """A formula matched to a schema, ready to learn from rows.

    Attributes
    ----------
    columns
        The columns that it reads, the response's included.
    is_plain
        Whether every variable is a column as it stands, so that a NaN in the design can only be
        a missing value in the data.
    learns_only_levels
        Whether it has no centre, basis, knots or breaks to learn.
    """

    def __init__(
        self,
        formula: str,
        left: Node | None,
        reads_left: bool,
        expansions: list[Expansion],
        types: Mapping[str, Any],
    ) -> None:
        self._warnings: list[DataWarning] = []
        if left is not None:
            expansions = [self._without(left, expansion) for expansion in expansions]
        self._outcomes = response_nodes(left) if left is not None and reads_left else ()
        groups = [self._outcomes, *(g for x in expansions for g in (*x.terms, x.offsets))]
        self._nodes = {node.text: node for group in groups for node in group}
        names = (name for node in self._nodes.values() for name in node.names() if name in types)
        kinds: dict[str, Kind] = {name: column_kind(name, types[name]) for name in names}

        compiler = Compiler(kinds, {})
        values, self._known = self._compile(compiler, {})
        for node in self._outcomes:
            if len(self._outcomes) == 2:
                compiler.numeric(node)
            else:
                compiler.single(node)
        parts = tuple(_structure(expansion, values) for expansion in expansions)
        self._outline = Outline(formula, kinds, left if reads_left else None, parts)
        self._spec: Spec | None = None

        self.columns = tuple(kinds)
        self.learns_only_levels = not compiler.unknowns
        self.is_plain = len(self._outcomes) < 2 and all(
            value.source is not None and value.arrange is None for value in values.values()
        )

    def no_trials(self) -> pl.Expr | None:
        """For a `cbind` response, whether a row has neither successes nor failures."""
        if len(self._outcomes) < 2:
            return None
        compiler = Compiler(self._outline.kinds, {})
        tests = [compiler.numeric(node).expression == 0 for node in self._outcomes]
        return (tests[0] & tests[1]).fill_null(False)

    def learn(self, scan: Scan, *, frequencies: str | None = None) -> Spec:
        """Learn levels, centres, bases and knots, in as few scans as the formula allows.

        Parameters
        ----------
        scan
            Applies a function to each batch of the rows in use: those with no missing value and
            a positive weight. For a frame in memory, `lambda function: [function(frame)]`.
        frequencies
            A column of the batches that says how many rows each stands for.
        """
        if self._spec is not None:
            return self._spec
        kinds, warnings = self._outline.kinds, list(self._warnings)
        learnt: dict[str, Any] = {}
        levels: dict[str, Levels] = {}
        known = self._known
        while True:
            compiler = Compiler(kinds, learnt)
            _, known = self._compile(compiler, known)
            if len(self._outcomes) == 2:
                for node in self._outcomes:
                    compiler.numeric(node)
            factors = {
                label: self._level_learner(label, value, warnings)
                for label, value in known.items()
                if value.has_levels and label not in levels and label not in compiler.learners
            }
            if not (factors or compiler.learners):
                break
            for label, result in run_learners(
                compiler.learners | factors, scan, frequencies
            ).items():
                (levels if label in factors else learnt)[label] = result
        variables = {
            label: Variable.of(node, known[label], kinds, levels.get(label))
            for label, node in self._nodes.items()
        }
        spec = Spec(self._outline, variables, learnt, warnings)
        if not (learnt or levels):
            self._spec = spec
        return spec

    def _compile(
        self, compiler: Compiler, known: dict[str, Value]
    ) -> tuple[dict[str, Value], dict[str, Value]]:
        """Every variable's value, and those among them that have nothing left to learn."""
        values, known = dict(known), dict(known)
        for label, node in self._nodes.items():
            if label not in known:
                unknowns = compiler.unknowns
                values[label] = compiler.variable(node)
                if compiler.unknowns == unknowns:
                    known[label] = values[label]
        return values, known

    def _level_learner(
        self, label: str, value: Value, warnings: list[DataWarning]
    ) -> Learner[Levels]:
        is_response = any(node.text == label for node in self._outcomes)
        return (learn_outcomes if is_response else learn_levels)(label, value, warnings)

    def _without(self, left: Node, expansion: Expansion) -> Expansion:
        terms = [term for term in expansion.terms if len(term) > 1 or term[0].text != left.text]
        if len(terms) < len(expansion.terms) and not self._warnings:
            self._warnings.append(
                DataWarning(
                    f"The response {mention(left.text)} is on the right side of the formula too, "
                    "and was left out there. Remove it."
                )
            )
        return expansion._replace(terms=terms)


def _structure(expansion: Expansion, values: Mapping[str, Value]) -> Structure:
    terms = tuple(tuple(node.text for node in term) for term in expansion.terms)
    # Bases are slow to learn and to write out, so their width is checked before any row is read.
    columns = int(expansion.intercept)
    for term in terms:
        width = math.prod(len(values[label].expressions) for label in term)
        columns += width
        if columns > MAX_COLUMNS:
            raise FormulaError(too_wide(":".join(term), width))
    omits = contrasts(terms, expansion.intercept, lambda label: values[label].is_factor)
    offsets = tuple(node.text for node in expansion.offsets)
    return Structure(expansion.intercept, terms, tuple(omits), offsets)
