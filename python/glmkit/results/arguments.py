"""Checks of the arguments that several of a fit's methods share."""

from collections.abc import Sequence
from numbers import Integral, Real

import numpy as np

from glmkit.errors import GlmError

_STREAM = int.from_bytes(b"glm", "big")


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if not (isinstance(value, str) and value in choices):
        allowed = ", ".join(f'"{choice}"' for choice in choices)
        raise GlmError(f"{name} must be one of {allowed}, not {value!r}.")


def checked_level(level: object) -> float:
    if not (isinstance(level, Real) and 0 < float(level) < 1):
        raise GlmError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
    return float(level)


def checked_count(name: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise GlmError(f"{name} must be a whole number, 1 or more, not {value!r}.")
    return int(value)


def generator(seed: "int | np.random.Generator | None") -> "np.random.Generator":
    """A number seeds a stream of our own, not that of `default_rng(seed)`.

    Simulated data often comes from that one, and its draws would then repeat the predictors.
    """
    try:
        if isinstance(seed, Integral):
            return np.random.default_rng(np.random.SeedSequence(int(seed), spawn_key=[_STREAM]))
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise GlmError(
            f"seed must be a whole number (0 or more), a NumPy Generator or None, not {seed!r}."
        ) from None
