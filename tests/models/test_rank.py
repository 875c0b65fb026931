"""Columns that are combinations of earlier ones have no estimate, and change nothing else."""

import numpy as np
import polars as pl
import pytest

import glmkit as gk
from tests.support.checks import (
    assert_close,
    assert_same_statistics,
    assert_within_errors,
    coefficients,
    only_warnings,
    standard_errors,
)
from tests.support.simulation import examples, numbered, simulate


def assert_fit_without(aliased, fit, reduced):
    kept = np.array([name != aliased for name in fit.coef()])
    np.testing.assert_array_equal(np.isnan(coefficients(fit)), ~kept)
    np.testing.assert_array_equal(np.isnan(standard_errors(fit)), ~kept)
    assert fit.converged
    assert_within_errors(coefficients(fit)[kept], coefficients(reduced), standard_errors(reduced))
    assert_close(standard_errors(fit)[kept], standard_errors(reduced))
    assert_same_statistics(fit, reduced, ["rank", "df_residual", "loglik", "aic", "theta"], 1e-5)


@examples()
@pytest.mark.parametrize(
    "extra",
    [pl.col("x") + pl.col("z"), pl.lit(7.0), pl.lit(0.0), 1e9 + 1e6 * pl.col("x")],
    ids=["sum", "constant", "zero", "rescaled"],
)
def test_the_later_column_is_aliased(example, extra):
    data = simulate().with_columns(extra=extra)
    with only_warnings(gk.RankWarning) as messages:
        fit = example.fit(data, "x + z + extra + g")
    assert "extra" in messages[gk.RankWarning]
    assert_fit_without(example.term("extra"), fit, example.fit(data))


@examples(lambda example: example.has_two_parts)
def test_an_aliased_column_in_the_zero_part(example):
    data = simulate().with_columns(extra=1 - 2 * pl.col("z"))
    with only_warnings(gk.RankWarning) as messages:
        fit = example.fit(data, zero_terms="z + extra")
    assert "zero_extra" in messages[gk.RankWarning]
    assert_fit_without("zero_extra", fit, example.fit(data))


@examples()
def test_an_empty_cell(example):
    late = pl.col("site") >= 15
    data = simulate().filter(~late | (pl.col("g") != "g02"))
    data = data.with_columns(late=late, cell=late & (pl.col("g") == "g01"))
    with only_warnings(gk.RankWarning) as messages:
        fit = example.fit(data, "g * late")
    assert "gg02:lateTRUE" in messages[gk.RankWarning]
    assert_fit_without(example.term("gg02:lateTRUE"), fit, example.fit(data, "g + late + cell"))


@pytest.mark.parametrize("family", ["gaussian", "poisson", "gamma"])
@pytest.mark.parametrize("solver", ["auto", "qr"])
def test_more_columns_than_rows(family, solver):
    y = [3, 1, 4, 1, 5]
    data = {"y": y, **numbered(np.random.default_rng(0).normal(size=(5, 8)))}
    with only_warnings(gk.RankWarning) as messages:
        fit = gk.glm("y ~ .", data, family=family, solver=solver)
    assert all(name in messages[gk.RankWarning] for name in ("x5", "x8"))
    np.testing.assert_array_equal(np.isnan(coefficients(fit)), np.arange(9) >= 5)
    assert (fit.rank, fit.df_residual) == (5, 0)
    assert_close(fit.predict(), y)


@examples()
def test_a_nearly_aliased_column_is_kept(example):
    data = simulate().with_columns(near=pl.col("x") + 1e-7 * pl.col("z"))
    fit = example.fit(data, "x + near + g")
    assert fit.converged
    assert_close(fit.predict(), example.fit(data).predict())
