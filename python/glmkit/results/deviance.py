"""Analysis of deviance within one fit: terms added in order, or dropped one at a time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import polars as pl

from glmkit import _core
from glmkit._progress import Progress
from glmkit._warnings import warn
from glmkit.errors import ConvergenceWarning, GlmError, GlmWarning
from glmkit.results.description import Description
from glmkit.results.notes import listing
from glmkit.results.per_row import constant_columns
from glmkit.results.state import State, Term
from glmkit.results.tails import error_df, joint_test

_SCHEMA = {
    "term": pl.String,
    "df": pl.Int64,
    "deviance": pl.Float64,
    "statistic": pl.Float64,
    "p_value": pl.Float64,
}


class Loss(NamedTuple):
    """What a model loses with some of its terms."""

    df: int
    deviance: float


def anova(state: State) -> pl.DataFrame:
    check_likelihood_tests(state, "anova()")
    terms = _testable_terms(state)
    losses = [*_losses(state, [terms[first:] for first in range(len(terms))]), Loss(0, 0.0)]
    changes = [
        Loss(before.df - after.df, before.deviance - after.deviance)
        for before, after in pairwise(losses)
    ]
    return _table(state, terms, changes, state.core.dispersion)


def drop1(state: State) -> pl.DataFrame:
    check_likelihood_tests(state, "drop1()")
    core, spec, terms = state.core, state.encoder.spec, _testable_terms(state)
    if spec is not None:
        terms = [
            own[index]
            for part, design in enumerate(spec.parts)
            for own in [[term for term in terms if term.part == part]]
            for index in design.droppable()
        ]
    dispersion = core.dispersion
    if core.estimates_dispersion and core.deviance is not None and core.df_residual > 0:
        dispersion = core.deviance / core.df_residual  # R's drop1 differs here from its anova.
    return _table(state, terms, _losses(state, [[term] for term in terms]), dispersion)


def check_likelihood_tests(state: State, purpose: str) -> None:
    """Refuse a fit that maximises no likelihood, and own up to one whose sandwich is not used."""
    description = state.description
    if description.kind == "glm_robust":
        raise GlmError(
            f"{purpose} compares likelihoods, and a robust fit maximises none. Use wald_test()."
        )
    if description.firth and state.core.penalized_loglik is None:
        raise GlmError(
            f"{purpose} compares likelihoods, and a Firth fit with the {state.core.link} link "
            "maximises none. Use wald_test(), or the canonical link."
        )
    state.training(purpose)
    if state.has_sandwich:
        warn(
            GlmWarning(
                f"{purpose} compares likelihoods, so its tests assume the model and don't use "
                f"this fit's {description.cov} covariance. wald_test() does use it."
            )
        )


def misfit(core: _core.Fit, by_deviance: bool) -> float:
    """The deviance, or else minus twice the log-likelihood."""
    value = core.deviance if by_deviance else core.loglik
    if value is None:
        return math.nan
    return value if by_deviance else -2 * value


def _testable_terms(state: State) -> list[Term]:
    terms = state.terms()
    if state.encoder.spec is not None:
        return terms
    rows = state.rows("A test of terms")
    constant = np.concatenate([constant_columns(rows, part) for part in range(len(rows.designs))])
    return [term for term in terms if not constant[term.columns.start]]


def _losses(state: State, omissions: Sequence[Sequence[Term]]) -> list[Loss]:
    """What is lost by leaving each set of terms out."""
    description, full = state.description, state.model_based
    training = state.training("A test of terms")
    if description.kind == "glm_nb":
        description = _with_known_theta(state)
        start = np.nan_to_num(full.coefficients).tolist()
        full = description.model(start).fit(training.source, state.threads)
    # Firth's penalty must stay that of the whole design, and arrays have no formula to shorten.
    measure = _restrict if description.firth or state.encoder.spec is None else _refit
    losses = []
    with Progress(state.progress, "Testing", "terms", len(omissions)) as progress:
        for omitted in omissions:
            loss = measure(state, description, full, omitted)
            if math.isnan(loss.deviance):
                warn(
                    ConvergenceWarning(
                        f"The model without {listing([term.label for term in omitted])} could "
                        "not be fitted, so the tests that need it are NaN. Raise max_iter, or "
                        "use wald_test()."
                    )
                )
            losses.append(loss)
            progress(len(losses))
    return losses


def _with_known_theta(state: State) -> Description:
    """R tests the terms of a negative binomial fit with theta held at its estimate."""
    known = state.description._replace(kind="glm", link=state.core.link, solver="auto")
    if state.core.theta == math.inf:
        return known._replace(family="poisson")
    return known._replace(family="negbin", parameter=state.core.theta)


def _restrict(state: State, _: Description, full: _core.Fit, omitted: Sequence[Term]) -> Loss:
    estimated = ~np.isnan(full.coefficients)
    columns = [column for term in omitted for column in term.columns if estimated[column]]
    if not columns:
        return Loss(0, 0.0)
    source = state.training("A test of terms").source
    statistic = full.restricted_statistic(source, columns, state.threads)
    return Loss(len(columns), statistic * full.dispersion)


def _refit(
    state: State, description: Description, full: _core.Fit, omitted: Sequence[Term]
) -> Loss:
    """A fit from scratch, in which columns that the omitted terms had aliased come back."""
    spec, terms = state.encoder.spec, state.terms()
    assert spec is not None
    kept = [
        [
            index
            for index, term in enumerate(term for term in terms if term.part == part)
            if term not in omitted
        ]
        for part in range(len(spec.parts))
    ]
    source = state.training("A test of terms").with_spec(spec.with_terms(kept)).source
    try:
        reduced = description.model().fit(source, state.threads)
    except GlmError:  # Such as a bounded link with no valid mean left.
        return Loss(sum(len(term.columns) for term in omitted), math.nan)
    by_deviance = description.kind == "glm"
    change = misfit(reduced, by_deviance) - misfit(full, by_deviance)
    failed = any(kind == "not_converged" for kind, _ in reduced.notes)
    return Loss(full.rank - reduced.rank, math.nan if failed else change)


def _table(
    state: State, terms: Sequence[Term], changes: Sequence[Loss], dispersion: float
) -> pl.DataFrame:
    rows = []
    for term, (df, deviance) in zip(terms, changes, strict=True):
        deviance = max(deviance, 0.0) if df else 0.0
        test = joint_test(scaled(deviance, dispersion), df, error_df(state.core))
        rows.append((term.label, df, deviance, *test))
    return pl.DataFrame(rows, _SCHEMA, orient="row")


def scaled(deviance: float, dispersion: float) -> float:
    """In units of the dispersion, which is 0 in a perfect fit."""
    with np.errstate(all="ignore"):
        return float(np.divide(deviance, dispersion))
