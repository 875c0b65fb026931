import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

import glmkit as gk
from tests.results.helpers import DATA
from tests.support.reference import reference_data
from tests.support.simulation import examples

DRAWS = 100_000


def copies(**row):
    return pl.DataFrame({name: np.full(DRAWS, value) for name, value in row.items()})


@examples(lambda example: example.response != "amount")
@pytest.mark.parametrize("x", [-12.0, 1.0])
def test_counts_follow_the_pmf(example, x):
    fit, rows = example.fit(DATA, "x"), copies(x=x, z=0.3)
    observed = np.bincount(fit.simulate(data=rows, seed=1)["sim_1"], minlength=30)[:30]
    expected = DRAWS * fit.pmf(rows.head(1), range(30))[0]
    assert np.all(np.abs(observed - expected) <= 4.5 * np.sqrt(expected) + 1)


@pytest.mark.parametrize(
    ("family", "power"),
    [("gaussian", 0), ("gamma", 2), ("inverse_gaussian", 3), (gk.tweedie(1.5), 1.5)],
)
def test_continuous_draws_have_the_familys_moments(family, power):
    fit, rows = gk.glm("amount ~ x", DATA, family=family, link="log"), copies(x=0.5, w=3)
    draws, mean = fit.simulate(data=rows, seed=2, weights="w")["sim_1"], fit.predict(rows)[0]
    assert draws.mean() == pytest.approx(mean, rel=0.005)
    assert draws.var() == pytest.approx(fit.dispersion / 3 * mean**power, rel=0.03)


def test_binomial_draws_are_on_the_responses_scale():
    data = reference_data()
    counts = gk.glm("cbind(successes, trials - successes) ~ x", data, family="binomial")
    shares = gk.glm("I(successes / trials) ~ x", data, family="binomial", weights="trials")
    successes = counts.simulate(seed=3)["sim_1"]
    np.testing.assert_allclose(shares.simulate(seed=3)["sim_1"] * data["trials"], successes)
    assert stats.pearsonr(successes, data["trials"]).statistic > 0.4


def test_seeds():
    fit = gk.glm_nb("spread ~ x", DATA)
    draws = fit.simulate(2, seed=4)
    assert draws.columns == ["sim_1", "sim_2"]
    assert_frame_equal(draws, fit.simulate(2, seed=4))
    assert_frame_equal(*(fit.simulate(seed=np.random.default_rng(4)) for _ in range(2)))
    assert not draws["sim_1"].equals(draws["sim_2"])
    assert not draws.equals(fit.simulate(2, seed=5))


def test_a_seed_does_not_replay_the_draws_that_made_the_data():
    rng = np.random.default_rng(0)
    x = rng.random(2000)
    fit = gk.glm("y ~ x", {"x": x, "y": rng.random(2000) < 0.5}, family="binomial")
    assert abs(stats.pearsonr(x, fit.residuals("quantile", seed=0)).statistic) < 0.07


def test_what_cannot_be_drawn():
    fit = gk.glm("count ~ x", DATA, family="poisson")
    for call, message in [
        (gk.glm("count ~ x", DATA, family="quasipoisson").simulate, "no distribution"),
        (lambda: fit.simulate(0), "n must"),
        (lambda: fit.simulate(seed=-1), "seed"),
        (lambda: fit.simulate(data={"x": [1000.0]}), "outside the range"),
    ]:
        with pytest.raises(gk.GlmError, match=message):
            call()
