"""The numeric functions that learn from the data: `scale`, `poly`, `ns` and `bs`."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from glmkit.errors import DataError
from glmkit.formula import bases, summaries
from glmkit.formula.arguments import Arguments
from glmkit.formula.arithmetic import divide
from glmkit.formula.columns import mention
from glmkit.formula.learning import Learner
from glmkit.formula.limits import MAX_POLYNOMIAL_DEGREE, MAX_SPLINE_COLUMNS, MAX_SPLINE_DEGREE
from glmkit.formula.syntax import Node
from glmkit.formula.values import UNKNOWN, Value

if TYPE_CHECKING:
    from glmkit.formula.compiler import Compiler

State = dict[str, Any]


def _scale(compiler: "Compiler", call: Node) -> Value:
    arguments = Arguments(call, ["x", "center", "scale"])
    x = compiler.numeric(compiler.varying(arguments["x"]))

    def given(name: str, neutral: float) -> float | None:
        choice = arguments.scalar(name, True)
        return None if choice is True else neutral if choice is False else arguments.number(name)

    centre, spread = given("center", 0.0), given("scale", 1.0)
    if spread == 0:
        raise arguments["scale"].error("`scale` can't be 0.")

    def learn() -> Learner[State]:
        seen = yield from summaries.moments(call.text, x)
        mean = seen.mean if seen.lowest < seen.highest else seen.lowest
        origin = mean if centre is None else centre
        squares = seen.squares * (seen.lowest < seen.highest)
        squares += seen.rows * (mean - origin) * (mean - origin)
        scale = spread or math.sqrt(squares / (seen.rows - 1 if seen.rows > 1 else 1.0))
        if not (0 < abs(scale) < math.inf and math.isfinite(origin)):
            raise DataError(
                f"{mention(call.text)} is undefined, because the standard deviation is {scale}. "
                "Leave it out of the formula."
            )
        return {"center": origin, "scale": scale}

    state: State | None = {"center": centre, "scale": spread}
    if centre is None or spread is None:
        state = compiler.state(call, learn)
    if state is None:
        return Value.of("number", UNKNOWN)
    return Value.of("number", divide(x.expression - float(state["center"]), float(state["scale"])))


def _poly(compiler: "Compiler", call: Node) -> Value:
    arguments = Arguments(call, ["x", "degree", "raw"])
    x = compiler.numeric(compiler.varying(arguments["x"]))
    degree = arguments.whole("degree", 1, MAX_POLYNOMIAL_DEGREE, default=1)
    if arguments.flag("raw", False):
        return Value("number", tuple(x.expression.pow(power + 1.0) for power in range(degree)))

    def learn() -> Learner[State]:
        rule = yield from summaries.gauss_rule(call.text, x, degree + 1)
        if len(rule.points) > degree:
            centre, diagonal, beside = summaries.recurrence(rule, degree + 1)
            if beside.min() > 1e-14 * beside.max():
                return {
                    "rows": float(rule.weights.sum()),
                    "center": centre,
                    "diagonal": diagonal.tolist(),
                    "off_diagonal": beside.tolist(),
                }
        raise DataError(
            f"{mention(call.text)} needs more than {degree} distinct values, and the rows in use "
            "have too few. Lower the degree."
        )

    state = compiler.state(call, learn)
    if state is None:
        return Value("number", (UNKNOWN,) * degree)
    columns = bases.orthogonal_polynomials(
        x.expression,
        float(state["rows"]),
        float(state["center"]),
        stored(state["diagonal"], degree + 1),
        stored(state["off_diagonal"], degree),
    )
    return Value("number", tuple(columns))


def _spline(compiler: "Compiler", call: Node) -> Value:
    natural = call.value == "ns"
    parameters = ["x", "df", "knots", *([] if natural else ["degree"]), "intercept"]
    arguments = Arguments(call, [*parameters, "Boundary.knots"])
    x = compiler.numeric(compiler.varying(arguments["x"]))
    degree = arguments.whole("degree", 1, MAX_SPLINE_DEGREE, default=3)
    intercept = arguments.flag("intercept", False)
    fewest = (1 if natural else degree) + intercept
    knots, boundary = _given_knots(arguments)
    if knots is None:
        width = arguments.whole("df", fewest, MAX_SPLINE_COLUMNS, default=fewest)
    else:
        width = fewest + len(knots)
        if width > MAX_SPLINE_COLUMNS:
            raise call.error(f"This passes the limit of {MAX_SPLINE_COLUMNS} columns in a spline.")

    def learn() -> Learner[State]:
        count = width - fewest if knots is None else 0
        probabilities = np.linspace(0, 1, count + 2).tolist()
        found = yield from summaries.quantiles(
            call.text, x, probabilities, *(boundary or (-math.inf, math.inf))
        )
        inner, ends = knots or sorted(found[1:-1]), boundary or [found[0], found[-1]]
        if not _encloses(ends, inner):
            raise DataError(
                f"{mention(call.text)} needs values that vary and span its knots, but they run "
                f"from {ends[0]:g} to {ends[1]:g}. Move the knots, or give Boundary.knots."
            )
        return {"knots": inner, "boundary": ends}

    state: State | None = {"knots": knots or [], "boundary": boundary}
    if boundary is None or (knots is None and width > fewest):
        state = compiler.state(call, learn)
    if state is None:
        return Value("number", (UNKNOWN,) * width)
    inner, ends = stored(state["knots"], width - fewest), stored(state["boundary"], 2)
    if not _encloses(ends, inner):
        raise call.error("The knots must lie within Boundary.knots, which must differ.")
    if natural:
        return Value("number", tuple(bases.natural_splines(x.expression, inner, ends, intercept)))
    return Value("number", tuple(bases.b_splines(x.expression, inner, ends, degree, intercept)))


def _given_knots(arguments: Arguments) -> tuple[list[float] | None, list[float] | None]:
    knots, boundary = (
        sorted(arguments.numbers(name)) if name in arguments else None
        for name in ("knots", "Boundary.knots")
    )
    if not all(map(math.isfinite, (knots or []) + (boundary or []))):
        raise arguments.call.error("Knots must be finite.")
    if boundary is not None and len(boundary) != 2:
        raise arguments["Boundary.knots"].error("`Boundary.knots` must be two numbers.")
    return knots, boundary


def _encloses(boundary: list[float], knots: list[float]) -> bool:
    in_order = all(a <= b for a, b in pairwise([boundary[0], *knots, boundary[1]]))
    return in_order and 0 < boundary[1] - boundary[0] < math.inf


def stored(numbers: Any, length: int) -> list[float]:
    """Learnt numbers, checked because they may come from a damaged file."""
    if len(numbers) != length:
        raise ValueError(f"expected {length} numbers, but found {len(numbers)}")
    return [float(number) for number in numbers]


TRANSFORMS: dict[str, Callable[["Compiler", Node], Value]] = {
    "scale": _scale,
    "poly": _poly,
    "ns": _spline,
    "bs": _spline,
}
