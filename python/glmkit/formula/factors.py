"""The functions that make factors: `factor`, `relevel` and `cut`."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from glmkit.errors import DataError
from glmkit.formula import arithmetic, summaries
from glmkit.formula.arguments import Arguments, constants
from glmkit.formula.columns import mention
from glmkit.formula.learning import Learner
from glmkit.formula.levels import label_of, listing, natural_order
from glmkit.formula.limits import MAX_INTERVALS
from glmkit.formula.syntax import Node
from glmkit.formula.transforms import State, stored
from glmkit.formula.values import UNKNOWN, Value

if TYPE_CHECKING:
    from glmkit.formula.compiler import Compiler


def _factor(compiler: "Compiler", call: Node) -> Value:
    arguments = Arguments(call, ["x", "levels", "labels"])
    if call.value == "C" and len(call.tags) > 1 and not call.tags[1]:
        # In R this is a contrast, which must not be taken for the levels.
        raise call.children[1].error("Only treatment coding is supported. See relevel().")
    x = compiler.single(compiler.varying(arguments["x"]))
    levels = constants(arguments["levels"]) if "levels" in arguments else None
    labels = _labels(arguments)
    if levels is not None and len(set(map(label_of, levels))) < len(levels):
        raise arguments["levels"].error("`levels` has a value twice.")

    def arrange(seen: set[Any], declared: list[str] | None) -> dict[Any, str]:
        order = {key: text for key, text in natural_order(x, seen, declared).items() if key in seen}
        if levels is None:
            names = list(dict.fromkeys(order.values()))
        else:
            names = [label_of(level) for level in levels]
            if x.arrange is None:
                # The integer 100000 is the level that R calls 1e+05.
                by_value = dict(zip(levels, names, strict=True))
                order = {key: by_value.get(key, text) for key, text in order.items()}
        positions = {name: position for position, name in enumerate(names)}
        if others := [text for text in order.values() if text not in positions]:
            raise DataError(
                f"{mention(call.text)} has values that are not among its levels: "
                f"{listing(others)}. Add them to `levels`, or filter out those rows."
            )
        if labels is not None and len(labels) == 1 < len(names):
            names = [f"{labels[0]}{position + 1}" for position in range(len(names))]
        elif labels is not None:
            if len(labels) != len(names):
                raise arguments["labels"].error(f"`labels` must name all {len(names)} levels.")
            names = labels
        first = {name: position for position, name in reversed(list(enumerate(names)))}
        labelled = [(key, names[positions[text]]) for key, text in order.items()]
        return dict(sorted(labelled, key=lambda item: first[item[1]]))

    return x._replace(arrange=arrange)


def _relevel(compiler: "Compiler", call: Node) -> Value:
    arguments = Arguments(call, ["x", "ref"])
    x = compiler.single(compiler.varying(arguments["x"]))
    if not x.is_factor:
        raise arguments["x"].error("relevel() needs a factor, as in relevel(factor(x), ref = '2').")
    reference = arguments.scalar("ref")

    def arrange(seen: set[Any], declared: list[str] | None) -> dict[Any, str]:
        order = natural_order(x, seen, declared)
        names = list(dict.fromkeys(order.values()))
        is_position = isinstance(reference, float)
        if is_position and reference in range(1, len(names) + 1):
            first = names[int(reference) - 1]
        elif not is_position and label_of(reference) in names:
            first = label_of(reference)
        else:
            raise DataError(
                f"{mention(call.text)} has no such level. `ref` is a quoted level or a position "
                f"among them: {listing(names)}."
            )
        return dict(sorted(order.items(), key=lambda item: item[1] != first))

    return x._replace(arrange=arrange)


def _cut(compiler: "Compiler", call: Node) -> Value:
    arguments = Arguments(call, ["x", "breaks", "labels", "include.lowest", "right", "dig.lab"])
    x = compiler.numeric(compiler.varying(arguments["x"]))
    closed, right = arguments.flag("include.lowest", False), arguments.flag("right", True)
    digits = arguments.whole("dig.lab", 1, 17, default=3)
    breaks: list[float] | None = sorted(arguments.numbers("breaks"))
    if breaks is not None and len(breaks) > 1:
        count = len(breaks) - 1
        if count > MAX_INTERVALS or len(set(breaks)) <= count:
            raise arguments["breaks"].error(
                f"`breaks` must differ, and stay within the limit of {MAX_INTERVALS} intervals."
            )
    else:
        count = arguments.whole("breaks", 2, MAX_INTERVALS)
        state = compiler.state(call, lambda: _learn_breaks(call.text, x, count))
        breaks = None if state is None else stored(state["breaks"], count + 1)
    interval = UNKNOWN if breaks is None else _interval(x.expression, breaks, right, closed)
    if "labels" in arguments and arguments["labels"].text in ("FALSE", "F"):
        return Value.of("number", interval.cast(pl.Float64))
    labels = _labels(arguments)
    if labels is not None and len(labels) != count:
        raise arguments["labels"].error(f"`labels` must name all {count} intervals.")
    names = labels or _interval_names(breaks or [], right, closed, digits)
    return Value("number", (interval,), arrange=lambda *_: dict(enumerate(names, start=1)))


def _labels(arguments: Arguments) -> list[str] | None:
    return list(map(label_of, constants(arguments["labels"]))) if "labels" in arguments else None


def _learn_breaks(label: str, x: Value, count: int) -> Learner[State]:
    """Equal intervals over the range, with the ends moved out by a thousandth of it."""
    seen = yield from summaries.moments(label, x)
    span = seen.highest - seen.lowest
    if not 0 < span < math.inf:
        raise DataError(f"{mention(label)} needs values that vary. Leave it out of the formula.")
    inner = np.linspace(seen.lowest, seen.highest, count + 1)[1:-1].tolist()
    return {"breaks": [seen.lowest - span / 1000, *inner, seen.highest + span / 1000]}


def _interval(x: pl.Expr, breaks: list[float], right: bool, closed: bool) -> pl.Expr:
    """The number of the interval that holds x, from 1. Null outside them all."""
    inside = x.is_between(
        breaks[0], breaks[-1], closed="both" if closed else "right" if right else "left"
    )
    passed = [(x > edge if right else x >= edge).cast(pl.Int32) for edge in breaks[1:-1]]
    return pl.when(inside).then(arithmetic.total([pl.lit(1, pl.Int32), *passed]))


def _interval_names(breaks: list[float], right: bool, closed: bool, digits: int) -> list[str]:
    for precision in range(digits, max(digits, 12) + 1):
        edges = [f"{edge + 0.0:.{precision}g}".replace("inf", "Inf") for edge in breaks]
        if len(set(edges)) == len(edges):
            break
    else:
        return [f"Range_{number}" for number in range(1, len(breaks))]
    if "-Inf" in edges and "Inf" in edges:
        edges[-1] = " Inf"  # R pads the infinities to one width
    names = [f"({low},{high}]" if right else f"[{low},{high})" for low, high in pairwise(edges)]
    if closed and names and right:
        names[0] = "[" + names[0][1:]
    elif closed and names:
        names[-1] = names[-1][:-1] + "]"
    return names


FACTORS: dict[str, Callable[["Compiler", Node], Value]] = {
    "factor": _factor,
    "as.factor": _factor,
    "C": _factor,
    "relevel": _relevel,
    "cut": _cut,
}
