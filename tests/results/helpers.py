import numpy as np
import pytest

from tests.support.reference import reference_values
from tests.support.simulation import simulate

DATA = simulate()


def r_values(name):
    return reference_values("inference")[name]


def r_cases(name):
    return pytest.mark.parametrize("case", [pytest.param(c, id=c["name"]) for c in r_values(name)])


def design(data, *names):
    """An intercept and these columns."""
    return np.column_stack([np.ones(data.height), *(data[name] for name in names)])
