"""The syntax tree of a formula, and the text that R would print for each of its nodes."""

import math
import re
from collections.abc import Iterator
from typing import Any, Literal, TypeAlias

from glmkit.errors import FormulaError
from glmkit.formula.limits import MAX_NESTING

Form: TypeAlias = Literal["name", "dot", "literal", "call", "group", "unary", "chain"]

_SYNTACTIC = re.compile(r"(?:[^\W\d_]|\.(?!\d))[\w.]*")
_RESERVED = re.compile(
    r"\.|if|else|repeat|while|function|for|in|next|break|TRUE|FALSE|NULL|Inf|NaN"
    r"|NA(?:_(?:integer|real|complex|character)_)?"
)
_UNSPACED = frozenset(["/", "^", ":", "%%", "%/%"])
ESCAPES = dict(zip("abfnrtv\\", "\a\b\f\n\r\t\v\\", strict=True))
_ESCAPED = {ord(character): "\\" + letter for letter, character in ESCAPES.items()}


class Node:
    """A part of a formula.

    Attributes
    ----------
    form, value
        A "name" or "call" has its name as its value, and a "unary" its operator. A "literal" has
        a float, str, bool or None. A "chain" is a row of operators of one precedence, kept flat
        so that a sum of thousands of columns is not thousands deep.
    tags
        A chain's operators, or a call's argument names ("" for none).
    source, start, end
        The text that it was read from, and its place there.
    text
        As R prints it. This names its columns, and identifies it.
    """

    __slots__ = ("children", "depth", "end", "form", "source", "start", "tags", "text", "value")

    def __init__(
        self,
        form: Form,
        value: Any,
        place: tuple[str, int, int],
        children: "tuple[Node, ...]" = (),
        tags: tuple[str, ...] = (),
    ) -> None:
        self.form = form
        self.value = value
        self.source, self.start, self.end = place
        self.children = children
        self.tags = tags
        self.depth: int = 1 + max([child.depth for child in children]) if children else 0
        if self.depth > MAX_NESTING:
            raise too_deep(self.source, self.start)
        self.text: str = _deparse(self)

    @staticmethod
    def of_column(name: str) -> "Node":
        """The node that a column's name would be parsed into."""
        text = quote_name(name)
        return Node("name", name, (text, 0, len(text)))

    @property
    def written(self) -> str:
        """As the user wrote it. Unlike `text`, it keeps every digit of its numbers."""
        return self.source[self.start : self.end]

    def is_call(self, name: str) -> bool:
        return self.form == "call" and self.value == name

    def walk(self) -> "Iterator[Node]":
        """This node and all below it, from left to right."""
        stack = [self]
        while stack:
            node = stack.pop()
            yield node
            stack.extend(reversed(node.children))

    def names(self) -> list[str]:
        """The names in it, other than those of functions, once each."""
        return list(dict.fromkeys(node.value for node in self.walk() if node.form == "name"))

    def error(self, message: str) -> FormulaError:
        return error_at(self.source, self.start, message)


def error_at(source: str, position: int, message: str) -> FormulaError:
    """An error that shows the formula around `position`, with a caret under it."""
    start, end = max(0, position - 50), position + 30
    before = ("..." if start else "") + source[start:position]
    after = source[position:end] + ("..." if end < len(source) else "")
    shown = "".join(c if c.isprintable() else " " for c in before + after)
    return FormulaError(f"{message}\n    {shown}\n    {' ' * len(before)}^")


def too_deep(source: str, position: int) -> FormulaError:
    return error_at(source, position, f"The formula's nesting passes the limit of {MAX_NESTING}.")


def quote_name(name: str) -> str:
    """A column's name as it stands in a formula: in backticks unless R needs none."""
    if _SYNTACTIC.fullmatch(name) and not _RESERVED.fullmatch(name):
        return name
    return _quoted(name, "`")


def format_number(number: float) -> str:
    """Up to 15 significant digits, in the shorter of fixed and scientific notation, as in R."""
    if math.isinf(number):
        return "Inf" if number > 0 else "-Inf"
    if number == 0:
        return "0"
    mantissa, exponent = f"{number:.14e}".split("e")
    mantissa = mantissa.rstrip("0").rstrip(".")
    decimals = max(0, len(mantissa.partition(".")[2]) - int(exponent))
    return min(f"{number:.{decimals}f}", f"{mantissa}e{exponent}", key=len)


def _quoted(text: str, mark: str) -> str:
    return mark + text.translate(_ESCAPED).replace(mark, "\\" + mark) + mark


def _deparse(node: Node) -> str:
    parts = [child.text for child in node.children]
    match node.form, node.value:
        case "name", name:
            return quote_name(name)
        case "dot", _:
            return "."
        case "literal", str(text):
            return _quoted(text, '"')
        case "literal", float(number):
            return format_number(number)
        case "literal", constant:
            return "NULL" if constant is None else str(constant).upper()
        case "group", _:
            return f"({parts[0]})"
        case "unary", operator:
            return f"{operator}{parts[0]}"
        case "call", name:
            tagged = zip(node.tags, parts, strict=True)
            arguments = (f"{quote_name(tag)} = {part}" if tag else part for tag, part in tagged)
            return f"{quote_name(name)}({', '.join(arguments)})"
        case _:
            operators = (tag if tag in _UNSPACED else f" {tag} " for tag in node.tags)
            return parts[0] + "".join(map(str.__add__, operators, parts[1:]))
