"""A fit's predictions as a Polars expression."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Literal

import polars as pl

from glmkit import _core
from glmkit.errors import GlmError
from glmkit.results.arguments import check_choice
from glmkit.results.prediction import NAME, check_type
from glmkit.results.simulation import count_theta
from glmkit.results.state import State


def expression(state: State, type: str, unseen: Literal["error", "null"]) -> pl.Expr:
    check_type(state, type)
    check_choice("unseen", unseen, ("error", "null"))
    spec = state.encoder.spec
    if spec is None:
        raise GlmError("expr() reads columns by name, and a fit to arrays has none. Use predict().")
    offset = state.encoder.offset_expression()

    def linear(part: int) -> pl.Expr:
        coefficients = state.core.coefficients[state.part_columns(part)]
        eta = spec.linear_predictor(coefficients, part, unseen=unseen)
        if offset is None:
            return eta
        # A row with no offset has no prediction of any type, as in `predict`.
        return eta + offset.fill_nan(None) if part == 0 else pl.when(offset.is_not_nan()).then(eta)

    if type == "link":
        return linear(0).alias(NAME)
    mean = _INVERSE_LINKS[state.core.link](linear(0))
    if type == "count" or not state.description.two_part:
        return mean.alias(NAME)
    link, eta = state.description.zero_link or "logit", linear(1)
    event, no_event = _INVERSE_LINKS[link](eta), _complement(link, eta)
    if state.description.kind == "zeroinfl":
        return (event if type == "zero" else no_event * mean).alias(NAME)
    truncated = _truncated_mean(mean, count_theta(state))
    return (no_event if type == "zero" else event * truncated).alias(NAME)


def _truncated_mean(mean: pl.Expr, theta: float) -> pl.Expr:
    mean = mean.clip(lower_bound=1e-200)  # The limit at 0 is 1, not 0 / 0.
    return mean / _one_minus_exp(-mean if math.isinf(theta) else -theta * (mean / theta).log1p())


def _complement(link: str, eta: pl.Expr) -> pl.Expr:
    """One minus the inverse link, accurate where that is tiny."""
    if link == "cloglog":
        return (-eta.exp()).exp()
    return _one_minus_exp(eta) if link == "log" else _INVERSE_LINKS[link](-eta)


def _one_minus_exp(x: pl.Expr) -> pl.Expr:
    """Without cancellation near 0. Polars has no expm1."""
    return 2 / (1 + 1 / (x / -2).tanh())


def _normal_cdf(x: pl.Expr) -> pl.Expr:
    if hasattr(pl.Expr, "erfc"):
        return (x / -math.sqrt(2)).erfc() / 2
    return x.map_batches(_normal_cdf_of_series, pl.Float64, is_elementwise=True)


def _normal_cdf_of_series(x: pl.Series) -> pl.Series:
    return pl.Series(_core.student_tail(-x.to_numpy(), math.inf), nan_to_null=True)


_INVERSE_LINKS: dict[str, Callable[[pl.Expr], pl.Expr]] = {
    "identity": lambda eta: eta,
    "log": lambda eta: eta.exp(),
    "logit": lambda eta: 1 / (1 + (-eta).exp()),
    "probit": _normal_cdf,
    "cloglog": lambda eta: _one_minus_exp(-eta.exp()),
    "cauchit": lambda eta: pl.arctan2(pl.lit(1.0), -eta) / math.pi,
    "inverse": lambda eta: 1 / eta,
    "inverse_squared": lambda eta: 1 / eta.sqrt(),
    "sqrt": lambda eta: eta.pow(2),
}
