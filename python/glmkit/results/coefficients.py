"""Estimates by name."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from glmkit import _core
from glmkit.errors import GlmError
from glmkit.formula import suggestion
from glmkit.results.arguments import check_choice
from glmkit.results.state import PARTS, State


class Coefficients(Mapping[str, float]):
    """An ordered, read-only mapping from name to estimate, which `np.asarray` also takes."""

    __slots__ = ("_estimates",)

    def __init__(self, names: Sequence[str], values: _core.Floats) -> None:
        self._estimates: dict[str, float] = dict(zip(names, values.tolist(), strict=True))

    def __getitem__(self, name: str) -> float:
        if name not in self._estimates:
            hint = suggestion(str(name), list(self._estimates))
            raise KeyError(f"There is no coefficient {name!r}.{hint}")
        return self._estimates[name]

    def __contains__(self, name: object) -> bool:
        return name in self._estimates

    def __iter__(self) -> Iterator[str]:
        return iter(self._estimates)

    def __len__(self) -> int:
        return len(self._estimates)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(list(self._estimates.values()), dtype=dtype)

    def __repr__(self) -> str:
        return repr(self._estimates)


def coef(state: State, model: str) -> Coefficients:
    columns = selected_columns(state, model)
    names = state.names if model == "full" else state.encoder.names[PARTS.index(model)]
    return Coefficients(names, state.core.coefficients[columns])


def selected_columns(state: State, model: str) -> slice:
    """The coefficients that the `model` argument picks."""
    check_choice("model", model, ("full", *PARTS))
    if model == "full":
        return slice(None)
    if not state.description.two_part:
        raise GlmError(
            f'model="{model}" picks a part of a hurdle or zero-inflated fit, and this fit has '
            "only one part. Leave the argument out."
        )
    return state.part_columns(PARTS.index(model))
