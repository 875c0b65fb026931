"""Random responses from a fitted model."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import polars as pl

from glmkit import _core
from glmkit.errors import GlmError
from glmkit.results.arguments import checked_count, generator
from glmkit.results.per_row import Data, aligned, require_rows
from glmkit.results.state import State
from glmkit.results.trials import trial_reader, trials_of, with_trials
from glmkit.sources import Rows

_COUNTS = ("poisson", "negbin", "geometric")


def simulate(
    state: State, n: int, data: Data, seed: int | np.random.Generator | None
) -> pl.DataFrame:
    n, rng = checked_count("n", n), generator(seed)
    require_rows(state, "simulate()", data)
    if data.weights is not None and state.description.distribution in _COUNTS:
        raise GlmError("Weights don't change a count model's draws. Leave them out of simulate().")
    core, two_part = state.core, state.description.two_part
    read = trial_reader(state, "simulate()", data)

    def parameters(rows: Rows) -> dict[str, _core.Floats]:
        columns = {
            "mean": core.predict(rows.batch, "count" if two_part else "response"),
            "weight": trials_of(read(rows)),
        }
        return {**columns, "zero": core.predict(rows.batch, "zero")} if two_part else columns

    # Drawing for all rows at once makes a seed give the same draws however they were batched.
    table = aligned(state, "simulate()", parameters, with_trials(state, data))
    used = table["mean"].is_not_null()
    draw = _sampler(state, rng, **{c.name: c.to_numpy() for c in table.filter(used)})
    try:
        draws = pl.DataFrame({f"sim_{number + 1}": draw() for number in range(n)})
    except ValueError as error:
        raise GlmError(
            f"Some rows' predicted means are outside the range that can be drawn from ({error}). "
            "Look at predict() for these rows."
        ) from None
    return draws.select(pl.all().gather(pl.when(used).then(used.cum_sum().cast(pl.Int64) - 1)))


def count_theta(state: State) -> float:
    """The negative binomial's theta for any distribution of counts: infinite for Poisson."""
    description = state.description
    if description.distribution == "negbin":
        theta = state.core.theta if description.estimates_theta else description.parameter
        assert theta is not None
        return theta
    return 1.0 if description.distribution == "geometric" else np.inf


def _sampler(
    state: State,
    rng: np.random.Generator,
    mean: _core.Floats,
    weight: _core.Floats,
    zero: _core.Floats | None = None,
) -> Callable[[], _core.Numbers]:
    description = state.description
    distribution, power = description.distribution, description.parameter
    if distribution in _COUNTS:
        theta = count_theta(state)
        counts = _positive_counts if description.kind == "hurdle" else _counts
        if zero is None:
            return lambda: counts(rng, mean, theta)
        return lambda: (rng.random(len(mean)) >= zero) * counts(rng, mean, theta)
    if distribution == "binomial":
        return _binomial_sampler(state, rng, mean, weight)
    if distribution != "tweedie":
        power = {"gaussian": 0, "gamma": 2, "inverse_gaussian": 3}.get(distribution)
    if power is None:
        raise GlmError(
            f"The {distribution} family has a mean and a variance but no distribution to draw "
            "from. Fit a family that has one, such as glm_nb for overdispersed counts."
        )
    return _tweedie_sampler(rng, mean, state.core.dispersion / weight, power)


def _counts(rng: np.random.Generator, mean: _core.Floats, theta: float) -> _core.Numbers:
    return rng.poisson(mean if np.isinf(theta) else rng.gamma(theta, mean / theta))


def _positive_counts(rng: np.random.Generator, mean: _core.Floats, theta: float) -> _core.Numbers:
    """Counts given that they aren't 0, with no rejection however small the mean.

    A count is the events of a (gamma-mixed) Poisson process up to time 1. Draw the first event's
    time given that there is one, and then the events in the time that is left.
    """
    total = mean if np.isinf(theta) else theta * np.log1p(mean / theta)
    hazard = -np.log1p(rng.random(len(mean)) * np.expm1(-total))
    if np.isinf(theta):
        return _counts(rng, np.maximum(mean - hazard, 0), theta) + 1
    elapsed = theta * np.expm1(hazard / theta)
    rate = (theta + 1) / (theta + elapsed)  # The first event updates the gamma law of the rate.
    return _counts(rng, rate * np.maximum(mean - elapsed, 0), theta + 1) + 1


def _binomial_sampler(
    state: State, rng: np.random.Generator, mean: _core.Floats, weight: _core.Floats
) -> Callable[[], _core.Numbers]:
    trials = np.round(weight).astype(np.int64)
    if not np.allclose(weight, trials, rtol=1e-9, atol=0):
        raise GlmError("A binomial's weights are its trials, so simulate() needs whole weights.")
    spec = state.encoder.spec
    is_cbind = spec is not None and spec.response is not None and spec.response.kind == "counts"
    if is_cbind or np.all(trials == 1):
        return lambda: rng.binomial(trials, mean)
    return lambda: rng.binomial(trials, mean) / trials


def _tweedie_sampler(
    rng: np.random.Generator, mean: _core.Floats, dispersion: _core.Floats, power: float
) -> Callable[[], _core.Numbers]:
    """For the variance `dispersion * mean**power`, which covers the continuous families."""
    if power == 0:
        return lambda: rng.normal(mean, np.sqrt(dispersion))
    if power == 1:
        return lambda: dispersion * rng.poisson(mean / dispersion)
    if power == 2:
        return lambda: rng.gamma(1 / dispersion, mean * dispersion)
    if power == 3:
        return lambda: rng.wald(mean, 1 / dispersion)
    if not 1 < power < 2:
        raise GlmError(f"simulate() draws Tweedie powers 0, 1 to 2, and 3, not {power}.")
    # A Poisson number of gamma amounts.
    shape = (2 - power) / (power - 1)
    return lambda: rng.gamma(
        shape * rng.poisson(mean ** (2 - power) / (dispersion * (2 - power))),
        dispersion * (power - 1) * mean ** (power - 1),
    )
