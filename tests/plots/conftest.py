import matplotlib.pyplot as plt
import numpy as np
import polars as pl
import pytest


@pytest.fixture(autouse=True)
def figures():
    plt.switch_backend("agg")
    yield
    plt.close("all")


@pytest.fixture(scope="session")
def data():
    rng = np.random.default_rng(11)
    rows = 400
    x, size, exposure = rng.normal(size=rows), rng.uniform(1, 9, rows), rng.uniform(1, 3, rows)
    group = rng.choice(["a", "b", "c"], rows, p=[0.2, 0.5, 0.3])
    mean = exposure * np.exp(0.2 + 0.4 * x + 0.3 * np.log(size) + 0.3 * (group == "c"))
    counts = rng.poisson(mean * rng.gamma(4, 1 / 4, rows))
    successes = rng.binomial(6, 1 / (1 + np.exp(-x)))
    return pl.DataFrame(
        {
            "name": [f"row {row}" for row in range(rows)],
            "x": x,
            "size": size,
            "exposure": exposure,
            "group": group,
            "y": counts * (rng.random(rows) > 0.25),
            "amount": rng.gamma(3, mean / 3),
            "successes": successes,
            "failures": 6 - successes,
            "event": successes > 3,
            "copies": rng.integers(0, 4, rows),
        }
    )
