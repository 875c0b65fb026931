"""Tests of the model's distribution: goodness of fit, overdispersion and excess zeros."""

from __future__ import annotations

import math

import numpy as np
import polars as pl

from glmkit import _core
from glmkit._warnings import warn
from glmkit.errors import GlmError, GlmWarning
from glmkit.results.arguments import check_choice
from glmkit.results.deviance import misfit
from glmkit.results.per_row import product, visit
from glmkit.results.simulation import count_theta
from glmkit.results.state import Sample, State
from glmkit.results.tails import boundary_p_value, chi_square_p_value, normal_p_value
from glmkit.results.trials import cases_of, is_binary, trials_of
from glmkit.sources import Rows

_ALTERNATIVES = ("greater", "less", "two_sided")


def goodness_of_fit(state: State) -> pl.DataFrame:
    core = state.core
    _refuse_robust(state, "goodness_of_fit()")
    if core.estimates_dispersion:
        raise GlmError(
            f"The {state.description.distribution} family estimates its dispersion from these "
            "same residuals, so their size can't test the fit. Look at plot.residuals()."
        )
    if not isinstance(state.origin, Sample) and is_binary(state, "goodness_of_fit()"):
        warn(
            GlmWarning(
                "With one trial in each row, the deviance and Pearson's X² have no chi-square "
                "law, so their p-values mean little. Group the rows, as cbind(successes, failures)."
            )
        )
    df = core.df_residual
    rows = [
        (test, statistic, df, chi_square_p_value(statistic, df) if df > 0 else None)
        for test, statistic in (("deviance", core.deviance), ("pearson", _pearson(state, core)))
        if statistic is not None
    ]
    schema = {"test": pl.String, "statistic": pl.Float64, "df": pl.Float64, "p_value": pl.Float64}
    return pl.DataFrame(rows, schema, orient="row")


def _pearson(state: State, core: _core.Fit) -> float:
    """Pearson's X² of a fit to these rows. A two-part fit doesn't come with it."""
    if core.pearson is not None:
        return core.pearson

    def squares(rows: Rows) -> float:
        return float(product(rows, rows.frequencies) @ core.residuals(rows.batch, "pearson") ** 2)

    return sum(visit(state, "Pearson's X² of a two-part model", squares))


def dispersion_test(state: State, alternative: str) -> pl.DataFrame:
    check_choice("alternative", alternative, _ALTERNATIVES)
    _refuse_robust(state, "dispersion_test()")
    description = state.description
    if description.kind == "glm" and description.distribution in ("poisson", "quasipoisson"):
        row = _regression_test(state, alternative)
    elif description.kind != "glm" and description.distribution in ("poisson", "negbin"):
        row = _theta_test(state, alternative)
    else:
        row = _pearson_test(state, alternative)
    return pl.DataFrame([row], ["test", "dispersion", "statistic", "p_value"], orient="row")


def _regression_test(state: State, alternative: str) -> tuple[str, float, float, float]:
    """Cameron and Trivedi's: under Poisson, `((y - mu)² - y) / mu` has mean 0."""
    core = state.core
    _refuse_poisson_weights(state, "dispersion_test()")

    def moments(rows: Rows) -> _core.Floats:
        y, mean = product(rows, rows.response), core.predict(rows.batch)
        excess = np.divide((y - mean) ** 2 - y, mean, out=np.zeros_like(y), where=mean > 0)
        frequencies = product(rows, rows.frequencies)
        return np.array([frequencies @ excess, frequencies @ excess**2])

    mean, square = np.sum(list(visit(state, "dispersion_test()", moments)), axis=0) / core.nobs
    with np.errstate(all="ignore"):
        statistic = float(mean / np.sqrt((square - mean**2) / (core.nobs - 1)))
    return "cameron_trivedi", 1 + mean, statistic, normal_p_value(statistic, alternative)


def _theta_test(state: State, alternative: str) -> tuple[str, float, float, float]:
    """The likelihood ratio of negative binomial to Poisson counts, refitting the other one."""
    if alternative != "greater":
        raise GlmError(
            "This model's test compares negative binomial with Poisson counts, which can only "
            'show overdispersion. Use alternative="greater".'
        )
    description, own = state.description._replace(solver="auto"), state.model_based
    if description.two_part:
        rival = description._replace(dist="poisson" if description.estimates_theta else "negbin")
    else:
        rival = description._replace(kind="glm", family="poisson", link=own.link)
    other = rival.model().fit(state.training("dispersion_test()").source, state.threads)
    if any(kind == "not_converged" for kind, _ in own.notes + other.notes):
        raise GlmError("dispersion_test() needs fits that converge. Raise max_iter.")
    negbin, poisson = (own, other) if description.estimates_theta else (other, own)
    statistic = max(misfit(poisson, False) - misfit(negbin, False), 0.0)
    if negbin.theta == math.inf:
        statistic = 0.0
    df = poisson.df_residual
    ratio = _pearson(state, poisson) / df if df > 0 else math.nan
    return "likelihood_ratio", ratio, statistic, boundary_p_value(statistic, 1)


