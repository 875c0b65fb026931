"""Any frame gives a fit or a GlmError, and nothing else."""

import datetime
import math
import os
import random

import numpy as np
import polars as pl
import pytest

import glmkit as gk
from tests.support.checks import coefficients

# Raise it to fuzz for longer.
FRAMES = int(os.environ.get("GLMKIT_RANDOM_FRAMES", "300"))
ODD_COLUMNS = [
    [0.0, -0.0, 1.0, -1.5, 5e-324, 1e-60, 1e60, 1.7e308, math.inf, -math.inf, math.nan],
    [0.0, 1.0, 2.5, 1e-9, 1e9, math.nan],
    [-1, 0, 1, 5],
    [0, 1, 2**63 - 1, -(2**63)],
    [0],
    [True, False],
    ["a", "b", "", "1", "NA"],
    [datetime.date.min, datetime.date(2024, 2, 29), datetime.date.max],
    [b"", b"a"],
    [[], [1]],
]
CALLS = [gk.glm, gk.glm_nb, gk.hurdle, gk.zeroinfl, gk.glm_robust]
FORMULAS = ["y ~ a", "y ~ .", "y ~ a * b", "y ~ log(a) + factor(b)", "y ~ scale(a)", "y ~ 0"]


def random_call(seed):
    draw = random.Random(seed)
    rows = draw.randrange(12)
    reals = [draw.uniform(0, 3) for _ in range(20)]
    columns = {}
    for name, usual in {"y": [0, 0, 1, 1, 4], "a": reals, "b": reals, "w": [0, 1, 2, 3]}.items():
        values = draw.choice(ODD_COLUMNS) if draw.random() < 0.25 else usual
        columns[name] = draw.choices(values + [None] * (draw.random() < 0.2), k=rows)
    named = draw.sample(["weights", "freq_weights", "offset", "cluster"], draw.randrange(3))
    options, call = dict.fromkeys(named, "w"), draw.choice(CALLS)
    # The other models can take thousands of passes over so few rows, each with a query of its own.
    if call is gk.glm and draw.random() < 0.5:
        options["batch_rows"] = 6
    return call, draw.choice(FORMULAS), pl.DataFrame(columns), options


def fits(call, formula, frame, options):
    try:
        model = call(formula, frame, **options)
    except gk.GlmError:
        return False
    assert not model.converged or np.isfinite(coefficients(model)).sum() == model.rank
    assert len(model.predict()) == len(frame)
    return True


@pytest.mark.filterwarnings("ignore::glmkit.GlmWarning")
def test_random_frames():
    fitted = 0
    for seed in range(FRAMES):
        try:
            fitted += fits(*random_call(seed))
        except Exception as error:
            raise AssertionError(random_call(seed)) from error
    assert FRAMES / 5 < fitted < FRAMES
