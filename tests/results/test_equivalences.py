"""Every result is the same however the same rows reach the fit."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import glmkit as gk
from tests.results.helpers import DATA
from tests.support.simulation import examples

SUMMARIES = {
    "tidy": lambda fit: fit.tidy(),
    "glance": lambda fit: fit.glance().drop("iterations", "n_dropped"),
    "profile": lambda fit: fit.tidy(method="profile"),
    "sandwich": lambda fit: fit.vcov(type="HC1"),
    "anova": lambda fit: fit.anova(),
    "drop1": lambda fit: fit.drop1(),
    "wald_test": lambda fit: fit.wald_test(),
    "goodness_of_fit": lambda fit: fit.goodness_of_fit(),
    "dispersion_test": lambda fit: fit.dispersion_test(),
    "zero_test": lambda fit: fit.zero_test(),
    "marginal_effects": lambda fit: fit.marginal_effects(),
}
PER_ROW = {
    "predict": lambda fit: fit.predict(),
    "predict_interval": lambda fit: fit.predict_interval(),
    "pmf": lambda fit: pl.DataFrame(fit.pmf()).fill_nan(None),
    "residuals": lambda fit: fit.residuals(),
    "partial": lambda fit: fit.residuals("partial"),
    "hatvalues": lambda fit: fit.hatvalues(),
    "rstudent": lambda fit: fit.rstudent(),
    "cooks_distance": lambda fit: fit.cooks_distance(),
    "dfbeta": lambda fit: fit.dfbeta(),
    "robustness_weights": lambda fit: fit.robustness_weights(),
    "augment": lambda fit: fit.augment().select("fitted", "residual"),
}
RANDOM = {
    "quantile": lambda fit: fit.residuals("quantile", seed=1),
    "simulate": lambda fit: fit.simulate(2, seed=1),
}
# Whole batches of 100 rows go missing too.
HOLED = DATA.with_row_index().with_columns(
    x=pl.when(pl.col("site") != 3, pl.col("index") // 100 != 2).then("x")
)

pytestmark = pytest.mark.filterwarnings("ignore:With one trial")


def results(fit, calls):
    """Those that the model has."""
    found = {}
    for name, call in calls.items():
        try:
            found[name] = pl.DataFrame(call(fit))
        except gk.GlmError:
            continue
    assert len(found) >= len(calls) / 3
    return found


def assert_same(actual, expected, rows=slice(None)):
    assert list(actual) == list(expected)
    for name, table in actual.items():
        try:
            assert_frame_equal(table[rows], expected[name], rel_tol=2e-4, abs_tol=1e-6)
        except AssertionError as error:
            pytest.fail(f"{name}: {error}")


@examples()
def test_frequencies_are_repeated_rows(example):
    rows = np.repeat(np.arange(DATA.height), DATA["w"])
    weighted, repeated = example.fit(DATA, freq_weights="w"), example.fit(DATA[rows])
    assert_same(results(weighted, SUMMARIES), results(repeated, SUMMARIES))
    assert_same(results(weighted, PER_ROW), results(repeated, PER_ROW), rows)


@examples()
def test_dropped_rows_are_null(example):
    holed, cleaned = example.fit(HOLED), example.fit(HOLED.drop_nulls())
    assert_same(results(holed, SUMMARIES), results(cleaned, SUMMARIES))
    assert_same(results(holed, PER_ROW), results(cleaned, PER_ROW), HOLED.drop_nulls()["index"])
    for table in results(holed, PER_ROW | RANDOM).values():
        for column in table:
            assert column.is_null().equals(HOLED["x"].is_null())


@examples(lambda example: not example.is_robust)
def test_streamed_rows(example):
    calls = SUMMARIES | PER_ROW | RANDOM
    streamed = example.fit(HOLED.lazy(), engine="stream", batch_rows=100)
    assert_same(results(streamed, calls), results(example.fit(HOLED), calls))


def test_dask_partitions():
    dask_frame = pytest.importorskip("dask.dataframe").from_pandas(HOLED.to_pandas(), npartitions=3)
    calls = {
        "zero_test": SUMMARIES["zero_test"],
        "effects": SUMMARIES["marginal_effects"],
        **RANDOM,
    }
    fits = (gk.glm_nb("spread ~ x + g", data) for data in (dask_frame, HOLED))
    assert_same(*(results(fit, calls) for fit in fits))
