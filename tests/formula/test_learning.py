"""What is learnt doesn't depend on how the rows arrive."""

import pickle

import numpy as np
import polars as pl
import pytest

from glmkit.formula import parse
from tests.formula.helpers import expand, learn, sample

STATEFUL = "y ~ g + factor(k) + scale(x) + poly(z, 3) + ns(x, 4) + bs(scale(z), 5) + cut(z, 3)"


@pytest.mark.parametrize("batch_rows", [None, 1, 9])
def test_frequencies_equal_repeated_rows(batch_rows):
    frame = sample().with_columns(n=pl.int_range(pl.len()) % 4 + 1)
    repeated = frame[np.repeat(np.arange(len(frame)), frame["n"])]
    weighted = learn(STATEFUL, frame, frequencies="n", batch_rows=batch_rows)
    np.testing.assert_allclose(
        expand(weighted.encode(frame)), expand(learn(STATEFUL, repeated).encode(frame)), atol=1e-12
    )


def counting_scan(frame, batch_rows):
    """A scan, and the size of the largest summary in each of its rounds."""
    sizes = []

    def scan(function):
        summaries = [function(batch) for batch in frame.iter_slices(batch_rows)]
        sizes.append(max(len(pickle.dumps(summary)) for summary in summaries))
        return summaries

    return scan, sizes


@pytest.mark.parametrize(
    ("side", "rounds"),
    [
        ("x * l + log(z) + poly(x, 2, raw = TRUE) + bs(x, Boundary.knots = c(-3, 3))", 0),
        ("g + e + factor(k) + scale(x) + poly(z, 5) + ns(x, 4)", 1),
        ("cut(x, 3) + poly(scale(x) * scale(z), 2)", 2),
    ],
)
def test_rounds(side, rounds):
    frame = sample()
    scan, sizes = counting_scan(frame, 10)
    parse(f"y ~ {side}").bind(frame.schema).learn(scan)
    assert len(sizes) == rounds


@pytest.mark.parametrize(
    "draw",
    [
        lambda random, n: random.normal(size=n),
        lambda random, n: np.sort(random.lognormal(0, 30, n)),
        lambda random, n: np.where(random.random(n) < 0.5, -0.0, random.normal(size=n)),
        lambda random, n: np.append(1.7e9 + random.random(n - 2), [-1e300, 1e300]),
    ],
)
@pytest.mark.parametrize("batch_rows", [30_000, 200_000])
def test_knots_are_exact_quantiles_from_small_summaries(draw, batch_rows):
    x = draw(np.random.default_rng(1), 200_000)
    frame = pl.DataFrame({"x": x})
    scan, sizes = counting_scan(frame, batch_rows)
    spec = parse("~ bs(x, 9)").bind(frame.schema, response=False).learn(scan)
    learnt = spec.to_dict()["learnt"]["bs(x, 9)"]
    np.testing.assert_allclose(learnt["knots"], np.quantile(x, np.arange(1, 7) / 7), rtol=1e-14)
    assert learnt["boundary"] == [x.min(), x.max()]
    assert len(sizes) <= 3
    assert max(sizes) < 400_000


def test_polynomials_are_orthonormal_over_many_sorted_batches():
    x = 1e6 + np.sort(np.random.default_rng(2).lognormal(size=150_000))
    frame = pl.DataFrame({"x": x})
    basis = expand(learn("~ 0 + poly(x, 6)", frame, batch_rows=70_000).encode(frame))
    np.testing.assert_allclose(basis.T @ basis, np.eye(6), atol=1e-8)


def test_a_plan_serves_other_rows_and_other_enum_orders():
    first = pl.DataFrame({"e": pl.Series(["a", "b"], dtype=pl.Enum(["a", "b"]))})
    second = first.cast(pl.String).cast(pl.Enum(["b", "a"]))
    assert learn("~ e", first).parts[0].names == ["(Intercept)", "eb"]
    assert learn("~ e", second).parts[0].names == ["(Intercept)", "ea"]
