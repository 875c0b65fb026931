"""The formula layer on its own, with designs written out in NumPy rather than by the core."""

import pickle

import numpy as np
import polars as pl

from glmkit.formula import parse


def learn(text, frame, *, batch_rows=None, frequencies=None, **options):
    """The spec of a formula. Batches get a pickled function and empty neighbours, as on Dask."""
    formula = parse(text)
    plan = formula.bind(frame.schema, response=formula.has_response, **options)

    def scan(function):
        if batch_rows is None:
            return [function(frame)]
        function = pickle.loads(pickle.dumps(function))
        return map(function, [frame.clear(), *frame.iter_slices(batch_rows), frame.clear()])

    return plan.learn(scan, frequencies=frequencies)


def expand(encoded, part=0):
    """The matrix of a design, checking that its pieces give each column once."""
    width, pieces = encoded.designs[part]
    matrix, given = np.zeros((encoded.rows, width)), []
    for kind, *piece in pieces:
        if kind == "coded":
            codes, columns, values = piece
            rows = np.flatnonzero(columns[codes] >= 0)
            matrix[rows, columns[codes][rows]] = 1 if values is None else values[rows]
            given += columns[columns >= 0].tolist()
        else:
            matrix[:, piece[0]] = 1 if kind == "intercept" else piece[1]
            given.append(piece[0])
    assert sorted(given) == list(range(width))
    return matrix


def design(text, frame, **options):
    """The first part's design, as a dict of columns."""
    spec = learn(text, frame, **options)
    return dict(zip(spec.parts[0].names, expand(spec.encode(frame)).T, strict=True))


def sample(rows=40, seed=0):
    random = np.random.default_rng(seed)
    return pl.DataFrame(
        {
            "y": random.poisson(2, rows),
            "x": random.normal(size=rows),
            "z": random.exponential(size=rows) + 0.1,
            "k": random.integers(1, 4, rows),
            "g": random.choice(["a", "b", "c"], rows),
            "e": pl.Series(random.choice(["lo", "hi"], rows), dtype=pl.Enum(["lo", "no", "hi"])),
            "l": random.random(rows) < 0.5,
        }
    )
