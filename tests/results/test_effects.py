import datetime

import numpy as np
import polars as pl
import pytest

import glmkit as gk
from tests.results.helpers import DATA, design, r_cases
from tests.support.checks import assert_close
from tests.support.reference import fit_case
from tests.support.simulation import examples


@r_cases("effects")
def test_effects_match_r(case):
    table = fit_case(case).marginal_effects(["x", "g"])
    assert table.select("term", "contrast").rows() == [
        ("x", "slope"),
        ("g", "b - a"),
        ("g", "c - a"),
    ]
    for name, expected in case["expect"].items():
        assert_close(table[name], expected, 1e-4, name)


@examples()
def test_effects_are_changes_in_the_mean_prediction(example):
    fit = example.fit(DATA, "x * z + g")

    def mean(**changes):
        return fit.predict(DATA.with_columns(**changes)).mean()

    slope = (mean(z=pl.col("z") + 1e-5) - mean(z=pl.col("z") - 1e-5)) / 2e-5
    assert_close(fit.marginal_effects("z")["estimate"], [slope], 1e-7)
    contrast = fit.marginal_effects({"x": [-1, 1]})
    assert contrast["contrast"].item() == "1 - -1"
    assert_close(contrast["estimate"], [mean(x=1) - mean(x=-1)], 1e-10)


def test_a_linear_models_effects_are_its_coefficients():
    start = datetime.datetime(2020, 1, 1)
    data = DATA.with_columns(
        tiny=pl.col("x") * 1e-9,
        unix=1.7e9 + 1e4 * pl.col("z"),
        near_zero=pl.col("years") ** -60 / 1e18,
        day=pl.lit(start.date()) + pl.duration(days="site"),
        moment=pl.lit(start) + pl.duration(hours="spread"),
        flag=pl.col("event") == 1,
    )
    fit = gk.glm("amount ~ tiny + unix + near_zero + day + moment + w + flag + g", data)
    for name in ("estimate", "std_error", "p_value", "conf_low"):
        np.testing.assert_allclose(fit.marginal_effects()[name], fit.tidy()[name][1:], rtol=1e-4)


def test_a_logarithm_over_many_orders_of_magnitude():
    data = DATA.with_columns(area=(4 * pl.col("x")).exp())
    fit = gk.glm("count ~ log(area) + offset(log(area))", data, family="poisson", offset="z")
    expected = (fit.coef()["log(area)"] + 1) * (fit.predict() / data["area"]).mean()
    assert_close(fit.marginal_effects()["estimate"], [expected], 1e-7)


def test_theta_adds_to_a_hurdles_error():
    fit = gk.hurdle("inflated ~ g | g", DATA, dist="negbin")
    table = fit.marginal_effects()
    groups = fit.predict_interval({"g": ["g00", "g01"]})
    assert_close(table["estimate"][0], groups["estimate"][1] - groups["estimate"][0])
    assert_close(table["std_error"][0], np.hypot(*groups["std_error"]), 1e-3)


@pytest.mark.parametrize(
    "term", ["I(site > 10)", "cut(site, 3)", "site + I(site > 10)", "sqrt(site)"]
)
def test_steps_have_no_slope(term):
    fit = gk.glm(f"amount ~ x + {term}", DATA)
    with pytest.warns(gk.GlmWarning, match="no slope in 'site'"):
        table = fit.marginal_effects()
    assert table["estimate"].is_nan().to_list() == [False, True]
    ends = fit.predict({"x": [0, 0], "site": [1, 25]})
    assert_close(fit.marginal_effects({"site": [1, 25]})["estimate"], [ends[1] - ends[0]])


def test_a_variable_outside_the_part_has_no_effect_on_it():
    table = gk.zeroinfl("inflated ~ x | z", DATA).marginal_effects(type="zero")
    assert table["estimate"][0] == 0
    assert table["estimate"][1] > 0


def test_an_aliased_variable_has_no_known_effect():
    with pytest.warns(gk.RankWarning):
        fit = gk.glm("amount ~ x + I(2 * x) + twin", DATA.with_columns(twin=pl.col("x") + 1))
    effects = fit.marginal_effects()["estimate"]
    assert effects.to_list() == pytest.approx([fit.coef()["x"], np.nan], nan_ok=True)


def test_a_contrast_that_leaves_the_links_range():
    fit = gk.glm("amount ~ x", DATA, family="inverse_gaussian")
    with pytest.warns(gk.GlmWarning, match="'x: 50 - 0' is NaN"):
        fit.marginal_effects({"x": [0, 50]})


def test_trials_count_as_rows():
    data = DATA.with_columns(hits=pl.col("event") * pl.col("w"))
    grouped = gk.glm("cbind(hits, w - hits) ~ x", data, family="binomial")
    repeated = gk.glm("event ~ x", data, family="binomial", freq_weights="w")
    assert_close(*(fit.marginal_effects().row(0)[2:4] for fit in (grouped, repeated)))


def test_other_rows():
    fit = gk.glm("count ~ x", DATA, family="poisson")
    table = fit.marginal_effects(data={"x": [0.5, None]})
    assert_close(table["estimate"], fit.coef()["x"] * fit.predict({"x": [0.5]}), 1e-8)


def test_arrays():
    x, z = design(DATA, "x", "years"), design(DATA, "z")
    pairs = [
        (
            gk.arrays.glm(x, DATA["amount"], family="gamma"),
            gk.glm("amount ~ x + years", DATA, family="gamma"),
        ),
        (gk.arrays.zeroinfl(x, z, DATA["inflated"]), gk.zeroinfl("inflated ~ x + years | z", DATA)),
    ]
    for fits in pairs:
        assert_close(*(fit.marginal_effects().select("estimate", "std_error") for fit in fits))


def test_bad_variables():
    fit = gk.glm("amount ~ years + g", DATA)
    with pytest.raises(gk.GlmError, match="Did you mean"):
        fit.marginal_effects("yeras")
    with pytest.raises(gk.GlmError, match="two or more"):
        fit.marginal_effects({"years": 1})
    with pytest.raises(gk.DataError, match="other"):
        fit.marginal_effects({"g": ["g00", "other"]})
    assert gk.glm("amount ~ 1", DATA).marginal_effects().is_empty()
