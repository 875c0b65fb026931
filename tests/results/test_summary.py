"""The summary, and the wording of a fit's warnings."""

import pickle
import re
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest

import glmkit as gk
from glmkit.results.layout import fixed
from glmkit.results.notes import listing
from tests.results.helpers import DATA, design
from tests.support.simulation import examples


def printed_rows(fit, **options):
    """The first two numbers of each row of coefficients."""
    lines = re.findall(r"^(\S+) +(-?\d\S*) +(\d\S*) +-?\d", fit.summary(**options), re.MULTILINE)
    return np.array([line[1:] for line in lines], dtype=float)


@examples()
def test_the_printed_numbers_are_the_fits(example):
    fit = example.fit(DATA)
    expected = fit.tidy().select("estimate", "std_error")
    np.testing.assert_allclose(printed_rows(fit), expected, rtol=6e-4)
    assert str(fit) == fit.summary() == repr(fit.summary())
    assert fit.formula in repr(fit)


def test_layout():
    # R prints these same numbers for glm(y ~ x, poisson).
    data = {"y": [1, 3, 2, 6, 9, None], "x": [1, 2, 3, 4, 5, 6]}
    assert str(gk.glm("y ~ x", data, family="poisson")).splitlines()[:-1] == [
        "Poisson GLM, log link",
        "Formula: y ~ x",
        "",
        "Coefficients:",
        "            Estimate Std. Error z value Pr(>|z|)",
        "(Intercept)  -0.3003     0.7329  -0.410    0.682",
        "x             0.4994     0.1792   2.787  0.00532 **",
        "---",
        "Signif. codes:  0 '***' 0.001 '**' 0.01 '*' 0.05 '.' 0.1 ' ' 1",
        "",
        "(Dispersion parameter for Poisson family taken to be 1)",
        "    Null deviance: 10.142  on 4 degrees of freedom",
        "Residual deviance: 1.1237  on 3 degrees of freedom",
        "Log-likelihood: -8.2201 on 2 Df",
        "AIC: 20.44  BIC: 19.659",
        "Observations: 5 (1 deleted due to missingness)",
    ]


def test_the_heading_names_the_event_and_the_errors():
    data = DATA.with_columns(answer=pl.col("event").replace_strict({0: "no", 1: "yes"}))
    text = gk.glm("answer ~ x", data, family="binomial", cluster="site").summary()
    assert "Event: answer = yes" in text
    assert "HC0, clustered by site (30 clusters)" in text
    assert "Event: event = 1" in gk.glm("event ~ x", data, family="binomial").summary()


def test_firth_shows_its_profile():
    fit = gk.glm("event ~ x", DATA, family="binomial", firth=True)
    assert "profile penalised likelihood" in fit.summary()
    assert f"{fit.confint()['conf_high'][1]:.3f}"[:-1] in fit.summary()
    assert "profile" not in fit.summary("wald")


def test_an_unfinished_firth_fit_has_no_profile_to_show():
    with pytest.warns(gk.ConvergenceWarning):
        fit = gk.glm("event ~ x", DATA, family="binomial", firth=True, max_iter=1)
    assert fit.summary() == fit.summary("wald")
    assert "did not converge" in pickle.loads(pickle.dumps(fit)).summary()


def test_arrays_have_no_formula():
    text = gk.arrays.hurdle(design(DATA, "x"), design(DATA), DATA["inflated"]).summary()
    assert "Formula" not in text
    assert re.search(r"Count model.*\nx1 .*Zero hurdle.*\nz0 ", text, re.DOTALL)


def test_html_escapes_names_levels_and_warnings():
    name = "<script>a&b</script>"
    data = DATA.with_columns(pl.col("g").replace("g01", "<img>").alias(name))
    with pytest.warns(gk.RankWarning):
        html = gk.glm(f"amount ~ g + `{name}`", data)._repr_html_()
    tree = ElementTree.fromstring(html.replace("<br>", "<br/>"))
    assert not {"script", "img"} & {element.tag for element in tree.iter()}
    assert "".join(tree.itertext()).count(name) >= 4


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([1.234567, -0.0123456, np.nan], ["1.23457", "-0.01235", "NA"]),
        ([123456.7, 0.0], ["1.235e+05", "0.000"]),
        ([1e-9, 25.0, -np.inf], ["1.000e-09", "25.00", "-Inf"]),
    ],
)
def test_columns_share_their_decimals(values, expected):
    assert fixed(values) == expected


def test_long_lists_of_names_are_cut():
    assert listing(["a"]) == "'a'"
    assert listing(["a", "b", "c"]) == "'a', 'b' and 'c'"
    assert listing([str(n) for n in range(100)]).endswith("'37', 61 more and '99'")


AWKWARD = DATA.with_columns(
    sure=(pl.col("site") < 3) & (pl.col("event") == 1),
    ones=pl.when(pl.col("g") == "g02").then(pl.col("inflated").sign()).otherwise("inflated"),
)


@pytest.mark.parametrize(
    ("call", "formula", "options", "category", "pattern"),
    [
        (gk.glm, "amount ~ x + I(2 * x)", {}, gk.RankWarning, r"'I\(2 \* x\)' is aliased"),
        (gk.glm_nb, "spread ~ x", {"max_iter": 1}, gk.ConvergenceWarning, "Raise max_iter"),
        (
            gk.glm,
            "event ~ x + sure",
            {"family": "binomial"},
            gk.SeparationWarning,
            "of 'sureTRUE' is infinite.*firth=True",
        ),
        (gk.hurdle, "event ~ 1 | sure", {}, gk.SeparationWarning, "'zero_sureTRUE'(?!.*firth)"),
        (gk.hurdle, "ones ~ g", {}, gk.BoundaryWarning, "'count_gg02' is on the boundary"),
        (gk.glm_nb, "w ~ x", {}, gk.BoundaryWarning, "theta is infinite"),
        (gk.zeroinfl, "w ~ x | 1", {}, gk.BoundaryWarning, "hurdle"),
        (gk.glm, "amount ~ x", {"family": "poisson"}, gk.DataWarning, "quasipoisson"),
    ],
)
@pytest.mark.filterwarnings("ignore::glmkit.GlmWarning")
def test_warnings_name_the_terms_and_are_repeated(call, formula, options, category, pattern):
    with pytest.warns(category, match=pattern) as caught:
        fit = call(formula, AWKWARD, **options)
    assert [str(warning) for warning in fit.warnings] == [str(each.message) for each in caught]
    assert all(str(warning) in fit.summary() for warning in fit.warnings)
