"""From a variable's syntax tree to Polars expressions."""

import datetime
import operator
from collections.abc import Callable, Mapping
from functools import reduce
from typing import Any

import polars as pl

from glmkit.formula import arithmetic
from glmkit.formula.arguments import NAMED_CONSTANTS, Arguments, constants
from glmkit.formula.columns import Kind, as_number, column, suggestion
from glmkit.formula.factors import FACTORS
from glmkit.formula.learning import Learner
from glmkit.formula.levels import refuse_text
from glmkit.formula.limits import MAX_OPERANDS, MAX_OPERATIONS
from glmkit.formula.syntax import Node
from glmkit.formula.transforms import TRANSFORMS
from glmkit.formula.values import UNKNOWN, Value

_LEARNING = FACTORS | TRANSFORMS
_FUNCTIONS = sorted(
    [*_LEARNING, *arithmetic.ELEMENTARY, "I", "ifelse", "log", "offset", "pmax", "pmin"],
    key=str.lower,
)
_IFELSE = ("test", "yes", "no")
_MISPLACED = {
    "offset": "offset() must be a term of its own, on the right side.",
    "cbind": "cbind(successes, failures) can only be the whole response.",
    "c": "A vector can only be an argument such as `knots`, or follow %in%.",
}
# About how many copies of its operands an operation's expression holds. Nesting multiplies them.
_COPIES = {
    **dict.fromkeys([*arithmetic.COMPARE, "!", "&", "|", "/", "%in%", "pmax", "pmin"], 2),
    **{"log": 4, "log2": 4, "log10": 4, "%/%": 8, "%%": 20, "cut": 50, "poly": 50},
    **{"scale": 2, "bs": 200, "ns": 200},
}


