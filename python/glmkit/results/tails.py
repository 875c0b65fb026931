"""P-values and critical values. Infinite degrees of freedom mean that the dispersion is known."""

from __future__ import annotations

import math

import numpy as np

from glmkit import _core


def error_df(core: _core.Fit) -> float:
    """The degrees of freedom of a fit's t and F tests."""
    return core.df_residual if core.estimates_dispersion else math.inf


def critical_value(level: float, df: float = math.inf) -> float:
    """The t or normal quantile that a two-sided interval reaches to."""
    if df <= 0:
        return math.nan
    return -float(_core.student_quantile(np.array([(1 - level) / 2]), df)[0])


def two_sided(statistics: _core.Floats, df: float = math.inf) -> _core.Floats:
    if df <= 0:
        return np.full(len(statistics), math.nan)
    return 2 * _core.student_tail(np.abs(statistics), df)


def normal_p_value(statistic: float, alternative: str) -> float:
    if alternative == "two_sided":
        return float(two_sided(np.array([statistic]))[0])
    signed = statistic if alternative == "greater" else -statistic
    return float(_core.student_tail(np.array([signed]), math.inf)[0])


def chi_square_p_value(statistic: float, df: float) -> float:
    if df == 0:
        return float(statistic <= 0)
    return float(_core.chi_square_tail(np.array([statistic]), df)[0])


def boundary_p_value(statistic: float, df: float) -> float:
    """Where one of the `df` tested parameters is on its boundary: an equal chi-square mixture."""
    return (chi_square_p_value(statistic, df - 1) + chi_square_p_value(statistic, df)) / 2


def joint_test(
    chi_square: float, df: float, denominator_df: float = math.inf
) -> tuple[float | None, float | None]:
    """The chi-square or F statistic and its p-value. None where nothing is tested."""
    if df <= 0 or denominator_df <= 0:
        return None, None
    if math.isinf(denominator_df):
        return chi_square, chi_square_p_value(chi_square, df)
    ratio = chi_square / df
    return ratio, float(_core.f_tail(np.array([ratio]), df, denominator_df)[0])
