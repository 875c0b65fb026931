"""The likelihoods that judge the package, themselves against mpmath."""

import mpmath
import numpy as np
import pytest

from tests.support import likelihoods


@pytest.mark.parametrize("theta", [1e-12, 0.3, 99, 101, 1e7, 1e16])
@pytest.mark.parametrize(("y", "mean"), [(1, 1e-30), (2, 1e-9), (7, 3.0), (10**6, 1.001e6)])
def test_negative_binomial_and_its_truncation(theta, y, mean):
    with mpmath.workdps(100):
        size, mu = mpmath.mpf(theta), mpmath.mpf(mean)
        zero = (size / (size + mu)) ** size
        probability = mpmath.binomial(y + size - 1, y) * zero * (mu / (size + mu)) ** y
        plain, hurdle = (float(mpmath.log(p)) for p in (probability, probability / (1 - zero) / 2))
    assert likelihoods.count_log_pmf(y, np.log(mean), theta) == pytest.approx(plain, abs=2e-8)
    assert likelihoods.hurdle_log_pmf(y, np.log(mean), 0, theta) == pytest.approx(hurdle, abs=2e-8)
