"""Reads the data and values that the R scripts in tests/reference write."""

import functools
import json
from pathlib import Path

import polars as pl
import pytest

import glmkit as gk

FOLDER = Path(__file__).parents[1] / "reference"


@functools.cache
def reference_values(name):
    return json.loads((FOLDER / f"{name}.json").read_text(encoding="utf-8"))


@functools.cache
def reference_data():
    return pl.read_csv(FOLDER / "simulated.csv", infer_schema_length=None)


def reference_cases(keep):
    """Parametrises `case` over the fits in models.json for which `keep(case)` is true."""
    cases = [pytest.param(c, id=c["name"]) for c in reference_values("models") if keep(c)]
    assert cases
    return pytest.mark.parametrize("case", cases)


def fit_case(case, data=None, **more):
    options = {**case["options"], **more}
    if options.get("family") == "negbin":
        options["family"] = gk.negbin(options.pop("theta"), link=options.pop("link"))
    elif options.get("family") == "tweedie":
        options["family"] = gk.tweedie(options.pop("power"), link=options.pop("link"))
    call = getattr(gk, case["call"])
    return call(case["formula"], reference_data() if data is None else data, **options)
