"""The options that every model takes."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from numbers import Integral
from typing import Any, Literal, TypeAlias, TypedDict

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from glmkit.errors import GlmError
from glmkit.families import is_number
from glmkit.formula import suggestion

PerRow: TypeAlias = str | pl.Expr | pl.Series | ArrayLike


class ArrayOptions(TypedDict, total=False):
    weights: PerRow | None
    freq_weights: PerRow | None
    offset: PerRow | None
    missing: Literal["drop", "error"]
    cov: Literal["model", "HC0", "HC1", "HC2", "HC3"]
    cluster: PerRow | Sequence[PerRow] | None
    start: ArrayLike | Mapping[str, float] | None
    tol: float | None
    max_iter: int | None
    threads: int | None
    progress: bool | None


class Options(ArrayOptions, total=False):
    engine: Literal["auto", "memory", "stream"]
    batch_rows: int | None


@dataclass(frozen=True, slots=True)
class Settings:
    """`Options`, checked and with their defaults."""

    weights: Any = None
    freq_weights: Any = None
    offset: Any = None
    missing: str = "drop"
    cov: str = "model"
    cluster: Any = None
    start: Any = None
    tol: float | None = None
    max_iter: int | None = None
    threads: int | None = None
    progress: bool | None = None
    engine: str = "auto"
    batch_rows: int | None = None


class UnknownOptionError(GlmError, TypeError):
    """A keyword that the call doesn't take, which Python's own calls report as a TypeError."""


_DEFAULTS = Settings()
_DEFAULT_VALUES = asdict(_DEFAULTS)


def read_settings(call: str, options: Mapping[str, Any]) -> Settings:
    if not options:
        return _DEFAULTS
    checked = {}
    for name, value in options.items():
        if name not in _DEFAULT_VALUES:
            raise UnknownOptionError(
                f"{call} has no option {name!r}.{suggestion(name, list(_DEFAULT_VALUES))}"
            )
        check = _CHECKS.get(name)
        is_default = value is None and _DEFAULT_VALUES[name] is None
        checked[name] = value if check is None or is_default else check(name, value)
    return Settings(**checked)


def check_choice(name: str, value: Any, choices: tuple[str, ...], advice: str = "") -> str:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise GlmError(f"{name} must be one of {listed}, not {value!r}.{advice}")
    return value


def _count(name: str, value: Any) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or not 1 <= int(value) < 2**31:
        raise GlmError(f"{name} must be a whole number from 1 to {2**31 - 1:,}, not {value!r}.")
    return int(value)


def _positive(name: str, value: Any) -> float:
    if not is_number(value) or value <= 0:
        raise GlmError(f"{name} must be a positive, finite number, not {value!r}.")
    return float(value)


def _flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise GlmError(f"{name} must be True, False or None, not {value!r}.")
    return bool(value)


def _start(name: str, value: Any) -> list[float] | dict[str, float]:
    try:
        numbers = np.array(list(value.values()) if isinstance(value, Mapping) else value, float)
    except (TypeError, ValueError):
        numbers = None
    if numbers is None or numbers.ndim != 1 or np.isinf(numbers).any():
        raise GlmError(f"{name} must be a finite number for each coefficient, not {value!r}.")
    # NaN is what another fit gives for an aliased coefficient.
    listed: list[float] = np.nan_to_num(numbers).tolist()
    return dict(zip(value, listed, strict=True)) if isinstance(value, Mapping) else listed


_CHECKS: dict[str, Callable[[str, Any], Any]] = {
    "missing": lambda name, value: check_choice(name, value, ("drop", "error")),
    "cov": lambda name, value: check_choice(name, value, ("model", "HC0", "HC1", "HC2", "HC3")),
    "engine": lambda name, value: check_choice(name, value, ("auto", "memory", "stream")),
    "start": _start,
    "tol": _positive,
    "max_iter": _count,
    "threads": _count,
    "batch_rows": _count,
    "progress": _flag,
}
