"""Several fits side by side: tests of nested models, and information criteria."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import polars as pl

from glmkit.errors import GlmError
from glmkit.results.deviance import check_likelihood_tests, misfit, scaled
from glmkit.results.nesting import NotNested, nesting
from glmkit.results.state import Sample, State
from glmkit.results.summary import title
from glmkit.results.tails import boundary_p_value, error_df, joint_test

_TEST_SCHEMA = {
    "df": pl.Int64,
    "deviance": pl.Float64,
    "statistic": pl.Float64,
    "p_value": pl.Float64,
}


def anova(states: Sequence[State]) -> pl.DataFrame:
    for state in states:
        check_likelihood_tests(state, "anova()")
    _check_same_rows(states)
    largest = max(states, key=lambda state: state.core.parameters)
    tests: list[tuple[float | None, ...]] = [(None,) * len(_TEST_SCHEMA)]
    for number, (before, after) in enumerate(pairwise(states), 1):
        try:
            tests.append(_test(before, after, largest))
        except NotNested as reason:
            raise GlmError(
                f"Fits {number} and {number + 1} are not nested: {reason}. "
                "Use compare() to rank them by AIC and BIC."
            ) from None
    statistics = {"df_residual": "df_residual", "residual_deviance": "deviance", "loglik": "loglik"}
    return _overview(states, statistics).hstack(pl.DataFrame(tests, _TEST_SCHEMA, orient="row"))


def compare(states: Sequence[State]) -> pl.DataFrame:
    for number, state in enumerate(states, 1):
        if state.core.aic is None:
            raise GlmError(
                f"Fit {number} ({title(state)}) has no likelihood, so it has no AIC or BIC to "
                "compare. Test its terms with wald_test()."
            )
    _check_same_rows(states)
    return _overview(
        states, {name: name for name in ("nobs", "loglik", "aic", "bic")}
    ).with_columns(
        df=pl.Series([state.core.parameters for state in states]),
        delta_aic=pl.col("aic") - pl.col("aic").min(),
        delta_bic=pl.col("bic") - pl.col("bic").min(),
    )


def _check_same_rows(states: Sequence[State]) -> None:
    first = states[0]
    for number, other in enumerate(states[1:], 2):
        if isinstance(first.origin, Sample) or isinstance(other.origin, Sample):
            same = first.core.nobs == other.core.nobs and _response(first) == _response(other)
        else:
            same = first.origin.same_rows(other.origin)
        if not same:
            raise GlmError(
                f"Fits 1 and {number} don't have the same rows, responses and weights, so their "
                f"likelihoods can't be compared. {_difference(first, other)}"
            )


def _difference(first: State, other: State) -> str:
    if _response(first) != _response(other):
        return f"Their responses are {_response(first) or 'y'} and {_response(other) or 'y'}."
    return (
        f"They use {first.core.nobs:.15g} and {other.core.nobs:.15g} rows. If missing values are "
        "the cause, drop those rows from the data and fit again."
    )


def _response(state: State) -> str | None:
    spec = state.encoder.spec
    return None if spec is None or spec.response is None else spec.response.label


def _overview(states: Sequence[State], statistics: dict[str, str]) -> pl.DataFrame:
    return pl.DataFrame(
        [
            pl.Series("model", [title(state) for state in states]),
            pl.Series("formula", [state.formula for state in states], pl.String),
            *(
                pl.Series(column, [getattr(state.core, name) for state in states], pl.Float64)
                for column, name in statistics.items()
            ),
        ]
    )


def _test(before: State, after: State, largest: State) -> tuple[float | None, ...]:
    """As in R, the changes are negative where the larger model comes first."""
    sign = 1 if before.core.parameters <= after.core.parameters else -1
    small, large = (before, after)[::sign]
    relation = nesting(small, large)
    df = large.core.parameters - small.core.parameters
    if df < relation.on_boundary:
        raise NotNested("they have the same number of parameters")
    if large.description.firth:
        change = _penalised_change(small, large)
    else:
        change = misfit(small.core, relation.same_family) - misfit(large.core, relation.same_family)
    # Where the larger fit is at its boundary, the two likelihoods differ only by rounding.
    if change < 1e-12 * abs(misfit(large.core, relation.same_family)):
        change = 0.0
    if relation.on_boundary:
        return sign * df, sign * change, change, boundary_p_value(change, df)
    test = joint_test(scaled(change, largest.core.dispersion), df, error_df(largest.core))
    return sign * df, sign * change, *test


def _penalised_change(small: State, large: State) -> float:
    """Each fit has its own penalty, so the smaller is fitted again under the larger's."""
    kept = set(small.names)
    estimates = zip(large.names, large.core.coefficients, strict=True)
    columns = [at for at, (name, b) in enumerate(estimates) if name not in kept and b == b]
    by_name = small.formula is not None and kept <= set(large.names)
    if not by_name or len(columns) != large.core.rank - small.core.rank:
        raise NotNested("a penalised test needs the smaller formula's terms among the larger's")
    source = large.training("anova()").source
    return large.core.restricted_statistic(source, columns, large.threads) if columns else 0.0
