"""Profile-likelihood limits and tests, computed once and kept with the fit."""

from __future__ import annotations

import numpy as np

from glmkit import _core
from glmkit._progress import Progress
from glmkit._warnings import warn
from glmkit.errors import ConvergenceWarning, GlmError
from glmkit.results.arguments import check_choice
from glmkit.results.notes import listing
from glmkit.results.state import Sample, State
from glmkit.results.tails import critical_value

DEFAULT_LEVEL = 0.95


def is_profiled(state: State, method: str | None) -> bool:
    """Whether `method`, or the fit's default in its absence, is the profile."""
    if method is None:
        core = state.core
        return core.penalized_loglik is not None and core.converged and not state.has_sandwich
    check_choice("method", method, ("wald", "profile"))
    if method == "profile" and state.has_sandwich:
        raise GlmError(
            "A profile comes from the likelihood, and can't use this fit's "
            f'{state.description.cov} covariance. Use method="wald", or fit without '
            "cov and cluster."
        )
    return method == "profile"


def limits(state: State, level: float) -> _core.Floats:
    """Coefficients by 2. The cut-off is normal even where the dispersion is estimated, as in R."""
    if level not in state.profile_limits:
        source, columns = _source(state), _estimated_columns(state)
        found = np.full((len(state.core.coefficients), 2), np.nan)
        with Progress(state.progress, "Profiling", "limits", 2 * len(columns)) as progress:
            found[columns] = state.core.profile_limits(
                source, columns, critical_value(level), state.threads, progress
            )
        _warn_of_failures(state, np.isnan(found).any(axis=1), "limits")
        state.profile_limits[level] = found
    return state.profile_limits[level]


def statistics(state: State) -> _core.Floats:
    """Each coefficient's likelihood-ratio chi-square against zero."""
    if state.profile_statistics is None:
        source, columns = _source(state), _estimated_columns(state)
        found = np.full(len(state.core.coefficients), np.nan)
        with Progress(state.progress, "Testing", "coefficients", len(columns)) as progress:
            found[columns] = state.core.profile_statistics(source, columns, state.threads, progress)
        _warn_of_failures(state, np.isnan(found), "tests")
        state.profile_statistics = np.maximum(found, 0)
    return state.profile_statistics


def _source(state: State) -> _core.Source:
    if isinstance(state.origin, Sample):
        levels = ", ".join(map(str, state.profile_limits))
        stored = f", or a level whose limits were saved ({levels})" if levels else ""
        raise GlmError(
            "A new profile needs the training rows, which a loaded or unpickled fit doesn't "
            f'hold. Use method="wald"{stored}, or fit the model to the data again.'
        )
    return state.origin.source


def _estimated_columns(state: State) -> list[int]:
    return [int(column) for column in np.flatnonzero(~np.isnan(state.core.coefficients))]


def _warn_of_failures(state: State, missing: _core.Numbers, what: str) -> None:
    names = state.names
    failed = [names[column] for column in _estimated_columns(state) if missing[column]]
    if failed:
        warn(
            ConvergenceWarning(
                f"The profile {what} of {listing(failed)} are NaN, because a restricted fit did "
                'not converge. Raise max_iter, or use method="wald".'
            )
        )
