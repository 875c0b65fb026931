"""The choice of covariance: the model's own, or a sandwich."""

from __future__ import annotations

from typing import Any

from glmkit import _core
from glmkit.errors import GlmError
from glmkit.results.arguments import check_choice
from glmkit.results.coefficients import selected_columns
from glmkit.results.state import Sample, State

KINDS = ("model", "HC0", "HC1", "HC2", "HC3")


def adopt_sandwich(state: State) -> None:
    """Give a new fit the sandwich that its `cov` and `cluster` options ask for."""
    training = state.training("A sandwich")
    check_choice("cov", state.description.cov, KINDS)
    kind: Any = state.description.cov if state.has_sandwich else "HC0"
    clustered = bool(training.cluster_names)
    state.core = state.model_based.with_sandwich(training.source, kind, clustered, state.threads)
    state.description = state.description._replace(cov=kind)


def vcov(state: State, model: str, kind: Any, cluster: Any) -> _core.Floats:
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
        return state.model_based.with_sandwich(training.source, kind, True, state.threads)
    if kind == "model":
        return state.model_based
    if kind is None or (kind == state.description.cov and not _is_clustered(state)):
        return state.core
    source = state.training(f"The {kind} covariance").source
    return state.model_based.with_sandwich(source, kind, False, state.threads)


def _is_clustered(state: State) -> bool:
    origin = state.origin
    return bool(origin.clusters if isinstance(origin, Sample) else origin.cluster_names)
