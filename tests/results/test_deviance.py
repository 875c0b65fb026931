"""anova, drop1, and comparisons of several fits."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

import glmkit as gk
from tests.results.helpers import DATA, design, r_cases, r_values
from tests.support.checks import assert_close
from tests.support.reference import fit_case, reference_data

R_DATA = reference_data()


def poisson(formula, data=R_DATA, **options):
    return gk.glm(formula, data, family="poisson", **options)


@r_cases("deviance")
@pytest.mark.parametrize("method", ["anova", "drop1"])
@pytest.mark.filterwarnings("ignore::glmkit.RankWarning")
def test_tables_match_r(case, method):
    table, expected = getattr(fit_case(case), method)(), case["expect"][method]
    assert table.columns == ["term", "df", "deviance", "statistic", "p_value"]
    assert table["term"].to_list() == expected["term"]
    assert table["df"].to_list() == expected["df"]
    assert table["deviance"].to_list() == pytest.approx(expected["deviance"], rel=1e-5, abs=1e-7)
    p_values = np.array(expected["p_value"], float)  # A term without columns has none.
    np.testing.assert_allclose(table["p_value"], p_values, rtol=1e-4)


def test_firth_tests_are_penalised():
    small, large = (
        gk.glm(formula, R_DATA, family="binomial", firth=True)
        for formula in ("event ~ x + z", "event ~ x + z + g")
    )
    for table in (large.drop1(), large.anova(), gk.anova(small, large)):
        assert table["df"][-1] == 2
        assert table["statistic"][-1] == pytest.approx(r_values("firth_statistic"), rel=1e-6)


@pytest.mark.parametrize("method", ["anova", "drop1"])
def test_array_columns_are_terms(method):
    x, z = design(DATA, "x", "z"), design(DATA, "z")
    pairs = [
        (gk.arrays.glm(x, DATA["amount"]), gk.glm("amount ~ x + z", DATA)),
        (gk.arrays.glm_nb(x, DATA["spread"]), gk.glm_nb("spread ~ x + z", DATA)),
        (gk.arrays.hurdle(x, z, DATA["inflated"]), gk.hurdle("inflated ~ x + z | z", DATA)),
    ]
    for fits in pairs:
        assert_frame_equal(*(getattr(fit, method)().drop("term") for fit in fits))


def test_smaller_models_keep_the_fits_rows():
    holed = DATA.with_columns(z=pl.when(pl.col("site") > 5).then("z"))
    fits = (poisson("count ~ x + z", data) for data in (holed, holed.drop_nulls()))
    assert_frame_equal(*(fit.drop1() for fit in fits))


def test_no_terms():
    assert poisson("count ~ 1").anova().is_empty()
    assert poisson("count ~ 1").drop1().is_empty()


def test_fits_without_a_likelihood_are_refused():
    robust = gk.glm_robust("count ~ x", DATA)
    firth = gk.glm("event ~ x", DATA, family="binomial", link="probit", firth=True)
    for call in (robust.anova, robust.drop1, firth.drop1, lambda: gk.anova(robust, robust)):
        with pytest.raises(gk.GlmError, match="wald_test"):
            call()


def test_nested_f_tests_match_r():
    fits = [gk.glm(f"amount ~ {terms}", R_DATA, family="gamma") for terms in ("1", "x", "x * g")]
    table, backwards = gk.anova(*fits), gk.anova(*fits[::-1])
    assert table.row(0)[-4:] == (None,) * 4
    for name, expected in r_values("nested_f").items():
        assert table[name][1:].to_list() == pytest.approx(expected, rel=1e-5, abs=0)
    assert backwards["df"][1:].to_list() == [-4, -1]
    assert backwards["p_value"][1:].to_list() == table["p_value"][:0:-1].to_list()


def test_nested_negative_binomials_each_have_their_own_theta():
    table = gk.anova(gk.glm_nb("spread ~ x", R_DATA), gk.glm_nb("spread ~ x + g", R_DATA))
    assert table["statistic"][1] == pytest.approx(r_values("nested_negbin"), rel=1e-6)
    assert table["p_value"][1] == pytest.approx(stats.chi2.sf(r_values("nested_negbin"), 2))


@pytest.mark.parametrize(
    ("call", "formula", "name"),
    [
        (gk.glm_nb, "spread ~ x + g", "poisson_against_negbin"),
        (gk.zeroinfl, "spread ~ x + g | 1", "poisson_against_inflated"),
    ],
)
def test_a_boundary_halves_the_p_value(call, formula, name):
    row = gk.anova(poisson("spread ~ x + g"), call(formula, R_DATA)).row(1, named=True)
    assert row["df"] == 1
    assert row["statistic"] == pytest.approx(r_values(name), rel=1e-6)
    assert row["p_value"] == pytest.approx(stats.chi2.sf(r_values(name), 1) / 2, rel=1e-4, abs=0)


def test_a_boundary_with_more_terms_mixes_two_chi_squares():
    table = gk.anova(poisson("spread ~ x"), gk.glm_nb("spread ~ x + g", R_DATA))
    mixture = stats.chi2.sf(table["statistic"][1], [2, 3]).mean()
    assert table["p_value"][1] == pytest.approx(mixture, rel=1e-8, abs=0)


def test_no_gain_on_the_boundary_has_p_value_one():
    with pytest.warns(gk.BoundaryWarning):
        negbin = gk.glm_nb("w ~ x", R_DATA)
    assert gk.anova(poisson("w ~ x"), negbin).row(1)[-2:] == (0, 1)


@pytest.mark.parametrize(
    ("small", "large"),
    [
        ("x", "poly(x, 2)"),
        ("I(x + z)", "x + z"),
        ("I(g == 'a')", "0 + g"),
        ("x + offset(log(years))", "x + log(years)"),
    ],
)
def test_nesting_is_judged_by_the_columns(small, large):
    fits = poisson(f"count ~ {small}"), poisson(f"count ~ {large}")
    assert_close(gk.anova(*fits)["deviance"][1], fits[0].deviance - fits[1].deviance)


def test_poisson_is_nested_in_its_censored_hurdle():
    hurdle = gk.hurdle("inflated ~ x", R_DATA, zero_dist="poisson")
    row = gk.anova(poisson("inflated ~ x"), hurdle).row(1, named=True)
    assert row["p_value"] == pytest.approx(stats.chi2.sf(row["statistic"], 2), rel=1e-8, abs=0)


@pytest.mark.parametrize(
    "larger",
    [
        lambda: poisson("spread ~ z + g"),
        lambda: poisson("spread ~ z + g", engine="stream"),
        lambda: poisson("spread ~ x + g", offset="shift"),
        lambda: poisson("spread ~ x + g", offset="shift", engine="stream"),
        lambda: poisson("spread ~ x + g", R_DATA.with_columns(x="z")),
        lambda: poisson("spread ~ x + g", link="sqrt"),
        lambda: poisson("spread ~ x + g", firth=True),
        lambda: gk.glm("spread ~ x + g", R_DATA, family="quasipoisson"),
        lambda: gk.hurdle("spread ~ x", R_DATA),
        lambda: gk.zeroinfl("spread ~ x | z", R_DATA),
    ],
)
def test_fits_that_are_not_nested_are_refused(larger):
    with pytest.raises(gk.GlmError, match="not nested"):
        gk.anova(poisson("spread ~ x"), larger())


def test_streamed_fits_are_nested_by_their_terms():
    def table(**options):
        formulas = ("count ~ x", "count ~ g * x")
        return gk.anova(*(poisson(formula, offset="shift", **options) for formula in formulas))

    assert_frame_equal(table(batch_rows=70), table())


@pytest.mark.parametrize("function", [gk.anova, gk.compare])
def test_other_rows_are_refused(function):
    small = poisson("count ~ x", R_DATA[1:])
    for other in (
        poisson("count ~ x + z"),
        poisson("count ~ x + z", R_DATA[:-1]),
        poisson("spread ~ x + z", R_DATA[1:]),
        poisson("count ~ x + z", R_DATA[1:], weights="w"),
    ):
        with pytest.raises(gk.GlmError, match="same rows"):
            function(small, other)
    with pytest.raises(gk.GlmError, match="argument of its own"):
        function([small, small])


def test_compare_matches_r():
    table = gk.compare(
        poisson("spread ~ x + g"),
        gk.glm_nb("spread ~ x + g", R_DATA),
        gk.zeroinfl("spread ~ x + g | 1", R_DATA),
    )
    for name, expected in r_values("criteria").items():
        assert_close(table[name], expected, 1e-8)
    assert_close(table["delta_bic"], table["bic"] - table["bic"][1])
    with pytest.raises(gk.GlmError, match="no likelihood"):
        gk.compare(gk.glm("spread ~ x", R_DATA, family="quasipoisson"))
