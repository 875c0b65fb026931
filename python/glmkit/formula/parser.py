"""From text to a syntax tree, with R's operator precedence."""

import math
import re
from typing import Any, NamedTuple

from glmkit.errors import FormulaError
from glmkit.formula.limits import MAX_CHARACTERS, MAX_NESTING, MAX_TOKENS
from glmkit.formula.syntax import ESCAPES, Form, Node, error_at, too_deep

_TOKEN = re.compile(
    r"""
      (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?L?)
    | (?P<name>(?:[^\W\d]|\.)[\w.]*)
    | (?P<symbol>%in%|%/%|%%|\*\*|[<>=!]=|[-+*/:^~|&!<>=(),])
    | (?P<quoted>`(?:[^`\\]|\\.)*`)
    | (?P<string>"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')
    | (?P<other>\S)
    """,
    re.VERBOSE | re.DOTALL,
)
_ESCAPE = re.compile(r"\\(u[0-9a-fA-F]{4}|.)", re.DOTALL)
_SURROGATE = re.compile("[\ud800-\udfff]")
_KEYWORDS = {"TRUE": True, "FALSE": False, "NULL": None, "Inf": math.inf}

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_NOT, _COMPARISON, _SIGN, _POWER = 3, 4, 9, 10
_PRECEDENCE = {
    "|": 1,
    "&": 2,
    **dict.fromkeys(COMPARISONS, _COMPARISON),
    **dict.fromkeys(["+", "-"], 5),
    **dict.fromkeys(["*", "/"], 6),
    **dict.fromkeys(["%in%", "%%", "%/%"], 7),
    ":": 8,
    "^": _POWER,
}
_BACKTICKS = "A column name with spaces or symbols goes in backticks, like `body mass`."


def parse_sides(text: str) -> tuple[Node | None, Node]:
    """The left side of a formula, if it has one, and its right side."""
    parser = _Parser(text)
    left = None if parser.token.kind == "~" else parser.expression()
    if parser.token.kind == "end":
        raise parser.error("A formula needs a `~` between the response and the terms: y ~ x.")
    parser.expect("~", "an operator or `~`")
    right = parser.expression()
    parser.expect("end", "an operator or the end of the formula")
    return left, right


def parse_variable(text: str) -> Node:
    """One variable of a formula, such as `log(x + 1)`."""
    parser = _Parser(text)
    node = parser.expression()
    parser.expect("end", "an operator")
    return node


class _Token(NamedTuple):
    kind: str  # a group of _TOKEN, a symbol itself, or "end"
    text: str
    start: int
    end: int


def _tokens(text: str) -> list[_Token]:
    if len(text) > MAX_CHARACTERS:
        raise FormulaError(f"The formula's length passes the limit of {MAX_CHARACTERS} characters.")
    if broken := _SURROGATE.search(text):
        raise error_at(text, broken.start(), "The formula is not valid Unicode.")
    tokens: list[_Token] = []
    for match in _TOKEN.finditer(text):
        kind, found = str(match.lastgroup), match.group()
        if kind == "symbol":
            kind = "^" if found == "**" else found
        elif kind == "other" and found in "`'\"":
            raise error_at(text, match.start(), f"This {found} is never closed.")
        elif kind == "other":
            raise error_at(text, match.start(), f"{found!r} has no meaning here. {_BACKTICKS}")
        if len(tokens) == MAX_TOKENS:
            raise FormulaError(
                f"The formula's length passes the limit of {MAX_TOKENS} names and operators."
            )
        tokens.append(_Token(kind, found, match.start(), match.end()))
    return [*tokens, _Token("end", "", len(text), len(text))]


