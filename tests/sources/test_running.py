"""Fits in threads and in forked children, and Ctrl-C."""

import multiprocessing
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import glmkit as gk
from tests.sources.helpers import fit, sample
from tests.support.checks import coefficients

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs fork and signals")


def fit_long_arrays():
    """Long enough for the core to use its threads."""
    rng = np.random.default_rng(0)
    x = rng.standard_normal((200_000, 5))
    y = rng.poisson(np.exp(0.2 * x[:, 0]))
    return gk.arrays.glm(x, y, family="poisson", cluster=np.arange(len(y)) % 50).vcov()


@posix_only
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_fit_in_a_forked_child():
    expected = fit_long_arrays()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.apply_async(fit_long_arrays).get(60), expected)


def test_fits_from_four_threads():
    data = sample(30_000)
    jobs = [
        ("negbin", {}),
        ("logit", {"threads": 1}),
        ("hurdle", {}),
        ("gamma", {"batch_rows": 9000}),
    ]

    def run(job):
        model, options = job
        return coefficients(fit(model, data, **options)).tolist()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, jobs * 2)) == [run(job) for job in jobs] * 2


def test_the_package_loads_on_first_use_from_any_thread():
    code = """
import sys, glmkit as gk
from concurrent.futures import ThreadPoolExecutor
assert "glmkit.results" not in sys.modules and "glm" in dir(gk) and not hasattr(gk, "lm")
list(ThreadPoolExecutor(8).map(lambda name: getattr(gk, name), gk.__all__))
assert not {"pandas", "scipy", "matplotlib", "dask", "tqdm"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", code], check=True, timeout=60)


INTERRUPTED = """
import signal, numpy as np, polars as pl, glmkit as gk
signal.signal(signal.SIGINT, signal.default_int_handler)
rng = np.random.default_rng(0)
data = pl.DataFrame(rng.standard_normal((400_000, 10)))
data = data.with_columns(y=rng.negative_binomial(1, 0.3, len(data)))
data = data.with_columns(key=pl.int_range(len(data)) % 500)
try:
    print("started", flush=True)
    while True:
        {call}
except KeyboardInterrupt:
    print("interrupted")
"""


@posix_only
@pytest.mark.parametrize(
    "call",
    [
        "gk.zeroinfl('y ~ .', data, dist='negbin', solver='em')",
        "gk.zeroinfl('y ~ .', data.lazy(), dist='negbin', solver='em', batch_rows=50_000)",
        "gk.by_group(gk.zeroinfl, 'y ~ .', data, by='key', dist='negbin', solver='em')",
    ],
    ids=["memory", "streamed", "grouped"],
)
def test_ctrl_c_stops_a_long_fit(call):
    command = [sys.executable, "-c", INTERRUPTED.format(call=call)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "started\n"
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=10)[0] == "interrupted\n"
            assert process.returncode == 0
        finally:
            process.kill()
