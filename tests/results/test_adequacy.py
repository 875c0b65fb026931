"""goodness_of_fit, dispersion_test and zero_test."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import glmkit as gk
from tests.results.helpers import DATA, design, r_values
from tests.support.checks import assert_close
from tests.support.reference import reference_data
from tests.support.simulation import negative_binomial

R_DATA = reference_data()
GROUPED = "cbind(successes, trials - successes) ~ x"


def test_goodness_of_fit_matches_r():
    table = gk.glm("spread ~ x + g", R_DATA, family="poisson").goodness_of_fit()
    expected = r_values("goodness_of_fit")
    assert table["test"].to_list() == ["deviance", "pearson"]
    assert_close(table["statistic"], expected, 1e-7)
    np.testing.assert_allclose(table["p_value"], stats.chi2.sf(expected, 236), rtol=1e-4)


def test_two_parts_have_pearsons_test():
    fit = gk.zeroinfl("inflated ~ x | z", DATA)
    row = fit.goodness_of_fit().row(-1)
    assert row[:3] == ("pearson", pytest.approx((fit.residuals() ** 2).sum()), 596)
    geometric = gk.hurdle("inflated ~ x | z", DATA, dist="geometric")
    assert_close(geometric.dispersion_test()["statistic"], [(geometric.residuals() ** 2).sum()])
    assert_close(fit.dispersion_test()["dispersion"], [row[1] / 596])


def test_fractional_counts_have_no_zero_test():
    with pytest.warns(gk.DataWarning):
        fit = gk.glm("amount ~ x", DATA, family="poisson")
    with pytest.raises(gk.GlmError, match="whole counts"):
        fit.zero_test()


def test_survey_weights_are_not_trials():
    data = DATA.with_columns(pl.col("years").round(1))  # Some of these are whole.
    fit = gk.glm("event ~ x", data, family="binomial", weights="years")
    for test in (fit.zero_test, fit.dispersion_test):
        with pytest.raises(gk.GlmError, match="one trial"):
            test()
    assert_close(fit.pmf(), np.column_stack([1 - fit.predict(), fit.predict()]))
    assert set(fit.simulate(seed=1)["sim_1"]) == {0, 1}
    above = stats.norm.cdf(fit.residuals("quantile", seed=1)) > 1 - fit.predict().to_numpy()
    assert above.tolist() == data["event"].to_list()


def test_goodness_of_fit_to_binary_rows_warns():
    with pytest.warns(gk.GlmWarning, match="one trial"):
        gk.glm("event ~ x", DATA, family="binomial").goodness_of_fit()


def test_poisson_dispersion_matches_the_auxiliary_regression():
    fit, expected = gk.glm("spread ~ x + g", R_DATA, family="poisson"), r_values("dispersion_test")
    row = fit.dispersion_test().row(0, named=True)
    assert {name: row[name] for name in expected} == pytest.approx(expected)
    assert row["p_value"] == pytest.approx(stats.norm.sf(expected["statistic"]), rel=1e-4, abs=0)
    assert fit.dispersion_test("less")["p_value"].item() == pytest.approx(1 - row["p_value"])
    assert fit.dispersion_test("two_sided")["p_value"].item() == 2 * row["p_value"]


def test_negative_binomial_dispersion_is_the_boundary_likelihood_ratio():
    row = gk.glm_nb("spread ~ x + g", R_DATA).dispersion_test().row(0, named=True)
    expected = r_values("poisson_against_negbin")
    assert row["statistic"] == pytest.approx(expected)
    assert row["p_value"] == pytest.approx(stats.chi2.sf(expected, 1) / 2, rel=1e-4, abs=0)


@pytest.mark.parametrize("call", [gk.hurdle, gk.zeroinfl])
def test_two_part_dispersion_is_the_same_from_either_fit(call):
    poisson, negbin = (call("inflated ~ x | z", DATA, dist=dist) for dist in ("poisson", "negbin"))
    for fit in (poisson, negbin):
        assert_close(fit.dispersion_test()["statistic"], [2 * (negbin.loglik - poisson.loglik)])


def test_binomial_dispersion_is_pearsons():
    fit = gk.glm(GROUPED, R_DATA, family="binomial")
    quasi = gk.glm(GROUPED, R_DATA, family="quasibinomial")
    row = fit.dispersion_test().row(0, named=True)
    assert row["dispersion"] == pytest.approx(quasi.dispersion)
    assert row["p_value"] == pytest.approx(stats.chi2.sf(238 * quasi.dispersion, 238))


def test_zero_test_of_a_constant_mean_is_van_den_broeks():
    y = DATA["count"].to_numpy()
    n, mean, zero = len(y), y.mean(), np.exp(-y.mean())
    score = (np.sum(y == 0) - n * zero) ** 2 / (n * zero * (1 - zero) - n * mean * zero**2)
    row = gk.glm("count ~ 1", DATA, family="poisson").zero_test("two_sided").row(0, named=True)
    assert (row["observed"], row["expected"]) == pytest.approx((np.sum(y == 0), n * zero))
    assert row["statistic"] ** 2 == pytest.approx(score)
    assert row["p_value"] == pytest.approx(stats.chi2.sf(score, 1))


@pytest.mark.parametrize("family", ["poisson", "negbin", "binomial"])
def test_zero_statistic_is_standard_normal_under_the_model(family):
    rng, x = np.random.default_rng(1), design(DATA, "x")
    mean = np.exp(0.5 + 0.4 * x[:, 1])

    def fit():
        if family == "negbin":
            return gk.arrays.glm_nb(x, negative_binomial(rng, mean, 1.5))
        if family == "poisson":
            return gk.arrays.glm(x, rng.poisson(mean), family=family)
        shares = rng.binomial(4, mean / (mean + 4)) / 4
        return gk.arrays.glm(x, shares, family=family, weights=np.full(len(x), 4))

    statistics = [fit().zero_test()["statistic"].item() for _ in range(300)]
    assert abs(np.mean(statistics)) < 0.2
    assert np.std(statistics) == pytest.approx(1, abs=0.12)


def test_excess_zeros_are_found():
    for fit in (gk.glm("inflated ~ x", DATA, family="poisson"), gk.glm_nb("inflated ~ x", DATA)):
        assert fit.zero_test()["p_value"].item() < 1e-6


@pytest.mark.parametrize(
    ("fit", "method", "message"),
    [
        (lambda: gk.glm("amount ~ x", DATA), "goodness_of_fit", "estimates its dispersion"),
        (lambda: gk.glm("amount ~ x", DATA), "dispersion_test", "no fixed dispersion"),
        (lambda: gk.glm("amount ~ x", DATA), "zero_test", "probability of a zero"),
        (lambda: gk.glm("event ~ x", DATA, family="binomial"), "dispersion_test", "one trial"),
        (lambda: gk.glm("event ~ x", DATA, family="binomial"), "zero_test", "one trial"),
        (lambda: gk.hurdle("inflated ~ x", DATA), "zero_test", "two-part"),
        (lambda: gk.glm_robust("count ~ x", DATA), "goodness_of_fit", "robust"),
        (
            lambda: gk.glm("count ~ x", DATA, family="poisson", weights=pl.col("w")),
            "zero_test",
            "freq_weights",
        ),
    ],
)
def test_tests_without_a_meaning_say_why(fit, method, message):
    with pytest.raises(gk.GlmError, match=message):
        getattr(fit(), method)()