class Compiler:
    """Compiles variables, given the kinds of their columns and what has been learnt so far.

    A call whose state is not yet known compiles to a stand-in. It adds one to `unknowns` and, if
    its own arguments are known, leaves a learner in `learners`.
    """

    def __init__(self, kinds: Mapping[str, Kind], learnt: Mapping[str, Any]) -> None:
        self.learners: dict[str, Learner[Any]] = {}
        self.unknowns = 0
        self._kinds = kinds
        self._learnt = learnt
        self._unknowns_before: list[int] = []  # at the start of each call being compiled

    def variable(self, node: Node) -> Value:
        """A whole variable: a predictor, an offset or a response."""
        if node.form != "name" and _operations(node) > MAX_OPERATIONS:
            raise node.error(
                f"This passes the limit of {MAX_OPERATIONS} operations in one variable. "
                "Compute part of it as a column first."
            )
        if self._is_constant(node):
            raise node.error("A variable must use a column of the data.")
        if node.is_call("offset"):
            return self.numeric(Arguments(node, ["object"])["object"])
        return self.value(node)

    def state(self, call: Node, learner: Callable[[], Learner[Any]]) -> Any:
        """What was learnt for a call, or None if that is still to come."""
        if call.text in self._learnt:
            return self._learnt[call.text]
        if self.unknowns == self._unknowns_before[-1]:
            self.learners.setdefault(call.text, learner())
        self.unknowns += 1
        return None

    def value(self, node: Node) -> Value:
        match node.form, node.value:
            case "name", name if name in self._kinds:
                kind, values = self._kinds[name], column(name)
                if kind == "text":
                    return Value(kind, (values.cast(pl.String),), name)
                if kind == "boolean":
                    # This gives a column of nulls its type. A cast would let numbers through too.
                    return Value(kind, (values.fill_null(pl.lit(None, pl.Boolean)),), name)
                return Value(kind, (as_number(values, kind),), name)
            case "name", name:
                return _literal(NAMED_CONSTANTS[name])
            case "literal", constant if constant is not None:
                return _literal(constant)
            case "group", _:
                return self.value(node.children[0])
            case "unary", "!":
                return Value.of("boolean", ~self._truth(node.children[0]))
            case "unary", sign:
                number = self.numeric(node.children[0]).expression
                return Value.of("number", -number if sign == "-" else number)
            case "chain", _:
                return self._chain(node)
            case "call", _:
                return self._call(node)
            case _:
                raise node.error(f"`{node.text}` can't be used inside a calculation.")

    def single(self, node: Node) -> Value:
        """A value of one column."""
        value = self.value(node)
        if len(value.expressions) > 1:
            raise node.error("This has several columns, so it can only be used as a term.")
        return value

    def varying(self, node: Node) -> Node:
        """The argument of a call that learns from it."""
        if self._is_constant(node):
            raise node.error("This must use a column of the data.")
        return node

    def numeric(self, node: Node) -> Value:
        return self._to_number(node, self.single(node))

    def _to_number(self, node: Node, value: Value) -> Value:
        if value.kind == "text" and value.source is not None and value.arrange is None:
            self.learners.setdefault(node.text, refuse_text(value.source, value))
            self.unknowns += 1
            return Value.of("number", UNKNOWN)
        if value.has_levels:
            raise node.error("A number is needed here, not text or a factor.")
        if value.kind == "boolean":
            return Value.of("number", value.expression.cast(pl.Float64))
        return value

    def _truth(self, node: Node) -> pl.Expr:
        value = self.single(node)
        if value.kind == "boolean" and not value.has_levels:
            return value.expression
        return _comparable(self._to_number(node, value)) != 0

    def _is_constant(self, node: Node) -> bool:
        return not any(
            part.form == "dot" or (part.form == "name" and part.value in self._kinds)
            for part in node.walk()
        )

    def _chain(self, node: Node) -> Value:
        first, children = node.tags[0], node.children
        if first in ("+", "-"):
            values = [self.numeric(child) for child in children]
            signed = zip(("+", *node.tags), values, strict=True)
            terms = [-x.expression if sign == "-" else x.expression for sign, x in signed]
            _refuse_mixed_units(node, values)
            return Value.of("number", arithmetic.total(terms))
        if len(children) > MAX_OPERANDS:
            raise node.error(f"This passes the limit of {MAX_OPERANDS} operands in a row.")
        if first in ("&", "|"):
            join = operator.and_ if first == "&" else operator.or_
            return Value.of("boolean", reduce(join, map(self._truth, children)))
        if first in arithmetic.COMPARE:
            return self._compare(node)
        if first == ":":
            raise node.error("`:` makes an interaction of terms. In a calculation, use `*`.")
        result = self.single(children[0])
        for tag, child in zip(node.tags, children[1:], strict=True):
            if tag == "%in%":
                result = self._is_in(node, result, child)
                continue
            left = self._to_number(children[0], result).expression
            right = self.numeric(child).expression
            operand = pl.select(right).item() if self._is_constant(child) else right
            result = Value.of(
                "number", arithmetic.CALCULATE[tag](left, right if operand is None else operand)
            )
        return result

    def _compare(self, node: Node) -> Value:
        compare = arithmetic.COMPARE[node.tags[0]]
        values = [self._compared(child) for child in node.children]
        if all(value.kind == "text" for value in values):
            if node.tags[0] not in ("==", "!="):
                raise node.error("Text can only be compared with `==`, `!=` or %in%.")
            return Value.of("boolean", compare(values[0].expression, values[1].expression))
        numbers = [
            _literal(_days(child))
            if other.kind == "date" and child.form == "literal" and value.kind == "text"
            else self._to_number(child, value)
            for child, value, other in zip(node.children, values, values[::-1], strict=True)
        ]
        _refuse_mixed_units(node, numbers)
        return Value.of("boolean", compare(*map(_comparable, numbers)))

    def _compared(self, node: Node) -> Value:
        value = self.single(node)
        if value.arrange is not None:
            raise node.error("Use the column itself here, not a factor made from it.")
        return value

    def _is_in(self, node: Node, value: Value, options: Node) -> Value:
        if value.arrange is not None:
            raise node.error("Use the column itself here, not a factor made from it.")
        choices = constants(options)
        texts = [isinstance(choice, str) for choice in choices]
        if value.kind == "text" and all(texts):
            return Value.of("boolean", value.expression.is_in(choices))
        if any(texts):
            raise options.error("Both sides of %in% must be text, or both numbers.")
        number = _comparable(self._to_number(node.children[0], value))
        return Value.of("boolean", number.is_in([float(choice) for choice in choices]))

    def _call(self, node: Node) -> Value:
        name = node.value
        if name in _LEARNING:
            self._unknowns_before.append(self.unknowns)
            value = _LEARNING[name](self, node)
            self._unknowns_before.pop()
            return value
        if name == "I":
            return self.value(Arguments(node, ["x"])["x"])
        if name == "ifelse":
            return self._choose(Arguments(node, _IFELSE))
        if name == "log":
            return self._log(Arguments(node, ["x", "base"]))
        if name in arithmetic.ELEMENTARY:
            x = self.numeric(Arguments(node, ["x"])["x"])
            return Value.of("number", arithmetic.ELEMENTARY[name](x.expression))
        if name in ("pmin", "pmax"):
            if any(node.tags) or not node.children:
                raise node.error(f"{name}() takes one or more values, with no names.")
            values = [self.numeric(child).expression for child in node.children]
            return Value.of("number", arithmetic.extreme(values, largest=name == "pmax"))
        raise node.error(
            _MISPLACED.get(name)
            or f"There is no function `{name}`.{suggestion(name, _FUNCTIONS)} Compute it as a "
            f"column first, or use one of: {', '.join(_FUNCTIONS)}."
        )

    def _log(self, arguments: Arguments) -> Value:
        x = self.numeric(arguments["x"]).expression
        if "base" not in arguments:
            return Value.of("number", x.log())
        base = arguments.number("base")
        if base <= 0 or base == 1:
            raise arguments["base"].error("`base` must be positive, and not 1.")
        return Value.of("number", arithmetic.logarithm(x, base))

    def _choose(self, arguments: Arguments) -> Value:
        test = self._truth(arguments["test"])
        yes, no = self._compared(arguments["yes"]), self._compared(arguments["no"])
        if yes.kind != no.kind:
            yes, no = self._to_number(arguments["yes"], yes), self._to_number(arguments["no"], no)
        kind = yes.kind if yes.kind in ("text", "boolean") else "number"
        return Value.of(kind, pl.when(test).then(yes.expression).when(~test).then(no.expression))


