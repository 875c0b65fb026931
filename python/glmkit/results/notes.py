"""The core's notes on a fit, worded as warnings: what happened, to which terms, and what to do."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from glmkit import _core
from glmkit.errors import (
    BoundaryWarning,
    ConvergenceWarning,
    DataWarning,
    GlmWarning,
    RankWarning,
    SeparationWarning,
)
from glmkit.results.description import Description, coefficient_names
from glmkit.sources import Encoder

MOST_NAMES = 40
# The notes whose coefficients are infinite.
INFINITE = ("separation", "count_boundary")


def note_warnings(core: _core.Fit, description: Description, encoder: Encoder) -> list[GlmWarning]:
    """One warning for each of the fit's notes. None of them is issued."""
    names = coefficient_names(encoder.names)
    return [
        _WORDING[kind](_Note([names[column] for column in columns], core, description))
        for kind, columns in core.notes
    ]


def negative_variance(what: str) -> GlmWarning:
    """Not one of the core's notes: any combination of the coefficients can meet it."""
    return DataWarning(
        f"The clustered covariance gives a negative variance to {what}, whose errors, tests and "
        "intervals are therefore NaN. Two-way clustering subtracts one covariance from the sum of "
        "two others, which can go below zero where clusters are few. Cluster one way, by the "
        "variable that has fewer clusters."
    )


def listing(names: Sequence[str]) -> str:
    """The names, quoted, as a phrase. A very long list loses its middle."""
    quoted = [f"'{name}'" for name in names]
    if len(quoted) > MOST_NAMES:
        quoted[MOST_NAMES - 2 : -1] = [f"{len(quoted) - MOST_NAMES + 1} more"]
    return " and ".join(filter(None, [", ".join(quoted[:-1]), *quoted[-1:]]))


class _Note(NamedTuple):
    names: list[str]
    core: _core.Fit
    description: Description

    @property
    def terms(self) -> str:
        return listing(self.names)

    def by_number(self, one: str, several: str) -> str:
        return one if len(self.names) == 1 else several


def _aliased(note: _Note) -> GlmWarning:
    message = (
        f"{note.terms} {note.by_number('is', 'are')} aliased: "
        f"{note.by_number('the column is', 'each column is')} zero, or a combination of earlier "
        "columns, so its coefficient is NaN and the fit is that of the other columns."
    )
    if note.description.kind == "hurdle" and any(n.startswith("count_") for n in note.names):
        message += " The count part sees only the rows with a positive count."
    return RankWarning(f"{message} Remove the redundant terms, or merge levels that have no rows.")


def _not_converged(note: _Note) -> GlmWarning:
    iterations = note.core.iterations
    moving = f", with {note.terms} still moving" if note.names else ""
    return ConvergenceWarning(
        f"The fit did not converge: it stopped after {iterations} "
        f"iteration{'' if iterations == 1 else 's'}{moving}, so its estimates and errors are not "
        "to be trusted. Raise max_iter, give another start, or simplify the model."
    )


def _separation(note: _Note) -> GlmWarning:
    description = note.description
    cure = "Remove those terms, or merge the levels concerned."
    if description.kind == "glm" and description.distribution in ("binomial", "poisson"):
        cure = "Use firth=True for finite estimates, or remove or merge those terms."
    return SeparationWarning(
        f"Separation: some rows are predicted perfectly, so the "
        f"{note.by_number('estimate', 'estimates')} of {note.terms} "
        f"{note.by_number('is', 'are')} infinite. The large numbers shown, with their errors and "
        f"Wald tests, mean nothing; the other estimates are at their limits. {cure}"
    )


def _count_boundary(note: _Note) -> GlmWarning:
    return BoundaryWarning(
        f"{note.terms} {note.by_number('is', 'are')} on the boundary: the positive counts of the "
        "rows concerned are all 1, so their count mean is 0. The large numbers shown, and their "
        "errors, mean nothing. Merge those levels with others, or leave the terms out of the "
        "count part."
    )


def _edge(note: _Note) -> GlmWarning:
    where = f" (see {note.terms})" if note.names else ""
    return BoundaryWarning(
        f"The maximum lies on the boundary: some fitted means or probabilities are at the edge of "
        f"their range{where}, so standard errors and Wald tests are unreliable. Use a link that "
        "can't leave the range, such as logit for probabilities or log for counts."
    )


def _theta_infinite(note: _Note) -> GlmWarning:
    cure = 'dist="poisson"' if note.description.two_part else 'glm with family="poisson"'
    return BoundaryWarning(
        "theta is infinite: the counts are no more dispersed than Poisson counts, so the fit is "
        f"the Poisson one. Use {cure}."
    )


def _theta_zero(note: _Note) -> GlmWarning:
    return BoundaryWarning(
        "theta is on its boundary at 0: the counts are more dispersed than any negative binomial "
        "allows, so theta, the count intercept and their errors mean little. Look for outlying "
        'counts or a missing predictor, or fit a two-part model with dist="geometric".'
    )


def _no_inflation(note: _Note) -> GlmWarning:
    plain = "Poisson" if note.description.distribution == "poisson" else "negative binomial"
    return BoundaryWarning(
        "The zero inflation is on its boundary at 0: there are no more zeros than the count part "
        f"expects, so the count estimates are the plain {plain} model's and the zero part's mean "
        "nothing. Use the plain model, or a hurdle model, which also allows too few zeros."
    )


def _fractional_counts(note: _Note) -> GlmWarning:
    binomial = note.description.distribution == "binomial"
    cure = (
        'give the trials as weights, or use family="quasibinomial"'
        if binomial
        else 'use family="quasipoisson" or cov="HC0"'
    )
    return DataWarning(
        "The response, times its weight, is fractional (not a whole number) in some rows. The "
        "estimates stand, but there is no likelihood, AIC or BIC. For standard errors that don't "
        f"assume counts, {cure}."
    )


def _no_null_fit(note: _Note) -> GlmWarning:
    return ConvergenceWarning(
        "The null model, with only the intercept and the offset, could not be fitted, so there is "
        "no null deviance. The fit itself is not affected. If you need it, check the offset."
    )


_WORDING: dict[str, Callable[[_Note], GlmWarning]] = {
    "aliased": _aliased,
    "not_converged": _not_converged,
    "separation": _separation,
    "count_boundary": _count_boundary,
    "edge": _edge,
    "theta_infinite": _theta_infinite,
    "theta_zero": _theta_zero,
    "no_inflation": _no_inflation,
    "fractional_counts": _fractional_counts,
    "no_null_fit": _no_null_fit,
}
