"""The choice of covariance: the model's own, or a sandwich."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np

from glmkit import _core
from glmkit._warnings import warn
from glmkit.errors import GlmError, GlmWarning
from glmkit.results.arguments import check_choice
from glmkit.results.coefficients import selected_columns
from glmkit.results.notes import listing, negative_variance
from glmkit.results.state import State

KINDS = ("model", "HC0", "HC1", "HC2", "HC3")


def adopt_sandwich(state: State) -> None:
    """Give a new fit the sandwich that its `cov` and `cluster` options ask for."""
    training = state.training("A sandwich")
    check_choice("cov", state.description.cov, KINDS)
    kind: Any = state.description.cov if state.has_sandwich else "HC0"
    clustered = bool(training.cluster_names)
    state.core = state.model_based.with_sandwich(training.source, kind, clustered, state.threads)
    state.description = state.description._replace(cov=kind)
    state.data_warnings = (*state.data_warnings, *_negative_variances(state, state.core))


def vcov(state: State, model: str, kind: Any, cluster: Any) -> _core.Floats:
    if kind is None and cluster is None and type(model) is str and model == "full":
        return state.core.covariance()
    columns = selected_columns(state, model)
    return _with_covariance(state, kind, cluster).covariance()[columns, columns]


def _with_covariance(state: State, kind: Any, cluster: Any) -> _core.Fit:
    if kind is not None:
        check_choice("type", kind, KINDS)
    if cluster is not None:
        if kind == "model":
            raise GlmError('A clustered covariance is a sandwich: use type="HC0" or "HC1".')
        kind = kind or ("HC1" if state.description.cov == "HC1" else "HC0")
        training = state.training("A clustered covariance").with_clusters(cluster)
        core = state.model_based.with_sandwich(training.source, kind, True, state.threads)
        for warning in _negative_variances(state, core):
            warn(warning)
        return core
    if kind == "model":
        return state.model_based
    if kind is None or (kind == state.description.cov and not state.cluster_ways):
        return state.core
    source = state.training(f"The {kind} covariance").source
    return state.model_based.with_sandwich(source, kind, False, state.threads)


def _negative_variances(state: State, core: _core.Fit) -> list[GlmWarning]:
    lost = np.isnan(core.standard_errors) & np.isfinite(state.model_based.standard_errors)
    if not lost.any():
        return []
    return [negative_variance(listing(list(compress(state.names, lost))))]


def standard_errors(state: State, variances: _core.Floats, names: Sequence[str]) -> _core.Floats:
    """The roots of named variances: NaN, with a warning, where one is negative."""
    # Only rounding takes any other covariance below zero.
    negative = (variances < 0) & (state.cluster_ways == 2)
    if negative.any():
        warn(negative_variance(listing(list(dict.fromkeys(compress(names, negative))))))
    return np.where(negative, np.nan, np.sqrt(variances.clip(0)))
