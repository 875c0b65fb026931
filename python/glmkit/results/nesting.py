"""Whether one fitted model is a special case of another."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from glmkit import _core
from glmkit.errors import GlmError
from glmkit.results.per_row import product
from glmkit.results.state import State
from glmkit.sources import Rows


class NotNested(GlmError):
    """Its message completes "the fits are not nested: ..."."""


class Nesting(NamedTuple):
    """How the smaller model sits in the larger."""

    on_boundary: bool  # at infinite theta, or at no inflation
    same_family: bool  # so that their deviances can be subtracted


def nesting(small: State, large: State) -> Nesting:
    """Raises `NotNested` unless `large` can reproduce every distribution that `small` can."""
    inner, outer = small.description, large.description
    if inner.firth != outer.firth:
        raise NotNested("only one of them has Firth's penalty")
    if small.core.link != large.core.link:
        raise NotNested(f"their links differ ({small.core.link} and {large.core.link})")
    on_boundary = _frees_theta_from_infinity(small, large)
    parts = [(0, 0)]
    if inner.two_part:
        if (inner.kind, inner.zero_link or "logit") != (outer.kind, outer.zero_link or "logit"):
            raise NotNested("they model the zeros in different ways")
        parts.append((1, 1))
    elif outer.kind == "zeroinfl":
        if len(large.encoder.names[1]) > 1:
            raise NotNested(
                "without inflation the zero part's slopes have no meaning, so the statistic has "
                "no chi-square law (a zero part of `| 1` can be tested)"
            )
        on_boundary = True
    elif outer.kind == "hurdle":
        # A Poisson model is the hurdle whose two Poisson parts agree.
        if (inner.distribution, outer.zero_link) != ("poisson", "cloglog"):
            raise NotNested("a hurdle models the zeros in another way")
        parts.append((0, 1))
    if not all(_spans(small, large, *pair) for pair in parts):
        raise NotNested("the larger one's terms and offset can't reproduce the smaller one's")
    return Nesting(on_boundary, inner.kind == outer.kind == "glm")


def _frees_theta_from_infinity(small: State, large: State) -> bool:
    inner, outer = small.description, large.description
    if outer.estimates_theta and inner.distribution in ("poisson", "negbin", "geometric"):
        return inner.distribution == "poisson"
    if inner.estimates_theta or _law(small) != _law(large):
        raise NotNested(f"their families differ ({inner.distribution} and {outer.distribution})")
    return False


def _law(state: State) -> tuple[str, float | None]:
    description = state.description
    if description.distribution == "geometric":
        return "negbin", 1.0
    return description.distribution, description.parameter


def _spans(small: State, large: State, inner: int, outer: int) -> bool:
    """Whether a part of `large` can take any value that a part of `small` can."""
    if not (small.training("anova()").in_memory and large.training("anova()").in_memory):
        return _has_terms(small, large, inner, outer)
    own, other = small.rows("anova()"), large.rows("anova()")
    columns = small.part_columns(inner)
    errors = np.nan_to_num(small.model_based.standard_errors[columns], posinf=0)
    # A random direction lies in the larger span only if all of the smaller span does.
    direction = errors * np.random.default_rng(0).uniform(1, 2, len(errors))
    shift = _offset(own, inner) - _offset(other, outer)
    probes = (
        own.batch.product(small.core.coefficients[columns], inner) + shift,
        own.batch.product(direction, inner),
    )
    return all(_in_span(probe, other.designs[outer], large.threads) for probe in probes)


def _offset(rows: Rows, part: int) -> _core.Floats:
    offset = rows.offsets[part] if rows.offsets else None
    return np.zeros(rows.batch.rows) if offset is None else product(rows, offset)


def _in_span(values: _core.Floats, design: _core.Design, threads: int | None) -> bool:
    batch = _core.Batch(len(values), [design], response=values)
    fit = _core.Model("glm", family="gaussian").fit(batch, threads)
    residuals = values - batch.product(fit.coefficients)
    return bool(np.linalg.norm(residuals) <= 1e-7 * np.linalg.norm(values))


def _has_terms(small: State, large: State, inner: int, outer: int) -> bool:
    """The test by name, for rows that aren't in memory."""
    own, other = small.encoder.spec, large.encoder.spec
    if own is None or other is None:
        return False
    first, second = own.parts[inner], other.parts[outer]
    return (
        {frozenset(term.variables) for term in first.terms}
        <= {frozenset(term.variables) for term in second.terms}
        and first.intercept <= second.intercept
        and np.allclose(_offset_sums(small, inner), _offset_sums(large, outer), rtol=1e-9, atol=0)
    )


def _offset_sums(state: State, part: int) -> _core.Floats:
    """Sums that tell one offset from another, however it was given and the rows are batched."""

    def sums(rows: Rows) -> list[float]:
        offset = _offset(rows, part)
        return [np.abs(offset).sum(), np.exp(np.arctan(offset)) @ product(rows, rows.response) ** 2]

    totals: _core.Floats = np.sum(list(state.training("anova()").map(sums)), axis=0)
    return totals
