"""A Dask DataFrame is fitted where it lives, with the answer of a fit in memory."""

import os
import signal

import dask
import dask.dataframe as dd
import numpy as np
import polars as pl
import pytest
from distributed import Client, LocalCluster

import glmkit as gk
from glmkit.sources.partitions import Partitions
from tests.sources.helpers import assert_equal_fits, every_model, fit, sample, with_values
from tests.support.checks import assert_close, coefficients

DATA = with_values(sample().sort("g", descending=True), "x", [3, 400], np.nan)


def partitioned(frame=DATA):
    """Partitions that lack levels, and empty ones."""
    bounds = [(0, 0), (0, 150), (150, 150), (150, 500), (500, 600)]
    whole = frame.to_pandas()
    return dd.from_delayed([dask.delayed(whole[a:b]) for a, b in bounds], meta=whole[:0])


@pytest.fixture
def in_this_thread():
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture(scope="module")
def client():
    local = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **local) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


@every_model
@pytest.mark.usefixtures("in_this_thread")
def test_every_model(model):
    options = {"terms": "scale(x) + g", "weights": "w"}
    remote = fit(model, partitioned(), **options)
    assert_equal_fits(remote, fit(model, DATA, **options))
    assert remote.n_dropped == 2


@pytest.mark.usefixtures("in_this_thread")
def test_options_as_expressions_and_arrays():
    options = {
        "weights": DATA["w"].to_numpy(),
        "offset": pl.col("exposure").log(),
        "cluster": ["firm", "g"],
    }
    assert_equal_fits(
        fit("poisson", partitioned(), "x", **options), fit("poisson", DATA, "x", **options)
    )


@pytest.mark.usefixtures("in_this_thread")
def test_known_and_unknown_categories():
    unknown = partitioned().astype({"g": "category"})
    assert_equal_fits(fit("poisson", unknown), fit("poisson", DATA))
    ordered = DATA.with_columns(pl.col("g").cast(pl.Enum(["b", "c", "a"])))
    assert_equal_fits(fit("poisson", partitioned(ordered)), fit("poisson", ordered))


@pytest.mark.usefixtures("in_this_thread")
@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (DATA, {"offset": pl.col("z") - pl.col("z").mean()}, "row-by-row"),
        (DATA, {"engine": "stream"}, "Dask"),
        (DATA.head(0), {}, "no rows"),
        (with_values(DATA, "count", [420, 550], -1), {}, "2 rows, the first of them row 420 "),
    ],
)
def test_what_cannot_be_fitted(data, options, message):
    with pytest.raises(gk.GlmError, match=message):
        fit("poisson", partitioned(data), **options)


def test_on_a_cluster(client):
    options = {"terms": "ns(x, df = 2) + g", "cluster": "firm"}
    expected = fit("zeroinfl", DATA, **options)
    with dask.config.set(scheduler=client):
        remote = fit("zeroinfl", partitioned(), **options)
        assert_close(remote.predict(), expected.predict())
        with pytest.raises(gk.DataError, match=r"log\(z\)"):
            fit("poisson", partitioned(), "log(z)")
    assert_equal_fits(remote, expected)


def test_a_worker_that_is_killed_mid_fit(client, monkeypatch):
    frame = client.persist(partitioned())
    workers = client.run(os.getpid)
    passes = []
    visit = Partitions.map

    def kill_a_worker_at_the_third_pass(self, function):
        passes.append(function)
        if len(passes) == 3:
            os.kill(min(workers.values()), signal.SIGKILL)
        return visit(self, function)

    with dask.config.set(scheduler=client):
        undisturbed = fit("negbin", frame)
        monkeypatch.setattr(Partitions, "map", kill_a_worker_at_the_third_pass)
        disturbed = fit("negbin", frame)
    assert len(passes) > 3
    assert min(workers.values()) not in client.run(os.getpid).values()
    np.testing.assert_array_equal(coefficients(disturbed), coefficients(undisturbed))
    assert_equal_fits(disturbed, fit("negbin", DATA))
