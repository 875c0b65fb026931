"""What a fit's summary says, in R's order."""

from __future__ import annotations

import math
from collections.abc import Iterator

import polars as pl

from glmkit.results import profiles, tables
from glmkit.results.layout import Block, Summary, Table, fixed, p_value, significant, stars
from glmkit.results.state import State

_DISTRIBUTIONS = {
    "gaussian": "Gaussian",
    "poisson": "Poisson",
    "gamma": "Gamma",
    "inverse_gaussian": "inverse Gaussian",
    "negbin": "negative binomial",
    "tweedie": "Tweedie",
}
_LEGEND = "Signif. codes:  0 '***' 0.001 '**' 0.01 '*' 0.05 '.' 0.1 ' ' 1"


def summary(state: State, method: str | None) -> Summary:
    blocks: list[Block] = [
        list(_heading(state, profiles.is_profiled(state, method))),
        *_coefficient_tables(state, method),
        list(_statistics(state)),
        [f"{type(warning).__name__}: {warning}" for warning in state.warnings],
    ]
    return Summary.of([block for block in blocks if block])


def title(state: State) -> str:
    """The model in a few words."""
    description, core = state.description, state.core
    law = _law(state)
    if description.parameter is not None:
        name = "theta" if description.distribution == "negbin" else "power"
        law += f" ({name} {description.parameter:g})"
    if description.kind == "hurdle":
        return f"Hurdle model, {law} counts"
    if description.kind == "zeroinfl":
        return f"Zero-inflated model, {law} counts"
    text = f"{law[0].upper()}{law[1:]} GLM, {core.link} link"
    if description.kind == "glm_robust":
        method = "CUBIF" if description.method == "cubif" else "Mqle"
        return f"{text}, robust ({method}, bound {core.bound:.4g})"
    return f"{text}, Firth's bias reduction" if description.firth else text


def _law(state: State) -> str:
    distribution = state.description.distribution
    return _DISTRIBUTIONS.get(distribution, distribution)


def _heading(state: State, profiled: bool) -> Iterator[str]:
    yield title(state)
    spec, description = state.encoder.spec, state.description
    if spec is not None:
        yield f"Formula: {spec.formula}"
        response = spec.response
        if response is not None and response.kind == "counts":
            yield f"Event: the first column of {response.label}"
        elif response is not None and response.event is not None:
            yield f"Event: {response.label} = {response.event}"
        elif response is not None and description.distribution.endswith("binomial"):
            yield f"Event: {response.label} = 1"
    if state.has_sandwich:
        ways = " and ".join(f"{name} ({n} clusters)" for name, n in state.sample().clusters)
        yield f"Standard errors: {description.cov}" + (f", clustered by {ways}" if ways else "")
    if profiled:
        likelihood = "penalised likelihood" if description.firth else "likelihood"
        yield f"Intervals and tests: profile {likelihood}"


def _coefficient_tables(state: State, method: str | None) -> Iterator[Table]:
    table, _ = tables.tidy([state], profiles.DEFAULT_LEVEL, method, False)
    letter = "t" if state.core.estimates_dispersion else "z"
    captions = _captions(state)
    for part, names in enumerate(state.encoder.names):
        own = table[state.part_columns(part)]
        aliased = own["estimate"].is_nan().sum()
        note = f" ({aliased} not defined because of singularities)" if aliased else ""
        columns = {"": names, **_alike(own, {"Estimate": "estimate", "Std. Error": "std_error"})}
        if profiles.is_profiled(state, method):
            columns.update(_alike(own, {"2.5 %": "conf_low", "97.5 %": "conf_high"}))
            columns.update(_test_columns(own, f"LR {letter}", letter))
        else:
            columns.update(_test_columns(own, f"{letter} value", letter))
        is_last = part == len(captions) - 1
        yield Table(f"{captions[part]}:{note}", columns, _LEGEND if is_last else "")


def _alike(table: pl.DataFrame, sources: dict[str, str]) -> dict[str, list[str]]:
    """Columns by heading, which all have the same decimals."""
    cells = fixed(value for row in table.select(*sources.values()).rows() for value in row)
    return {heading: cells[at :: len(sources)] for at, heading in enumerate(sources)}


def _test_columns(table: pl.DataFrame, heading: str, letter: str) -> dict[str, list[str]]:
    return {
        heading: [
            significant(value, ".3f" if abs(value) < 1e6 else ".3e") for value in table["statistic"]
        ],
        f"Pr(>|{letter}|)": [p_value(value) for value in table["p_value"]],
        " ": [stars(value) for value in table["p_value"]],
    }


def _captions(state: State) -> list[str]:
    description = state.description
    if not description.two_part:
        return ["Coefficients"]
    law = _law(state)
    zero = f"binomial with {description.zero_link or 'logit'} link"
    if description.kind == "zeroinfl":
        return [
            f"Count model coefficients ({law} with {state.core.link} link)",
            f"Zero-inflation model coefficients ({zero}, for an excess zero)",
        ]
    if description.zero_dist == "poisson":
        zero = "censored Poisson with log link"
    return [
        f"Count model coefficients (truncated {law} with {state.core.link} link)",
        f"Zero hurdle model coefficients ({zero}, for a positive count)",
    ]


def _statistics(state: State) -> Iterator[str]:
    core, description = state.core, state.description
    if not description.two_part:
        family, value = _law(state), significant(core.dispersion, ".7g")
        yield f"(Dispersion parameter for {family} family taken to be {value})"
    for label, deviance, df in (
        ("    Null", core.null_deviance, core.df_null),
        ("Residual", core.deviance, core.df_residual),
    ):
        if deviance is not None:
            yield f"{label} deviance: {_statistic(deviance)}  on {df:.15g} degrees of freedom"
    if core.theta is not None:
        error = core.theta_se if core.theta_se is not None else math.nan
        suffix = f"  (Std. Error {error:.4g})" if math.isfinite(error) else ""
        yield f"Theta: {significant(core.theta, '.5g')}{suffix}"
    if core.loglik is not None:
        yield f"Log-likelihood: {_statistic(core.loglik)} on {core.parameters} Df"
    if core.penalized_loglik is not None:
        yield f"Penalised log-likelihood: {_statistic(core.penalized_loglik)}"
    if core.aic is not None and core.bic is not None:
        yield f"AIC: {_statistic(core.aic)}  BIC: {_statistic(core.bic)}"
    dropped = state.origin.n_dropped
    missing = f" ({dropped} deleted due to missingness)" if dropped else ""
    yield f"Observations: {core.nobs:.15g}{missing}"
    yield f"Iterations: {core.iterations}" + ("" if core.converged else " (did not converge)")


def _statistic(value: float) -> str:
    return significant(value, ".2f" if 100 <= abs(value) < 1e12 else ".5g")
