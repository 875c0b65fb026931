"""Comparisons of fits, on scales that mean something for an estimate."""

import contextlib
import warnings

import numpy as np

import glmkit as gk

# Each of two fits may lie 1e-6 standard errors from the optimum.
SAME_OPTIMUM = 2e-6


def coefficients(fit, model="full"):
    return np.asarray(fit.coef(model))


def standard_errors(fit, model="full", **options):
    return np.sqrt(np.diag(fit.vcov(model, **options)))


def assert_close(actual, expected, rtol=1e-5, label=""):
    """Agreement relative to each value, or to a hundredth of the largest where it is near zero."""
    actual, expected = np.asarray(actual, dtype=float), np.asarray(expected, dtype=float)
    assert actual.shape == expected.shape, label
    floor = 1e-2 * rtol * np.max(np.abs(expected), initial=0, where=np.isfinite(expected))
    np.testing.assert_allclose(actual, expected, rtol=rtol, atol=floor, err_msg=label)


def assert_within_errors(actual, expected, errors, tolerance=SAME_OPTIMUM):
    """Agreement in units of the standard errors, with NaN in the same places."""
    actual, expected = np.asarray(actual, dtype=float), np.asarray(expected, dtype=float)
    np.testing.assert_array_equal(np.isnan(actual), np.isnan(expected))
    np.testing.assert_allclose(actual / errors, expected / errors, rtol=0, atol=tolerance)


def assert_same_fit(actual, expected, tolerance=SAME_OPTIMUM):
    """The same estimates, errors, likelihood and theta."""
    assert actual.converged
    assert expected.converged
    errors = standard_errors(expected)
    assert_within_errors(coefficients(actual), coefficients(expected), errors, tolerance)
    np.testing.assert_allclose(standard_errors(actual), errors, rtol=5 * tolerance)
    assert_same_statistics(actual, expected, ["loglik"], rtol=1e-3 * tolerance)
    assert_same_statistics(actual, expected, ["theta", "theta_se"], rtol=5 * tolerance)


def assert_same_statistics(actual, expected, names, rtol=1e-6):
    """The named attributes agree, where the model has them."""
    for name in names:
        wanted = getattr(expected, name, None)
        if wanted is None:
            assert getattr(actual, name, None) is None, name
        else:
            assert_close(getattr(actual, name), wanted, rtol, name)


@contextlib.contextmanager
def only_warnings(*categories):
    """Expects just one warning of each category, and yields their messages by category."""
    messages = {}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield messages
    ours = [warning for warning in caught if issubclass(warning.category, gk.GlmWarning)]
    messages.update({warning.category: str(warning.message) for warning in ours})
    found = sorted(warning.category.__name__ for warning in ours)
    assert found == sorted(category.__name__ for category in categories), messages


@contextlib.contextmanager
def limits_allowed():
    """For small random data, whose maximum may rightly lie at a limit of the model."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gk.BoundaryWarning)
        warnings.simplefilter("ignore", gk.SeparationWarning)
        yield