def _literal(constant: Any) -> Value:
    if isinstance(constant, float):
        return Value.of("number", pl.lit(constant, pl.Float64))
    return Value.of("text" if isinstance(constant, str) else "boolean", pl.lit(constant))


def _comparable(number: Value) -> pl.Expr:
    # A row with NaN in one of its own columns is missing, and never gets here.
    return number.expression if number.source else arithmetic.nan_to_null(number.expression)


def _days(literal: Node) -> float:
    try:
        return float((datetime.date.fromisoformat(literal.value) - datetime.date(1970, 1, 1)).days)
    except ValueError:
        raise literal.error("A date must be written like '2024-12-31'.") from None


def _refuse_mixed_units(node: Node, values: list[Value]) -> None:
    kinds = {value.kind for value in values}
    if "date" in kinds and kinds & {"datetime", "duration", "time"}:
        raise node.error(
            "This mixes dates, in days, with times, in seconds. Cast them alike first."
        )


def _operations(node: Node) -> int:
    """A rough size of the node's expression."""
    sizes = [_operations(child) for child in node.children]
    if node.form == "chain" and node.tags[0] not in ("&", "|"):
        size = sizes[0]
        for tag, operand in zip(node.tags, sizes[1:], strict=True):
            size = min(_COPIES.get(tag, 1) * (size + operand), MAX_OPERATIONS + 1)
        return size
    if node.is_call("c"):
        return 1
    if node.is_call("ifelse"):
        test = node.children.index(Arguments(node, _IFELSE)["test"])
        return 1 + sum(sizes) + 3 * sizes[test]
    return 1 + _COPIES.get(node.tags[0] if node.form == "chain" else node.value, 1) * sum(sizes)
