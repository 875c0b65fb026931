"""Any text gives a design or a GlmError, and nothing else."""

import json
import os
import random

import numpy as np
import polars as pl
import pytest

from glmkit.errors import GlmError
from glmkit.formula import Spec
from glmkit.formula.parser import parse_variable
from tests.formula.helpers import expand, learn, sample

# Raise it to fuzz for longer.
FORMULAS = int(os.environ.get("GLMKIT_RANDOM_FORMULAS", "1500"))
FRAME = sample(25).with_columns(
    pl.col("z").alias("*"), d=pl.col("y").cast(pl.Date), t=pl.col("k").cast(pl.Datetime("ms"))
)
NAMES = [*"xxxzzzkkkggelydt.", "`*`"]
CONSTANTS = [*"0112234", "0.5", "-1", "1e308", "1e-320", "Inf", "TRUE", "F", "NULL", "pi", "'a'"]
VECTORS = ["c()", "c(1, 2)", "c(-9, 0, 9)", "1:3", "c('b', 'a', 'c')", "c(1, 'a')", "seq(0, 9, 3)"]
OPERATORS = [*"+++-*/:^&|<", "==", "%in%", "%%", "%/%"]
FUNCTIONS = {
    **{name: [] for name in ("I", "I", "offset", "exp", "floor", "log10", "sqrt", "cbind", "C")},
    "log": ["base"],
    "pmax": [""],
    "ifelse": ["yes", "no"],
    "factor": ["levels", "labels"],
    "relevel": ["ref"],
    "scale": ["center", "scale"],
    "poly": ["degree", "raw"],
    "ns": ["df", "knots", "intercept", "Boundary.knots"],
    "bs": ["df", "knots", "degree", "Boundary.knots"],
    "cut": ["breaks", "breaks", "labels", "right", "include.lowest"],
}


def expression(draw, depth):
    choice = draw.random()
    if depth == 0 or choice < 0.15:
        return draw.choice(NAMES if draw.random() < 0.8 else CONSTANTS)
    inner = expression(draw, depth - 1)
    if choice < 0.4:
        return f"{inner} {draw.choice(OPERATORS)} {expression(draw, depth - 1)}"
    if choice < 0.5:
        return f"{draw.choice(['', '', '-', '!'])}({inner})"
    name = draw.choice(list(FUNCTIONS))
    for tag in FUNCTIONS[name]:
        if name == "ifelse" or draw.random() < 0.4:
            options = NAMES + CONSTANTS if name in ("ifelse", "pmax") else CONSTANTS + VECTORS
            inner += f", {tag and tag + ' = '}{draw.choice(options)}"
    return f"{name}({inner})"


def formula(seed):
    draw = random.Random(seed)
    left = "y" if draw.random() < 0.85 else expression(draw, 2)
    text = f"{left} ~ {expression(draw, draw.randint(1, 3))}"
    if draw.random() < 0.15:
        place = draw.randrange(len(text))
        text = text[:place] + draw.choice("()`'\\,=~% \n\0\ud800é²٣1._") + text[place + 1 :]
    return text


def works(text):
    """Whether the formula is accepted, having checked that all its paths then agree."""
    try:
        spec = learn(text, FRAME, parts=2)
        encoded = spec.encode(FRAME)
    except GlmError:
        return False
    matrix = expand(encoded)
    loaded = Spec.from_dict(json.loads(json.dumps(spec.to_dict(), allow_nan=False)))
    np.testing.assert_array_equal(expand(loaded.encode_new(FRAME)), matrix)
    for term in spec.parts[0].terms:
        assert all(parse_variable(label).text == label for label in term.variables)
    if np.abs(matrix).max(initial=0) < 1e100:
        weights = 1 / (1 + np.abs(matrix).max(axis=0))
        offset = 0 if encoded.offsets[0] is None else encoded.offsets[0]
        scored = FRAME.select(loaded.linear_predictor(weights)).to_series()
        np.testing.assert_allclose(scored, matrix @ weights + offset, atol=1e-9)
    return True


@pytest.mark.filterwarnings("error")
def test_random_formulas():
    accepted = 0
    for seed in range(FORMULAS):
        try:
            accepted += works(formula(seed))
        except Exception as error:
            raise AssertionError(formula(seed)) from error
    assert FORMULAS / 5 < accepted < FORMULAS