def _pearson_test(state: State, alternative: str) -> tuple[str, float, float, float]:
    core, distribution = state.core, state.description.distribution
    if distribution not in ("binomial", "quasibinomial", "negbin", "geometric"):
        raise GlmError(
            f"The {distribution} family has no fixed dispersion to test: see fit.dispersion."
        )
    if is_binary(state, "dispersion_test()"):
        raise GlmError(
            "A response with one trial in each row can't be overdispersed. "
            "Group the rows, as cbind(successes, failures)."
        )
    if core.df_residual <= 0:
        raise GlmError("dispersion_test() needs residual degrees of freedom, and has none.")
    pearson = _pearson(state, core)
    upper = chi_square_p_value(pearson, core.df_residual)
    p_values = {"greater": upper, "less": 1 - upper, "two_sided": 2 * min(upper, 1 - upper)}
    return "pearson", pearson / core.df_residual, pearson, p_values[alternative]


def zero_test(state: State, alternative: str) -> pl.DataFrame:
    """Observed less expected zeros, over an error that allows for the estimated parameters."""
    check_choice("alternative", alternative, _ALTERNATIVES)
    _check_zeros_are_testable(state)
    core, theta = state.model_based, count_theta(state)
    binomial = state.description.distribution == "binomial"

    def sums(rows: Rows) -> _core.Floats:
        mean, zero = core.predict(rows.batch), core.pmf(rows.batch, np.zeros(1))[:, 0]
        cases = cases_of(rows, binomial)
        # Minus the derivative of log P(0) in the mean.
        slope = (
            trials_of(rows) / np.maximum(1 - mean, 1e-300) if binomial else 1 / (1 + mean / theta)
        )
        weighted = _core.Batch(
            rows.batch.rows, rows.designs, offsets=rows.offsets, weights=cases * zero * slope
        )
        gradient = -core.total_prediction(weighted)[1]
        if math.isfinite(theta):
            gradient[-1] = (cases * zero) @ (mean * slope - theta * np.log1p(mean / theta))
        observed = cases @ (product(rows, rows.response) == 0)
        return np.array([observed, cases @ zero, cases @ (zero * (1 - zero)), *gradient])

    totals = np.sum(list(visit(state, "zero_test()", sums)), axis=0)
    (observed, expected, variance), gradient = totals[:3], totals[3:]
    variance -= gradient @ core.joint_covariance() @ gradient
    with np.errstate(all="ignore"):
        statistic = (
            float((observed - expected) / np.sqrt(variance)) if observed != expected else 0.0
        )
    return pl.DataFrame(
        {
            "observed": [observed],
            "expected": [expected],
            "statistic": [statistic],
            "p_value": [normal_p_value(statistic, alternative)],
        }
    )


def _check_zeros_are_testable(state: State) -> None:
    description = state.description
    _refuse_robust(state, "zero_test()")
    if description.two_part:
        raise GlmError(
            "A two-part model has parameters for its zeros, so it leaves no excess to test. Call "
            "zero_test() on the plain Poisson or negative binomial fit, or use compare()."
        )
    if description.distribution not in ("poisson", "negbin", "binomial"):
        raise GlmError(
            f"zero_test() needs the probability of a zero, which the {description.distribution} "
            "family doesn't give. Fit a Poisson, negative binomial or binomial model."
        )
    if state.has_note("fractional_counts"):
        raise GlmError("zero_test() needs whole counts, and this fit's are fractional.")
    if is_binary(state, "zero_test()"):
        raise GlmError("A response with one trial in each row can't have excess zeros.")
    if description.distribution == "poisson":
        _refuse_poisson_weights(state, "zero_test()")


def _refuse_robust(state: State, purpose: str) -> None:
    if state.description.kind == "glm_robust":
        raise GlmError(
            f"{purpose} needs a likelihood fit: a robust fit leaves its outliers' residuals "
            "large on purpose. Look at robustness_weights(), or test the ordinary glm."
        )


def _refuse_poisson_weights(state: State, purpose: str) -> None:
    if any(visit(state, purpose, lambda rows: np.any(product(rows, rows.weights) != 1))):
        raise GlmError(
            f"{purpose} needs each row's own distribution, which a Poisson fit's weights leave "
            "open. Use freq_weights for repeated rows, or counts with an offset for exposures."
        )
