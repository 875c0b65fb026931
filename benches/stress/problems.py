"""Seeded small, hard data sets, and the one likelihood that scores everyone's estimates."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from tests.support import likelihoods

Floats = NDArray[np.float64]
Generator = np.random.Generator


@dataclass(frozen=True)
class Problem:
    model: str
    seed: int
    x: Floats  # with an intercept; two-part models use it in both parts
    y: Floats


@dataclass(frozen=True)
class Answer:
    coefficients: list[float | None] | None  # None if the fit failed, or for an aliased column
    theta: float | None
    warned: bool


def _design(rng: Generator, rows: np.int64, columns: np.int64) -> Floats:
    """Correlated normal predictors. Half the time, the last is a dummy instead."""
    correlation = rng.uniform(0, 0.8)
    x = np.sqrt(1 - correlation) * rng.normal(size=(rows, columns))
    x += np.sqrt(correlation) * rng.normal(size=(rows, 1))
    if rng.random() < 0.5:
        x[:, -1] = x[:, -1] > np.quantile(x[:, -1], rng.uniform(0.5, 0.85))
    return np.column_stack([np.ones(rows), x])


def _log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def _counts(rng: Generator, mean: Floats, theta: float) -> Floats:
    return rng.poisson(rng.gamma(theta, mean / theta)).astype(float)


def log_binomial(rng: Generator) -> tuple[Floats, Floats]:
    x = _design(rng, rng.integers(30, 151), rng.integers(2, 6))
    eta = x[:, 1:] @ rng.normal(0, 0.3, x.shape[1] - 1)
    return x, rng.binomial(1, rng.uniform(0.8, 1) * np.exp(eta - eta.max())).astype(float)


def gamma_log(rng: Generator) -> tuple[Floats, Floats]:
    x = _design(rng, rng.integers(20, 151), rng.integers(2, 6))
    mean = np.exp(x @ rng.normal(0, 1, x.shape[1]))
    if rng.random() < 0.5:
        noise = rng.lognormal(0, rng.uniform(1, 3), len(x))
    else:
        noise = rng.gamma(_log_uniform(rng, 0.1, 1), size=len(x))
    x[:, 1] = np.exp(x[:, 1]) * _log_uniform(rng, 1, 1e6)
    return x, mean * noise


def negative_binomial(rng: Generator) -> tuple[Floats, Floats]:
    x = _design(rng, rng.integers(25, 151), rng.integers(2, 7))
    eta = rng.uniform(0, 4) + x[:, 1:] @ rng.uniform(-1.5, 1.5, x.shape[1] - 1)
    return x, _counts(rng, np.exp(np.minimum(eta, 14)), _log_uniform(rng, 0.1, 50))


def firth(rng: Generator) -> tuple[Floats, Floats]:
    rows = rng.integers(20, 81)
    x = _design(rng, rows, rng.integers(2, int(rows) // 4 + 1))
    eta = x @ rng.normal(0, _log_uniform(rng, 0.5, 5), x.shape[1])
    return x, rng.binomial(1, special.expit(eta)).astype(float)


def _two_parts(rng: Generator) -> tuple[Floats, Floats, float, Floats]:
    """A design, count means, theta, and a zero part's linear predictor without its intercept."""
    x = _design(rng, rng.integers(60, 201), rng.integers(2, 4))
    count, zero = (x[:, 1:] @ rng.normal(0, 0.5, (x.shape[1] - 1, 2))).T
    return x, np.exp(rng.uniform(0, 2) + count), _log_uniform(rng, 0.3, 10), zero


def hurdle(rng: Generator) -> tuple[Floats, Floats]:
    x, mean, theta, zero = _two_parts(rng)
    y = _counts(rng, mean, theta)
    while (zeros := np.flatnonzero(y == 0)).size:
        y[zeros] = _counts(rng, mean[zeros], theta)
    return x, y * rng.binomial(1, special.expit(rng.uniform(-1, 1.5) + zero))


def zero_inflated(rng: Generator) -> tuple[Floats, Floats]:
    x, mean, theta, zero = _two_parts(rng)
    return x, _counts(rng, mean, theta) * rng.binomial(1, special.expit(rng.uniform(0, 2.5) - zero))


MODELS: dict[str, Callable[[Generator], tuple[Floats, Floats]]] = {
    "log-binomial": log_binomial,
    "gamma-log": gamma_log,
    "negbin": negative_binomial,
    "firth": firth,
    "hurdle-nb": hurdle,
    "zinb": zero_inflated,
}


def make_problem(model: str, seed: int) -> Problem:
    rng = np.random.default_rng([seed, *model.encode()])
    while True:
        x, y = MODELS[model](rng)
        if np.ptp(y) > 0:
            return Problem(model, seed, x, y)


def score(problem: Problem, answer: Answer) -> float:
    """The log-likelihood at an answer: minus infinity if there is none, or it is invalid."""
    if answer.coefficients is None:
        return -np.inf
    x, y, size = problem.x, problem.y, problem.x.shape[1]
    beta = np.nan_to_num(np.array(answer.coefficients, dtype=float))
    with np.errstate(all="ignore"):
        eta = x @ beta[:size]
        if problem.model == "log-binomial":
            # A maximum on the edge may overstep it by rounding, but by no more.
            probability = np.exp(np.minimum(eta, 0))
            rows = likelihoods.binary_log_pmf(y, probability) if eta.max() < 1e-9 else np.nan
        elif problem.model == "gamma-log":
            rows = likelihoods.gamma_log_pdf(y, np.exp(eta))
        elif problem.model == "firth":
            rows = likelihoods.firth_loglik(x, y, beta)
        elif answer.theta is None:
            rows = np.nan
        elif problem.model == "negbin":
            rows = likelihoods.count_log_pmf(y, eta, answer.theta)
        elif problem.model == "hurdle-nb":
            rows = likelihoods.hurdle_log_pmf(y, eta, x @ beta[size:], answer.theta)
        else:
            rows = likelihoods.inflated_log_pmf(y, eta, x @ beta[size:], answer.theta)
        total = float(np.sum(rows))
    return total if np.isfinite(total) else -np.inf
