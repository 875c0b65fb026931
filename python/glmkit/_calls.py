"""Fitting a model from a formula and a frame."""

from typing import TYPE_CHECKING, Any, Literal

import polars as pl

from glmkit import _descriptions
from glmkit._fitting import fit_formula
from glmkit._settings import Options, check_choice
from glmkit._warnings import warn
from glmkit.families import Family
from glmkit.formula import parse
from glmkit.results import Fit
from glmkit.sources import design_frame

if TYPE_CHECKING:
    from typing_extensions import Unpack


def glm(
    formula: str,
    data: Any,
    *,
    family: str | Family = "gaussian",
    link: str | None = None,
    firth: bool = False,
    solver: Literal["auto", "qr", "cholesky"] = "auto",
    **options: "Unpack[Options]",
) -> Fit:
    """Fit a generalized linear model, as R's `glm` does.

    Parameters
    ----------
    formula
        Such as "y ~ log(x) + group". A binomial response is 0 or 1, Boolean, a factor of two
        levels, a share with its trials as `weights`, or "cbind(successes, failures)".
    data
        A Polars DataFrame or LazyFrame, a pandas or Arrow table, a dict of arrays, or a Dask
        DataFrame.
    family
        "gaussian", "binomial", "poisson", "gamma", "inverse_gaussian", "quasibinomial",
        "quasipoisson", `negbin(theta)` or `tweedie(power)`.
    link
        "identity", "log", "logit", "probit", "cloglog", "cauchit", "inverse", "inverse_squared"
        or "sqrt". The default is R's for the family.
    firth
        Whether to use Firth's mean bias reduction, which keeps binomial and Poisson estimates
        finite under separation.
    solver
        "auto" uses Cholesky while the design is well conditioned, and QR otherwise.

    Other Parameters
    ----------------
    weights : str, Expr or array
        Prior weights: precisions, the trials of a binomial share, or case weights in a count
        model. A row of weight 0 counts as deleted.
    freq_weights : str, Expr or array
        How many rows each row stands for.
    offset : str, Expr or array
        Added to the linear predictor (the count part's). A name or an expression is read again
        from new data when predicting.
    missing : {"drop", "error"}
        What to do with a row that has a null or NaN in any column that the fit uses.
    cov : {"model", "HC0", "HC1", "HC2", "HC3"}
        The covariance that the summary, tests and intervals use.
    cluster : str, Expr or array, or a list of two
        Use errors that are clustered one way or two ways.
    start : array or mapping
        Starting values for all coefficients, such as another fit's `coef()`. An array may end
        with theta, where that is estimated.
    tol : float
        Stop once a step is this small, in standard errors.
    max_iter : int
        The most iterations to take.
    threads : int
        The most threads to use. The default is all cores, and results don't depend on it.
    progress : bool
        Whether to show a progress bar. By default one appears after 2 seconds, on a terminal or
        in a notebook, if tqdm is installed.
    engine : {"auto", "memory", "stream"}
        Whether a LazyFrame is collected, or read again in batches for every pass. "auto" streams
        data that would not fit in memory comfortably.
    batch_rows : int
        The rows in a streamed batch. Giving it implies streaming.

    Returns
    -------
    Fit

    Raises
    ------
    FormulaError
        If the formula can't be read, or doesn't match the data.
    DataError
        If the data holds values that the model can't use.

    Examples
    --------
    >>> doses = {"dead": [2, 8, 15, 23, 27], "alive": [28, 22, 15, 7, 3], "conc": [0, 1, 2, 3, 4]}
    >>> fit = glm("cbind(dead, alive) ~ conc", doses, family="binomial")
    >>> round(fit.coef()["conc"], 4)
    1.1619
    """
    return fit_formula(
        _descriptions.describe_glm(family, link, firth, solver), formula, data, options
    )


def glm_nb(
    formula: str,
    data: Any,
    *,
    link: Literal["log", "sqrt", "identity"] = "log",
    solver: Literal["auto", "brent"] = "auto",
    **options: "Unpack[Options]",
) -> Fit:
    """Fit a negative binomial regression and estimate its theta, as MASS's `glm.nb` does.

    Parameters
    ----------
    formula, data
        As for `glm`.
    link
        The link function.
    solver
        "auto" takes Newton steps in all parameters at once. "brent" alternates IRLS with a root
        search for theta.
    **options
        Those of every model: see `glm`.

    Returns
    -------
    Fit
        With `theta` and `theta_se`. The variance is mu + mu**2 / theta.
    """
    return fit_formula(_descriptions.describe_glm_nb(link, solver), formula, data, options)


