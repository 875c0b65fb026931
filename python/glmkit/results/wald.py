"""Wald tests of terms and of linear hypotheses, with the fit's own covariance."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from glmkit import _core
from glmkit._warnings import warn
from glmkit.errors import GlmError, GlmWarning
from glmkit.results.covariance import standard_errors
from glmkit.results.hypotheses import read_equation
from glmkit.results.notes import listing
from glmkit.results.state import State
from glmkit.results.tails import error_df, joint_test

_SCHEMA = {
    "term": pl.String,
    "df": pl.Int64,
    "statistic": pl.Float64,
    "p_value": pl.Float64,
    "estimate": pl.Float64,
    "std_error": pl.Float64,
}
_NEGLIGIBLE = 1e-10


def wald_test(state: State, hypotheses: Sequence[Any], value: Any) -> pl.DataFrame:
    if len(hypotheses) == 1 and _is_list_of_text(hypotheses[0]):
        hypotheses = hypotheses[0]
    if len(hypotheses) == 1 and not isinstance(hypotheses[0], str):
        tests = [("linear hypothesis", *_matrix(state, hypotheses[0], value))]
    elif value is not None:
        raise GlmError("value goes with a matrix. In text, write the value after '=': 'x = 1'.")
    elif not hypotheses:
        tests = [(term.label, *_all_zero(state, term.columns)) for term in state.terms()]
    elif _is_list_of_text(hypotheses):
        weights, values = zip(*(_read(state, text) for text in hypotheses), strict=True)
        tests = [(", ".join(hypotheses), np.vstack(weights), np.concatenate(values))]
    else:
        raise GlmError("wald_test() takes terms and equations as text, or else one matrix.")
    covariance = state.core.covariance()
    rows = [(test[0], *_test(state, covariance, *test)) for test in tests]
    return pl.DataFrame(rows, _SCHEMA, orient="row")


def _is_list_of_text(value: object) -> bool:
    return (
        isinstance(value, list | tuple) and bool(value) and all(isinstance(v, str) for v in value)
    )


def _read(state: State, text: str) -> tuple[_core.Floats, _core.Floats]:
    """A term, a coefficient or an equation."""
    if columns := state.term_columns(text):
        return _all_zero(state, columns)
    weights, value = read_equation(text, state.names)
    if not weights.any():
        raise GlmError(f"The hypothesis {text!r} involves no coefficient.")
    return weights[None, :], np.array([value])


def _all_zero(state: State, columns: Sequence[int]) -> tuple[_core.Floats, _core.Floats]:
    aliased = np.isnan(state.core.coefficients)
    tested = [column for column in columns if not aliased[column]]
    weights = np.zeros((len(tested), len(aliased)))
    weights[range(len(tested)), tested] = 1
    return weights, np.zeros(len(tested))


def _matrix(state: State, matrix: Any, value: Any) -> tuple[_core.Floats, _core.Floats]:
    size = len(state.core.coefficients)
    error = GlmError(
        f"A hypothesis matrix needs finite numbers, one column for each of the {size} "
        "coefficients, and a value that is one number or one for each row."
    )
    try:
        weights = np.atleast_2d(np.asarray(matrix, dtype=float))
        values = np.broadcast_to(np.asarray(0 if value is None else value, float), len(weights))
    except (TypeError, ValueError):
        raise error from None
    if weights.shape[1:] != (size,) or not weights.any():
        raise error
    return weights, values


def _test(
    state: State, covariance: _core.Floats, label: str, weights: _core.Floats, values: _core.Floats
) -> tuple[float | None, ...]:
    """The test of `weights @ coefficients = values`, as the columns after `term`."""
    if not (np.isfinite(weights).all() and np.isfinite(values).all()):
        raise GlmError("A hypothesis needs finite numbers.")
    used = np.flatnonzero(weights.any(axis=0))
    coefficients = state.core.coefficients[used]
    if np.isnan(coefficients).any():
        names = state.names
        aliased = listing([names[column] for column in used[np.isnan(coefficients)]])
        raise GlmError(f"The hypothesis involves {aliased}, which is aliased and has no estimate.")
    if not len(used):
        return 0, None, None, None, None
    weights, covariance = weights[:, used], covariance[np.ix_(used, used)]
    weights, values = _independent(weights, values)
    gaps = weights @ coefficients - values
    spread = weights @ covariance @ weights.T
    errors = standard_errors(state, np.diag(spread), [label] * len(gaps))
    test = joint_test(_quadratic_form(label, gaps, spread, errors), len(gaps), error_df(state.core))
    if len(gaps) > 1:
        return len(gaps), *test, None, None
    return 1, *test, float(gaps[0]), float(errors[0])


def _independent(weights: _core.Floats, values: _core.Floats) -> tuple[_core.Floats, _core.Floats]:
    """Without the restrictions that follow from the others, as `a = c` does from `a = b = c`."""
    rank = np.linalg.matrix_rank(weights)
    if rank == len(weights):
        return weights, values
    basis = np.linalg.svd(weights, full_matrices=False)[0][:, :rank]
    if np.linalg.norm(values - basis @ (basis.T @ values)) > _NEGLIGIBLE * np.linalg.norm(values):
        raise GlmError("The hypotheses contradict each other, so they can't be tested together.")
    return basis.T @ weights, basis.T @ values


def _quadratic_form(
    label: str, gaps: _core.Floats, spread: _core.Floats, errors: _core.Floats
) -> float:
    if not (np.isfinite(spread).all() and np.all(errors > 0)):
        return np.nan
    # Correlations don't depend on the columns' units, so their eigenvalues show singularity.
    eigenvalues, eigenvectors = np.linalg.eigh(spread / np.outer(errors, errors))
    if eigenvalues[0] <= 1e-14 * eigenvalues[-1]:
        warn(
            GlmWarning(
                f"The test of '{label}' is NaN: the covariance of its {len(gaps)} restrictions is "
                "singular or not positive definite. Too few clusters and infinite estimates both "
                "cause this. Test fewer at once."
            )
        )
        return np.nan
    return float(np.sum((eigenvectors.T @ (gaps / errors)) ** 2 / eigenvalues))
