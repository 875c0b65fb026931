"""Data on which plain iteration fails, though a maximum exists."""

import warnings

import numpy as np
import polars as pl
import pytest
from scipy import optimize, special

import glmkit as gk
from benches.stress.problems import make_problem
from tests.support import likelihoods
from tests.support.checks import (
    assert_close,
    assert_same_fit,
    assert_within_errors,
    coefficients,
    limits_allowed,
    only_warnings,
    standard_errors,
)
from tests.support.simulation import examples, negative_binomial, numbered, simulate


def with_intercept(x):
    return np.column_stack([np.ones(len(x)), x])


@pytest.mark.parametrize("seed", range(10))
def test_gamma_with_a_wild_response_and_a_huge_predictor(seed):
    rng = np.random.default_rng(seed)
    data = pl.DataFrame({"x": 10 ** rng.uniform(5, 11, 200), "y": rng.lognormal(0, 3, 200)})
    fit = gk.glm("y ~ x", data, family="gamma", link="log")
    rescaled = gk.glm("y ~ I(x / 1e11)", data, family="gamma", link="log")
    assert fit.converged
    assert_close(fit.predict(), rescaled.predict(), 1e-4)
    score = with_intercept(data["x"].to_numpy()).T @ (data["y"] / fit.predict() - 1).to_numpy()
    assert score @ fit.vcov() @ score / fit.dispersion**2 < 1e-11


@examples()
@pytest.mark.parametrize("seconds", [60, 3e7])
def test_unix_times_as_a_predictor(example, seconds):
    data = simulate().with_columns(time=1.7e9 + seconds * pl.col("x"))
    data = data.with_columns(x=(pl.col("time") - 1.7e9) / seconds)
    fit, centred = example.fit(data, "time + g", "time"), example.fit(data, "x + g", "x")
    assert fit.converged
    assert_close(fit.predict(), centred.predict())
    assert_close(standard_errors(fit)[1] * seconds, standard_errors(centred)[1])


@pytest.mark.parametrize("start", [None, [0, 0], [-4, -5], [30, 30], [-500, 200]])
def test_logistic_with_rare_events_and_one_far_failure(start):
    data = pl.DataFrame(
        {"x": [0.0, 0, 0.001, 100, -1, -1], "y": [0, 1, 0, 0, 0, 1], "n": [50, 1, 50, 1, 5, 10]}
    )
    fit = gk.glm("y ~ x", data, family="binomial", freq_weights="n", start=start)
    x, y, n = with_intercept(data["x"].to_numpy()), data["y"].to_numpy(), data["n"].to_numpy()
    root = optimize.root(
        lambda beta: x.T @ (n * (y - special.expit(x @ beta))), [-4, -5], tol=1e-12
    )
    assert fit.converged
    assert_within_errors(coefficients(fit), root.x, standard_errors(fit))


@examples(lambda example: example.name != "log-binomial")
@pytest.mark.parametrize("far", [-8, 8])
def test_a_start_far_from_the_answer(example, far):
    data = simulate()
    fit = example.fit(data)
    assert_same_fit(example.fit(data, start=[far] * len(fit.coef())), fit)


@pytest.mark.parametrize("seed", range(30))
def test_negative_binomial_with_huge_counts(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(150, 6))
    eta = 4 + x @ (rng.choice([-1, 1], 6) * rng.uniform(1.3, 1.7, 6))
    y = negative_binomial(rng, np.exp(eta), 1)
    data = pl.DataFrame({"y": y, **numbered(x)})
    fit = gk.glm_nb("y ~ .", data)
    assert fit.converged
    assert fit.loglik > likelihoods.count_log_pmf(y, eta, 1).sum()
    fitted = with_intercept(x) @ coefficients(fit)
    assert_close(fit.loglik, likelihoods.count_log_pmf(y, fitted, fit.theta).sum(), 1e-8)

    with limits_allowed():
        inflated = gk.zeroinfl("y ~ . | 1", data, dist="negbin")
    hurdle = gk.hurdle("y ~ . | 1", data, dist="negbin")
    assert inflated.converged
    assert hurdle.converged
    assert inflated.loglik > fit.loglik - 1e-6
    assert (
        hurdle.loglik > likelihoods.hurdle_log_pmf(y, eta, special.logit(np.mean(y > 0)), 1).sum()
    )


def best_interior_maximum(loglik, size, rng):
    best = -np.inf
    for _ in range(30):
        with np.errstate(all="ignore"):
            found = optimize.minimize(
                lambda p: -loglik(p),
                rng.normal(size=size),
                method="L-BFGS-B",
                bounds=[(-12, 12)] * size,
            )
        if np.max(np.abs(found.x)) < 10:
            best = max(best, -found.fun)
    return best


