"""Names, terms and columns against R's model.matrix."""

import json

import numpy as np
import polars as pl
import pytest

from glmkit.formula import Spec
from tests.formula.helpers import expand, learn
from tests.support.reference import reference_values

REFERENCE = reference_values("formulas")
DATA, NEW = (
    pl.DataFrame(REFERENCE[name], strict=False).cast({"e": pl.Enum(["low", "mid", "high"])})
    for name in ("data", "new")
)


def assert_columns(matrix, expected):
    error = np.sin(np.arange(len(matrix)) + 1) @ matrix - expected
    np.testing.assert_array_less(np.abs(error), 1e-10 * np.abs(matrix).sum(axis=0) + 1e-305)


@pytest.mark.parametrize("case", REFERENCE["cases"], ids=lambda case: case["formula"])
def test_design_is_rs(case):
    spec = learn(case["formula"], DATA)
    (part,) = spec.parts
    assert part.names == case["names"]
    assert [term.label for term in part.terms] == case["terms"]
    assign = [number + 1 for number, term in enumerate(part.terms) for _ in term.columns]
    assert [0] * part.intercept + assign == case["assign"]
    assert [part.terms[position].label for position in part.droppable()] == case["droppable"]
    encoded = spec.encode(DATA)
    matrix = expand(encoded)
    assert_columns(matrix, case["values"])

    batched = learn(case["formula"], DATA, batch_rows=7)
    loaded = Spec.from_dict(json.loads(json.dumps(batched.to_dict(), allow_nan=False)))
    assert loaded.parts[0].names == case["names"]
    assert_columns(expand(loaded.encode_new(DATA)), case["values"])
    if "new" in case:
        assert_columns(expand(loaded.encode_new(NEW)), case["new"])
    np.testing.assert_allclose(
        expand(spec.encode_new(DATA[3])), matrix[3:4], rtol=1e-14, atol=1e-15
    )

    coefficients = np.cos(np.arange(matrix.shape[1])) / (np.abs(matrix).max(axis=0) + 1)
    scored = DATA.lazy().select(spec.linear_predictor(coefficients)).collect(engine="streaming")
    offset = 0 if encoded.offsets[0] is None else encoded.offsets[0]
    np.testing.assert_allclose(scored.to_series(), matrix @ coefficients + offset, atol=1e-12)
