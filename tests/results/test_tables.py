"""coef, vcov, tidy, confint and glance."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

import glmkit as gk
from glmkit.results import glance_fits, tidy_fits
from tests.results.helpers import DATA
from tests.support.checks import assert_close, standard_errors
from tests.support.simulation import examples

TIDY = ["term", "estimate", "std_error", "statistic", "p_value", "conf_low", "conf_high"]


def test_coefficients_are_an_ordered_read_only_mapping():
    coef = gk.glm("amount ~ x + g", DATA).coef()
    assert list(coef) == ["(Intercept)", "x", "gg01", "gg02"]
    assert np.asarray(coef).tolist() == list(coef.values())
    assert coef.get("absent") is None
    with pytest.raises(TypeError):
        coef["x"] = 0
    with pytest.raises(KeyError, match="gg01"):
        coef["gg1"]


def test_changing_a_result_leaves_the_fit_alone():
    fit = gk.glm("amount ~ x", DATA)
    before = fit.tidy()
    np.asarray(fit.coef())[:] = 0
    fit.vcov()[:] = 0
    assert_frame_equal(fit.tidy(), before)
    assert fit.vcov().all()


def test_parts():
    fit = gk.hurdle("inflated ~ x | z + x", DATA, dist="negbin")
    assert list(fit.coef("zero")) == ["(Intercept)", "z", "x"]
    assert fit.coef("zero")["x"] == fit.coef()["zero_x"]
    np.testing.assert_array_equal(fit.vcov("zero"), fit.vcov()[2:, 2:])
    assert fit.tidy()["component"].to_list() == ["count"] * 2 + ["zero"] * 3
    with pytest.raises(gk.GlmError, match="only one part"):
        gk.glm("amount ~ x", DATA).coef("count")


@examples()
def test_wald_table(example):
    fit = example.fit(DATA)
    table = fit.tidy(level=0.9, method="wald")
    law = stats.t(fit.df_residual) if example.response == "amount" else stats.norm
    estimates, errors = np.asarray(fit.coef()), standard_errors(fit)
    assert table.columns == TIDY + ["component"] * example.has_two_parts
    assert table["term"].to_list() == list(fit.coef())
    np.testing.assert_allclose(table["p_value"], 2 * law.sf(abs(estimates / errors)), rtol=1e-8)
    assert_close(table["conf_low"], estimates - law.ppf(0.95) * errors, 1e-10)
    assert_close(fit.confint(0.9, "wald")["conf_high"], estimates + law.ppf(0.95) * errors, 1e-10)


def test_exponentiate_changes_only_estimates_and_limits():
    fit = gk.glm("event ~ x", DATA, family="binomial")
    expected = fit.tidy().with_columns(pl.col("estimate", "conf_low", "conf_high").exp())
    assert_frame_equal(fit.tidy(exponentiate=True), expected)


@pytest.mark.parametrize(
    ("options", "default"),
    [({}, "profile"), ({"link": "probit"}, "wald"), ({"cov": "HC0"}, "wald")],
)
def test_firth_default_method(options, default):
    fit = gk.glm("event ~ x", DATA, family="binomial", firth=True, **options)
    assert_frame_equal(fit.tidy(), fit.tidy(method=default))
    assert_frame_equal(fit.confint(), fit.tidy().select("term", "conf_low", "conf_high"))


def test_profile_statistic_is_the_signed_root_of_the_likelihood_ratio():
    fit, without = (gk.glm(f, DATA, family="poisson") for f in ("count ~ x + z", "count ~ x"))
    statistic = fit.tidy(method="profile")["statistic"][2]
    assert statistic == pytest.approx(-np.sqrt(without.deviance - fit.deviance))


def test_profile_skips_aliased_columns():
    with pytest.warns(gk.RankWarning):
        fit = gk.glm("count ~ x + I(2 * x) + z", DATA, family="poisson")
    table = fit.tidy(method="profile")
    assert np.isnan(table.row(2)[1:]).all()
    plain = gk.glm("count ~ x + z", DATA, family="poisson").tidy(method="profile")
    assert_frame_equal(table[[0, 1, 3]], plain)


@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        ({"cov": "HC3"}, {"type": "HC3"}),
        ({"cluster": "site"}, {"cluster": "site"}),
        ({"cov": "HC1", "cluster": ["site", "w"]}, {"type": "HC1", "cluster": ["site", "w"]}),
    ],
)
def test_the_chosen_covariance_carries_through(options, arguments):
    plain = gk.glm("spread ~ x", DATA, family="poisson")
    fit = gk.glm("spread ~ x", DATA, family="poisson", **options)
    covariance = plain.vcov(**arguments)
    errors = np.sqrt(np.diag(covariance))
    assert_close(fit.vcov(), covariance, 1e-12)
    assert_close(fit.vcov(type="model"), plain.vcov(), 1e-12)
    assert_close(fit.vcov(type="HC0"), plain.vcov(type="HC0"), 1e-12)
    assert_close(fit.tidy()["std_error"], errors, 1e-12)
    assert_close(fit.wald_test("x")["std_error"], errors[1:], 1e-12)
    assert_close(fit.predict_interval({"x": [0.0]}, "link")["std_error"], errors[:1], 1e-12)
    assert_close(fit.marginal_effects(type="link")["std_error"], errors[1:], 1e-6)
    assert_close(fit.hatvalues(), plain.hatvalues(), 1e-12)
    with pytest.raises(gk.GlmError, match="covariance"):
        fit.confint(method="profile")
    with pytest.warns(gk.GlmWarning, match="wald_test"):
        fit.drop1()


@examples()
def test_glance_holds_the_attributes(example):
    fit = example.fit(DATA)
    (row,) = fit.glance().to_dicts()
    assert row == {name: getattr(fit, name) for name in row}
    assert type(fit.nobs) is type(fit.df_residual) is int


def test_many_fits_stack():
    fits = [gk.glm("amount ~ x", DATA.head(40)), gk.glm("amount ~ x + g", DATA)]
    table, heights = tidy_fits(fits, level=0.8)
    assert heights.tolist() == [2, 4]
    assert_frame_equal(table, pl.concat([fit.tidy(level=0.8) for fit in fits]))
    assert_frame_equal(glance_fits(fits), pl.concat([fit.glance() for fit in fits]))
    assert tidy_fits([])[0].schema == table.schema
    assert glance_fits([]).schema == fits[0].glance().schema


def test_a_saturated_gaussian_fit_has_no_tests():
    fit = gk.glm("y ~ x", {"y": [1.0, 3.0], "x": [0.0, 1.0]})
    assert fit.tidy()["p_value"].is_nan().all()
    assert fit.anova()["p_value"].to_list() == [None]
    assert "NA" in fit.summary()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.tidy(level=95), "level"),
        (lambda fit: fit.confint(level="0.9"), "level"),
        (lambda fit: fit.tidy(method="Wald"), "method"),
        (lambda fit: fit.vcov(type="HC4"), "type"),
        (lambda fit: fit.vcov(type="model", cluster="site"), "sandwich"),
        (lambda fit: fit.coef("both"), "model"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(gk.GlmError, match=message):
        call(gk.glm("amount ~ x", DATA))
