"""Columns as people bring them, and responses."""

import datetime
import pickle
from decimal import Decimal

import numpy as np
import polars as pl
import pytest

from glmkit.errors import DataError, FormulaError
from glmkit.formula import InvalidRows, parse
from glmkit.formula.columns import any_missing
from tests.formula.helpers import design, learn, sample

FRAME = sample()
INTEGERS = [pl.Int8, pl.Int16, pl.Int32, pl.Int64, pl.Int128, pl.UInt8, pl.UInt16, pl.UInt64]


@pytest.mark.parametrize("dtype", [*INTEGERS, pl.Float32, pl.Decimal(10, 2)])
def test_numbers_of_any_type_never_overflow(dtype):
    x = np.array([100, 120, 3, 100])
    frame = pl.DataFrame({"x": x, "z": x}).cast(dtype)
    columns = design("~ 0 + x + I(-x * x) + factor(x) + x:z", frame)
    assert list(columns)[2:5] == ["factor(x)3", "factor(x)100", "factor(x)120"]
    np.testing.assert_array_equal(
        list(columns.values()), [x, -x * x, x == 3, x == 100, x == 120, x * x]
    )


@pytest.mark.parametrize(
    ("value", "dtype", "expected"),
    [
        (Decimal("1.25"), pl.Decimal(5, 2), 1.25),
        (datetime.date(1970, 1, 11), pl.Date, 10),
        (datetime.datetime(1970, 1, 2, 0, 0, 1, 500_000), pl.Datetime("ms"), 86401.5),
        (datetime.datetime(1970, 1, 2), pl.Datetime("ns", "UTC"), 86400),
        (datetime.timedelta(minutes=2, milliseconds=250), pl.Duration("ms"), 120.25),
        (1500, pl.Duration("ns"), 1.5e-6),
        (datetime.time(1, 0, 30), pl.Time, 3630),
    ],
)
def test_dates_are_days_and_times_seconds(value, dtype, expected):
    frame = pl.DataFrame({"x": pl.Series([value], dtype=dtype)})
    assert design("~ x", frame)["x"] == pytest.approx([expected], rel=1e-15)


def test_dates_as_levels_and_in_comparisons():
    frame = pl.DataFrame({"d": [datetime.date(2024, 3, day) for day in (9, 1, 9)]})
    columns = design("~ factor(d) + I(d > '2024-03-01')", frame)
    assert columns["factor(d)2024-03-09"].tolist() == [1, 0, 1]
    assert columns['I(d > "2024-03-01")TRUE'].tolist() == [1, 0, 1]


@pytest.mark.parametrize("values", [[[1], [2]], [{"a": 1}, {"a": 2}], [b"a", b"b"]])
def test_nested_and_binary_columns_are_refused(values):
    with pytest.raises(DataError, match="`x` has type"):
        learn("~ x", pl.DataFrame({"x": values}))


def test_plain_columns_and_enum_codes_are_borrowed():
    encoded = learn("y ~ x + e", FRAME).encode(FRAME)
    _, (_, _, x), (_, codes, columns, _) = encoded.designs[0][1]
    assert np.shares_memory(x, FRAME["x"].to_numpy())
    assert np.shares_memory(codes, FRAME["e"].to_physical().to_numpy())
    assert np.shares_memory(encoded.response, FRAME["y"].to_numpy())
    assert columns.tolist() == [-1, -1, 2]


def test_chunked_and_sliced_frames():
    chunked = pl.concat([FRAME[:9], FRAME[9:]], rechunk=False)[5:]
    text = "~ x * g + e + l + factor(k) + poly(z, 2)"
    np.testing.assert_equal(design(text, chunked), design(text, pl.DataFrame(chunked.to_dict())))


@pytest.mark.parametrize("dtype", [pl.String, pl.Categorical])
def test_text_sorts_by_code_point(dtype):
    frame = pl.DataFrame({"g": pl.Series(["é", "b", "Z", "a", "b"], dtype=dtype)})
    columns = design("~ 0 + g", frame)
    assert list(columns) == ["gZ", "ga", "gb", "gé"]
    assert columns["gb"].tolist() == [0, 1, 0, 0, 1]


def test_a_constant_boolean_keeps_its_column():
    assert design("~ l", FRAME.filter(~pl.col("l")))["lTRUE"].sum() == 0


