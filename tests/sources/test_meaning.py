"""Weights, offsets, clusters and missing values mean what they say, in every model."""

import math

import numpy as np
import polars as pl
import pytest

import glmkit as gk
from tests.sources.helpers import (
    assert_equal_fits,
    every_model,
    fit,
    likelihood_models,
    sample,
    with_values,
)
from tests.support.checks import assert_close, coefficients

DATA = sample()
NAN = math.nan


@pytest.mark.parametrize(
    "outcome",
    [
        pl.col("event") == 1,
        pl.col("event").replace_strict({0: "no", 1: "yes"}),
        pl.col("event").replace_strict({0: "stay", 1: "leave"}).cast(pl.Enum(["stay", "leave"])),
    ],
)
def test_a_binary_outcome_in_any_form(outcome):
    assert_equal_fits(fit("logit", DATA.with_columns(outcome)), fit("logit", DATA))


@pytest.mark.parametrize("response", ["answer", "cbind(successes, failures)"])
def test_only_a_binomial_takes_levels_or_two_counts(response):
    data = DATA.with_columns(answer=pl.col("event").replace_strict({0: "no", 1: "yes"}))
    with pytest.raises(gk.DataError, match="binomial"):
        gk.glm(f"{response} ~ x", data, family="poisson")


@every_model
def test_frequencies_are_repeated_rows(model):
    repeated = DATA[np.repeat(np.arange(len(DATA)), DATA["w"])]
    terms = "scale(x) + ns(z, df = 2) + g"
    assert_equal_fits(fit(model, DATA, terms, freq_weights="w"), fit(model, repeated, terms))


@likelihood_models
@pytest.mark.parametrize("errors", [{"cov": "HC1"}, {"cluster": "firm"}])
def test_frequencies_give_the_sandwich_of_repeated_rows(model, errors):
    repeated = DATA[np.repeat(np.arange(len(DATA)), DATA["w"])]
    assert_equal_fits(fit(model, DATA, freq_weights="w", **errors), fit(model, repeated, **errors))


@likelihood_models
@pytest.mark.parametrize("option", ["weights", "freq_weights"])
def test_zero_weights_delete_a_level_and_a_cluster(model, option):
    deleted = (pl.col("g") == "a") | (pl.col("firm") == 3)
    data = DATA.with_columns(w=pl.when(deleted).then(0).otherwise("w"))
    options = {option: "w", "cluster": "firm", "terms": "scale(x) + g"}
    weighted = fit(model, data, **options)
    assert_equal_fits(weighted, fit(model, data.filter(~deleted), **options))
    assert weighted.n_dropped == 0
    assert weighted.predict().is_null().equals(data["w"] == 0)


def test_rows_of_no_trials_are_deleted():
    empty = pl.col("g") == "a"
    data = DATA.with_columns(pl.col("successes", "failures") * (~empty))
    assert_equal_fits(fit("cbind", data), fit("cbind", data.filter(~empty)))
    assert fit("cbind", data).n_dropped == 0


def test_a_missing_value_in_a_deleted_row_does_not_count():
    data = with_values(with_values(DATA, "w", [4], 0), "x", [4], None)
    assert fit("poisson", data, weights="w", missing="error").n_dropped == 0


@likelihood_models
def test_one_mask_for_all_missing_values(model):
    data = DATA
    for row, (name, value) in enumerate(
        [("x", NAN), ("x", None), ("g", None), ("w", NAN), ("log_exposure", None), ("firm", None)]
    ):
        data = with_values(data, name, [10 * row], value)
    for name in ("amount", "count", "inflated", "event", "failures"):
        data = with_values(data, name, [99], NAN)
    options = {"weights": "w", "offset": "log_exposure", "cluster": "firm"}
    holed = fit(model, data, **options)
    assert_equal_fits(holed, fit(model, data.drop_nulls().drop_nans(), **options))
    assert holed.n_dropped == 7
    assert holed.predict().is_null().arg_true().to_list() == [0, 10, 20, 30, 40, 50, 99]


@pytest.mark.parametrize("terms", ["x + g", "x:g", "I(x > 0) + g", "poly(x, 2) + g"])
def test_nan_is_found_however_it_is_used(terms):
    data = DATA.with_columns(x=pl.when(pl.col("g") == "a").then(NAN).otherwise("x"))
    holed = fit("poisson", data, terms)
    assert_equal_fits(holed, fit("poisson", data.drop_nans(), terms))
    assert holed.n_dropped == (DATA["g"] == "a").sum()


@pytest.mark.parametrize("value", [None, NAN])
def test_missing_values_can_be_an_error(value):
    with pytest.raises(gk.DataError, match=r"'x' is missing in 2 rows, the first of them row 7\b"):
        fit("poisson", with_values(DATA, "x", [7, 30], value), missing="error")