@pytest.mark.parametrize("seed", range(8))
def test_zero_inflated_negative_binomial_finds_the_best_maximum(seed):
    rng = np.random.default_rng(seed)
    predictors = rng.normal(size=(150, 3))
    x = with_intercept(predictors)
    kept = rng.random(150) > special.expit(x @ [-1.9, 0.5, -0.5, 0.3])
    y = kept * negative_binomial(rng, np.exp(x @ [1, 0.5, -0.3, 0.2]), 0.5)
    data = pl.DataFrame({"y": y, **numbered(predictors)})
    with limits_allowed():
        fit = gk.zeroinfl("y ~ .", data, dist="negbin")
        nested = [gk.glm_nb("y ~ .", data).loglik, gk.zeroinfl("y ~ .", data).loglik]

    def loglik(p):
        return likelihoods.inflated_log_pmf(y, x @ p[:4], x @ p[4:8], np.exp(p[8])).sum()

    assert fit.loglik > max(*nested, best_interior_maximum(loglik, 9, rng)) - 1e-6


@pytest.mark.parametrize("call", [gk.zeroinfl, gk.hurdle])
def test_forty_predictors_on_very_different_scales(call):
    rng = np.random.default_rng(0)
    x, scales = rng.normal(size=(4000, 40)), np.logspace(-3, 5, 40)
    kept = rng.random(4000) > special.expit(-0.7 + x @ rng.normal(0, 0.1, 40))
    y = kept * negative_binomial(rng, np.exp(1.5 + x @ rng.normal(0, 0.08, 40)), 2)
    fit, standard = (
        call("y ~ .", pl.DataFrame({"y": y, **numbered(columns)}), dist="negbin")
        for columns in (x * scales, x)
    )
    assert fit.converged
    assert np.isfinite(standard_errors(fit)).all()
    assert_close(standard_errors(fit) * np.tile([1, *scales], 2), standard_errors(standard))


@examples(lambda example: example.name != "gaussian")  # least squares needs only one step
def test_one_iteration_is_reported_as_too_few(example):
    with only_warnings(gk.ConvergenceWarning):
        fit = example.fit(simulate(), max_iter=1)
    assert not fit.converged


def test_a_failed_null_fit_leaves_the_main_one():
    # Without a slope, no intercept keeps both ends of the offset inside (0, 1).
    shift = np.repeat([-1.0, 1.0], 10)
    data = pl.DataFrame({"x": shift, "y": [1] * 3 + [0] * 7 + [1] * 6 + [0] * 4})
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*null", gk.GlmWarning)
        fit = gk.glm("y ~ x", data, family="binomial", link="identity", offset=shift)
    assert fit.converged
    assert_close(fit.predict(), np.repeat([0.3, 0.6], 10))
    assert fit.null_deviance is None


def test_a_start_keeps_a_finite_zero_inflated_maximum():
    problem = make_problem("zinb", 50)
    x, y = problem.x, problem.y
    with only_warnings(gk.SeparationWarning):
        highest = gk.arrays.zeroinfl(x, x, y, dist="negbin")
    finite = gk.arrays.zeroinfl(x, x, y, dist="negbin", start=np.zeros(2 * x.shape[1]))
    assert finite.converged
    assert finite.loglik < highest.loglik
    assert_close(finite.loglik, -51.9117473, 1e-8)  # by pscl, in the stress benchmark


def test_firth_finds_the_higher_of_two_maxima():
    problem = make_problem("firth", 380)
    fit = gk.arrays.glm(problem.x, problem.y, family="binomial", firth=True)
    penalized = likelihoods.firth_loglik(problem.x, problem.y, coefficients(fit))
    assert_close(penalized, -3.3834947, 1e-7)  # by brglm2; Newton's method alone finds -3.467


@pytest.mark.parametrize("seed", range(12))
def test_mqle_ignores_one_gross_count(seed):
    rng = np.random.default_rng(seed)
    x, z = rng.normal(size=(2, 50))
    data = pl.DataFrame({"x": x, "z": z, "y": rng.poisson(np.exp(1 + 0.5 * x))})
    fit, clean = gk.glm_robust("y ~ .", data.with_columns(data["y"].scatter(0, 10**6))), data[1:]
    expected = gk.glm_robust("y ~ .", clean)
    assert_within_errors(coefficients(fit), coefficients(expected), standard_errors(expected), 1)


def test_negative_binomial_with_a_mean_that_underflows():
    data = simulate().select("x", y="spread")
    far = gk.glm_nb("y ~ x", pl.concat([data, pl.DataFrame({"x": [-1e4], "y": [0]})]))
    assert_same_fit(far, gk.glm_nb("y ~ x", data))


