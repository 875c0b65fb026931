"""Every model against the values that tests/reference/models.R writes."""

import numpy as np
import pytest

from tests.support.checks import assert_close, assert_within_errors, coefficients, standard_errors
from tests.support.reference import fit_case, reference_cases, reference_data, reference_values

RELATIVE_TOLERANCES = {
    "loglik": 1e-9,
    "aic": 1e-9,
    "bic": 1e-9,
    "deviance": 1e-6,
    "null_deviance": 1e-6,
    "dispersion": 1e-6,
    "theta": 1e-6,
    "theta_se": 1e-5,
    "df_residual": 0,
    "df_null": 0,
    "nobs": 0,
}
# Each solver, and how many standard errors from the optimum it may stop.
SOLVERS = {
    "glm": {"qr": 2e-6, "cholesky": 2e-6},
    "glm_nb": {"brent": 2e-6},
    "zeroinfl": {"em": 1e-3, "bfgs": 1e-3},
}


def expecting(key):
    return reference_cases(lambda case: key in case["expect"])


def first_rows():
    return reference_data().head(3)


@expecting("coef")
def test_estimates(case):
    fit, expect = fit_case(case), case["expect"]
    assert fit.converged
    assert list(fit.coef()) == expect["names"]
    assert_within_errors(coefficients(fit), expect["coef"], expect["se"])
    assert_close(standard_errors(fit), expect["se"])
    assert_close(fit.predict(first_rows()), expect["predict"])
    for name in RELATIVE_TOLERANCES.keys() & expect.keys():
        assert_close(getattr(fit, name), expect[name], RELATIVE_TOLERANCES[name], name)


@pytest.mark.parametrize(
    ("case", "solver", "tolerance"),
    [
        pytest.param(case, solver, tolerance, id=f"{case['name']}-{solver}")
        for case in reference_values("models")
        for solver, tolerance in SOLVERS.get(case["call"], {}).items()
    ],
)
def test_named_solvers(case, solver, tolerance):
    fit, expect = fit_case(case, solver=solver), case["expect"]
    assert fit.converged
    assert_within_errors(coefficients(fit), expect["coef"], expect["se"], tolerance)
    assert_close(standard_errors(fit), expect["se"], 5 * tolerance)
    if "theta" in expect:
        assert_within_errors(fit.theta, expect["theta"], expect["theta_se"], tolerance)


@expecting("pmf")
def test_probabilities(case):
    assert_close(fit_case(case).pmf(first_rows(), counts=range(3)), case["expect"]["pmf"])


@expecting("sandwich")
def test_sandwich_errors(case):
    fit = fit_case(case)
    for kind, errors in case["expect"]["sandwich"].items():
        assert_close(standard_errors(fit, type=kind), errors, label=kind)


@expecting("one_way")
def test_clustered_errors(case):
    assert_close(standard_errors(fit_case(case, cluster="site")), case["expect"]["one_way"])


@expecting("two_way")
def test_errors_clustered_two_ways(case):
    fit = fit_case(case, cluster=["site", "wave"])
    assert_close(standard_errors(fit), case["expect"]["two_way"])


@expecting("influence")
def test_diagnostics(case):
    fit, expect = fit_case(case), case["expect"]
    for kind, values in expect["residuals"].items():
        assert_close(fit.residuals(kind).head(3), values, label=kind)
    for name, values in expect["influence"].items():
        assert_close(getattr(fit, name)().head(3), values, label=name)
    assert_close(fit.dfbeta().head(3).to_numpy(), expect["dfbeta"])
    assert_close(fit.predict_interval(first_rows(), type="link")["std_error"], expect["predict_se"])


@expecting("confint")
def test_profile_limits(case):
    limits = fit_case(case).confint(method="profile").select("conf_low", "conf_high").to_numpy()
    errors = np.array(case["expect"]["se"])[:, None]
    assert_within_errors(limits, case["expect"]["confint"], errors, 1e-4)
