"""Every kind of frame and column gives the fit of its values."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import glmkit as gk
from tests.sources.helpers import assert_equal_fits, fit, sample, with_values
from tests.support.checks import assert_close, coefficients

DATA = with_values(with_values(sample(), "g", [3], None), "count", [8], None)

KINDS = {
    "lazy": pl.DataFrame.lazy,
    "pandas": pl.DataFrame.to_pandas,
    "pandas with an index": lambda frame: frame.to_pandas().set_index("year"),
    "pandas nullable": lambda frame: frame.to_pandas().convert_dtypes(),
    "pandas arrow": lambda frame: frame.to_pandas(use_pyarrow_extension_array=True),
    "pandas objects": lambda frame: frame.to_pandas().astype(object),
    "pandas categorical": lambda frame: frame.to_pandas().astype({"g": "category"}),
    "arrow": pl.DataFrame.to_arrow,
    "arrow batch": lambda frame: frame.rechunk().to_arrow().to_batches()[0],
    "arrow reader": lambda frame: frame.to_arrow().to_reader(),
    "arrays": lambda frame: {each.name: each.to_numpy() for each in frame},
    "lists": lambda frame: frame.to_dict(as_series=False),
    "chunks": lambda frame: pl.concat([frame[:100], frame[100:]], rechunk=False),
    "slice": lambda frame: pl.concat([frame, frame], rechunk=True)[len(frame) :],
}


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_frame(kind):
    options = {"weights": "w", "offset": pl.col("exposure").log()}
    expected = fit("negbin", DATA, **options)
    actual = fit("negbin", KINDS[kind](DATA), **options)
    assert_equal_fits(actual, expected)
    assert actual.n_dropped == 2
    assert_close(actual.predict(KINDS[kind](DATA)), expected.predict(DATA))
    assert_close(actual.vcov(cluster="firm"), expected.vcov(cluster="firm"))
    assert "amount" in actual.augment().columns
    assert gk.model_matrix("~ x * g", KINDS[kind](DATA)).equals(gk.model_matrix("~ x * g", DATA))
    assert len(gk.model_matrix("~ 1", KINDS[kind](DATA))) == len(DATA)


@pytest.mark.parametrize(
    "dtype", [pl.Int8, pl.UInt8, pl.Int16, pl.UInt64, pl.Int128, pl.Float32, pl.Decimal(9, 2)]
)
def test_every_numeric_type_in_every_role(dtype):
    options = {"terms": "firm", "weights": "w", "freq_weights": "successes", "offset": "event"}
    cast = DATA.with_columns(pl.col("count", "firm", "w", "event", "successes").cast(dtype))
    assert_equal_fits(fit("poisson", cast, **options), fit("poisson", DATA, **options))


@pytest.mark.parametrize(("unit", "as_number"), [("M8[D]", 1), ("M8[s]", 1), ("m8[h]", 3600)])
def test_numpy_dates_are_days_and_times_are_seconds(unit, as_number):
    y, firm = DATA["amount"].to_numpy(), DATA["firm"].to_numpy()
    timed = gk.glm("y ~ t", {"y": y, "t": firm.astype(unit)})
    assert_equal_fits(timed, gk.glm("y ~ t", {"y": y, "t": firm * as_number}))


def test_categories_keep_their_order():
    frame = DATA.to_pandas()
    frame["g"] = pd.Categorical(frame["g"], categories=["c", "unused", "a", "b"], ordered=True)
    expected = fit("poisson", DATA.with_columns(pl.col("g").cast(pl.Enum(["c", "a", "b"]))))
    assert_equal_fits(fit("poisson", frame), expected)
    assert_equal_fits(fit("poisson", pa.Table.from_pandas(frame)), expected)


def test_numbers_as_categories_are_a_factor():
    frame = DATA.to_pandas().astype({"firm": "category"})
    actual = fit("poisson", frame, "firm")
    assert_close(coefficients(actual), coefficients(fit("poisson", DATA, "factor(firm)")))
    assert_close(actual.predict(DATA), actual.predict(frame))
    assert_close(fit("poisson", DATA, "factor(firm)").predict(frame), actual.predict(frame))


@pytest.mark.parametrize("option", ["weights", "freq_weights", "offset", "cluster"])
def test_a_pandas_series_in_another_order_is_refused(option):
    frame = DATA.to_pandas()
    ordered = frame.sort_values("x")
    with pytest.raises(gk.DataError, match=f"{option} has the data's index in another order"):
        fit("gaussian", ordered, **{option: frame["w"]})
    expected = fit("gaussian", frame, **{option: "w"})
    assert_equal_fits(fit("gaussian", ordered, **{option: ordered["w"]}), expected)


def test_a_name_in_another_unicode_form_is_spelt_out():
    with pytest.raises(gk.FormulaError, match=r"which is 'gro\\u0308"):
        fit("poisson", DATA.rename({"x": "gro\u0308ße"}), "größe")


def test_the_data_before_the_formula():
    with pytest.raises(gk.FormulaError, match="It comes first"):
        gk.glm(DATA, "count ~ x")


def test_unused_columns_are_never_read():
    frame = DATA.to_pandas().assign(mixed=[1, "a", datetime.date.min] * 200)
    assert_equal_fits(fit("poisson", frame), fit("poisson", DATA))
    with pytest.raises(gk.DataError, match="'mixed'"):
        fit("poisson", frame, "mixed")
    failing = DATA.lazy().with_columns(broken=pl.col("g").cast(pl.Int8))
    for engine in ("auto", "memory", "stream"):
        assert_close(
            fit("poisson", failing, engine=engine).predict(), fit("poisson", DATA).predict()
        )


@pytest.mark.parametrize("name", ["*", "^x$", "body mass", "(weights)", "größe", ""])
@pytest.mark.parametrize("reading", [{}, {"batch_rows": 200}])
def test_odd_names_in_options(name, reading):
    data = pl.DataFrame({name if each.name == "w" else each.name: each for each in DATA})
    actual = fit("poisson", data, freq_weights=name, weights=DATA["w"], cluster=name, **reading)
    assert_equal_fits(actual, fit("poisson", DATA, freq_weights="w", weights="w", cluster="w"))


@pytest.mark.parametrize("name", ["*", "^x$", "^($", "C", "a-b", "2nd"])
@pytest.mark.parametrize("old", ["x", "g", "count", "firm", "w"])
@pytest.mark.parametrize("kind", ["chunks", "lazy", "pandas categorical"])
def test_odd_names_in_every_role(name, old, kind):
    data = with_values(with_values(DATA, "x", [20], np.nan), "w", [30], None)
    renamed = KINDS[kind](data)
    renamed = (
        renamed.rename(columns={old: name}) if "pandas" in kind else renamed.rename({old: name})
    )
    formula = "`count` ~ scale(`x`) + `g` + factor(`firm`)"
    expected = gk.glm_nb(formula, data, freq_weights="w")
    formula = formula.replace(f"`{old}`", f"`{name}`")
    options = {"freq_weights": name if old == "w" else "w"}
    actual = gk.glm_nb(formula, renamed, **options, batch_rows=400 if kind == "lazy" else None)
    assert_close(coefficients(actual), coefficients(expected))
    assert_close(actual.predict(renamed), expected.predict(data))
    assert_close(data.rename({old: name}).select(actual.expr()).to_series(), expected.predict(data))


def test_long_chunks_give_the_fit_of_the_whole():
    whole = sample(120_000)
    pieces = pl.concat([whole[:50_000], whole[50_000:70_000], whole[70_000:]], rechunk=False)
    options = {
        "terms": "x + log(exposure) + g",
        "weights": whole["w"].to_numpy(),
        "cluster": "firm",
    }
    actual, expected = fit("poisson", pieces, **options), fit("poisson", whole, **options)
    assert_equal_fits(actual, expected)
    assert_close(actual.hatvalues(), expected.hatvalues())
    spoilt = pl.concat(
        [whole[:60_000], with_values(whole[60_000:], "x", [5], np.inf)], rechunk=False
    )
    with pytest.raises(gk.DataError, match="row 60005"):
        fit("poisson", spoilt)


def test_the_callers_data_is_unchanged_and_may_change_later():
    frame = DATA.to_pandas()
    before = frame.copy(deep=True)
    model = fit("poisson", frame, weights="w", offset="log_exposure")
    residuals = model.residuals()
    pd.testing.assert_frame_equal(frame, before)
    frame.loc[:, "x"] = 0.0
    assert model.residuals().equals(residuals)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (None, "must be a Polars DataFrame"),
        (np.ones((5, 2)), "glmkit.arrays"),
        (pl.Series([1.0]), "must be a Polars DataFrame"),
        ({"y": [1, 2, 3], "x": [1, 2]}, "has [23] values"),
        ({"y": [1, 2, 3], "x": 1}, "'x' can't be read"),
        ({"y": [1, 2, 3], "x": np.ones((3, 2))}, "'x' can't be read"),
        ({"y": [1, 2, 3], "x": np.ones(3, complex)}, "'x' can't be read"),
        ({"y": [1, 2, 3], "x": [[1], [2], [3]]}, "x"),
        ({"y": [1, 2, 3], "x": [{"a": 1}] * 3}, "x"),
        (pd.DataFrame(np.ones((3, 3)), columns=["y", "x", "x"]), "several columns named 'x'"),
    ],
)
def test_data_that_cannot_be_used(data, message):
    with pytest.raises(gk.DataError, match=message):
        gk.glm("y ~ x", data)


def test_numbers_that_were_read_as_text_in_an_option():
    with pytest.raises(gk.DataError, match=r"weights='w' must be numbers.*null_values"):
        fit("poisson", DATA.with_columns(pl.col("w").cast(pl.String)), weights="w")
