import pickle

import numpy as np
import polars as pl
import pytest

import glmkit as gk
from glmkit.results.hypotheses import read_equation
from tests.results.helpers import DATA, r_values
from tests.support.checks import assert_close
from tests.support.reference import reference_data
from tests.support.simulation import examples

NAMES = ["(Intercept)", "x", "x2", "I(x - z)", "2nd", "ga=b"]


@pytest.fixture(scope="module")
def fit():
    return gk.glm("count ~ x + z + g", DATA, family="poisson")


@pytest.mark.parametrize(
    ("name", "options"),
    [("model", {}), ("HC3", {"cov": "HC3"}), ("clustered", {"cluster": "site"})],
)
def test_a_term_matches_lmtest(name, options):
    fit = gk.glm("spread ~ x + g", reference_data(), family="poisson", **options)
    for row in (fit.wald_test("g").row(0, named=True), fit.wald_test().row(1, named=True)):
        assert (row["term"], row["df"]) == ("g", 2)
        assert {key: row[key] for key in ("statistic", "p_value")} == pytest.approx(
            r_values("wald")[name], rel=1e-5
        )


def test_an_estimated_dispersion_gives_f():
    table = gk.glm("amount ~ x * g", reference_data(), family="gamma").wald_test("g", "x:g")
    assert table.select("statistic", "p_value").row(0, named=True) == pytest.approx(
        r_values("wald")["f"], rel=1e-5
    )


@examples()
def test_one_coefficient_agrees_with_tidy(example):
    fit = example.fit(DATA)
    expected = fit.tidy(method="wald").row(1, named=True)
    found = fit.wald_test(example.term("x")).row(0, named=True)
    assert found["statistic"] == pytest.approx(expected["statistic"] ** 2)
    assert found["p_value"] == pytest.approx(expected["p_value"], abs=0, rel=1e-7)


def test_an_equation_is_a_coefficient_of_another_parametrisation(fit):
    other = gk.glm("count ~ x + I(z + 2 * x) + g", DATA, family="poisson").tidy().row(1, named=True)
    for table in (fit.wald_test("x - 2 * z = 0.5"), fit.wald_test([0, 1, -2, 0, 0], value=0.5)):
        assert table["estimate"].item() == pytest.approx(other["estimate"] - 0.5)
        assert table["std_error"].item() == pytest.approx(other["std_error"])


def test_ways_to_write_a_joint_test(fit):
    expected = fit.wald_test("g").select("df", "statistic")
    for table in (
        fit.wald_test("gg01", "gg02"),
        fit.wald_test(["gg01 = gg02", "gg02"]),
        fit.wald_test("g", "gg01 = gg02"),
        fit.wald_test(np.eye(5)[3:]),
    ):
        assert_close(table.select("df", "statistic"), expected, 1e-10)


def test_an_unprefixed_term_is_tested_in_both_parts():
    fit = gk.hurdle("inflated ~ x + z", DATA)
    # A hurdle's parts are independent, so their statistics add.
    parts = fit.wald_test().filter(pl.col("term").is_in(["count_z", "zero_z"]))
    assert fit.wald_test("z").row(0)[1:3] == pytest.approx((2, parts["statistic"].sum()))


def test_aliased_columns():
    with pytest.warns(gk.RankWarning):
        fit = gk.glm("amount ~ x + I(2 * x)", DATA)
    assert fit.wald_test()["df"].to_list() == [1, 0]
    with pytest.raises(gk.GlmError, match="aliased"):
        fit.wald_test([0, 1, 1])


def test_too_few_clusters():
    fit = gk.glm("amount ~ x + z + g", DATA, cluster="w")
    with pytest.warns(gk.GlmWarning, match="singular"):
        assert np.isnan(fit.wald_test("x", "z", "g")["p_value"].item())


def test_a_negative_two_way_variance_is_explained_wherever_it_appears():
    # The scores of x cancel in each row and column of this table, but not in its cells.
    data = {"a": [0, 0, 1, 1] * 2, "b": [0, 1, 0, 1] * 2, "x": [1] * 4 + [-1] * 4}
    data["y"] = [1, -1, -1, 1, -1, 1, 1, -1] + np.array([1, 1, -1, -1] * 2) / 4
    with pytest.warns(gk.DataWarning, match="negative variance to 'x'"):
        fit = gk.glm("y ~ x", data, cluster=["a", "b"])
    assert fit.vcov()[1, 1] == pytest.approx(-4 / 3 * 4 * 2**2 / 8**2)
    assert "negative variance" in pickle.loads(pickle.dumps(fit)).summary()
    for call in (fit.wald_test, fit.marginal_effects, fit.predict_interval):
        with pytest.warns(gk.DataWarning, match="negative variance"):
            assert call()["std_error"].is_nan().all()
    with pytest.warns(gk.DataWarning, match="negative variance to 'x'"):
        gk.glm("y ~ x", data).vcov(cluster=["a", "b"])


@pytest.mark.parametrize(
    ("text", "weights", "value"),
    [
        ("x", [0, 1, 0, 0, 0, 0], 0),
        ("x2==x", [0, -1, 1, 0, 0, 0], 0),
        ("-x/2 + 1 = 3*I(x - z) - 1e-1", [0, -0.5, 0, -3, 0, 0], -1.1),
        ("2 * 2nd - -`(Intercept)` = ga=b * 2", [1, 0, 0, 0, 2, -2], 0),
    ],
)
def test_reading_equations(text, weights, value):
    found = read_equation(text, NAMES)
    assert found[0].tolist() == weights
    assert found[1] == value


@pytest.mark.parametrize(
    "text", ["", "x =", "x * x2", "1 / x", "x / 0", "x = 1 = x2", "x x2", "x +"]
)
def test_what_is_not_a_linear_equation(text):
    with pytest.raises(gk.GlmError, match="not a linear equation"):
        read_equation(text, NAMES)


@pytest.mark.parametrize(
    ("hypotheses", "options", "message"),
    [
        (["gg1 = 0"], {}, "Did you mean"),
        (["1 = 1"], {}, "no coefficient"),
        (["x = 1", "x = 2"], {}, "contradict"),
        (["x"], {"value": 1}, "matrix"),
        ([[1, 0]], {}, "5 coefficients"),
        ([[0, 1, 0, 0, 0]], {"value": np.nan}, "finite"),
        (["x", [0, 1, 0, 0, 0]], {}, "one matrix"),
    ],
)
def test_bad_hypotheses(fit, hypotheses, options, message):
    with pytest.raises(gk.GlmError, match=message):
        fit.wald_test(*hypotheses, **options)
