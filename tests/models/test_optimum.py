"""Estimates against independent likelihoods and estimating equations."""

import functools

import numpy as np
import polars as pl
import pytest
from scipy import optimize, special, stats

import glmkit as gk
from tests.support import likelihoods
from tests.support.checks import (
    assert_close,
    assert_same_fit,
    coefficients,
    limits_allowed,
    standard_errors,
)
from tests.support.simulation import EXAMPLES, examples, simulate

SOLVERS = {"glm": ["qr", "cholesky"], "glm_nb": ["brent"], "zeroinfl": ["em", "bfgs"]}
seeds = pytest.mark.parametrize("seed", range(3))


def has_likelihood(example):
    return example.is_maximum_likelihood or example.name == "firth"


def design(data, terms):
    return gk.model_matrix(f"w ~ {terms}", data).to_numpy()


def independent_loglik(example, data, dispersion):
    """The log-likelihood as a function of the coefficients and theta."""
    x, z, y = design(data, "x + z + g"), design(data, "z"), data[example.response].to_numpy()
    inverse_link = likelihoods.INVERSE_LINKS[example.options.get("link", "logit")]

    def loglik(beta, theta):
        eta = x @ beta[: x.shape[1]]
        if example.is_firth:
            return likelihoods.firth_loglik(x, y, beta)
        if example.call == "hurdle":
            rows = likelihoods.hurdle_log_pmf(y, eta, z @ beta[x.shape[1] :], theta)
        elif example.call == "zeroinfl":
            rows = likelihoods.inflated_log_pmf(y, eta, z @ beta[x.shape[1] :], theta)
        elif example.name == "gaussian":
            rows = -0.5 * (y - eta) ** 2
        elif example.name == "gamma":
            rows = likelihoods.gamma_log_pdf(y, np.exp(eta))
        elif example.response == "event":
            rows = likelihoods.binary_log_pmf(y, inverse_link(eta))
        else:
            rows = likelihoods.count_log_pmf(y, eta, theta)
        return rows.sum() / dispersion

    return loglik


def assert_score_is_zero(example, fit, data):
    """The slope is zero along each axis of the covariance, per standard error."""
    loglik = independent_loglik(example, data, getattr(fit, "dispersion", None) or 1)
    beta, theta = coefficients(fit), getattr(fit, "theta", None) or np.inf
    axes = [(axis, 0) for axis in np.linalg.cholesky(fit.vcov()).T]
    if np.isfinite(theta):
        axes.append((0, fit.theta_se))
    for along_beta, along_theta in axes:
        steps, stencil = np.array([-2, -1, 1, 2]) * 0.02, np.array([1, -8, 8, -1]) / (12 * 0.02)
        values = [loglik(beta + step * along_beta, theta + step * along_theta) for step in steps]
        assert abs(stencil @ values) < 3e-6
    if example.response != "amount" and not example.is_firth:
        assert_close(fit.loglik, loglik(beta, theta), 1e-10)


@functools.cache
def large_sorted_data():
    """Enough rows to start from a subsample, which may well miss the rare levels."""
    data = simulate(120_000, shares=(0.0005, 0.6, 0.3, 0.099, 0.0005))
    return data.sort("g", "x")


@examples(has_likelihood)
@seeds
def test_score_is_zero(example, seed):
    data = simulate(seed=seed)
    assert_score_is_zero(example, example.fit(data), data)


@examples(has_likelihood)
def test_score_is_zero_on_many_rows_sorted_by_the_response(example):
    data = large_sorted_data().sort(example.response)
    assert_score_is_zero(example, example.fit(data), data)


@examples(lambda example: not example.is_robust)
def test_errors_on_many_rows_come_from_all_of_them(example):
    data = large_sorted_data()
    assert_same_fit(example.fit(data), example.fit(data.sample(fraction=1, shuffle=True, seed=1)))


@examples()
def test_thread_count_changes_no_bit(example):
    data = large_sorted_data().gather_every(4) if example.is_robust else large_sorted_data()
    terms = "x + z" if example.name == "cubif" else "x + z + g"
    single = example.fit(data, terms, threads=1)
    for threads in (2, 5):
        fit = example.fit(data, terms, threads=threads)
        np.testing.assert_array_equal(coefficients(fit), coefficients(single))
        np.testing.assert_array_equal(fit.vcov(), single.vcov())


@examples(lambda example: example.is_maximum_likelihood and example.response != "amount")
@seeds
def test_more_terms_never_lower_the_likelihood(example, seed):
    data = simulate(100, seed)
    nested = [("1", "1"), ("x", "1"), ("x + z", "z"), ("x * g + z", "z + x")]
    with limits_allowed():
        logliks = [example.fit(data, *terms).loglik for terms in nested]
    assert np.all(np.diff(logliks) > -1e-7)


