"""A spec as plain JSON values. This is part of the saved-model format, so it may only grow.

- `formula`: the text, for display.
- `columns`: each column's kind.
- `response`: the left side as written, or null.
- `variables`: the right side's variables as written. They are parsed again, never evaluated.
- `parts`: for each, `intercept`, `offsets` and `terms`. A term has `variables` and `contrasts`.
  Variables go by their position in the list above.
- `levels`: for each factor's label, its `values` and their `labels`, in the levels' order.
- `learnt`: for each call of scale, poly, ns, bs or cut, its numbers.
"""

import copy
import math
from collections.abc import Mapping
from typing import Any, get_args

from glmkit.formula.columns import Kind
from glmkit.formula.compiler import Compiler
from glmkit.formula.levels import Levels
from glmkit.formula.parser import parse_variable
from glmkit.formula.response import response_nodes
from glmkit.formula.values import Value
from glmkit.formula.variables import Outline, Structure, Variable


def to_dict(
    outline: Outline, variables: Mapping[str, Variable], learnt: Mapping[str, Any]
) -> dict[str, Any]:
    positions = {label: position for position, label in enumerate(outline.predictors())}
    return {
        "formula": outline.formula,
        "columns": dict(outline.kinds),
        "response": None if outline.left is None else outline.left.written,
        "variables": [variables[label].node.written for label in positions],
        "parts": [
            {
                "intercept": part.intercept,
                "terms": [
                    {"variables": [positions[label] for label in term], "contrasts": list(omits)}
                    for term, omits in zip(part.terms, part.contrasts, strict=True)
                ],
                "offsets": [positions[label] for label in part.offsets],
            }
            for part in outline.parts
        ],
        "levels": {
            label: {"values": list(x.levels.labelled), "labels": list(x.levels.labelled.values())}
            for label, x in variables.items()
            if x.levels is not None and x.value.has_levels
        },
        "learnt": copy.deepcopy(dict(learnt)),
    }


def from_dict(saved: Any) -> tuple[Outline, dict[str, Variable], dict[str, Any]]:
    """What `to_dict` was given. Damage raises one of Python's ordinary errors."""
    kinds, learnt = dict(saved["columns"]), copy.deepcopy(dict(saved["learnt"]))
    _require(type(saved["formula"]) is str, "formula")
    _require(all(kind in get_args(Kind) for kind in kinds.values()), "columns")
    for state in learnt.values():
        for entry in state.values():
            _require(all(map(_is_number, entry if type(entry) is list else [entry])), "learnt")
    left = None if saved["response"] is None else parse_variable(saved["response"])
    nodes = [parse_variable(text) for text in saved["variables"]]
    compiler = Compiler(kinds, learnt)
    variables = {}
    for node in [*(response_nodes(left) if left else ()), *nodes]:
        value = compiler.variable(node)
        levels = _levels(saved["levels"][node.text], value) if value.has_levels else None
        variables[node.text] = Variable.of(node, value, kinds, levels)
    _require(not compiler.unknowns, "learnt")
    predictors = {position: variables[node.text] for position, node in enumerate(nodes)}
    parts = tuple(_structure(part, predictors) for part in saved["parts"])
    _require(len(parts) in (1, 2), "parts")
    return Outline(saved["formula"], kinds, left, parts), variables, learnt


def _structure(saved: Any, variables: Mapping[int, Variable]) -> Structure:
    terms, contrasts = [], []
    for term in saved["terms"]:
        members = [variables[position] for position in term["variables"]]
        for member, omit in zip(members, term["contrasts"], strict=True):
            _require(omit is False or (omit is True and member.levels is not None), "contrasts")
        terms.append(tuple(member.label for member in members))
        contrasts.append(tuple(term["contrasts"]))
        _require(0 < len(members) == len(set(terms[-1])), "terms")
    offsets = [variables[position] for position in saved["offsets"]]
    _require(all(offset.node.is_call("offset") for offset in offsets), "offsets")
    _require(type(saved["intercept"]) is bool, "intercept")
    labels = tuple(offset.label for offset in offsets)
    return Structure(saved["intercept"], tuple(terms), tuple(contrasts), labels)


def _levels(saved: Any, value: Value) -> Levels:
    values, labels = saved["values"], saved["labels"]
    wanted = {"text": str, "boolean": bool}.get(value.kind)
    _require(all(type(x) is wanted if wanted else _is_number(x) for x in values), "levels")
    _require(all(type(label) is str for label in labels), "labels")
    levels = Levels(dict(zip(values, labels, strict=True)))
    _require(len(levels.labelled) == len(values) and len(levels.labels) > 1, "levels")
    return levels


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value)


def _require(condition: bool, field: str) -> None:
    if not condition:
        raise ValueError(f"invalid {field}")