@pytest.mark.parametrize("seed", [47, 77, 113])
def test_firth_with_a_far_row_finds_the_highest_maximum(seed):
    rng = np.random.default_rng(seed)
    x = with_intercept(rng.normal(size=(40, 3)))
    x[:, 1], x[:, 2] = np.exp(2 * x[:, 1]), np.arange(40) < 2
    y = x @ rng.normal(size=4) + 0.3 * rng.normal(size=40) > 0
    fit = gk.arrays.glm(x, y, family="binomial", firth=True)
    for start in (np.zeros(4), 3 * coefficients(fit)):
        with np.errstate(all="ignore"):
            found = optimize.minimize(
                lambda beta: -likelihoods.firth_loglik(x, y, beta), start, method="Nelder-Mead"
            )
        assert likelihoods.firth_loglik(x, y, coefficients(fit)) > -found.fun - 1e-6
    assert np.isfinite(fit.confint().select("conf_low", "conf_high").to_numpy()).all()


@pytest.mark.parametrize("dist", ["poisson", "negbin"])
@pytest.mark.parametrize("count", [0, 1])
def test_many_inflated_counts_and_a_mistyped_predictor(dist, count):
    # A start from a sample knows nothing of the far row, whose mean then overflows.
    rng = np.random.default_rng(count)
    x = rng.normal(size=12_000)
    y = negative_binomial(rng, np.exp(0.4 + 0.5 * x), 1.5)
    y = y * (rng.random(len(x)) > special.expit(0.5 * x - 0.7))
    x[[1_001, 7_003]], y[[1_001, 7_003]] = [9_999, -3_000], [count, 0]
    fit = gk.zeroinfl("y ~ x", {"x": x, "y": y}, dist=dist)

    def loglik(values):
        theta = np.inf if fit.theta is None else fit.theta
        predictors = values[0] + values[1] * x, values[2] + values[3] * x
        with np.errstate(over="ignore"):
            return likelihoods.inflated_log_pmf(y, *predictors, theta).sum()

    assert fit.converged
    assert fit.passes < 300
    assert_close(fit.loglik, loglik(coefficients(fit)))
    nudges = np.diag(0.01 * standard_errors(fit))
    assert all(loglik(coefficients(fit) + nudge) < fit.loglik for nudge in (*nudges, *-nudges))


@pytest.mark.parametrize("most", [70, 100, 150])
def test_equations_that_fail_have_had_all_their_iterations(most):
    spent = []
    for seed in range(20):
        rng = np.random.default_rng(seed)
        x = with_intercept(rng.normal(size=(60, 20)))
        y = x @ rng.normal(size=21) > 0
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", gk.ConvergenceWarning)
            fit = gk.arrays.glm(x, y, family="binomial", link="cauchit", firth=True, max_iter=most)
        spent += [] if fit.converged else [fit.iterations]
    assert set(spent) == {most}


@pytest.mark.parametrize(
    ("model", "far"),
    [("estimated", 3e3), ("estimated", -3e3), ("known", 3e3), ("known", -3e3), ("gamma", 3e3)],
)
def test_a_mean_that_is_out_of_range_at_the_maximum(model, far):
    # The likelihood is linear in a far row's predictor, so the other rows can outvote it.
    rng = np.random.default_rng(0)
    x = rng.normal(size=30_000)
    mean = np.exp(0.5 + 0.8 * x)
    y = rng.gamma(2, mean / 2) if model == "gamma" else negative_binomial(rng, mean, 2)
    x[5], y[5] = far, 2
    design = with_intercept(x)
    if model == "estimated":
        fit = gk.arrays.glm_nb(design, y)
    else:
        family = gk.negbin(2) if model == "known" else "gamma"
        fit = gk.arrays.glm(design, y, family=family, link="log")
    predictor = design @ coefficients(fit)

    if model == "gamma":
        ln_ratio = np.log(y) - predictor
        score, weight = np.expm1(ln_ratio), np.full(len(y), 1 / fit.dispersion)
        deviance = 2 * (score - ln_ratio)
    else:
        theta, odds = fit.theta, predictor - np.log(fit.theta)
        weight = theta * special.expit(odds)
        score = y * special.expit(-odds) - weight
        saturated = special.xlogy(y, y / (y + theta)) - theta * np.log1p(y / theta)
        deviance = 2 * (saturated - y * special.log_expit(odds) - theta * special.log_expit(-odds))
    covariance = np.linalg.inv(design.T @ (weight[:, None] * design))

    assert fit.converged
    assert abs(predictor[5]) > 750
    assert_close(fit.deviance, deviance.sum())
    assert_close(standard_errors(fit), np.sqrt(np.diag(covariance)))
    assert np.abs(design.T @ score).max() < 1e-3
