"""Reading formulas: mistakes, limits, and what users' largest formulas need."""

import string

import numpy as np
import polars as pl
import pytest

from glmkit.errors import DataError, FormulaError
from glmkit.formula import parse
from tests.formula.helpers import design, expand, learn, sample

FRAME = sample()


@pytest.mark.parametrize(
    ("text", "message", "place"),
    [
        ("y ~ x + + * z", "Expected a column", "* z"),
        ("y ~ x +", "the formula ends", ""),
        ("y ~ (x + z", r"`\)`", ""),
        ("y ~ x z", "backticks", "z"),
        ("y ~ x $ z", "no meaning", "$ z"),
        ("y ~ `x + z", "never closed", "`x + z"),
        ("y = x", "`~`", "= x"),
        ("y + x", "needs a `~`", ""),
        ("y ~ x ~ z", "found '~'", "~ z"),
        ("y ~ x + 2", "constant", "2"),
        ("y ~ x + X", "Did you mean `x`", "X"),
        ("y ~ x - w", "no column `w`", "w"),
        ("y ~ lg(z)", "Did you mean `log`", "lg(z)"),
        ("y ~ __import__('os') + x", "use a column", "__import__('os') + x"),
        ("y ~ x + (1 | g)", "Random effects", "1 | g)"),
        ("y ~ x | z", "Only hurdle", "z"),
        ("y ~ x | z | k", "two parts", "k"),
        ("y ~ x^z", "whole number", "z"),
        ("y ~ x^0.5", "whole number", "0.5"),
        ("y ~ x:1", "needs a column", "1"),
        ("y ~ x:offset(z)", "only be added", "offset(z)"),
        ("y ~ x - offset(z)", "only be added", "offset(z)"),
        ("y ~ log(offset(z))", "term of its own", "offset(z))"),
        ("y ~ cbind(x, z)", "whole response", "cbind(x, z)"),
        ("cbind(y) ~ x", "two counts", "cbind(y) ~ x"),
        ("poly(y, 2) ~ x", "several columns", "poly(y, 2) ~ x"),
        ("y ~ I(0 < x < 1)", "chained", "< 1)"),
        ("y ~ log(.)", "inside a calculation", ".)"),
        ("y ~ poly(x, z)", "constant is needed", "z)"),
        ("y ~ poly(x, 2, degree = 3)", "TRUE or FALSE", "2, degree = 3)"),
        ("y ~ ns(x, knot5 = 1)", "Did you mean `knots`", "1)"),
        ("y ~ bs(x, df = 2)", "from 3", "2)"),
        ("y ~ sqrt(x, z)", "too many", "z)"),
        ("y ~ cut(x)", "needs the argument `breaks`", "cut(x)"),
        ("y ~ cut(x, c(1, 1))", "must differ", "c(1, 1))"),
        ("y ~ relevel(k, 2)", "needs a factor", "k, 2)"),
        ("y ~ I(g < 'b')", "Text can only", "g < 'b')"),
        ("y ~ I(factor(k) * 2)", "not text or a factor", "factor(k) * 2)"),
        ("y ~ C(g, 2)", "treatment coding", "2)"),
    ],
)
def test_mistakes_get_a_caret(text, message, place):
    with pytest.raises(FormulaError, match=message) as caught:
        learn(text, FRAME)
    *_, shown, caret = str(caught.value).split("\n")
    assert shown[caret.index("^") :] == place


def test_the_formula_must_be_text_with_a_response():
    with pytest.raises(FormulaError, match="must be text"):
        parse(["y", "x"])
    with pytest.raises(FormulaError, match="needs a response"):
        parse("~ x").bind(FRAME.schema)


def test_a_left_side_that_is_not_wanted_is_not_read():
    plan = parse("absent ~ x").bind(FRAME.schema, response=False)
    assert plan.columns == ("x",)


def test_forgotten_backticks_are_suggested():
    with pytest.raises(FormulaError, match="`a-b`, with the backticks"):
        learn("y ~ a-b", FRAME.rename({"x": "a-b"}))


LETTERS = " + ".join(string.ascii_lowercase)


