"""Growth with rows, and the streamed, Dask and grouped fits."""

import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

import glmkit as gk
from benches.publish import CACHE, figure, table
from benches.speed import ours
from benches.speed.measure import MemoryGauge, isolated, timed
from benches.speed.workloads import WORKLOADS, Workload

FILE_ROWS, STREAMED_FILES, DASK_FILES = 1_000_000, 40, 10
SLOPES = np.linspace(-0.25, 0.25, 10)
GROUPS, GROUP_ROWS, LOOPED_GROUPS = 10_000, 200, 300


def growth_table() -> str:
    sizes = (100_000, 1_000_000, 10_000_000)
    rows = []
    for name in ("logit-1m", "poisson-1m", "poisson-factors"):
        times = [isolated(ours.seconds, WORKLOADS[name].resized(size)) for size in sizes]
        rows.append([name, *(figure(1e3 * time) for time in times), f"{times[2] / times[1]:.1f}×"])
    return table(["columns of", *(f"{size:,} rows, ms" for size in sizes), "last step"], rows)


def parquet_files(count: int) -> list[Path]:
    """Poisson counts and ten predictors, written on first use."""
    workload = Workload("parquet", "poisson", FILE_ROWS, 10, target=1, coefficients=(0.5, *SLOPES))
    paths = [CACHE / "parquet" / f"{seed:02}.parquet" for seed in range(count)]
    for seed, path in enumerate(paths):
        if not path.exists():
            partial = path.with_suffix(".partial")
            partial.parent.mkdir(parents=True, exist_ok=True)
            workload.simulate(seed).frame().write_parquet(partial, compression="snappy")
            partial.rename(path)
    return paths


def _fit_files(data: Any, files: int, **options: Any) -> str:
    with MemoryGauge().watching(0.02) as memory:
        seconds, fit = timed(lambda: gk.glm("y ~ .", data, family="poisson", **options))
    errors = np.sqrt(np.diag(fit.vcov()))
    np.testing.assert_array_less(np.abs(np.asarray(fit.coef()) - [0.5, *SLOPES]), 5 * errors)
    row = [
        f"{files * FILE_ROWS:,}",
        figure(seconds),
        f"{fit.passes:.1f}",
        figure(memory.peak / 2**20),
    ]
    return table(["rows", "seconds", "passes", "peak memory, MiB"], [row])


def _fit_streamed(paths: list[Path]) -> str:
    return _fit_files(pl.scan_parquet(paths), len(paths), engine="stream")


def _fit_on_dask(paths: list[Path]) -> str:
    from dask.dataframe import read_parquet
    from distributed import Client, LocalCluster

    options: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster):
        return _fit_files(read_parquet(list(map(str, paths))), len(paths))


def streamed_table() -> str:
    return isolated(_fit_streamed, parquet_files(STREAMED_FILES))


def dask_table() -> str:
    return isolated(_fit_on_dask, parquet_files(DASK_FILES))


def _grouped_frame() -> pl.DataFrame:
    frame = WORKLOADS["nb-50k"].resized(GROUPS * GROUP_ROWS).simulate().frame()
    return frame.with_columns(group=pl.int_range(pl.len()) // GROUP_ROWS)


def _our_groups(frame: pl.DataFrame) -> Callable[[], Any]:
    def fit() -> Any:
        tidy = gk.by_group(gk.glm_nb, "y ~ x0 + x1 + x2", frame, by="group").tidy()
        return tidy.sort("group", maintain_order=True)["estimate"].to_numpy()

    return fit


def _looped_groups(frame: pl.DataFrame) -> Callable[[], Any]:
    from statsmodels.discrete.discrete_model import NegativeBinomial

    parts = frame.head(LOOPED_GROUPS * GROUP_ROWS).partition_by("group")
    arrays = [(part["y"].to_numpy(), part.select(1, "x0", "x1", "x2").to_numpy()) for part in parts]
    return lambda: np.ravel([NegativeBinomial(y, x).fit(disp=False).params[:-1] for y, x in arrays])


def _time_groups(prepare: Callable[[pl.DataFrame], Callable[[], Any]]) -> tuple[float, int, Any]:
    warnings.simplefilter("ignore")  # among so many groups, a few may have theta at infinity
    frame = _grouped_frame()
    prepare(frame.head(5 * GROUP_ROWS))()
    fit = prepare(frame)
    with MemoryGauge().watching(0.02) as memory:
        first, estimates = timed(fit)
    return min(first, timed(fit)[0], timed(fit)[0]), memory.peak, estimates


def grouped_table() -> str:
    seconds, peak, estimates = isolated(_time_groups, _our_groups)
    looped, _, expected = isolated(_time_groups, _looped_groups)
    np.testing.assert_allclose(estimates[: len(expected)], expected, atol=1e-3)
    looped *= GROUPS / LOOPED_GROUPS
    header = ["groups", "glmkit, seconds", "peak memory, MiB", "statsmodels loop, seconds", "lead"]
    row = [
        f"{GROUPS:,}",
        figure(seconds),
        figure(peak / 2**20),
        figure(looped),
        f"{looped / seconds:.0f}×",
    ]
    return table(header, [row])