def hurdle(
    formula: str,
    data: Any,
    *,
    dist: Literal["poisson", "negbin", "geometric"] = "poisson",
    zero_link: Literal["logit", "probit", "cloglog", "cauchit", "log"] | None = None,
    zero_dist: Literal["binomial", "poisson"] = "binomial",
    **options: "Unpack[Options]",
) -> Fit:
    """Fit a hurdle model, as pscl's `hurdle` does.

    One part gives the probability of a positive count, and the other the positive counts.

    Parameters
    ----------
    formula
        "y ~ count terms | zero terms". Without `|`, both parts take the whole right side.
    data
        As for `glm`.
    dist
        The distribution of the counts, truncated at zero.
    zero_link
        The link of a binomial zero part. The default is "logit".
    zero_dist
        "poisson" makes the zero part a Poisson count, censored at one.
    **options
        Those of every model: see `glm`.

    Returns
    -------
    Fit
        Its coefficients' names start with `count_` and `zero_`.
    """
    return fit_formula(
        _descriptions.describe_hurdle(dist, zero_link, zero_dist), formula, data, options
    )


def zeroinfl(
    formula: str,
    data: Any,
    *,
    dist: Literal["poisson", "negbin", "geometric"] = "poisson",
    zero_link: Literal["logit", "probit", "cloglog", "cauchit", "log"] = "logit",
    solver: Literal["auto", "em", "bfgs"] = "auto",
    **options: "Unpack[Options]",
) -> Fit:
    """Fit a zero-inflated model, as pscl's `zeroinfl` does.

    One part gives the probability of an excess zero, and the other the remaining counts, zeros
    among them.

    Parameters
    ----------
    formula
        "y ~ count terms | zero terms". Without `|`, both parts take the whole right side.
    data
        As for `glm`.
    dist
        The distribution of the counts.
    zero_link
        The link for the probability of an excess zero.
    solver
        "auto" takes Newton steps in all parameters at once.
    **options
        Those of every model: see `glm`.

    Returns
    -------
    Fit
        Its coefficients' names start with `count_` and `zero_`.
    """
    return fit_formula(
        _descriptions.describe_zeroinfl(dist, zero_link, solver), formula, data, options
    )


def glm_robust(
    formula: str,
    data: Any,
    *,
    family: Literal["poisson", "binomial"] = "poisson",
    method: Literal["mqle", "cubif"] = "mqle",
    bound: float | None = None,
    **options: "Unpack[Options]",
) -> Fit:
    """Fit a Poisson or binomial regression that limits the pull of outlying rows.

    Parameters
    ----------
    formula, data
        As for `glm`.
    family
        The family, with its canonical link.
    method
        "mqle" is the Huber quasi-likelihood of Cantoni and Ronchetti (2001). "cubif" is the
        conditionally unbiased bounded-influence estimator of Künsch, Stefanski and Carroll (1989).
    bound
        Where residuals are clipped: by default 1.345 for "mqle", and for "cubif" twice the square
        root of the number of coefficients. It must exceed that root.
    **options
        Those of every model: see `glm`.

    Returns
    -------
    Fit
    """
    return fit_formula(
        _descriptions.describe_glm_robust(family, method, bound), formula, data, options
    )


def model_matrix(
    formula: str, data: Any, *, missing: Literal["drop", "error"] = "drop"
) -> pl.DataFrame:
    """The design of a formula's right side, with R's columns and names.

    Parameters
    ----------
    formula
        Such as "~ x * group". A left side is ignored, except that `.` leaves it out.
    data
        As for `glm`.
    missing
        What to do with a row that has a null or NaN in any column of the right side.

    Returns
    -------
    polars.DataFrame
        A Float64 column for each coefficient.
    """
    design, warnings = design_frame(
        parse(formula), data, check_choice("missing", missing, ("drop", "error"))
    )
    for warning in warnings:
        warn(warning)
    return design
