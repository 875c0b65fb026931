"""What this machine is, and the limits that it sets on any pass over the data."""

import os
import platform
import re
import subprocess
import sys
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

import numpy as np

from benches.rscript import r_version
from benches.speed.measure import best_time
from benches.speed.peers import ADAPTERS


@dataclass(frozen=True)
class Limits:
    bytes_per_second: float
    flops: float


def measure_limits() -> Limits:
    """Through NumPy's BLAS on all cores: a dot product far out of cache, and a matrix product."""
    vector, matrix = np.ones(2**27), np.ones((2000, 2000))
    reading, _ = best_time(lambda: vector @ vector)
    copy = matrix.copy()
    multiplying, _ = best_time(lambda: matrix @ copy)
    return Limits(vector.nbytes / reading, 2 * len(matrix) ** 3 / multiplying)


def import_seconds(statement: str) -> float:
    code = (
        "import numpy, polars, time; start = time.perf_counter(); "
        f"{statement}; print(time.perf_counter() - start)"
    )
    # An installed package has its bytecode compiled.
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, "-c", code]
    return min(float(subprocess.check_output(command, env=environment)) for _ in range(5))


def description() -> str:
    information = Path("/proc/cpuinfo")
    found = information.exists() and re.search(r"model name\s*: (.*)", information.read_text())
    processor = found[1] if found else platform.machine()
    packages = [f"{name} {version(name)}" for name in ("polars", "numpy", *ADAPTERS)]
    versions = ", ".join(filter(None, [*packages, r_version()]))
    return f"{os.cpu_count()} cores of {processor}. Python {platform.python_version()}, {versions}."
