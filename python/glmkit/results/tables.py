"""Tables of coefficients and of fit statistics, built for any number of fits at once."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, chain

import numpy as np
import polars as pl
from numpy.typing import NDArray

from glmkit import _core
from glmkit.results import profiles
from glmkit.results.arguments import checked_level
from glmkit.results.description import coefficient_names
from glmkit.results.state import PARTS, State
from glmkit.results.tails import critical_value, error_df, two_sided

_STATISTICS = (
    "df_residual",
    "df_null",
    "loglik",
    "aic",
    "bic",
    "deviance",
    "null_deviance",
    "dispersion",
    "theta",
    "theta_se",
)


def tidy(
    states: Sequence[State], level: float, method: str | None, exponentiate: bool
) -> tuple[pl.DataFrame, NDArray[np.int64]]:
    """The fits' coefficients one after another, and the number of rows that each fit has."""
    level = checked_level(level)
    cores, encoders = [state.core for state in states], [state.encoder for state in states]
    # The fits of groups mostly share one encoder.
    names_of = {encoder: coefficient_names(encoder.names) for encoder in set(encoders)}
    names = [names_of[encoder] for encoder in encoders]
    heights = [len(own) for own in names]
    columns = wald_columns(
        np.concatenate([np.empty(0), *[core.coefficients for core in cores]]),
        np.concatenate([np.empty(0), *[core.standard_errors for core in cores]]),
        np.repeat([error_df(core) for core in cores], heights),
        level,
    )
    for state, stop, height in zip(states, accumulate(heights), heights, strict=True):
        if profiles.is_profiled(state, method):
            for name, values in _profile_columns(state, level).items():
                columns[name][stop - height : stop] = values
    if exponentiate:
        with np.errstate(over="ignore"):
            for name in ("estimate", "conf_low", "conf_high"):
                columns[name] = np.exp(columns[name])
    table = pl.DataFrame({"term": pl.Series(list(chain(*names)), dtype=pl.String), **columns})
    if states and states[0].description.two_part:
        sizes = [len(part) for state in states for part in state.encoder.names]
        parts = np.repeat(np.arange(len(sizes)) % 2, sizes)
        table = table.with_columns(pl.Series("component", PARTS).gather(parts))
    return table, np.array(heights, dtype=np.int64)


def wald_columns(
    estimates: _core.Floats, errors: _core.Floats, df: _core.Floats, level: float
) -> dict[str, _core.Floats]:
    """Tests and intervals of estimates that each have their own degrees of freedom."""
    p_values, cutoffs = np.empty((2, len(estimates)))
    with np.errstate(all="ignore"):
        statistics = estimates / errors
        for value in np.unique(df):
            rows = df == value
            p_values[rows] = two_sided(statistics[rows], value)
            cutoffs[rows] = critical_value(level, value)
        return {
            "estimate": estimates,
            "std_error": errors,
            "statistic": statistics,
            "p_value": p_values,
            "conf_low": estimates - cutoffs * errors,
            "conf_high": estimates + cutoffs * errors,
        }


def _profile_columns(state: State, level: float) -> dict[str, _core.Floats]:
    low, high = profiles.limits(state, level).T
    # The signed root reads like the Wald statistic that it replaces.
    roots = np.copysign(np.sqrt(profiles.statistics(state)), state.core.coefficients)
    p_values = two_sided(roots, error_df(state.core))
    return {"statistic": roots, "p_value": p_values, "conf_low": low, "conf_high": high}


def confint(state: State, level: float, method: str | None) -> pl.DataFrame:
    if not profiles.is_profiled(state, method):
        return tidy([state], level, "wald", False)[0].select("term", "conf_low", "conf_high")
    low, high = profiles.limits(state, checked_level(level)).T.copy()
    terms = pl.Series(state.names, dtype=pl.String)
    return pl.DataFrame({"term": terms, "conf_low": low, "conf_high": high})


def glance(states: Sequence[State]) -> pl.DataFrame:
    """One row for each fit. Every model has the same columns, null where it lacks a statistic."""
    cores = [state.core for state in states]
    return pl.DataFrame(
        [
            pl.Series("nobs", [core.nobs for core in cores], pl.Float64),
            pl.Series("n_dropped", [state.origin.n_dropped for state in states], pl.Int64),
            pl.Series("rank", [core.rank for core in cores], pl.Int64),
            *(
                pl.Series(name, [getattr(core, name) for core in cores], pl.Float64)
                for name in _STATISTICS
            ),
            pl.Series("converged", [core.converged for core in cores], pl.Boolean),
            pl.Series("iterations", [core.iterations for core in cores], pl.Int64),
        ]
    )
