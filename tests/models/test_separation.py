"""Infinite estimates are named, finite ones raise no alarm, and Firth's are always finite."""

import numpy as np
import polars as pl
import pytest
from scipy import special

import glmkit as gk
from tests.support.checks import (
    assert_close,
    assert_within_errors,
    coefficients,
    only_warnings,
    standard_errors,
)
from tests.support.simulation import examples, numbered, simulate

FLAGGED = pl.col("site") < 3


def flagged(response, value, rows=600):
    """The response is `value` wherever the dummy `flag` is 1."""
    changed = pl.when(FLAGGED).then(value).otherwise(response).alias(response)
    return simulate(rows).with_columns(changed, flag=FLAGGED.cast(pl.Int8))


def assert_limits(fit, limit, names):
    """These estimates, and their errors, are those of the fit without the separated rows."""
    actual, expected = (
        one.tidy().filter(pl.Series([name in names for name in one.coef()])) for one in (fit, limit)
    )
    assert fit.converged
    assert len(actual) == len(names)
    assert_within_errors(
        actual["estimate"], expected["estimate"], expected["std_error"].to_numpy(), 1e-5
    )
    assert_close(actual["std_error"], expected["std_error"], 1e-4)


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog", "cauchit"])
@pytest.mark.parametrize("value", [0, 1])
@pytest.mark.parametrize("rows", [600, 100_000])
def test_a_dummy_that_decides_the_outcome(link, value, rows):
    data = flagged("event", value, rows)
    with only_warnings(gk.SeparationWarning) as messages:
        fit = gk.glm("event ~ years + flag", data, family="binomial", link=link)
    assert "flag" in messages[gk.SeparationWarning]
    assert "years" not in messages[gk.SeparationWarning]
    assert "firth=True" in messages[gk.SeparationWarning]
    assert np.sign(fit.coef()["flag"]) == 2 * value - 1
    limit = gk.glm("event ~ years", data.filter(~FLAGGED), family="binomial", link=link)
    assert_limits(fit, limit, ["(Intercept)", "years"])


def test_complete_separation_by_a_sum():
    x = np.random.default_rng(0).normal(size=(200, 2))
    data = pl.DataFrame({"y": x.sum(axis=1) > 0, **numbered(x)})
    with only_warnings(gk.SeparationWarning) as messages:
        fit = gk.glm("y ~ x1 + x2", data, family="binomial")
    assert "x1" in messages[gk.SeparationWarning]
    assert "x2" in messages[gk.SeparationWarning]
    np.testing.assert_allclose(fit.predict(), data["y"].cast(pl.Float64), atol=1e-6)


def test_partial_separation_by_a_sum():
    data = flagged("event", 1).with_columns(first=pl.col("x"), second=pl.col("flag") - pl.col("x"))
    with only_warnings(gk.SeparationWarning) as messages:
        fit = gk.glm("event ~ years + first + second", data, family="binomial")
    assert "first" in messages[gk.SeparationWarning]
    assert "second" in messages[gk.SeparationWarning]
    assert "years" not in messages[gk.SeparationWarning]
    limit = gk.glm("event ~ years + x", data.filter(~FLAGGED), family="binomial")
    assert_limits(fit, limit, ["(Intercept)", "years"])


@examples(lambda example: example.name in ("poisson", "negbin", "log-binomial", "mqle"))
@pytest.mark.parametrize(("level", "named"), [("g02", "gg02"), ("g00", "(Intercept)")])
def test_a_group_of_zeros(example, level, named):
    inside = pl.col("g") == level
    zeroed = pl.when(inside).then(0).otherwise(example.response).alias(example.response)
    data = simulate().with_columns(zeroed)
    with only_warnings(gk.SeparationWarning) as messages:
        fit = example.fit(data, "years + g")
    assert named in messages[gk.SeparationWarning]
    assert "years" not in messages[gk.SeparationWarning]
    assert_limits(fit, example.fit(data.filter(~inside), "years + g"), ["years"])


@examples(lambda example: example.has_two_parts)
def test_a_zero_part_dummy_under_which_all_counts_are_zero(example):
    data = flagged("inflated", 0)
    with only_warnings(gk.SeparationWarning) as messages:
        fit = example.fit(data, "x", "z + flag")
    assert "zero_flag" in messages[gk.SeparationWarning]
    assert "firth=True" not in messages[gk.SeparationWarning]
    limit = example.fit(data.filter(~FLAGGED), "x", "z")
    assert_limits(fit, limit, list(limit.coef()))


@examples(lambda example: example.has_two_parts)
def test_a_zero_part_dummy_under_which_no_count_is_zero(example):
    data = flagged("inflated", pl.col("inflated").clip(1))
    with only_warnings(gk.SeparationWarning) as messages:
        fit = example.fit(data, "x", "z + flag")
    assert "zero_flag" in messages[gk.SeparationWarning]
    assert fit.predict(data.filter(FLAGGED), type="zero").max() < 1e-6


