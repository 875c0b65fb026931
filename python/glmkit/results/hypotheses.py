"""Reading a linear hypothesis, such as `2 * x - z = 1`, against a fit's coefficient names."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from glmkit import _core
from glmkit.errors import GlmError
from glmkit.formula import suggestion

# An operator, a coefficient's position, or a number.
Token: TypeAlias = str | int | float

_NUMBER = re.compile(r"(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?(?![\w.])")
_OPERATOR = re.compile(r"==?|[-+*/]")
_WORD = re.compile(r"[^\s=+*/-]*")


def read_equation(text: str, names: Sequence[str]) -> tuple[_core.Floats, float]:
    """Each coefficient's weight, and the value of their sum. Without `=`, the right side is 0."""
    tokens = _tokens(text, names)
    totals = np.zeros(len(names) + 1)  # The last is the constant.
    side = 1
    while True:
        column, factor = _product(tokens, text)
        totals[column] += side * factor
        if not tokens:
            return totals[:-1], -totals[-1]
        if tokens[0] == "=" and side == 1:
            tokens.popleft()
            side = -1
        elif tokens[0] not in ("+", "-"):
            raise _not_linear(text)


def _product(tokens: deque[Token], text: str) -> tuple[int, float]:
    """Take a multiple of a coefficient, or a constant, whose position is -1."""
    column, factor, operator = -1, 1.0, "*"
    while True:
        token = tokens.popleft() if tokens else None
        if token in ("+", "-"):
            factor *= -1 if token == "-" else 1
            continue
        if isinstance(token, int) and column == -1 and operator == "*":
            column = token
        elif isinstance(token, float) and (token or operator == "*"):
            factor = factor * token if operator == "*" else factor / token
        else:
            raise _not_linear(text)
        if not tokens or tokens[0] not in ("*", "/"):
            return column, factor
        operator = str(tokens.popleft())


def _tokens(text: str, names: Sequence[str]) -> deque[Token]:
    # Names hold operators, as in `I(a - b)`, so the longest name that fits comes first.
    spellings = {f"`{name}`": at for at, name in enumerate(names)}
    spellings.update({name: at for at, name in enumerate(names)})
    longest_first = sorted(spellings, key=len, reverse=True)
    tokens: deque[Token] = deque()
    rest = text.strip()
    while rest:
        found = (s for s in longest_first if rest.startswith(s) and not _word(rest[len(s) :]))
        if taken := next(found, ""):
            tokens.append(spellings[taken])
        elif match := _NUMBER.match(rest):
            tokens.append(float(taken := match.group()))
        elif match := _OPERATOR.match(rest):
            tokens.append((taken := match.group())[0])
        else:
            raise GlmError(
                f"The fit has no term or coefficient {_word(rest)!r}, which the hypothesis "
                f"{text!r} names.{suggestion(_word(rest), names)} See coef() for the names."
            )
        rest = rest[len(taken) :].lstrip()
    return tokens


def _word(text: str) -> str:
    match = _WORD.match(text)
    return match.group() if match else ""


def _not_linear(text: str) -> GlmError:
    return GlmError(
        f"The hypothesis {text!r} is not a linear equation in the coefficients. "
        "Write it like 'x = z' or '2 * x - z = 1'."
    )