class _Parser:
    """Precedence climbing over the tokens of one text."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._tokens = _tokens(text)
        self._position = 0
        self._nesting = 0
        self.token = self._tokens[0]

    def error(self, message: str) -> FormulaError:
        return error_at(self._text, self.token.start, message)

    def expect(self, kind: str, wanted: str) -> None:
        if self.token.kind != kind:
            raise self._unexpected(wanted)
        self._advance()

    def expression(self, lowest: int = 1) -> Node:
        """The longest expression from here whose operators have at least this precedence."""
        if self._nesting > MAX_NESTING:
            raise too_deep(self._text, self.token.start)
        self._nesting += 1
        node = self._operand()
        while (precedence := _PRECEDENCE.get(self.token.kind, 0)) >= lowest:
            operands, operators = [node], list[str]()
            while _PRECEDENCE.get(self.token.kind) == precedence:
                if operators and precedence == _COMPARISON:
                    raise self.error("Comparisons can't be chained. Join them with `&`.")
                operators.append(self._advance().kind)
                # Only `^` groups from the right.
                operands.append(self.expression(min(precedence + 1, _POWER)))
            node = self._node("chain", None, node.start, operands, operators)
        self._nesting -= 1
        return node

    def _operand(self) -> Node:
        kind, text, start, _ = self.token
        if kind not in ("number", "string", "name", "quoted", "(", "+", "-", "!"):
            raise self._unexpected("a column, a number or `(`")
        self._advance()
        if kind == "(":
            inner = self.expression()
            self.expect(")", "an operator or `)`")
            return self._node("group", None, start, [inner])
        if kind in ("+", "-", "!"):
            operand = self.expression(_NOT if kind == "!" else _SIGN)
            return self._node("unary", kind, start, [operand])
        if kind == "number":
            return self._node("literal", float(text.rstrip("L")), start)
        if kind == "string":
            return self._node("literal", _unquoted(text), start)
        if text in _KEYWORDS:
            return self._node("literal", _KEYWORDS[text], start)
        if text == ".":
            return self._node("dot", None, start)
        name = _unquoted(text) if kind == "quoted" else text
        if self.token.kind == "(":
            return self._call(name, start)
        return self._node("name", name, start)

    def _call(self, name: str, start: int) -> Node:
        self._advance()
        arguments: list[Node] = []
        tags: list[str] = []
        while self.token.kind != ")":
            if arguments:
                self.expect(",", "an operator, `,` or `)`")
            tag = ""
            if self.token.kind in ("name", "quoted", "string") and self._next_is("="):
                token = self._advance()
                tag = token.text if token.kind == "name" else _unquoted(token.text)
                self._advance()
            tags.append(tag)
            arguments.append(self.expression())
        self._advance()
        return self._node("call", name, start, arguments, tags)

    def _node(
        self,
        form: Form,
        value: Any,
        start: int,
        children: list[Node] | None = None,
        tags: list[str] | None = None,
    ) -> Node:
        place = (self._text, start, self._tokens[self._position - 1].end)
        return Node(form, value, place, tuple(children or ()), tuple(tags or ()))

    def _next_is(self, kind: str) -> bool:
        return self._tokens[self._position + 1].kind == kind

    def _advance(self) -> _Token:
        token = self.token
        if token.kind != "end":
            self._position += 1
            self.token = self._tokens[self._position]
        return token

    def _unexpected(self, wanted: str) -> FormulaError:
        kind = self.token.kind
        if kind == "end":
            return self.error(f"Expected {wanted}, but the formula ends.")
        message = f"Expected {wanted}, but found {self.token.text[:40]!r}."
        if kind in ("name", "number"):
            message += f" {_BACKTICKS}"
        elif kind == "=":
            message += " Compare with `==`, and put `~` after the response."
        return self.error(message)


def _unquoted(text: str) -> str:
    def unescape(match: re.Match[str]) -> str:
        code = match.group(1)
        if len(code) > 1:
            character = chr(int(code[1:], 16))
            return match.group() if _SURROGATE.match(character) else character
        return code if code in "`'\"" else ESCAPES.get(code, match.group())

    return _ESCAPE.sub(unescape, text[1:-1])
