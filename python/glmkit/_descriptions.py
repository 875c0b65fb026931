"""Each model's own options, checked and put into a `Description`."""

from collections.abc import Callable
from functools import lru_cache, wraps
from numbers import Integral
from typing import Any

import numpy as np

from glmkit._settings import check_choice
from glmkit.errors import GlmError
from glmkit.families import Family, is_number
from glmkit.results import Description

_FAMILIES = (
    "gaussian",
    "binomial",
    "poisson",
    "gamma",
    "inverse_gaussian",
    "quasibinomial",
    "quasipoisson",
)
_R_SPELLINGS = {"Gamma": "gamma", "inverse.gaussian": "inverse_gaussian"}
_LINKS = (
    "identity",
    "log",
    "logit",
    "probit",
    "cloglog",
    "cauchit",
    "inverse",
    "inverse_squared",
    "sqrt",
)
_COUNT_DISTRIBUTIONS = ("poisson", "negbin", "geometric")
_ZERO_LINKS = ("logit", "probit", "cloglog", "cauchit", "log")


def _remembered(describe: Callable[..., Description]) -> Callable[..., Description]:
    """Skip the checks of options that have passed them, which matters in a loop of small fits."""
    cached = lru_cache(maxsize=64, typed=True)(describe)

    @wraps(describe)
    def look_up(*options: Any) -> Description:
        try:
            return cached(*options)
        except TypeError:  # An option can't be hashed, and its check will say what it should be.
            return describe(*options)

    return look_up


@_remembered
def describe_glm(family: Any, link: Any, firth: Any, solver: Any) -> Description:
    parameter = None
    if isinstance(family, Family):
        if link is not None and family.link not in ("log", link):
            raise GlmError(f"link={link!r} contradicts family={family!r}. Give the link once.")
        family, parameter, link = family.name, family.parameter, link or family.link
    else:
        if isinstance(family, str):
            family = _R_SPELLINGS.get(family, family)
        others = " Or use glmkit.negbin(theta), glmkit.tweedie(power), or glm_nb to estimate theta."
        check_choice("family", family, _FAMILIES, others)
    if link is not None:
        check_choice("link", link, _LINKS)
    if not isinstance(firth, Integral | np.bool_) or firth not in (True, False):
        raise GlmError(f"firth must be True or False, not {firth!r}.")
    if firth and family not in ("binomial", "poisson"):
        raise GlmError(f"firth=True is for the binomial and poisson families, not {family!r}.")
    check_choice("solver", solver, ("auto", "qr", "cholesky"))
    return Description("glm", family, parameter, link, bool(firth), solver=solver)


@_remembered
def describe_glm_nb(link: Any, solver: Any) -> Description:
    check_choice("link", link, ("log", "sqrt", "identity"))
    check_choice("solver", solver, ("auto", "brent"))
    return Description("glm_nb", link=link, solver=solver)


@_remembered
def describe_hurdle(dist: Any, zero_link: Any, zero_dist: Any) -> Description:
    check_choice("dist", dist, _COUNT_DISTRIBUTIONS)
    check_choice("zero_dist", zero_dist, ("binomial", "poisson"))
    if zero_link is not None:
        check_choice("zero_link", zero_link, _ZERO_LINKS)
    if zero_dist == "poisson":
        if zero_link not in (None, "log"):
            raise GlmError(
                f'zero_link={zero_link!r} can\'t go with zero_dist="poisson", whose mean has the '
                "log link. Leave one of them out."
            )
        # A Poisson count with a log link is positive with probability 1 - exp(-exp(eta)).
        zero_link = "cloglog"
    return Description("hurdle", dist=dist, zero_link=zero_link or "logit", zero_dist=zero_dist)


@_remembered
def describe_zeroinfl(dist: Any, zero_link: Any, solver: Any) -> Description:
    check_choice("dist", dist, _COUNT_DISTRIBUTIONS)
    check_choice("zero_link", zero_link, _ZERO_LINKS)
    check_choice("solver", solver, ("auto", "em", "bfgs"))
    return Description("zeroinfl", dist=dist, zero_link=zero_link, solver=solver)


@_remembered
def describe_glm_robust(family: Any, method: Any, bound: Any) -> Description:
    check_choice("family", family, ("poisson", "binomial"))
    check_choice("method", method, ("mqle", "cubif"))
    if bound is not None and not (is_number(bound) and bound > 0):
        raise GlmError(f"bound must be a positive, finite number, not {bound!r}.")
    return Description(
        "glm_robust", family, method=method, bound=None if bound is None else float(bound)
    )