@pytest.mark.parametrize("reading", [{}, {"batch_rows": 16}])
@pytest.mark.parametrize(
    ("model", "name", "value", "options"),
    [
        ("poisson", "w", -1.0, {"weights": "w"}),
        ("poisson", "w", math.inf, {"weights": "w"}),
        ("negbin", "w", -2.0, {"freq_weights": "w"}),
        ("poisson", "w", -1e9, {"freq_weights": "w", "terms": "scale(x) + g"}),
        ("poisson", "w", math.inf, {"freq_weights": "w", "terms": "ns(x, df = 3) + g"}),
        ("poisson", "count", -1.0, {}),
        ("negbin", "count", -1.0, {}),
        ("hurdle", "inflated", 1.5, {}),
        ("zeroinfl", "inflated", 1.5, {}),
        ("logit", "event", 2.0, {}),
        ("cbind", "failures", -1.0, {}),
        ("gamma", "amount", 0.0, {}),
        ("gaussian", "amount", math.inf, {}),
        ("poisson", "x", -math.inf, {}),
        ("hurdle", "z", math.inf, {}),
        ("poisson", "exposure", 0.0, {"offset": pl.col("exposure").log()}),
        ("poisson", "exposure", -1.0, {"offset": pl.col("exposure").log()}),
        ("poisson", "exposure", 0.0, {"terms": "x + g + offset(log(exposure))"}),
        ("poisson", "exposure", -1.0, {"terms": "g + log(exposure)"}),
        ("poisson", "exposure", -1.0, {"terms": "g + scale(log(exposure))"}),
    ],
)
def test_bad_values_are_named_and_numbered_as_in_the_frame(model, name, value, options, reading):
    data = with_values(with_values(DATA, name, [41, 45, 300], value), "g", [2, 40], None)
    with pytest.raises(gk.DataError, match=rf"{name}.*\b3 rows.*\brow 41\b"):
        fit(model, data, **options, **reading)


@pytest.mark.parametrize("reading", [{}, {"batch_rows": 100}])
@pytest.mark.parametrize(
    ("data", "message"),
    [
        (DATA.head(0), "no rows"),
        (DATA.with_columns(w=0), "weights='w' is zero in all 600 rows"),
        (DATA.with_columns(x=NAN), "'x' is missing in 600 rows"),
    ],
)
def test_no_rows_left(data, message, reading):
    with pytest.raises(gk.DataError, match=message):
        fit("poisson", data, "x", weights="w", **reading)


@pytest.mark.parametrize("model", ["poisson", "gamma", "negbin", "hurdle", "zeroinfl", "mqle"])
def test_a_larger_exposure_moves_only_the_count_intercept(model):
    small = coefficients(fit(model, DATA, offset=pl.col("exposure").log()))
    large = coefficients(fit(model, DATA, offset=(10 * pl.col("exposure")).log()))
    small[0] -= math.log(10)
    np.testing.assert_allclose(large, small, atol=1e-6)


@pytest.mark.parametrize("option", ["weights", "freq_weights", "offset", "cluster"])
@pytest.mark.parametrize(
    "form",
    [
        pl.col("w") + 0,
        DATA["w"],
        DATA["w"].to_numpy(),
        DATA["w"].to_list(),
        DATA["w"].to_pandas(),
        DATA["w"].to_arrow(),
    ],
    ids=lambda form: type(form).__module__,
)
def test_an_option_is_a_name_an_expression_or_an_array(option, form):
    assert_equal_fits(
        fit("gaussian", DATA, **{option: form}), fit("gaussian", DATA, **{option: "w"})
    )


@pytest.mark.parametrize("exposure", [0.0, -1.0])
@pytest.mark.parametrize(
    "options", [{"terms": "x + offset(log(exposure))"}, {"offset": pl.col("exposure").log()}]
)
def test_new_rows_need_a_finite_offset(exposure, options):
    model = fit("poisson", DATA, **options)
    new = with_values(with_values(DATA, "exposure", [2, 7], exposure), "x", [2], None)
    with pytest.raises(gk.DataError, match=r"exposure.* 1 row, which is row 7\b"):
        model.predict(new)


def test_the_offset_option_adds_to_the_formulas():
    both = fit("poisson", DATA, "x + offset(z)", offset="log_exposure")
    assert_equal_fits(both, fit("poisson", DATA, "x + offset(z + log_exposure)"))


@pytest.mark.parametrize("dtype", [pl.Int8, pl.Float64, pl.String, pl.Date, pl.Decimal(9, 1)])
def test_two_way_clusters_match_their_definition(dtype):
    model = fit("poisson", DATA.with_columns(pl.col("firm").cast(dtype)), cluster=["firm", "year"])
    design = gk.model_matrix("~ x + g", DATA).to_numpy()
    mean = model.predict().to_numpy()
    scores = design * (DATA["count"].to_numpy() - mean)[:, None]
    bread = np.linalg.inv(design.T @ (design * mean[:, None]))

    def meat(labels):
        sums = np.array([scores[labels == label].sum(axis=0) for label in np.unique(labels)])
        return sums.T @ sums * len(sums) / (len(sums) - 1)

    firm, year = DATA["firm"].to_numpy(), DATA["year"].to_numpy()
    assert_close(model.vcov(), bread @ (meat(firm) + meat(year) - meat(year * 100 + firm)) @ bread)


def test_clusters_after_the_fit_keep_its_rows():
    data = with_values(with_values(DATA, "x", [3], NAN), "firm", [3], None)
    assert_close(
        fit("poisson", data).vcov(cluster="firm"), fit("poisson", data, cluster="firm").vcov()
    )
    with pytest.raises(gk.DataError, match="cluster='firm' is missing in 1 of the rows"):
        fit("poisson", with_values(DATA, "firm", [3], None)).vcov(cluster="firm")
    with pytest.raises(gk.DataError, match="only one cluster"):
        fit("poisson", DATA, cluster=pl.lit(1))


def test_a_dot_leaves_out_the_columns_that_options_name():
    data = DATA.select("count", "x", "w", "log_exposure", "firm")
    model = fit("poisson", data, ".", weights="w", offset="log_exposure", cluster="firm")
    assert list(model.coef()) == ["(Intercept)", "x"]


def test_nested_fits_must_share_their_rows():
    holed = with_values(DATA, "z", [5], None)
    large = fit("poisson", holed, "x + z")
    with pytest.raises(gk.GlmError, match="rows"):
        gk.anova(fit("poisson", holed, "x"), large)
    small = fit("poisson", holed.drop_nulls().lazy(), "x", batch_rows=70)
    assert_close(gk.anova(small, large)["statistic"][-1], small.deviance - large.deviance)
