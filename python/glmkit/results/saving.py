"""A fit as versioned JSON: plain values, with no training rows and nothing to run."""

from __future__ import annotations

import json
import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from glmkit import _core, errors
from glmkit.errors import GlmError
from glmkit.results import profiles
from glmkit.results.covariance import KINDS
from glmkit.results.description import Description
from glmkit.results.state import Sample, State
from glmkit.sources import Encoder

FORMAT = "glmkit.fit"
VERSION = 1

_WARNINGS = {
    name: category
    for name, category in vars(errors).items()
    if isinstance(category, type) and issubclass(category, errors.GlmWarning)
}


def save(state: State, path: str | os.PathLike[str]) -> None:
    """Write beside the target and then rename, so that no reader ever sees half a file."""
    text = to_json(state, state.encoder.to_dict())
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".glmkit-{os.urandom(8).hex()}.tmp")
    try:
        with open(temporary, "x", encoding="utf-8") as file:
            if target.is_file():
                os.chmod(temporary, target.stat().st_mode)
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        if temporary.exists():
            temporary.unlink()


def load(path: str | os.PathLike[str]) -> State:
    return from_json(Path(path).read_bytes(), f"'{os.fspath(path)}'")


def to_json(state: State, encoder: dict[str, Any] | None) -> str:
    """A pickle leaves the `encoder` out and carries it itself, so any offset can travel."""
    if profiles.is_profiled(state, None):  # The summary shows these, and they need the rows.
        profiles.limits(state, profiles.DEFAULT_LEVEL)
        profiles.statistics(state)
    sample, statistics = state.sample(), state.profile_statistics
    document = {
        "format": FORMAT,
        "version": VERSION,
        "model": state.description._asdict(),
        "encoder": encoder,
        "estimates": json.loads(state.model_based.to_json()),
        "sandwich": json.loads(state.core.to_json()) if state.has_sandwich else None,
        "n_dropped": sample.n_dropped,
        "clusters": [{"name": name, "count": count} for name, count in sample.clusters],
        "warnings": [
            {"category": type(warning).__name__, "message": str(warning)}
            for warning in state.data_warnings
        ],
        "profile_limits": [
            {"level": level, "low": _strict(limits[:, 0]), "high": _strict(limits[:, 1])}
            for level, limits in state.profile_limits.items()
        ],
        "profile_statistics": None if statistics is None else _strict(statistics),
    }
    return json.dumps(document, allow_nan=False, separators=(",", ":")) + "\n"


def from_json(text: str | bytes, name: str, encoder: Encoder | None = None) -> State:
    """`name` is the subject of any error."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise GlmError(
            f"{name} is not a saved glmkit fit, or is truncated: it is not valid JSON ({error})."
        ) from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise GlmError(f"{name} is not a saved glmkit fit: it is JSON that Fit.save didn't write.")
    version = document.get("version")
    if isinstance(version, int) and version > VERSION:
        raise GlmError(
            f"{name} has format version {version}, from a newer glmkit, and this one reads up to "
            f"version {VERSION}. Upgrade glmkit to load it."
        )
    try:
        return _read(document, encoder)
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError) as e:
        problem = f"{e} is missing" if isinstance(e, KeyError) else str(e).rstrip(".")
        raise GlmError(f"{name} is a damaged glmkit fit ({problem}). Save the fit again.") from None


def _read(document: dict[str, Any], encoder: Encoder | None) -> State:
    _require(document["version"] == VERSION, "its version is unknown")
    description = Description(**document["model"])
    description.model()  # The core checks the names.
    _require(description.cov in KINDS, "its covariance is unknown")
    state = State(
        _core.Fit.from_json(json.dumps(document["estimates"])),
        description,
        encoder or Encoder.from_dict(document["encoder"]),
        Sample(
            int(document["n_dropped"]),
            [(str(way["name"]), int(way["count"])) for way in document["clusters"]],
        ),
        [_WARNINGS[entry["category"]](str(entry["message"])) for entry in document["warnings"]],
    )
    if state.has_sandwich:
        state.core = _core.Fit.from_json(json.dumps(document["sandwich"]))
    size = len(state.names)
    _require(
        len(state.encoder.names) == 1 + description.two_part
        and len(state.core.coefficients) == len(state.model_based.coefficients) == size,
        "its estimates don't match its columns",
    )
    for entry in document["profile_limits"]:
        sides = [_floats(entry[side], size) for side in ("low", "high")]
        state.profile_limits[float(entry["level"])] = np.column_stack(sides)
    if document["profile_statistics"] is not None:
        state.profile_statistics = _floats(document["profile_statistics"], size)
        _require(not np.any(state.profile_statistics < 0), "a chi-square is negative")
    return state


def _strict(values: _core.Floats) -> list[float | str]:
    """JSON has no infinity or NaN, so those are written as "inf", "-inf" and "nan"."""
    return [value if math.isfinite(value) else str(value) for value in values.tolist()]


def _floats(values: list[float | str], size: int) -> _core.Floats:
    _require(len(values) == size, "its profile doesn't match its columns")
    return np.array([float(value) for value in values])


def _require(condition: bool, problem: str) -> None:
    if not condition:
        raise ValueError(problem)
