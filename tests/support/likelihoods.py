"""Log-likelihoods in NumPy and SciPy, sharing nothing with the package.

They stay accurate at the limits that a maximum may reach: theta and counts up to infinity, and
means and probabilities down to zero.
"""

import numpy as np
from scipy import special, stats

INVERSE_LINKS = {
    "identity": lambda eta: eta,
    "log": np.exp,
    "sqrt": np.square,
    "logit": special.expit,
    "probit": special.ndtr,
    "cloglog": lambda eta: -np.expm1(-np.exp(eta)),
}


def _rising_excess(y, theta):
    """log(Gamma(y + theta) / Gamma(theta)) - y log(theta), which tends to 0 as theta grows."""
    if theta < 100:
        return special.gammaln(y + theta) - special.gammaln(theta) - y * np.log(theta)

    def stirling_remainder(value):
        inverse = 1 / value
        return inverse / 12 - inverse**3 / 360 + inverse**5 / 1260

    leading = (y + theta - 0.5) * np.log1p(y / theta) - y
    return leading + stirling_remainder(y + theta) - stirling_remainder(theta)


def count_log_pmf(y, log_mean, theta=np.inf):
    """Negative binomial, or Poisson where theta is infinite."""
    if theta > 1e100:
        return y * log_mean - np.exp(log_mean) - special.gammaln(y + 1)
    log_ratio = log_mean - np.log(theta)
    coefficient = _rising_excess(y, theta) + y * np.log(theta) - special.gammaln(y + 1)
    # For huge counts the two large log-gamma terms cancel, and the beta function avoids them.
    large = np.maximum(y, 1)
    coefficient = np.where(
        y > 1e3 * theta, -special.betaln(large, theta) - np.log(large), coefficient
    )
    return coefficient - theta * np.logaddexp(0, log_ratio) - y * np.logaddexp(0, -log_ratio)


def hurdle_log_pmf(y, log_mean, zero_logit, theta=np.inf):
    # Below this, the truncated law has long reached its limit.
    log_mean = np.maximum(log_mean, np.log(min(theta, 1)) - 200)
    log_positive = np.log(-np.expm1(count_log_pmf(0, log_mean, theta)))
    truncated = count_log_pmf(y, log_mean, theta) - log_positive
    crossed = special.log_expit(zero_logit) + truncated
    return np.where(y > 0, crossed, special.log_expit(-zero_logit))


def inflated_log_pmf(y, log_mean, zero_logit, theta=np.inf):
    counted = special.log_expit(-zero_logit) + count_log_pmf(y, log_mean, theta)
    return np.where(y > 0, counted, np.logaddexp(special.log_expit(zero_logit), counted))


def binary_log_pmf(y, probability):
    return special.xlogy(y, probability) + special.xlog1py(1 - y, -probability)


def gamma_log_pdf(y, mean):
    """At dispersion 1. The best coefficients are the same at any other."""
    return stats.expon.logpdf(y, scale=mean)


def firth_loglik(x, y, coefficients):
    """The logistic log-likelihood with Jeffreys' penalty."""
    eta = x @ coefficients
    log_event, log_other = special.log_expit(eta), special.log_expit(-eta)
    triangle = np.linalg.qr(x * np.exp((log_event + log_other) / 2)[:, None], mode="r")
    return np.sum(y * log_event + (1 - y) * log_other) + np.log(np.abs(np.diag(triangle))).sum()
