"""predict, predict_interval, pmf and expr."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal, assert_series_equal
from scipy import stats

import glmkit as gk
from tests.results.helpers import DATA, design
from tests.support.checks import assert_close
from tests.support.reference import fit_case, reference_cases, reference_data
from tests.support.simulation import examples

GROUPED = "cbind(successes, trials - successes) ~ x"


def types(fit):
    return ["response", "link"] + ["count", "zero"] * (
        "component" in fit.tidy(method="wald").columns
    )


def assert_expr_is_predict(fit, data, **options):
    for type in types(fit):
        query = data.lazy().select(fit.expr(type, **options))
        expected = fit.predict(data, type, **options)
        for engine in ("in-memory", "streaming"):
            assert_series_equal(
                query.collect(engine=engine).to_series(), expected, rel_tol=1e-10, abs_tol=1e-14
            )


@reference_cases(lambda case: True)
@pytest.mark.filterwarnings("ignore::glmkit.GlmWarning")
def test_expr_is_predict_for_every_family_and_link(case):
    assert_expr_is_predict(fit_case(case), reference_data())


@examples()
def test_expr_is_predict_on_awkward_rows(example):
    fit = example.fit(DATA, offset=pl.col("years").log() / 20)
    rows = {
        "x": [0.0, None, np.nan, 0.0, 0.0, 0.0, -40.0, 0.0],
        "z": [0.0, 0.0, 0.0, None, 0.0, 0.0, 0.0, 20.0],
        "g": ["g01"] * 4 + ["new"] + ["g02"] * 3,
        "years": [1.5] * 5 + [None, 1.0, 1.0],
    }
    assert fit.predict(rows, unseen="null").null_count() == 5
    assert_expr_is_predict(fit, pl.DataFrame(rows), unseen="null")
    with pytest.raises(gk.DataError, match="new"):
        fit.predict(rows)
    with pytest.raises(pl.exceptions.PolarsError, match="new"):
        pl.DataFrame(rows).select(fit.expr())


def test_probit_without_erfc(monkeypatch):
    monkeypatch.delattr(pl.Expr, "erfc", raising=False)
    fit = gk.glm("event ~ x", DATA, family="binomial", link="probit")
    assert_expr_is_predict(fit, pl.DataFrame({"x": [-50, None, 1]}))


def test_expr_sinks_to_parquet(tmp_path):
    fit = gk.hurdle("inflated ~ x + g | z", DATA, dist="negbin")
    DATA.lazy().select(fit.expr()).sink_parquet(tmp_path / "scored.parquet")
    assert_close(pl.read_parquet(tmp_path / "scored.parquet")["prediction"], fit.predict(), 1e-12)


def test_intervals_are_made_on_the_link_scale():
    fit, x = gk.glm("amount ~ x", DATA, family="gamma", link="log"), design(DATA, "x")
    eta, errors = x @ np.asarray(fit.coef()), np.sqrt(np.sum(x @ fit.vcov() * x, axis=1))
    table = fit.predict_interval(level=0.8)
    assert_close(table["std_error"], np.exp(eta) * errors, 1e-10)
    assert_close(table["conf_high"], np.exp(eta + stats.t.ppf(0.9, 598) * errors), 1e-10)


def test_the_error_of_a_two_part_mean():
    fit = gk.zeroinfl("inflated ~ x | z", DATA)
    mean, zero = fit.predict().to_numpy()[:, None], fit.predict(type="zero").to_numpy()[:, None]
    gradients = np.hstack([mean * design(DATA, "x"), -mean * zero * design(DATA, "z")])
    errors = np.sqrt(np.sum(gradients @ fit.vcov() * gradients, axis=1))
    assert_close(fit.predict_interval()["std_error"], errors, 1e-9)


@examples(lambda example: example.response != "amount")
def test_pmf_has_the_predicted_mean(example):
    fit = example.fit(DATA)
    table = fit.pmf(DATA.head(20), counts=range(400))
    assert_close(table.sum(axis=1), np.ones(20), 1e-10)
    assert_close(table @ np.arange(400), fit.predict()[:20], 1e-10)
    assert fit.pmf().shape == (600, DATA[example.response].max() + 1)


def test_a_binomials_trials():
    data = reference_data()
    fit = gk.glm(GROUPED, data, family="binomial")
    p, counts = fit.predict().to_numpy()[:, None], np.arange(10)
    expected = stats.binom.pmf(counts, data["trials"].to_numpy()[:, None], p)
    assert_close(fit.pmf(), expected, 1e-10)
    assert_close(fit.pmf(data), expected, 1e-10)
    assert_close(fit.pmf(data.select("x"), weights=pl.lit(3)), stats.binom.pmf(counts, 3, p), 1e-10)
    with pytest.raises(gk.DataError, match="trials"):
        fit.pmf(data.select("x"))


def test_an_array_offset_is_given_again():
    offset = DATA["years"].log().to_numpy()
    fit = gk.arrays.glm(design(DATA, "x"), DATA["count"], family="poisson", offset=offset)
    assert_frame_equal(
        fit.predict_interval(design(DATA, "x"), offset=offset), fit.predict_interval()
    )


@examples()
def test_no_rows(example):
    fit = example.fit(DATA)
    assert fit.predict(DATA.clear()).is_empty()
    assert fit.predict_interval(DATA.clear(2)).null_count().row(0) == (2, 2, 2, 2)
    assert fit.simulate(data=DATA.clear(2))["sim_1"].to_list() == [None, None]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.predict(type="terms"), "type"),
        (lambda fit: fit.predict(type="zero"), "only one part"),
        (lambda fit: fit.expr("count"), "only one part"),
        (lambda fit: fit.predict(DATA, unseen="drop"), "unseen"),
        (lambda fit: fit.predict(offset="years"), "pass data"),
        (lambda fit: fit.pmf(counts=[0.5]), "whole numbers"),
        (lambda fit: fit.pmf(counts="many"), "whole numbers"),
        (lambda fit: fit.pmf(DATA, weights="w"), "trials"),
        (lambda _: gk.glm("amount ~ x", DATA).pmf(), "gaussian"),
        (lambda _: gk.arrays.glm(design(DATA), DATA["amount"]).expr(), "arrays"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(gk.GlmError, match=message):
        call(gk.glm("count ~ x", DATA, family="poisson"))
