"""R's term algebra: multiplying out a formula's right side, and how each factor is coded."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeAlias

from glmkit.formula.limits import MAX_EXPANSION, MAX_TERMS
from glmkit.formula.syntax import Node

# While multiplying out, a term is a set of variables: one bit for each, in order of appearance.
_Terms: TypeAlias = dict[int, None]


class Expansion(NamedTuple):
    """A right side, multiplied out. A term is a tuple of variables."""

    intercept: bool
    terms: list[tuple[Node, ...]]
    offsets: list[Node]


def expand(side: Node, dot: Sequence[str], response: Node | None) -> Expansion:
    """The terms in R's order: by degree, then as they arise. `dot` is what `.` stands for."""
    algebra = _Algebra(dot)
    if response is not None:
        algebra.variable(response)
    masks = sorted(algebra.terms(side, adding=True, additive=True), key=int.bit_count)
    terms = [tuple(algebra.variables[bit] for bit in _bits(mask)) for mask in masks]
    return Expansion(algebra.intercept, terms, list(algebra.offsets.values()))


def contrasts(
    terms: Sequence[tuple[str, ...]], intercept: bool, is_factor: Callable[[str], bool]
) -> list[tuple[bool, ...]]:
    """For each variable of each term, whether it is a factor that leaves out its first level.

    It does when the rest of its term lies within an earlier term, which then spans the omitted
    columns. With no intercept, the first factor of all keeps every level.
    """
    earlier: defaultdict[str, set[int]] = defaultdict(set)
    seen: set[tuple[str, ...]] = {()}
    needs_constant = not intercept
    coding = []
    for position, term in enumerate(terms):
        omits = []
        for index, variable in enumerate(term):
            omit = is_factor(variable)
            if omit and needs_constant:
                omit = needs_constant = False
            if omit and (rest := term[:index] + term[index + 1 :]) not in seen:
                omit = bool(set.intersection(*(earlier[other] for other in rest)))
            omits.append(omit)
        coding.append(tuple(omits))
        seen.add(term)
        for variable in term:
            earlier[variable].add(position)
    return coding


def _bits(mask: int) -> Iterable[int]:
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def _union(terms: _Terms) -> _Terms:
    mask = 0
    for term in terms:
        mask |= term
    return {mask: None}


class _Algebra:
    def __init__(self, dot: Sequence[str]) -> None:
        self.variables: list[Node] = []
        self.offsets: dict[str, Node] = {}
        self.intercept = True
        self._dot = dot
        self._masks: dict[str, int] = {}
        self._work = 0

    def variable(self, node: Node) -> int:
        if node.text not in self._masks:
            self._masks[node.text] = 1 << len(self.variables)
            self.variables.append(node)
        return self._masks[node.text]

    def terms(self, node: Node, adding: bool, additive: bool) -> _Terms:
        """`adding` is false under a minus sign, and `additive` inside any interaction."""
        operator = node.tags[0] if node.form == "chain" else None
        if node.form == "group":
            return self.terms(node.children[0], adding, additive)
        if node.form == "unary" and node.value != "!":
            plus = node.value == "+"
            terms = self.terms(node.children[0], adding == plus, additive)
            return terms if plus else {}
        if node.form == "literal":
            if node.value not in (0, 1):
                raise node.error("A constant can't be a term. Only 0 and 1 can, for the intercept.")
            self.intercept = adding == bool(node.value)
            return {}
        if node.form == "dot":
            if not self._dot:
                raise node.error("`.` stands for the data's other columns, and there are none.")
            self._check(node, len(self._dot), work=20 * len(self._dot))
            return dict.fromkeys(self.variable(Node.of_column(name)) for name in self._dot)
        if node.is_call("offset"):
            if not (adding and additive):
                raise node.error("An offset can only be added: not removed, nor in an interaction.")
            self.offsets.setdefault(node.text, node)
            return {}
        if operator == "|":
            raise node.error(
                "`|` only separates the two parts of a hurdle or zero-inflated model. Random "
                "effects are not supported, and a logical `or` goes in I()."
            )
        if operator in ("+", "-"):
            return self._sum(node, adding, additive)
        if operator == "^":
            return self._power(node, adding)
        if operator and {"*", "/", ":", "%in%"}.issuperset(node.tags):
            return self._product(node, adding)
        self._check(node, len(self.variables) // 2, work=0)
        return {self.variable(node): None}

    def _sum(self, node: Node, adding: bool, additive: bool) -> _Terms:
        total: _Terms = {}
        for operator, child in zip(("+", *node.tags), node.children, strict=True):
            terms = self.terms(child, adding == (operator == "+"), additive)
            if operator == "+":
                total.update(terms)
            else:
                for term in terms:
                    total.pop(term, None)
            self._check(child, len(total), work=len(terms))
        return total

    def _product(self, node: Node, adding: bool) -> _Terms:
        left = self.terms(node.children[0], adding, additive=False)
        for operator, child in zip(node.tags, node.children[1:], strict=True):
            right = self.terms(child, adding, additive=False)
            if operator == ":" and not (left and right):
                raise child.error("Each side of `:` needs a column. Arithmetic goes in I().")
            if operator == ":":
                left = self._cross(child, left, right)
            elif operator == "%in%":
                left = self._cross(child, left, _union(right))
            elif operator == "*":
                left = left | right | self._cross(child, left, right)
            else:
                left = left | self._cross(child, _union(left), right)
            self._check(child, len(left), work=len(left))
        return left

    def _power(self, node: Node, adding: bool) -> _Terms:
        base, exponent = node.children
        if not (type(exponent.value) is float and exponent.value >= 1 and exponent.value % 1 == 0):
            raise exponent.error(
                "A power of terms must be a whole number, 1 or more. Arithmetic goes in I()."
            )
        terms = factors = self.terms(base, adding, additive=False)
        for _ in range(min(int(exponent.value) - 1, len(factors))):
            terms = self._cross(exponent, factors, terms)
        return terms

    def _cross(self, node: Node, left: _Terms, right: _Terms) -> _Terms:
        product: _Terms = {}
        for term in left:
            product.update(dict.fromkeys([term | other for other in right]))
            self._check(node, len(product), work=len(right))
        return product

    def _check(self, node: Node, terms: int, work: int) -> None:
        if terms > MAX_TERMS:
            raise node.error(f"The formula passes the limit of {MAX_TERMS} terms.")
        # Longer masks take longer to join and to hash.
        self._work += work * (1 + len(self.variables) // 2000)
        if self._work > MAX_EXPANSION:
            raise node.error(
                f"Multiplying out the formula's terms passes the limit of {MAX_EXPANSION} steps."
            )