@pytest.mark.parametrize("response", ["count", "spread", "inflated"])
@pytest.mark.parametrize("seed", range(10))
def test_richer_count_models_never_lower_the_likelihood(response, seed):
    data, formula = simulate(80, seed), f"{response} ~ x + z"
    with limits_allowed():
        poisson = gk.glm(formula, data, family="poisson").loglik
        negbin = gk.glm_nb(formula, data).loglik
        inflated, hurdle = (
            {
                dist: call(formula, data, dist=dist).loglik
                for dist in ("poisson", "geometric", "negbin")
            }
            for call in (gk.zeroinfl, gk.hurdle)
        )
    assert min(negbin, inflated["poisson"]) > poisson - 1e-7
    assert inflated["negbin"] > max(negbin, *inflated.values()) - 1e-7
    assert hurdle["negbin"] > max(hurdle.values()) - 1e-7


@pytest.mark.parametrize(
    ("example", "solver"),
    [
        pytest.param(example, solver, id=f"{example.name}-{solver}")
        for example in EXAMPLES
        for solver in SOLVERS.get(example.call, [])
    ],
)
@seeds
def test_named_solvers_agree_with_the_default(example, solver, seed):
    data = simulate(seed=seed)
    fit = example.fit(data, solver=solver, freq_weights="w")
    tolerance = 1e-3 if solver in ("em", "bfgs") else 2e-6
    assert_same_fit(fit, example.fit(data, freq_weights="w"), tolerance)


def cubif_moments(law, support, mean, clip):
    """A row's centring constant c, then E[psi^2] and E[psi (Y - mu)]."""
    probabilities, residuals = law.pmf(support), support - mean

    def psi(centre):
        return np.clip(residuals - centre, -clip, clip)

    centre = optimize.brentq(
        lambda c: probabilities @ psi(c), residuals[0], residuals[-1], xtol=1e-14
    )
    return centre, probabilities @ psi(centre) ** 2, probabilities @ (psi(centre) * residuals)


@pytest.mark.parametrize(
    ("family", "bound"), [("poisson", 2.2), ("poisson", None), ("binomial", 5), ("binomial", None)]
)
def test_cubif_solves_its_estimating_equations(family, bound):
    outlier = 25 * (pl.int_range(pl.len()) % 20 == 0)
    data = simulate(60).with_columns(pl.col("count") + outlier)
    response = "count" if family == "poisson" else "event"
    fit = gk.glm_robust(f"{response} ~ x + z", data, family=family, method="cubif", bound=bound)
    x, y = design(data, "x + z"), data[response].to_numpy()
    if family == "poisson":
        means, law, support = np.exp(x @ coefficients(fit)), stats.poisson, np.arange(80)
    else:
        means, law, support = special.expit(x @ coefficients(fit)), stats.bernoulli, np.arange(2)
    laws = [law(mean) for mean in means]

    def update(b):
        clips = (bound or 2 * np.sqrt(3)) / np.sqrt(np.sum(x @ np.linalg.inv(b) * x, axis=1))
        rows = [cubif_moments(laws[i], support, means[i], clips[i]) for i in range(len(y))]
        centres, squares, slopes = np.transpose(rows)
        return (x.T * squares) @ x / len(y), np.clip(y - means - centres, -clips, clips), slopes

    b = optimize.fixed_point(
        lambda b: update(b)[0], x.T @ x / len(y), xtol=1e-10, method="iteration"
    )
    _, psi, slopes = update(b)
    bread = np.linalg.inv((x.T * slopes) @ x)
    assert fit.converged
    assert np.max(np.abs(bread @ x.T @ psi / standard_errors(fit))) < 2e-6
    assert_close(fit.vcov(), bread @ (len(y) * b) @ bread)


@pytest.mark.parametrize(
    ("formula", "family"), [("count ~ x + g", "poisson"), ("event ~ x + z", "binomial")]
)
def test_cubif_says_when_its_bound_leaves_no_solution(formula, family):
    # E[psi^2] x'B^-1 x must average to the rank, and rare levels or events keep it lower.
    data = simulate(300, shares=(0.6, 0.38, 0.02))
    with pytest.raises(gk.GlmError, match="raise the bound"):
        gk.glm_robust(formula, data, family=family, method="cubif", bound=2.2)
    assert gk.glm_robust(formula, data, family=family, method="cubif", bound=12).converged
