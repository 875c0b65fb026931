"""Polynomial and spline bases, as Polars expressions."""

import math
from collections.abc import Sequence
from functools import reduce
from itertools import groupby
from operator import mul
from typing import NamedTuple

import numpy as np
import polars as pl

from glmkit.formula.columns import Floats
from glmkit.formula.summaries import jacobi_matrix


def orthogonal_polynomials(
    x: pl.Expr, rows: float, centre: float, diagonal: Sequence[float], beside: Sequence[float]
) -> list[pl.Expr]:
    """The polynomials of a Jacobi matrix from degree 1 on, with unit norm over `rows` rows.

    Each is a product over its roots, since the three-term recurrence, written out as one
    expression, doubles in size with every degree.
    """
    matrix = jacobi_matrix(np.array(diagonal), np.array(beside))
    centred = x - centre
    columns = []
    for degree in range(1, len(diagonal)):
        roots = np.linalg.eigvalsh(matrix[:degree, :degree]).tolist()
        factors = [(centred - root) / norm for root, norm in zip(roots, beside, strict=False)]
        columns.append(reduce(mul, factors) / math.sqrt(rows))
    return columns


class _Piece(NamedTuple):
    """Polynomials in (x - origin) / width, which hold below `end`."""

    end: float
    origin: float
    width: float
    coefficients: Floats  # columns by powers


def b_splines(
    x: pl.Expr, knots: Sequence[float], boundary: Sequence[float], degree: int, intercept: bool
) -> list[pl.Expr]:
    """R's `bs`. The outer polynomials continue beyond the boundary."""
    return _columns(x, _pieces(knots, boundary, degree, intercept))


def natural_splines(
    x: pl.Expr, knots: Sequence[float], boundary: Sequence[float], intercept: bool
) -> list[pl.Expr]:
    """R's `ns`: the cubic splines with no curvature at the boundary, and linear beyond it."""
    pieces = _pieces(knots, boundary, 3, intercept)
    first, last = pieces[0], pieces[-1]
    # The last piece's polynomials, in powers of (x - boundary[1]) / width.
    at_end = last.coefficients @ np.array([[math.comb(i, j) for j in range(4)] for i in range(4)])
    # Rounding is cleared, since the sign of an entry that should be zero would steer the QR.
    at_end[np.abs(at_end) < 1e-13 * np.abs(at_end).max(axis=0)] = 0.0
    curvatures = np.column_stack([first.coefficients[:, 2], at_end[:, 2]]) + 0.0
    null_space = np.linalg.qr(curvatures, mode="complete")[0][:, 2:]
    pieces = [
        first._replace(end=first.origin, coefficients=first.coefficients[:, :2]),
        *pieces,
        _Piece(math.inf, last.end, last.width, at_end[:, :2]),
    ]
    return _columns(x, [p._replace(coefficients=null_space.T @ p.coefficients) for p in pieces])


def _pieces(
    knots: Sequence[float], boundary: Sequence[float], degree: int, intercept: bool
) -> list[_Piece]:
    """The B-splines between each two distinct knots, by the Cox-de Boor recurrence."""
    t = np.array([*[boundary[0]] * (degree + 1), *knots, *[boundary[1]] * (degree + 1)])
    pieces = []
    for span in np.flatnonzero(np.diff(t)):
        origin, width = t[span], t[span + 1] - t[span]
        splines = np.zeros((len(t) - 1, degree + 1))
        splines[span, 0] = 1.0
        for order in range(1, degree + 1):
            # A spline whose support is narrower than this span is zero on it.
            lengths = np.maximum(t[order:] - t[:-order], width)[:, None]
            raised = width * np.roll(splines, 1, axis=1)
            rising = ((origin - t[:-order, None]) * splines + raised) / lengths
            falling = ((t[order:, None] - origin) * splines - raised) / lengths
            splines = rising[:-1] + falling[1:]
        kept = splines if intercept else splines[1:]
        pieces.append(_Piece(float(t[span + 1]), float(origin), float(width), kept))
    return pieces


def _columns(x: pl.Expr, pieces: list[_Piece]) -> list[pl.Expr]:
    positions = [(x - piece.origin) / piece.width for piece in pieces]
    columns = []
    for column in range(len(pieces[0].coefficients)):
        # A column is zero over most pieces, and each run of those needs only one test.
        cases: list[tuple[float, pl.Expr]] = []
        used = [bool(piece.coefficients[column].any()) for piece in pieces]
        for nonzero, run in groupby(range(len(pieces)), key=used.__getitem__):
            if nonzero:
                cases += [
                    (pieces[i].end, _horner(positions[i], pieces[i].coefficients[column]))
                    for i in run
                ]
            else:
                cases.append((pieces[max(run)].end, x * 0.0))
        expression = cases.pop()[1]
        for end, polynomial in reversed(cases):
            expression = pl.when(x < end).then(polynomial).otherwise(expression)
        columns.append(expression)
    return columns


def _horner(x: pl.Expr, coefficients: Floats) -> pl.Expr:
    leading, *rest = coefficients[::-1].tolist()
    value = pl.lit(leading)
    for coefficient in rest:
        value = value * x + coefficient if coefficient else value * x
    return value
