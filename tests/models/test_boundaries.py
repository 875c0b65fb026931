"""Maxima on the edge of a model: the limiting fit, and one warning."""

import numpy as np
import polars as pl
import pytest
from scipy import optimize

import glmkit as gk
from tests.support import likelihoods
from tests.support.checks import (
    assert_close,
    assert_within_errors,
    coefficients,
    only_warnings,
    standard_errors,
)
from tests.support.simulation import simulate


def assert_same_part(fit, limit, part="full", limit_part="full", tolerance=2e-6):
    errors = standard_errors(limit, limit_part)
    assert fit.converged
    assert_within_errors(
        coefficients(fit, part), coefficients(limit, limit_part), errors, tolerance
    )
    assert_close(standard_errors(fit, part), errors, 5 * tolerance)
    assert_close(fit.loglik, limit.loglik, 1e-3 * tolerance)


def underdispersed(seed, zeros=0.0):
    rng = np.random.default_rng(seed)
    y = rng.binomial(10, 0.4, 400) * (rng.random(400) >= zeros)
    return pl.DataFrame({"x": rng.normal(size=400), "y": y})


@pytest.mark.parametrize(
    ("family", "link", "y", "means"),
    [
        ("binomial", "log", [0, 1, 0, 0, 1, 1, 1, 1], [0.25, 1]),
        ("binomial", "identity", [0, 1, 0, 0, 1, 1, 1, 1], [0.25, 1]),
        ("binomial", "identity", [0, 0, 0, 0, 1, 0, 1, 1], [0, 0.75]),
        ("poisson", "identity", [0, 0, 0, 0, 1, 5, 2, 4], [0, 3]),
        ("poisson", "identity", [3, 1, 0, 2, 0, 0, 0, 0], [1.5, 0]),
    ],
)
def test_a_group_mean_on_the_edge(family, link, y, means):
    data = pl.DataFrame({"g": ["a"] * 4 + ["b"] * 4, "y": y})
    with only_warnings(gk.BoundaryWarning):
        fit = gk.glm("y ~ g", data, family=family, link=link)
    assert fit.converged
    np.testing.assert_allclose(fit.predict(), np.repeat(means, 4), atol=1e-6)


def test_identity_poisson_through_the_origin():
    x, y = np.arange(8.0), np.array([0, 0, 0, 1, 2, 6, 9, 15])
    with only_warnings(gk.BoundaryWarning):
        fit = gk.glm("y ~ x", {"x": x, "y": y}, family="poisson", link="identity")
    np.testing.assert_allclose(coefficients(fit), [0, y.sum() / x.sum()], atol=1e-6)


def test_log_binomial_reaching_one_at_the_last_row():
    x, y = np.arange(-11.0, 1), np.array([0, 0, 0, 0, 1, 0, 0, 1, 1, 1, 1, 1])
    with only_warnings(gk.BoundaryWarning):
        fit = gk.glm("y ~ x", {"x": x, "y": y}, family="binomial", link="log")
    on_edge = optimize.minimize_scalar(
        lambda slope: -likelihoods.binary_log_pmf(y, np.exp(slope * x)).sum(),
        bounds=(0.01, 2),
        options={"xatol": 1e-10},
    )
    np.testing.assert_allclose(coefficients(fit), [0, on_edge.x], atol=1e-6)
    assert_close(fit.loglik, -on_edge.fun, 1e-7)


@pytest.mark.parametrize("solver", ["auto", "brent"])
@pytest.mark.parametrize("link", ["log", "sqrt", "identity"])
@pytest.mark.parametrize("seed", range(2))
def test_infinite_theta_gives_the_poisson_fit(solver, link, seed):
    data = underdispersed(seed)
    with only_warnings(gk.BoundaryWarning):
        fit = gk.glm_nb("y ~ x", data, link=link, solver=solver)
    assert fit.theta == np.inf
    assert_same_part(fit, gk.glm("y ~ x", data, family="poisson", link=link))


@pytest.mark.parametrize(
    ("call", "options", "tolerance"),
    [
        (gk.hurdle, {}, 2e-6),
        (gk.zeroinfl, {}, 2e-6),
        (gk.zeroinfl, {"solver": "em"}, 1e-3),
        (gk.zeroinfl, {"solver": "bfgs"}, 1e-3),
    ],
)
@pytest.mark.parametrize("seed", range(2))
def test_infinite_theta_in_two_part_models(call, options, tolerance, seed):
    data = underdispersed(seed, zeros=0.3)
    with only_warnings(gk.BoundaryWarning):
        fit = call("y ~ x", data, dist="negbin", **options)
    assert fit.theta == np.inf
    assert_same_part(fit, call("y ~ x", data), tolerance=tolerance)


@pytest.mark.parametrize(("solver", "tolerance"), [("auto", 2e-6), ("em", 1e-3), ("bfgs", 1e-3)])
@pytest.mark.parametrize("dist", ["poisson", "negbin", "geometric"])
def test_too_few_zeros_give_the_plain_model(solver, tolerance, dist):
    response = "count" if dist == "poisson" else "spread"
    data = simulate().filter((pl.col(response) > 0) | (pl.col("site") < 6))
    with only_warnings(gk.BoundaryWarning) as messages:
        fit = gk.zeroinfl(f"{response} ~ x | 1", data, dist=dist, solver=solver)
    if dist == "negbin":
        plain = gk.glm_nb(f"{response} ~ x", data)
    else:
        plain = gk.glm(f"{response} ~ x", data, family=dist if dist == "poisson" else gk.negbin(1))
    assert "hurdle" in messages[gk.BoundaryWarning]
    errors = standard_errors(plain)
    assert_within_errors(coefficients(fit, "count"), coefficients(plain), errors, tolerance)
    assert_close(fit.loglik, plain.loglik, 1e-9)
    assert fit.predict(type="zero").max() < 1e-6


@pytest.mark.parametrize("dist", ["poisson", "negbin", "geometric"])
def test_hurdle_levels_with_only_ones_and_with_no_positives(dist):
    y, level = pl.col("inflated"), pl.col("g")
    capped = pl.when(level == "g02").then(y.clip(0, 1)).when(level == "g03").then(0).otherwise(y)
    data = simulate(shares=(0.4, 0.4, 0.1, 0.1)).with_columns(y=capped)
    with only_warnings(gk.BoundaryWarning, gk.RankWarning) as messages:
        fit = gk.hurdle("y ~ x + g | z", data, dist=dist)
    assert "gg02" in messages[gk.BoundaryWarning]
    assert "gg03" in messages[gk.RankWarning]
    assert np.isnan(fit.coef()["count_gg03"])
    limit = gk.hurdle("y ~ x + g | z", data.filter(level < "g02"), dist=dist)
    errors = standard_errors(limit, "count")
    assert_within_errors(coefficients(fit)[:3], coefficients(limit, "count"), errors, 1e-5)
