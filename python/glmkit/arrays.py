"""Fitting a model to NumPy arrays or SciPy sparse matrices.

No intercept is added: give a column of ones. Unless you name them, the columns are x0, x1 and so
on, and those of a zero part z0, z1. Arrays are read in place, in either order, and the fit goes on
borrowing them for its diagnostics, so don't change them while you use it.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Literal

from glmkit import _descriptions
from glmkit._fitting import fit_arrays
from glmkit._settings import ArrayOptions
from glmkit.families import Family
from glmkit.results import Fit

if TYPE_CHECKING:
    from typing_extensions import Unpack

__all__ = ["glm", "glm_nb", "hurdle", "zeroinfl"]


def glm(
    x: Any,
    y: Any,
    *,
    family: str | Family = "gaussian",
    link: str | None = None,
    firth: bool = False,
    solver: Literal["auto", "qr", "cholesky"] = "auto",
    names: Sequence[str] | None = None,
    **options: "Unpack[ArrayOptions]",
) -> Fit:
    """Fit a generalized linear model to a design matrix.

    Parameters
    ----------
    x
        Rows by columns, dense or sparse.
    y
        The response. A binomial one may be two columns, of successes and failures.
    names
        The names of the columns.
    family, link, firth, solver, **options
        As for `glmkit.glm`, with arrays for weights, offset and cluster.

    Returns
    -------
    Fit
        Its `predict` takes a matrix like `x`.
    """
    return fit_arrays(
        _descriptions.describe_glm(family, link, firth, solver), (x,), (names,), y, options
    )


def glm_nb(
    x: Any,
    y: Any,
    *,
    link: Literal["log", "sqrt", "identity"] = "log",
    solver: Literal["auto", "brent"] = "auto",
    names: Sequence[str] | None = None,
    **options: "Unpack[ArrayOptions]",
) -> Fit:
    """Fit a negative binomial regression to a design matrix, and estimate its theta.

    Parameters
    ----------
    x
        Rows by columns, dense or sparse.
    y
        The counts.
    names
        The names of the columns.
    link, solver, **options
        As for `glmkit.glm_nb`, with arrays for weights, offset and cluster.

    Returns
    -------
    Fit
        Its `predict` takes a matrix like `x`.
    """
    return fit_arrays(_descriptions.describe_glm_nb(link, solver), (x,), (names,), y, options)


def hurdle(
    x: Any,
    z: Any,
    y: Any,
    *,
    dist: Literal["poisson", "negbin", "geometric"] = "poisson",
    zero_link: Literal["logit", "probit", "cloglog", "cauchit", "log"] | None = None,
    zero_dist: Literal["binomial", "poisson"] = "binomial",
    names: Sequence[str] | None = None,
    zero_names: Sequence[str] | None = None,
    **options: "Unpack[ArrayOptions]",
) -> Fit:
    """Fit a hurdle model to two design matrices.

    Parameters
    ----------
    x, z
        The count part's design and the zero part's: rows by columns, dense or sparse.
    y
        The counts.
    names, zero_names
        The names of the columns of `x` and of `z`.
    dist, zero_link, zero_dist, **options
        As for `glmkit.hurdle`, with arrays for weights, offset and cluster.

    Returns
    -------
    Fit
        Its `predict` takes a pair like `(x, z)`.
    """
    return fit_arrays(
        _descriptions.describe_hurdle(dist, zero_link, zero_dist),
        (x, z),
        (names, zero_names),
        y,
        options,
    )


def zeroinfl(
    x: Any,
    z: Any,
    y: Any,
    *,
    dist: Literal["poisson", "negbin", "geometric"] = "poisson",
    zero_link: Literal["logit", "probit", "cloglog", "cauchit", "log"] = "logit",
    solver: Literal["auto", "em", "bfgs"] = "auto",
    names: Sequence[str] | None = None,
    zero_names: Sequence[str] | None = None,
    **options: "Unpack[ArrayOptions]",
) -> Fit:
    """Fit a zero-inflated model to two design matrices.

    Parameters
    ----------
    x, z
        The count part's design and the zero part's: rows by columns, dense or sparse.
    y
        The counts.
    names, zero_names
        The names of the columns of `x` and of `z`.
    dist, zero_link, solver, **options
        As for `glmkit.zeroinfl`, with arrays for weights, offset and cluster.

    Returns
    -------
    Fit
        Its `predict` takes a pair like `(x, z)`.
    """
    return fit_arrays(
        _descriptions.describe_zeroinfl(dist, zero_link, solver),
        (x, z),
        (names, zero_names),
        y,
        options,
    )
