"""Partial and quantile residuals, and augment. tests/models compares the rest with R."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

import glmkit as gk
from tests.results.helpers import DATA, design, r_cases
from tests.support.checks import assert_close
from tests.support.reference import fit_case
from tests.support.simulation import examples


@r_cases("partial")
def test_partial_residuals_match_r(case):
    assert_close(fit_case(case).residuals("partial")[:4], case["expect"]["values"])


@examples()
def test_quantile_residuals_are_normal_under_the_model(example):
    truth = example.fit(DATA).simulate(seed=1)["sim_1"]
    fit = example.fit(DATA.with_columns(truth.alias(example.response)))
    residuals = fit.residuals("quantile", seed=2)
    assert stats.kstest(residuals, "norm").pvalue > 0.01
    assert residuals.equals(fit.residuals("quantile", seed=2))


def test_quantile_residuals_lie_within_their_step():
    fit, y = gk.glm("count ~ x", DATA, family="poisson"), DATA["count"].to_numpy()
    shares, law = stats.norm.cdf(fit.residuals("quantile")), stats.poisson(fit.predict())
    assert np.all((law.cdf(y - 1) <= shares) & (shares <= law.cdf(y)))


def test_quantile_residuals_keep_their_precision_in_the_tails():
    data = DATA.with_columns(DATA["amount"].clone().scatter([0, 1], [-500, 500]))
    fit = gk.glm("amount ~ x", data)
    assert_close(fit.residuals("quantile"), fit.residuals("response") / fit.dispersion**0.5, 1e-9)
    counts = gk.glm(
        "count ~ x", DATA.with_columns(DATA["count"].clone().scatter(0, 5000)), family="poisson"
    )
    assert 37 < counts.residuals("quantile")[0] < 38


def test_augment_keeps_every_column():
    data = DATA.with_columns(fitted=pl.lit("mine"), **{"*": pl.lit(1)})
    fit = gk.glm("count ~ x", data, family="poisson", weights=pl.col("w") * 2)
    table = fit.augment()
    assert_frame_equal(table[:, : data.width], data)
    added = {
        "fitted_": fit.predict(),
        "linear_predictor": fit.predict(type="link"),
        "residual": fit.residuals(),
        "leverage": fit.hatvalues(),
        "std_residual": fit.rstandard(),
        "cooks_distance": fit.cooks_distance(),
    }
    assert_frame_equal(table[:, data.width :], pl.DataFrame(added))


def test_augment_of_other_models_and_rows():
    two_part = gk.hurdle("inflated ~ x", DATA).augment(DATA.lazy().select("x", "g"))
    assert two_part.columns == [
        "x",
        "g",
        "fitted",
        "linear_predictor",
        "count_mean",
        "zero_probability",
    ]
    robust = gk.glm_robust("spread ~ x", DATA)
    expected = np.minimum(1, 1.345 / robust.residuals("pearson").abs().to_numpy())
    assert_close(robust.robustness_weights(), expected)
    assert_close(robust.augment()["robustness_weight"], expected)
    assert gk.arrays.glm(design(DATA, "x"), DATA["amount"]).augment().shape == (600, 6)


@pytest.mark.parametrize(
    "call",
    [
        lambda fit: fit.residuals("partial"),
        lambda fit: fit.residuals("studentized"),
        lambda fit: fit.residuals("pearson", seed=1),
        lambda fit: fit.hatvalues(),
        lambda fit: fit.robustness_weights(),
    ],
)
def test_what_a_two_part_model_lacks(call):
    with pytest.raises(gk.GlmError):
        call(gk.zeroinfl("inflated ~ x", DATA))


def test_column_names_are_never_patterns():
    x = np.column_stack([np.ones(5), [1, 2, np.nan, 4, 7]])
    fit = gk.arrays.glm(x, [0, 2, 1, 5, 4], names=["*", "^x$"])
    assert fit.dfbeta().columns == fit.residuals("partial").columns == ["*", "^x$"]