@pytest.mark.parametrize(
    "side",
    [
        pytest.param("(" * 10_000 + "x" + ")" * 10_000, id="brackets"),
        pytest.param("log(" * 200 + "x" + ")" * 200, id="calls"),
        pytest.param("-" * 10_000 + "x", id="signs"),
        pytest.param("I(x" + "^x" * 10_000 + ")", id="powers"),
        pytest.param("I(x" + "*x" * 10_000 + ")", id="products"),
        pytest.param("(" * 30 + "x" + ":x*x+x>x&x)" * 30, id="precedences"),
        pytest.param("pmin(" * 60 + "x" + ", 1)" * 60, id="copies"),
        pytest.param(f"({LETTERS})^26", id="terms"),
        pytest.param("*".join(string.ascii_lowercase), id="crossing"),
        pytest.param(" + ".join([f"({LETTERS})^3"] * 500), id="expansion"),
        pytest.param("x + " * 100_000 + "x", id="tokens"),
        pytest.param("x" * 2_000_000, id="characters"),
        pytest.param("poly(x, 1e9)", id="degree"),
        pytest.param("ns(x, 1e9)", id="df"),
        pytest.param("cut(x, 1e9)", id="intervals"),
        pytest.param("cut(x, 1:1e12)", id="vector"),
    ],
)
def test_limits(side):
    with pytest.raises(FormulaError, match="limit"):
        parse(f"y ~ {side}").bind(dict.fromkeys(string.ascii_lowercase, pl.Float64()))


def test_five_thousand_columns():
    values = np.random.default_rng(0).normal(size=(3, 5000))
    frame = pl.DataFrame(values, schema=[f"x{number}" for number in range(5000)])
    summed = " + ".join(frame.columns)
    spec = learn(f"~ 0 + {summed}", frame)
    np.testing.assert_array_equal(expand(spec.encode(frame)), values)
    scored = frame.select(spec.linear_predictor(values[0])).to_series()
    np.testing.assert_allclose(scored, values @ values[0])
    (total,) = design(f"~ 0 + I({summed})", frame).values()
    np.testing.assert_allclose(total, values.sum(axis=1))


def test_deep_but_ordinary_nesting():
    text = "".join(f"ifelse(k == {level}, {10 * level}, " for level in range(60)) + "0" + ")" * 60
    (column,) = design(f"~ 0 + {text}", FRAME).values()
    np.testing.assert_array_equal(column, 10 * FRAME["k"])


def test_a_huge_power_of_few_terms():
    assert list(design("~ (x + z)^1e300", FRAME)) == ["(Intercept)", "x", "z", "x:z"]


def test_the_design_limit_allows_five_thousand_levels():
    frame = pl.DataFrame({"g": np.arange(30_000) % 5000, "h": np.arange(30_000) % 3})
    assert len(learn("~ factor(g)", frame).parts[0].names) == 5000
    with pytest.raises(DataError, match=r"factor\(g\):factor\(h\).*limit of 10000"):
        learn("~ factor(g) * factor(h)", frame)


def test_dot_leaves_out_the_response_and_reserved_columns():
    spec = learn("cbind(y, k) ~ . - g | .", FRAME, parts=2, reserved=["z"])
    assert [[term.label for term in part.terms] for part in spec.parts] == [
        ["x", "e", "l"],
        ["x", "g", "e", "l"],
    ]


def test_a_removed_column_is_not_used():
    frame = FRAME.select("y", "x", nested=pl.concat_list("x", "z"))
    assert parse("y ~ . - nested").bind(frame.schema).columns == ("y", "x")


def test_without_a_bar_the_zero_part_takes_everything():
    encoded = learn("y ~ x + offset(log(z)) + offset(k)", FRAME, parts=2).encode(FRAME)
    np.testing.assert_array_equal(expand(encoded, 0), expand(encoded, 1))
    for offset in encoded.offsets:
        np.testing.assert_allclose(offset, np.log(FRAME["z"]) + FRAME["k"])


def test_the_response_is_dropped_from_the_right_side():
    spec = learn("y ~ x + y", FRAME)
    assert spec.parts[0].names == ["(Intercept)", "x"]
    assert "right side" in str(spec.warnings[0])


def test_clashing_names_are_made_unique():
    frame = FRAME.with_columns(gb="x", **{"gb.1": "z"})
    assert list(design("~ g + gb + gb.1", frame))[1:] == ["gb", "gc", "gb.2", "gb.1"]


@pytest.mark.parametrize("name", ["", ".", "`", "a\\b", "a\nb", "TRUE", "T", "_x", "if", "{x}"])
def test_any_column_name_works_through_dot(name):
    frame = pl.DataFrame({"y": [1, 2, 3], name: [4.0, 5.0, 7.0]})
    spec = learn("y ~ 0 + .", frame)
    (label,) = spec.parts[0].names
    assert design(f"y ~ 0 + {label}", frame)[label].tolist() == [4, 5, 7]
    scored = frame.select(type(spec).from_dict(spec.to_dict()).linear_predictor([2.0]))
    assert scored.to_series().to_list() == [8, 10, 14]