@pytest.mark.parametrize(
    ("values", "shown", "cure"),
    [
        (["1.5", "NA", "2"], '"NA"', 'null_values="NA"'),
        (["1,5", "2,25", "3"], '"1,5"', "decimal_comma=True"),
        (["1,200", "950", "3"], '"1,200"', "replace_all"),
        ([" 1", "2 ", "3"], '" 1"', "strip_chars"),
        (["12%", "7%", "3%"], '"12%"', "strip_chars"),
        (["1", "2", "3"], '"1"', "cast"),
        (["1", "2 000", "3"], '"2 000"', "separators"),
        (["1", "\u22122", "3"], '"\u22122"', "signs"),
        ([*map(str, range(20)), "<5"], '"<5"', "strict=False"),
        ([*map(str, range(20_000)), "1,5"], '"', "cast"),
    ],
)
@pytest.mark.parametrize("text", ["~ x", "~ log(x)", "~ I(x > 2)", "x ~ 1", "cbind(x, x) ~ 1"])
def test_numbers_read_as_text(text, values, shown, cure):
    with pytest.raises(DataError, match="`x` looks like numbers") as caught:
        learn(text, pl.DataFrame({"x": values}))
    assert all(part in str(caught.value) for part in (shown, cure, "factor(x)"))


def test_number_like_levels_that_are_meant():
    frame = pl.DataFrame({"x": ["1", "2", "1"], "z": ["1", "2", "3+"]})
    frame = frame.with_columns(e=pl.col("x").cast(pl.Categorical))
    assert list(design("~ factor(x) + z + e", frame))[1:] == ["factor(x)2", "z2", "z3+", "e2"]


def test_words_used_as_a_number():
    with pytest.raises(DataError, match="`g` is used as a number, but holds text: 'a'"):
        learn("y ~ g + poly(g, 2)", FRAME)


@pytest.mark.parametrize(
    "levels",
    [["Yes", "yes"], ["a", "a "], ["New York", "New  York"], ["é", "e\u0301"], ["no", "no."], [""]],
)
def test_doubtful_levels(levels):
    (warning,) = learn("~ g", pl.DataFrame({"g": [*levels, "other"]})).warnings
    assert all(f'"{level}"' in str(warning) for level in levels)


def test_a_lone_full_stop_is_not_the_empty_level():
    assert not learn("~ g", pl.DataFrame({"g": [".", "other"]})).warnings


@pytest.mark.parametrize("mark", ["\0", "\u200b", "\ufeff"])
def test_levels_that_differ_in_an_invisible_mark(mark):
    (warning,) = learn("~ g", pl.DataFrame({"g": ["a", f"a{mark}", "other"]})).warnings
    assert ascii(mark)[1:-1] in str(warning)


def test_a_file_that_was_read_with_the_wrong_separator():
    with pytest.raises(FormulaError, match="separator=';'"):
        learn("y ~ x", pl.read_csv(b"y;x\n1;2\n"))


@pytest.mark.parametrize(
    ("values", "cure"),
    [
        (["north", "south", "NA"], 'null_values="NA"'),
        ([f"2024-{month:02}-{day:02}" for month in (1, 2) for day in range(1, 29)], "parse_dates"),
        ([f"{day}/{month}/2024 9:30" for month in (1, 2) for day in range(1, 29)], "parse_dates"),
        ([f"{day} {month} 2024" for month in ("Jan", "März") for day in range(1, 29)], "dates"),
        ([f"{month} {day}, 2024" for month in ("May", "Oct.") for day in range(1, 29)], "dates"),
        ([f"{mass / 10} kg" for mass in range(60)], "amounts"),
        ([f"({loss},000)" for loss in range(60)], "amounts"),
    ],
)
def test_text_that_may_not_be_meant_as_a_factor(values, cure):
    frame = pl.DataFrame({"g": values * 2})
    (warning,) = learn("~ g", frame).warnings
    assert cure in str(warning)
    assert not learn("~ factor(g)", frame).warnings
    assert not learn("~ g", frame.cast(pl.Categorical)).warnings


@pytest.mark.parametrize("pattern", ["store {}", "A{:02}", "{0}-{0}9", "{}th Street"])
def test_many_ordinary_levels_give_no_warning(pattern):
    frame = pl.DataFrame({"g": [pattern.format(number) for number in range(60)] * 2})
    assert not learn("~ g", frame).warnings


def test_one_level_and_identifiers():
    with pytest.raises(DataError, match="`g` has only one level, 'a'"):
        learn("~ g", FRAME.filter(g="a"))
    for rows, message in ((500, "identifier"), (50_000, "limit of 10000")):
        frame = pl.DataFrame({"id": [f"p{number}" for number in range(rows)]})
        with pytest.raises(DataError, match=f"`id`.*{message}"):
            learn("~ id", frame, batch_rows=4000)
    assert len(design("~ id", frame.head(4))) == 4


