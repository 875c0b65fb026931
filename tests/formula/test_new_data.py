"""A spec on rows that it has not seen: encoding, scoring and saving."""

import copy
import pickle

import numpy as np
import polars as pl
import pytest

from glmkit.errors import DataError, GlmError
from glmkit.formula import Source, Spec
from tests.formula.helpers import expand, learn, sample

FRAME = sample()
TEXT = "y ~ g * e + factor(k):x + l + ns(z, 3) + offset(log(z)) | scale(x) + poly(z, 2) + cut(z, 2)"
SPEC = learn(TEXT, FRAME, parts=2)
COEFFICIENTS = np.cos(np.arange(len(SPEC.parts[0].names)))


def predict(frame, **options):
    encoded = SPEC.encode_new(frame, **options)
    values = np.full(len(frame), np.nan)
    kept = slice(None) if encoded.kept is None else encoded.kept
    values[kept] = expand(encoded) @ COEFFICIENTS + encoded.offsets[0]
    return values


def score(frame, **options):
    scored = frame.lazy().select(SPEC.linear_predictor(COEFFICIENTS, **options))
    series = scored.collect(engine="streaming").to_series()
    assert not series.is_nan().any()
    return series.to_numpy()


def changed(name, row, value):
    frame = FRAME.cast({"e": pl.String})
    return frame.with_columns(frame[name].clone().scatter(row, value))


@pytest.mark.parametrize("method", [predict, score])
@pytest.mark.parametrize(
    "types",
    [
        {"k": pl.UInt8},
        {"k": pl.Float32},
        {"e": pl.Categorical},
        {"e": pl.Enum(["hi", "other", "lo"])},
        {"g": pl.Enum(["c", "b", "a"])},
    ],
)
def test_levels_match_by_value(method, types):
    frame = FRAME.drop("y").cast({"e": pl.String}).cast(types)
    np.testing.assert_allclose(method(frame), predict(FRAME))
    np.testing.assert_allclose(method(frame[7]), predict(FRAME)[7:8])
    assert len(method(frame.clear())) == 0


@pytest.mark.parametrize(("name", "value"), [("g", "new"), ("e", "no"), ("k", 77), ("z", 99.5)])
def test_unseen_levels(name, value):
    frame = changed(name, 3, value).with_columns(x=changed("x", 1, None)["x"])
    with pytest.raises(DataError, match=f"unseen level .*{name} = '?{value}.*is row 3 "):
        predict(frame)
    with pytest.raises(pl.exceptions.InvalidOperationError, match="unseen level"):
        score(frame)
    expected = predict(FRAME)
    expected[[1, 3]] = np.nan
    np.testing.assert_allclose(predict(frame, unseen="null"), expected)
    np.testing.assert_allclose(score(frame, unseen="null"), expected)


@pytest.mark.parametrize("method", [predict, score])
def test_missing_values(method):
    expected = predict(FRAME)
    expected[2] = np.nan
    for name, value in [("x", np.nan), *((name, None) for name in "xzkgel")]:
        np.testing.assert_allclose(method(changed(name, 2, value)), expected)
    assert np.isnan(method(FRAME.with_columns(g=None, l=None))).all()


def test_columns_that_are_absent_infinite_or_of_another_kind():
    with pytest.raises(DataError, match=r"no column `z`.*Did you mean `Z`"):
        predict(FRAME.rename({"z": "Z"}))
    with pytest.raises(DataError, match="`x` is infinite"):
        predict(changed("x", 0, np.inf))
    for types in ({"k": pl.String}, {"l": pl.Int8}, {"x": pl.Boolean}):
        with pytest.raises(DataError, match=f"`{next(iter(types))}` has type"):
            predict(FRAME.cast(types))


def test_identifiers_too_large_for_floats():
    frame = pl.DataFrame({"k": [2**60, 2**60 + 1, 2**60]})
    spec = learn("~ factor(k)", frame)
    assert expand(spec.encode_new(frame.cast(pl.UInt64)))[:, 1].tolist() == [0, 1, 0]
    assert frame.select(spec.linear_predictor([1, 2])).to_series().to_list() == [1, 3, 1]


def test_scoring_into_a_file_with_an_aliased_coefficient(tmp_path):
    coefficients = np.where(np.arange(len(COEFFICIENTS)) == 2, np.nan, COEFFICIENTS)
    FRAME.lazy().with_columns(eta=SPEC.linear_predictor(coefficients)).sink_parquet(tmp_path / "a")
    expected = predict(FRAME) - COEFFICIENTS[2] * expand(SPEC.encode(FRAME))[:, 2]
    np.testing.assert_allclose(pl.read_parquet(tmp_path / "a")["eta"], expected)


def test_fewer_terms_keep_their_coding():
    spec = learn("y ~ 0 + g + e + g:x", FRAME)
    full = dict(zip(spec.parts[0].names, expand(spec.encode(FRAME)).T, strict=True))
    smaller = pickle.loads(pickle.dumps(spec.with_terms([[1, 2]])))
    assert smaller.parts[0].names == ["ehi", "ga:x", "gb:x", "gc:x"]
    np.testing.assert_array_equal(
        expand(smaller.encode(FRAME)).T, [full[name] for name in smaller.parts[0].names]
    )


def test_sources_and_terms():
    assert SPEC.sources["e"] == Source("text", ("lo", "hi"), ("lo", "hi"))
    assert SPEC.sources["k"] == Source("number", (1, 2, 3), ("1", "2", "3"))
    assert SPEC.sources["l"] == Source("boolean", (False, True), ("FALSE", "TRUE"))
    assert SPEC.sources["z"] == Source("number")
    term = SPEC.parts[0].terms[-1]
    assert (term.variables, term.sources) == (("factor(k)", "x"), ("k", "x"))
    assert SPEC.parts[0].term_of(term.columns[1]) == "factor(k):x"


def test_saving_keeps_every_digit_of_a_constant():
    spec = learn("~ 0 + I(x * 0.12345678901234567)", FRAME)
    matrix = expand(Spec.from_dict(spec.to_dict()).encode(FRAME))
    np.testing.assert_array_equal(matrix[:, 0], FRAME["x"].to_numpy() * 0.12345678901234567)


def places(value, path=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*path, key)
            yield from places(value[key], (*path, key))


@pytest.mark.parametrize("junk", [None, "junk", -1, [], float("nan")])
def test_a_damaged_spec_is_refused_or_still_works(junk):
    saved, refused = SPEC.to_dict(), 0
    for *parents, key in places(saved):
        damaged = holder = copy.deepcopy(saved)
        for parent in parents:
            holder = holder[parent]
        holder[key] = junk
        try:
            assert np.isfinite(expand(Spec.from_dict(damaged).encode_new(FRAME))).all()
        except GlmError:
            refused += 1
    assert refused > len(list(places(saved))) / 2
