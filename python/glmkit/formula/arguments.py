"""A call's arguments: matching them to parameters, and evaluating those that are constants."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from glmkit.formula.columns import suggestion
from glmkit.formula.limits import MAX_COLUMNS
from glmkit.formula.syntax import Node

NAMED_CONSTANTS: dict[str, Any] = {"T": True, "F": False, "pi": math.pi}
_UNARY: dict[str, Callable[[Any], Any]] = {
    "+": np.positive,
    "-": np.negative,
    "abs": np.abs,
    "exp": np.exp,
    "floor": np.floor,
    "log": np.log,
    "log10": np.log10,
    "log1p": np.log1p,
    "log2": np.log2,
    "sqrt": np.sqrt,
}
_BINARY = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power}


class Arguments:
    """The arguments of a call, matched as in R: by name or its beginning, then by position."""

    def __init__(self, call: Node, parameters: Sequence[str]) -> None:
        self.call = call
        self._given: dict[str, Node] = {}
        usage = f"{call.value}() takes: {', '.join(parameters)}."
        for tag, child in zip(call.tags, call.children, strict=True):
            if not tag:
                continue
            names = [tag] if tag in parameters else [p for p in parameters if p.startswith(tag)]
            if len(names) != 1:
                raise child.error(
                    f"There is no argument `{tag}`.{suggestion(tag, parameters)} {usage}"
                )
            if names[0] in self._given:
                raise child.error(f"The argument `{names[0]}` is given twice.")
            self._given[names[0]] = child
        free = [name for name in parameters if name not in self._given]
        for tag, child in zip(call.tags, call.children, strict=True):
            if not tag:
                if not free:
                    raise child.error(f"There are too many arguments. {usage}")
                self._given[free.pop(0)] = child

    def __contains__(self, name: str) -> bool:
        return name in self._given and self._given[name].text != "NULL"

    def __getitem__(self, name: str) -> Node:
        if name not in self:
            raise self.call.error(f"{self.call.value}() needs the argument `{name}`.")
        return self._given[name]

    def numbers(self, name: str) -> list[float]:
        return _numbers(self[name])

    def scalar(self, name: str, default: Any = None) -> Any:
        """A single constant of any type. The argument is required if there is no default."""
        if name not in self and default is not None:
            return default
        values = constants(self[name])
        if len(values) != 1:
            raise self[name].error(f"`{name}` must be a single value.")
        return values[0]

    def number(self, name: str, default: float | None = None) -> float:
        value = self.scalar(name, default)
        if isinstance(value, str) or not math.isfinite(value):
            raise self[name].error(f"`{name}` must be a finite number.")
        return float(value)

    def whole(self, name: str, lowest: int, highest: int, default: int | None = None) -> int:
        value = self.number(name, default)
        if value % 1 or not lowest <= value <= highest:
            raise self[name].error(
                f"`{name}` must be a whole number from {lowest} to the limit of {highest}."
            )
        return int(value)

    def flag(self, name: str, default: bool) -> bool:
        value = self.scalar(name, default)
        if value not in (True, False):
            raise self[name].error(f"`{name}` must be TRUE or FALSE.")
        return bool(value)


def constants(node: Node) -> list[Any]:
    """The floats, strings or Booleans that an expression such as `c(1, 2) / 10` stands for."""
    if node.form == "literal":
        return [] if node.value is None else [node.value]
    if node.form == "name" and node.value in NAMED_CONSTANTS:
        return [NAMED_CONSTANTS[node.value]]
    if node.form == "group":
        return constants(node.children[0])
    if node.is_call("c"):
        values: list[Any] = []
        for child in node.children:
            values += constants(child)
            _check_length(node, len(values))
        return values
    if node.is_call("seq"):
        return _seq(node)
    if node.form in ("unary", "call") and node.value in _UNARY and len(node.children) == 1:
        return _calculate(node, _UNARY[node.value], _numbers(node.children[0]))
    if node.form == "chain" and node.tags == (":",):
        ends = [*_numbers(node.children[0]), *_numbers(node.children[1])]
        if len(ends) == 2:
            return _steps(node, ends[0], ends[1], math.copysign(1.0, ends[1] - ends[0]))
    if node.form == "chain" and all(tag in _BINARY for tag in node.tags):
        values = _numbers(node.children[0])
        for tag, child in zip(node.tags, node.children[1:], strict=True):
            values = _calculate(child, _BINARY[tag], values, _numbers(child))
        return values
    raise node.error(
        "A constant is needed here, such as 3, TRUE, 'a', c(1, 5), 1:4 or seq(0, 10, by = 2)."
    )


def _numbers(node: Node) -> list[float]:
    values = constants(node)
    if any(isinstance(value, str) for value in values):
        raise node.error("Numbers are needed here, not text.")
    return [float(value) for value in values]


def _calculate(node: Node, function: Callable[..., Any], *operands: list[float]) -> list[float]:
    if len({len(operand) for operand in operands} - {1}) > 1:
        raise node.error("These vectors have different lengths.")
    with np.errstate(all="ignore"):
        result = function(*operands)
    if np.isnan(result).any():
        raise node.error("This is not a number.")
    return list(result.tolist())


def _seq(call: Node) -> list[float]:
    arguments = Arguments(call, ["from", "to", "by", "length.out"])
    start, stop = arguments.number("from"), arguments.number("to")
    if "length.out" not in arguments:
        return _steps(call, start, stop, arguments.number("by", math.copysign(1.0, stop - start)))
    if "by" in arguments:
        raise call.error("seq() takes `by` or `length.out`, not both.")
    length = arguments.whole("length.out", 1, MAX_COLUMNS)
    return _calculate(call, lambda: np.linspace(start, stop, length))


def _steps(node: Node, start: float, stop: float, step: float) -> list[float]:
    if step == 0 or not (stop - start) / step >= 0:
        raise node.error("This sequence never reaches its end.")
    count = (stop - start) / step + 1e-10
    _check_length(node, count)
    clamp = min if step > 0 else max
    return [clamp(start + index * step, stop) for index in range(int(count) + 1)]


def _check_length(node: Node, length: float) -> None:
    if length > MAX_COLUMNS:
        raise node.error(f"This vector passes the limit of {MAX_COLUMNS} values.")
