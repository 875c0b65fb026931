"""Writes src/special/reference.txt: a function, its arguments, and its value by mpmath."""

from itertools import product
from pathlib import Path

import mpmath as mp

mp.mp.dps = 60


def gamma_terms(theta, y):
    def terms(ln_theta):
        return mp.loggamma(y + mp.exp(ln_theta)) - mp.loggamma(mp.exp(ln_theta))

    value, first, second = mp.diffs(terms, mp.log(theta), 2)
    return value - mp.loggamma(y + 1), first, second


def gamma_tails(shape, x):
    with mp.workdps(400):
        upper = mp.gammainc(shape, x, mp.inf, regularized=True)
        return 1 - upper, upper


def beta_tails(a, b, p):
    return mp.betainc(a, b, 0, p, regularized=True), mp.betainc(b, a, 0, 1 - p, regularized=True)


def ln_normal_cdf(x):
    with mp.workdps(200):
        return tuple(mp.diffs(lambda x: mp.log(mp.ncdf(x)), x, 2))


def normal_quantile(p):
    return (mp.findroot(lambda x: mp.log(mp.ncdf(x) / p), -mp.sqrt(-2 * mp.log(p))),)


def student_tail(x, df):
    return (mp.betainc(df / 2, 0.5, 0, df / (df + x * x), regularized=True) / 2,)


def inverse_gaussian_tails(relative, spread):
    def density(y):
        return mp.exp(-((y - 1) ** 2) / (2 * spread * y)) / mp.sqrt(2 * mp.pi * spread * y**3)

    lower = mp.quad(density, mp.linspace(0, relative, 9))
    return lower, 1 - lower


def compound_gamma_tails(mean, shape, x):
    upper = mp.fsum(
        mp.exp(-mean) * mean**n / mp.factorial(n) * mp.gammainc(n * shape, x, regularized=True)
        for n in range(1, 1200)
    )
    return 1 - upper, upper


CASES = {
    gamma_terms: product([1e-4, 0.3, 2, 40, 1e7], [1, 7, 64, 65, 3000, 1e9]),
    gamma_tails: [
        (shape, shape * ratio)
        for shape in (0.05, 3, 200, 10_001, 40_000)
        for ratio in (0.89, 0.91, 0.999, 1, 1.02, 1.099, 1.11)
    ],
    beta_tails: product([0.5, 4, 300], [0.2, 9], [2**-10, 0.25, 0.875]),
    ln_normal_cdf: product([-200, -31, -29, -3, 0, 2, 9]),
    normal_quantile: product([1e-300, 1e-12, 0.025, 0.4]),
    student_tail: product([0.1, 2, 40], [1, 4.5, 1000]),
    inverse_gaussian_tails: product([0.5, 1, 3], [0.1, 4]),
    compound_gamma_tails: [(0.5, 2, 1), (6, 0.4, 0.3), (500, 1, 540)],
}

if __name__ == "__main__":
    lines = []
    for function, cases in CASES.items():
        for arguments in cases:
            values = " ".join(repr(float(value)) for value in function(*map(mp.mpf, arguments)))
            lines.append(f"{function.__name__} | {' '.join(map(repr, arguments))} | {values}\n")
    (Path(__file__).parents[2] / "src/special/reference.txt").write_text("".join(lines))