def test_missing_rows_are_those_with_null_or_nan_in_a_used_column():
    frame = pl.DataFrame(
        {
            "y": [None, 1, 1, 1, 1],
            "x": [1, np.nan, 1, -1, np.inf],
            "g": ["a", "a", None, "a", "a"],
            "unused": None,
        },
        strict=False,
    )
    missing = any_missing({"y": "number", "x": "number", "g": "text"})
    assert frame.select(missing).to_series().to_list() == [True, True, True, False, False]


@pytest.mark.parametrize(
    "term",
    [
        "log(x)",
        "sqrt(x - 0.5)",
        "offset(log(x))",
        "I(sqrt(x - 0.5) > 0)",
        "pmin(sqrt(x - 0.5), 1)",
        "ifelse(sqrt(x - 0.5) > 1, 1, 0)",
        "factor(floor(log(x)))",
        "scale(log(x))",
        "cut(x, c(0, 2, 9))",
    ],
)
def test_what_a_transform_spoils_is_an_error_and_not_a_drop(term):
    frame = pl.DataFrame({"x": [1.0, 2.0, 3.0, -1.0, 4.0, 0.0]})
    with pytest.raises(InvalidRows) as caught:
        design(f"~ {term}", frame, batch_rows=2)
    error = pickle.loads(pickle.dumps(caught.value))
    assert term in str(error)
    assert "in 2 rows, the first of them row 3 " in str(error)
    assert "in 5 rows, the first of them row 30 " in str(error.at(30, 5))


def test_levels_that_leave_out_a_value_or_name_no_reference():
    with pytest.raises(DataError, match="not among its levels: 'c'"):
        learn("~ factor(g, levels = c('b', 'a'))", FRAME)
    with pytest.raises(DataError, match="no such level"):
        learn("~ relevel(g, 'd')", FRAME)


@pytest.mark.parametrize("term", ["scale(c)", "poly(c, 1)", "poly(k, 3)", "ns(c, 2)", "cut(c, 2)"])
def test_too_few_distinct_values(term):
    with pytest.raises(DataError) as caught:
        learn(f"~ {term}", FRAME.with_columns(c=0.1), batch_rows=7)
    assert term in str(caught.value)


def test_no_rows():
    with pytest.raises(DataError, match="no rows"):
        learn("y ~ g", FRAME.clear())


@pytest.mark.parametrize(
    ("values", "dtype", "kind", "event"),
    [
        ([1, 0, 1], pl.Int8, "number", None),
        ([True, False, True], pl.Boolean, "boolean", "TRUE"),
        (["yes", "no", "yes"], pl.String, "levels", "yes"),
        (["1", "0", "1"], pl.String, "levels", "1"),
        (["dead", "well", "dead"], pl.Enum(["well", "ill", "dead"]), "levels", "dead"),
    ],
)
def test_one_outcome_in_many_forms(values, dtype, kind, event):
    frame = pl.DataFrame({"y": pl.Series(values, dtype=dtype)})
    spec = learn("y ~ 1", frame, batch_rows=1)
    assert (spec.response.kind, spec.response.event) == (kind, event)
    assert spec.encode(frame).response.tolist() == [1, 0, 1]


def test_a_response_of_three_levels():
    with pytest.raises(DataError, match="exactly two levels, but has 'a', 'b', 'c'"):
        learn("g ~ x", FRAME)


def test_cbind():
    frame = pl.DataFrame({"s": [1, 0, 200], "n": [4, 0, 200]}).cast(pl.UInt8)
    text = "cbind(s, n - s) ~ 1"
    encoded = learn(text, frame).encode(frame)
    assert (encoded.response.tolist(), encoded.trials.tolist()) == ([0.25, 0, 1], [4, 0, 200])
    no_trials = parse(text).bind(frame.schema).no_trials()
    assert frame.select(no_trials).to_series().to_list() == [False, True, False]
    with pytest.raises(DataError, match=r"`3 - s` in cbind.* negative in 1 row, which is row 2 "):
        learn("cbind(s, 3 - s) ~ 1", frame).encode(frame)


def test_division_by_a_constant_is_exact_for_any_frame():
    for frame in (
        pl.DataFrame({"x": [49.0]}),
        pl.DataFrame({"x": [49.0] * 3}),
        pl.DataFrame({"other": [1, 2, 3]}).with_columns(x=49.0),
    ):
        assert design("~ floor(x/49)", frame)["floor(x/49)"].min() == 1


def test_too_many_columns_of_bases_are_refused_before_any_row_is_read():
    formula = parse("y ~ " + " + ".join(f"bs(x + {shift}, 200)" for shift in range(60)))
    with pytest.raises(FormulaError, match="limit of 10000 columns"):
        formula.bind({"y": pl.Float64(), "x": pl.Float64()})
