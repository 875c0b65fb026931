"""Changes to the data, or to how it is held, that must not change a fit."""

import numpy as np
import polars as pl
import pytest
from scipy import sparse

import glmkit as gk
from tests.support.checks import (
    assert_close,
    assert_same_fit,
    assert_same_statistics,
    assert_within_errors,
    coefficients,
    standard_errors,
)
from tests.support.simulation import examples, simulate

STATISTICS = ["nobs", "df_residual", "aic", "bic", "deviance", "null_deviance", "dispersion"]
seeds = pytest.mark.parametrize("seed", range(3))


def repeated(data):
    return data[np.repeat(np.arange(len(data)), data["w"].to_numpy())]


@examples()
@seeds
def test_row_order(example, seed):
    data = simulate(seed=seed)
    assert_same_fit(example.fit(data.sort(example.response, "x")), example.fit(data))


@examples()
@pytest.mark.parametrize("scale", [1e-9, -1e3, 1e12])
def test_column_scale(example, scale):
    data = simulate()
    fit, scaled = example.fit(data), example.fit(data.with_columns(pl.col("z") * scale))
    units = np.array([scale if name.endswith("z") else 1 for name in fit.coef()])
    assert_within_errors(coefficients(scaled) * units, coefficients(fit), standard_errors(fit))
    assert_close(standard_errors(scaled) * np.abs(units), standard_errors(fit))


@examples()
@seeds
def test_frequency_weights_are_repeated_rows(example, seed):
    data = simulate(seed=seed)
    weighted, expanded = example.fit(data, freq_weights="w"), example.fit(repeated(data))
    assert_same_fit(weighted, expanded)
    assert_same_statistics(weighted, expanded, STATISTICS)


@examples(lambda example: example.is_maximum_likelihood)
def test_frequency_weights_give_the_sandwich_of_repeated_rows(example):
    data = simulate()
    weighted, expanded = example.fit(data, freq_weights="w"), example.fit(repeated(data))
    kinds = ["HC0", "HC1"] if example.has_two_parts else ["HC0", "HC1", "HC2", "HC3"]
    for options in [*({"type": kind} for kind in kinds), {"cluster": "site"}]:
        actual, expected = (standard_errors(fit, **options) for fit in (weighted, expanded))
        assert_close(actual, expected, label=str(options))


@examples(lambda example: not example.is_robust)
def test_prior_weights_give_the_estimates_of_repeated_rows(example):
    data = simulate()
    weighted, expanded = example.fit(data, weights="w"), example.fit(repeated(data))
    assert_within_errors(coefficients(weighted), coefficients(expanded), standard_errors(expanded))


@examples()
@pytest.mark.parametrize("option", ["weights", "freq_weights"])
def test_zero_weights_delete_rows(example, option):
    data = simulate().with_columns(kept=pl.col("site") > 4)
    weighted = example.fit(data, **{option: pl.col("kept").cast(pl.Float64)})
    deleted = example.fit(data.filter("kept"))
    assert_same_fit(weighted, deleted)
    assert_same_statistics(weighted, deleted, STATISTICS)


@examples(lambda example: example.response != "event" and example.name != "gaussian")
def test_larger_exposure_moves_only_the_intercept(example):
    data = simulate()
    fit = example.fit(data, offset=pl.col("years").log())
    larger = example.fit(data, offset=(10 * pl.col("years")).log())
    expected = coefficients(fit).copy()
    expected[0] -= np.log(10)
    assert_within_errors(coefficients(larger), expected, standard_errors(fit))
    assert_close(standard_errors(larger), standard_errors(fit))
    assert_same_statistics(larger, fit, ["loglik", "theta", *STATISTICS], rtol=1e-5)


@examples(lambda example: not example.is_robust)
@pytest.mark.parametrize(
    "layout", [np.ascontiguousarray, np.asfortranarray, sparse.csr_array, sparse.csc_matrix]
)
def test_matrices_give_the_formula_fit(example, layout):
    data = simulate()
    terms = ["x + z + g", "z"] if example.has_two_parts else ["x + z + g"]
    designs = [layout(gk.model_matrix(f"w ~ {part}", data).to_numpy()) for part in terms]
    call = getattr(gk.arrays, example.call)
    fit = call(*designs, data[example.response].to_numpy(), **example.options)
    assert_same_fit(fit, example.fit(data))


@examples()
def test_a_factor_gives_the_fit_of_its_dummies(example):
    data = simulate()
    terms = "x * g + z"
    dummies = gk.model_matrix(f"w ~ {terms}", data).drop("(Intercept)")
    listed = " + ".join(f"`{name}`" for name in dummies.columns)
    dense = example.fit(dummies.with_columns(data[example.response]), listed)
    assert_same_fit(example.fit(data, terms), dense)
