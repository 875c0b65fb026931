import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import glmkit as gk
from tests.plots.marks import bars


@pytest.mark.parametrize("option", ["weights", "freq_weights"])
def test_zero_inflated_frequencies(data, option):
    fit = gk.zeroinfl("y ~ x", data, **{option: "copies"})
    mean, zero = (fit.predict(data, type).to_numpy()[:, None] for type in ("count", "zero"))
    counts, observed, expected = bars(fit.plot.rootogram(12))
    assert_allclose(counts, np.arange(13), atol=1e-12)
    assert_allclose(observed, np.bincount(data["y"], data["copies"])[:13])
    probabilities = (1 - zero) * stats.poisson.pmf(np.arange(13), mean) + zero * (
        np.arange(13) == 0
    )
    assert_allclose(expected, data["copies"].to_numpy() @ probabilities)


def test_a_hurdle_fits_its_zeros_exactly(data):
    _, observed, expected = bars(gk.hurdle("y ~ x", data, dist="negbin").plot.rootogram())
    assert expected[0] == pytest.approx(observed[0])
    assert observed.sum() >= 0.99 * data.height - 1e-9


@pytest.mark.parametrize(
    ("response", "weights"), [("cbind(successes, failures)", None), ("I(successes / 6)", "trials")]
)
def test_binomial_successes(data, response, weights):
    fit = gk.glm(f"{response} ~ x", data.with_columns(trials=6), family="binomial", weights=weights)
    _, observed, expected = bars(fit.plot.rootogram())
    assert_allclose(observed, np.bincount(data["successes"]))
    assert_allclose(
        expected, stats.binom.pmf(range(7), 6, fit.predict().to_numpy()[:, None]).sum(0)
    )


def test_large_counts_are_grouped(data):
    counts = np.random.default_rng(0).negative_binomial(3, 3 / (3 + 1e6), data.height)
    fit = gk.glm_nb("y ~ x", data.with_columns(y=counts))
    _, observed, expected = bars(fit.plot.rootogram(2_999_999))
    edges = np.arange(0, 3_000_001, 100_000) - 0.5
    share = fit.theta / (fit.theta + fit.predict().to_numpy()[:, None])
    assert_allclose(observed, np.histogram(counts, edges)[0])
    assert_allclose(expected, np.diff(stats.nbinom.cdf(edges, fit.theta, share).sum(0)), rtol=1e-6)


def test_many_trials_are_grouped():
    trials = np.tile([40, 300], 50)
    hits = np.random.default_rng(0).binomial(trials, 0.6)
    frame = pl.DataFrame({"hits": hits, "misses": trials - hits})
    fit = gk.glm("cbind(hits, misses) ~ 1", frame, family="binomial")
    below = stats.binom.cdf(np.arange(-1, 300, 10), trials[:, None], hits.sum() / trials.sum())
    assert_allclose(bars(fit.plot.rootogram(299))[2], np.diff(below.sum(0)), atol=1e-5)


def test_representative_rows_give_the_frequencies_of_many(data):
    many = pl.concat([data] * 60).with_columns(pl.col("x") + np.linspace(0, 1, 24_000))
    fit = gk.zeroinfl("y ~ x | size", many, freq_weights="copies", offset=pl.col("exposure").log())
    exact = many["copies"].to_numpy() @ fit.pmf(many, range(13))
    assert_allclose(bars(fit.plot.rootogram(12))[2], exact, rtol=2e-3)
