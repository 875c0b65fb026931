"""One seeded frame with a response for every model, and a call for each."""

import numpy as np
import polars as pl
import pytest

import glmkit as gk
from tests.support.checks import assert_same_fit, assert_same_statistics


def sample(rows=600, seed=0):
    rng = np.random.default_rng(seed)
    x, z = rng.standard_normal((2, rows))
    group = rng.integers(3, size=rows)
    exposure = rng.uniform(0.5, 2, rows)
    mean = exposure * np.exp(0.8 + 0.4 * x + 0.2 * group)
    count = rng.negative_binomial(2, 2 / (2 + mean))
    probability = 1 / (1 + np.exp(0.3 - 0.6 * x))
    trials = rng.integers(1, 8, rows)
    successes = rng.binomial(trials, probability)
    return pl.DataFrame(
        {
            "x": x,
            "z": z,
            "g": np.array(["a", "b", "c"])[group],
            "exposure": exposure,
            "log_exposure": np.log(exposure),
            "count": count,
            "inflated": count * (rng.random(rows) > 1 / (1 + np.exp(0.5 - 0.7 * z))),
            "event": (rng.random(rows) < probability).astype(np.int64),
            "successes": successes,
            "failures": trials - successes,
            "amount": rng.gamma(3, mean / 3),
            "w": rng.integers(1, 4, rows),
            "firm": rng.integers(25, size=rows),
            "year": rng.integers(2000, 2012, rows),
        }
    )


# Each model's call, response and options.
MODELS = {
    "gaussian": (gk.glm, "amount", {}),
    "gamma": (gk.glm, "amount", {"family": "gamma", "link": "log"}),
    "poisson": (gk.glm, "count", {"family": "poisson"}),
    "logit": (gk.glm, "event", {"family": "binomial"}),
    "cbind": (gk.glm, "cbind(successes, failures)", {"family": "binomial"}),
    "firth": (gk.glm, "event", {"family": "binomial", "firth": True}),
    "negbin": (gk.glm_nb, "count", {}),
    "hurdle": (gk.hurdle, "inflated", {"dist": "negbin"}),
    "zeroinfl": (gk.zeroinfl, "inflated", {"dist": "negbin"}),
    "mqle": (gk.glm_robust, "count", {}),
    "cubif": (gk.glm_robust, "count", {"method": "cubif"}),
}
ROBUST = ("mqle", "cubif")
every_model = pytest.mark.parametrize("model", MODELS)
likelihood_models = pytest.mark.parametrize("model", [m for m in MODELS if m not in ROBUST])


def formula_of(model, terms="x + g"):
    call, response, _ = MODELS[model]
    return f"{response} ~ {terms}" + (" | z" if call in (gk.hurdle, gk.zeroinfl) else "")


def fit(model, data, terms="x + g", **options):
    call, _, own = MODELS[model]
    return call(formula_of(model, terms), data, **own, **options)


def assert_equal_fits(actual, expected):
    assert list(actual.coef()) == list(expected.coef())
    assert_same_fit(actual, expected)
    statistics = ["nobs", "df_residual", "df_null", "deviance", "null_deviance", "aic", "bic"]
    assert_same_statistics(actual, expected, statistics)


def with_values(frame, name, rows, value):
    """The frame with `value` in some rows of one column."""
    values = frame[name].cast(pl.Float64) if isinstance(value, float) else frame[name].clone()
    return frame.with_columns(values.scatter(rows, value))
