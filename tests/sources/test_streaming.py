"""A streamed fit equals the one in memory, and notices when its data fails it."""

import numpy as np
import polars as pl
import pytest

import glmkit as gk
from glmkit.sources import lazy
from tests.sources.helpers import (
    assert_equal_fits,
    every_model,
    fit,
    likelihood_models,
    sample,
    with_values,
)
from tests.support.checks import assert_close

# Sorted, so that most batches lack a level, and with a batch that has no usable row.
DATA = with_values(sample().sort("g", descending=True), "x", list(range(145, 305)), np.nan)
STREAM = {"engine": "stream", "batch_rows": 150}


@every_model
def test_every_model_with_state_learnt_over_all_rows(model):
    options = {"terms": "ns(x, df = 2) + scale(z) + g", "freq_weights": "w"}
    streamed, expected = fit(model, DATA.lazy(), **options, **STREAM), fit(model, DATA, **options)
    assert_equal_fits(streamed, expected)
    assert streamed.n_dropped == 160
    assert_close(streamed.predict(), expected.predict())


@likelihood_models
@pytest.mark.parametrize("errors", [{"cov": "HC1"}, {"cluster": ["firm", "year"]}])
def test_sandwich_errors(model, errors):
    assert_equal_fits(fit(model, DATA.lazy(), **errors, **STREAM), fit(model, DATA, **errors))


def test_arrays_and_expressions_over_all_rows():
    options = {"weights": DATA["w"].to_numpy(), "offset": pl.col("z") - pl.col("z").mean()}
    assert_equal_fits(
        fit("poisson", DATA.lazy(), **options, **STREAM), fit("poisson", DATA, **options)
    )


def test_inference_after_the_fit():
    streamed, expected = fit("poisson", DATA.lazy(), **STREAM), fit("poisson", DATA)
    assert_close(streamed.vcov(cluster="firm"), expected.vcov(cluster="firm"))
    assert_close(streamed.drop1()["deviance"], expected.drop1()["deviance"])
    assert_close(*(each.confint(method="profile")["conf_low"] for each in (streamed, expected)))


@pytest.mark.parametrize("form", ["parquet", "csv", "ipc"])
def test_files(form, tmp_path):
    for number, part in enumerate(DATA.iter_slices(250)):
        getattr(part, f"write_{form}")(tmp_path / f"{number}.{form}")
    query = getattr(pl, f"scan_{form}")(tmp_path / f"*.{form}").filter(pl.col("w") > 1)
    query = query.with_columns(pl.col("g").cast(pl.Categorical))
    assert_equal_fits(fit("negbin", query, engine="stream"), fit("negbin", query.collect()))


def counting_visits(visits, change=lambda values, visit: values):
    """A query of one batch, whose x is passed through `change` at every visit."""

    def visit(values):
        visits.append(len(values))
        return change(values, len(visits))

    return sample().lazy().with_columns(pl.col("x").map_batches(visit, return_dtype=pl.Float64))


@pytest.mark.parametrize(("budget", "is_streamed"), [(2**30, False), (1000, True)])
def test_auto_streams_what_would_not_fit(monkeypatch, budget, is_streamed):
    monkeypatch.setattr(lazy, "MOST_COLLECTED_BYTES", budget)
    visits = []
    assert_equal_fits(fit("poisson", counting_visits(visits)), fit("poisson", sample()))
    assert (len(visits) > 2) == is_streamed


@pytest.mark.parametrize("terms", ["x", "x + g", "factor(floor(x))"])
def test_a_query_that_changes_between_passes(terms):
    query = counting_visits([], lambda values, visit: values + 10 * visit)
    with pytest.raises(gk.DataError, match="changed between passes"):
        fit("gamma", query, terms, engine="stream")


def test_a_column_that_is_shuffled_for_every_pass():
    query = counting_visits([], lambda values, visit: values.shuffle(seed=visit))
    with pytest.raises(gk.DataError, match="changed between passes"):
        fit("poisson", query, engine="stream")


@pytest.mark.parametrize("engine", ["stream", "memory"])
@pytest.mark.parametrize("later", [DATA.head(500), DATA.with_columns(x=-pl.col("x"))])
def test_a_file_that_changes_after_the_fit(engine, later, tmp_path):
    DATA.write_csv(tmp_path / "data.csv")
    model = fit("poisson", pl.scan_csv(tmp_path / "data.csv"), engine=engine)
    later.write_csv(tmp_path / "data.csv")
    with pytest.raises(gk.DataError, match="changed between passes"):
        model.vcov(cluster="firm")


@pytest.mark.parametrize("engine", ["auto", "memory", "stream"])
@pytest.mark.parametrize("damage", ["truncated", "absent", "bad value"])
def test_a_broken_file(engine, damage, tmp_path):
    path = tmp_path / "data"
    query = pl.scan_parquet(path)
    if damage == "truncated":
        DATA.write_parquet(path)
        path.write_bytes(path.read_bytes()[:5000])
    elif damage == "bad value":
        path.write_text(DATA.select("count", "x", "g").write_csv() + "NA,1,a\n")
        query = pl.scan_csv(path)
    with pytest.raises(gk.DataError, match="can't be read"):
        fit("poisson", query, engine=engine)


def test_missing_values_are_counted_over_all_batches():
    with pytest.raises(
        gk.DataError, match="'x' is missing in 160 rows, the first of them row 145 "
    ):
        fit("poisson", DATA.lazy(), missing="error", **STREAM)
