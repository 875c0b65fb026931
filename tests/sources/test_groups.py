"""Each group's fit is that of the same call on its rows alone."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import glmkit as gk
from tests.sources.helpers import (
    MODELS,
    assert_equal_fits,
    every_model,
    fit,
    formula_of,
    sample,
    with_values,
)
from tests.support.checks import assert_close, only_warnings

# Interleaved groups with missing values and zero weights. Store 2 lacks the reference level.
DATA = (
    with_values(with_values(sample(2400), "x", [0, 4, 9], np.nan), "w", [1, 2], 0)
    .with_columns(store=pl.int_range(pl.len()) % 4)
    .filter((pl.col("store") != 2) | (pl.col("g") != "a"))
)


def fit_groups(model, data=DATA, terms="x + g", by="store", **options):
    call, _, own = MODELS[model]
    return gk.by_group(call, formula_of(model, terms), data, by=by, **own, **options)


def assert_like_separate_fits(model, **options):
    grouped = fit_groups(model, **options)
    assert list(grouped) == [0, 1, 2, 3]
    tidy, glance = grouped.tidy(), grouped.glance()
    for store, actual in grouped.items():
        expected = fit(model, DATA.filter(store=store), **options)
        assert_equal_fits(actual, expected)
        assert_close(actual.predict(), expected.predict())
        assert_frame_equal(tidy.filter(store=store).drop("store"), expected.tidy())
        assert_frame_equal(glance.filter(store=store).drop("store"), expected.glance())


@every_model
def test_every_model(model):
    assert_like_separate_fits(model, weights="w")


@pytest.mark.parametrize(
    "options",
    [
        {"terms": "scale(x) + ns(z, df = 2)"},
        {"terms": "x * g + factor(year) + I(z > 0) + log(exposure)"},
        {"terms": "1"},
        {"offset": pl.col("exposure").log(), "freq_weights": "w"},
        {"offset": pl.col("z") - pl.col("z").mean()},
        {"cov": "HC3"},
        {"cluster": "firm"},
    ],
    ids=str,
)
def test_terms_and_options(options):
    assert_like_separate_fits("poisson", **options)


@pytest.mark.parametrize("convert", [pl.DataFrame.lazy, pl.DataFrame.to_pandas])
def test_other_frames_and_arrays(convert):
    actual = fit_groups("poisson", convert(DATA), weights=DATA["w"].to_numpy())
    assert_frame_equal(actual.tidy(), fit_groups("poisson", weights="w").tidy())


def test_keys():
    data = with_values(DATA, "g", list(range(0, 2000, 10)), None).rename({"g": "term"})
    grouped = fit_groups("poisson", data, "x", by=["term", pl.col("year") > 2005])
    keys = [(term, late) for term in ("a", "b", "c", None) for late in (False, True)]
    assert list(grouped) == keys
    assert grouped.tidy().columns[:3] == ["term_key", "year", "term"]
    rows = data.filter(pl.col("term").is_null(), pl.col("year") > 2005)
    assert_equal_fits(grouped[None, True], fit("poisson", rows, "x"))


@pytest.mark.parametrize("blocks", [[0, 1, 2], [2, 1, 0], [1, 0, 1, 2, 2, 0], [5]])
def test_groups_that_come_in_blocks(blocks):
    data = sample().with_columns(store=np.repeat(blocks, 600 // len(blocks)))
    grouped = fit_groups("poisson", data)
    assert list(grouped) == sorted(set(blocks))
    for store, actual in grouped.items():
        expected = fit("poisson", data.filter(store=store))
        assert_equal_fits(actual, expected)
        assert_close(actual.residuals(), expected.residuals())


@pytest.mark.parametrize("by", ["store", pl.col("store")], ids=["name", "expression"])
def test_a_dot_leaves_out_the_keys(by):
    assert list(fit_groups("poisson", DATA["count", "x", "store"], ".", by)[0].coef())[1:] == ["x"]


@pytest.mark.parametrize("terms", ["x", "scale(x)"])
def test_a_group_that_fails_spoils_no_other(terms):
    data = DATA.with_columns(
        count=pl.when(store=1).then(-1).otherwise("count"),
        x=pl.when(store=3).then(None).otherwise("x"),
    )
    with only_warnings(gk.DataWarning) as messages:
        grouped = fit_groups("negbin", data, terms)
    assert "2 of 4 groups could not be fitted" in messages[gk.DataWarning]
    assert grouped.glance()["store"].to_list() == list(grouped) == [0, 2]
    assert "'count'" in str(grouped.errors[1])
    assert "No rows are left" in str(grouped.errors[3])
    assert 1 not in grouped
    assert_equal_fits(grouped[2], fit("negbin", DATA.filter(store=2), terms))


def test_missing_values_fail_only_their_groups():
    with only_warnings(gk.DataWarning):
        grouped = fit_groups("poisson", missing="error")
    assert list(grouped.errors) == [0, 1]


def test_every_group_failing_leaves_empty_tables():
    with only_warnings(gk.DataWarning):
        grouped = fit_groups("poisson", DATA.with_columns(count=-1))
    assert len(grouped.errors) == 4
    assert grouped.tidy().is_empty()
    assert grouped.glance().is_empty()


def test_warnings_come_once_with_counts():
    data = DATA.with_columns(z=pl.when(pl.col("store") > 0).then(1.0).otherwise("z"))
    with only_warnings(gk.RankWarning) as messages:
        grouped = fit_groups("poisson", data, "x + z")
    assert messages[gk.RankWarning].startswith("3 of 4 groups")
    assert [len(each.warnings) for each in grouped.values()] == [0, 1, 1, 1]


@pytest.mark.parametrize(
    ("call", "options", "message"),
    [
        (gk.arrays.glm, {"by": "store"}, "takes one of"),
        (gk.glm, {"by": "stor"}, "Did you mean `store`"),
        (gk.glm, {"by": []}, "by must be"),
        (gk.glm, {"by": "store", "dist": "negbin"}, "no option 'dist'"),
        (gk.glm, {"by": "store", "engine": "stream"}, "can't stream"),
    ],
)
def test_arguments_that_cannot_be_used(call, options, message):
    with pytest.raises(gk.GlmError, match=message):
        gk.by_group(call, "count ~ x", DATA, **options)