@examples(lambda example: example.call == "zeroinfl")
def test_a_count_part_dummy_under_which_all_counts_are_zero(example):
    data = flagged("inflated", 0)
    with only_warnings(gk.SeparationWarning) as messages:
        fit = example.fit(data, "x + flag", "z")
    assert "count_flag" in messages[gk.SeparationWarning]
    limit = example.fit(data.filter(~FLAGGED), "x", "z")
    assert_limits(fit, limit, list(limit.coef()))


@pytest.mark.parametrize("counts", [[12, 7, 30, 1], [1, 1, 1, 10**9]])
def test_a_saturated_fit_is_clean(counts):
    fit = gk.glm("y ~ g", {"g": list("abcd"), "y": counts}, family="poisson")
    assert fit.converged
    assert fit.df_residual == 0
    np.testing.assert_allclose(fit.predict(), counts, rtol=2e-6)


@pytest.mark.parametrize("link", ["logit", "probit", "cloglog"])
@pytest.mark.parametrize("rows", [40, 20_000])
def test_classes_that_overlap_in_one_pair_are_clean(link, rows):
    x = np.linspace(-1, 1, rows)
    y = x > 0
    y[[rows // 2 - 1, rows // 2]] = True, False
    fit = gk.glm("y ~ x", {"x": x, "y": y}, family="binomial", link=link)
    middle = slice(rows // 2 - 20, rows // 2 + 20)  # the other rows carry no information
    near = gk.glm("y ~ x", {"x": x[middle], "y": y[middle]}, family="binomial", link=link)
    assert fit.converged
    assert_within_errors(coefficients(fit), coefficients(near), standard_errors(near), 1e-5)


@pytest.mark.parametrize("seed", range(5))
def test_firth_on_twenty_predictors_that_separate_sixty_rows(seed):
    rng = np.random.default_rng(seed)
    predictors = rng.normal(size=(60, 20))
    y = predictors @ rng.normal(size=20) > 0
    fit = gk.glm("y ~ .", {"y": y, **numbered(predictors)}, family="binomial", firth=True)
    assert fit.converged

    x = np.column_stack([np.ones(60), predictors])
    mean = special.expit(x @ coefficients(fit))
    leverage = np.sum(np.linalg.qr(x * np.sqrt(mean * (1 - mean))[:, None])[0] ** 2, axis=1)
    score = x.T @ (y - mean + leverage * (0.5 - mean))
    assert score @ fit.vcov() @ score < 1e-11

    low, high = fit.confint().select("conf_low", "conf_high").to_numpy().T
    assert np.isfinite([low, high]).all()
    assert np.all((low < coefficients(fit)) & (coefficients(fit) < high))


@pytest.mark.parametrize(("family", "extra_rows"), [("binomial", 1), ("poisson", 0)])
def test_firth_adds_half_an_event_to_each_level(family, extra_rows):
    rows = np.geomspace(1, 2000, 25).round().astype(int)
    events = np.random.default_rng(0).binomial(rows, 0.1) * (np.arange(25) % 4 > 0)
    levels = np.array([f"level{index:02}" for index in range(25)])
    y = np.concatenate([np.arange(n) < k for n, k in zip(rows, events, strict=True)]).astype(int)
    fit = gk.glm("y ~ g", {"g": np.repeat(levels, rows), "y": y}, family=family, firth=True)
    assert fit.converged
    expected = (events + 0.5) / (rows + extra_rows)
    np.testing.assert_allclose(fit.predict(pl.DataFrame({"g": levels})), expected, rtol=5e-6)


def test_a_robust_fit_names_a_rare_reference_level_of_zeros():
    data = simulate(30_000, shares=(0.001, 0.5, 0.499))
    data = data.with_columns(pl.col("count") * (pl.col("g") != "g00"))
    with only_warnings(gk.SeparationWarning) as messages:
        gk.glm_robust("count ~ x + g", data)
    assert "(Intercept)" in messages[gk.SeparationWarning]


@pytest.mark.parametrize("seed", [24, 84, 108])
def test_firth_with_the_cloglog_link_on_separated_rows(seed):
    rng = np.random.default_rng(seed)
    x = np.column_stack([np.ones(60), rng.normal(size=(60, 20))])
    y = x @ rng.normal(size=21) + 0.3 * rng.normal(size=60) > 0
    fit = gk.arrays.glm(x, y, family="binomial", link="cloglog", firth=True)

    hazard = np.exp(x @ coefficients(fit))
    mean, ratio = -np.expm1(-hazard), hazard / -np.expm1(-hazard)
    root_weights = np.sqrt(ratio * hazard * np.exp(-hazard))
    leverage = np.sum(np.linalg.qr(x * root_weights[:, None])[0] ** 2, axis=1)
    score = x.T @ (ratio * (y - mean) + 0.5 * leverage * (1 - hazard))
    assert fit.converged
    assert score @ fit.vcov() @ score < 1e-11
