"""One seeded data set, and one example of every kind of model to fit to it."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl
import pytest
from scipy import special

import glmkit as gk


def negative_binomial(rng, mean, theta):
    return rng.poisson(rng.gamma(theta, mean / theta))


def numbered(matrix, prefix="x"):
    """A matrix's columns by name: x1, x2 and so on."""
    return {f"{prefix}{j + 1}": column for j, column in enumerate(matrix.T)}


def simulate(rows=600, seed=0, shares=(0.4, 0.35, 0.25)):
    """Predictors x, z and g, whose levels have these shares, and a response of each kind."""
    rng = np.random.default_rng(seed)
    x, z = rng.uniform(-1.5, 1.5, (2, rows))
    codes = rng.permutation(np.searchsorted(np.cumsum(shares), (np.arange(rows) + 0.5) / rows))
    eta = 0.4 * x - 0.2 * z + 0.2 * np.sin(codes)
    kept = rng.random(rows) < special.expit(0.8 - 0.7 * z)
    columns = {
        "x": x,
        "z": z,
        "g": np.array([f"g{level:02}" for level in range(len(shares))])[codes],
        "w": rng.integers(1, 4, rows),
        "years": rng.uniform(0.5, 2, rows),
        "site": rng.integers(0, 30, rows),
        "amount": rng.gamma(4, np.exp(1 + eta) / 4),
        "event": rng.binomial(1, 0.25 * np.exp(0.7 * eta)),
        "count": rng.poisson(np.exp(1 + eta)),
        "spread": negative_binomial(rng, np.exp(1.2 + eta), 2),
        "inflated": kept * negative_binomial(rng, np.exp(1.8 + eta), 3),
    }
    return pl.DataFrame(columns)


@dataclass(frozen=True)
class Example:
    name: str
    call: str
    response: str
    options: dict = field(default_factory=dict)

    @property
    def has_two_parts(self):
        return self.call in ("hurdle", "zeroinfl")

    @property
    def is_robust(self):
        return self.call == "glm_robust"

    @property
    def is_firth(self):
        return self.options.get("firth", False)

    @property
    def is_maximum_likelihood(self):
        return not (self.is_robust or self.is_firth)

    def fit(self, data, terms="x + z + g", zero_terms="z", **options):
        formula = f"{self.response} ~ {terms}" + (f" | {zero_terms}" if self.has_two_parts else "")
        return getattr(gk, self.call)(formula, data, **{**self.options, **options})

    def term(self, name):
        """The name of this column's coefficient, in the count part where there are two."""
        return f"count_{name}" if self.has_two_parts else name


EXAMPLES = [
    Example("gaussian", "glm", "amount"),
    Example("gamma", "glm", "amount", {"family": "gamma", "link": "log"}),
    Example("logit", "glm", "event", {"family": "binomial"}),
    Example("probit", "glm", "event", {"family": "binomial", "link": "probit"}),
    Example("log-binomial", "glm", "event", {"family": "binomial", "link": "log"}),
    Example("poisson", "glm", "count", {"family": "poisson"}),
    Example("firth", "glm", "event", {"family": "binomial", "firth": True}),
    Example(
        "firth-cloglog", "glm", "event", {"family": "binomial", "link": "cloglog", "firth": True}
    ),
    Example("firth-poisson", "glm", "count", {"family": "poisson", "firth": True}),
    Example("negbin", "glm_nb", "spread"),
    Example("hurdle", "hurdle", "inflated"),
    Example("hurdle-negbin", "hurdle", "inflated", {"dist": "negbin"}),
    Example("zeroinfl", "zeroinfl", "inflated"),
    Example("zeroinfl-negbin", "zeroinfl", "inflated", {"dist": "negbin"}),
    Example("mqle", "glm_robust", "count", {"family": "poisson", "method": "mqle"}),
    Example("cubif", "glm_robust", "count", {"family": "poisson", "method": "cubif"}),
]


def examples(keep=lambda example: True):
    """Parametrises `example` over the models for which `keep(example)` is true."""
    chosen = [pytest.param(example, id=example.name) for example in EXAMPLES if keep(example)]
    assert chosen
    return pytest.mark.parametrize("example", chosen)
