"""The object that every fitting call returns. It documents, and its sibling modules compute."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, overload

import numpy as np
import polars as pl

from glmkit import _core
from glmkit.errors import GlmError, GlmWarning
from glmkit.results import (
    adequacy,
    coefficients,
    comparison,
    covariance,
    deviance,
    diagnostics,
    effects,
    prediction,
    saving,
    scoring,
    simulation,
    summary,
    tables,
    wald,
)
from glmkit.results.description import Description
from glmkit.results.per_row import Data
from glmkit.results.state import State
from glmkit.results.statistics import Statistics
from glmkit.sources import Encoder, Training

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from glmkit.results.coefficients import Coefficients
    from glmkit.results.layout import Summary
    from glmkit.results.plots import Plots

Part: TypeAlias = Literal["full", "count", "zero"]
Method: TypeAlias = Literal["wald", "profile"] | None
Prediction: TypeAlias = Literal["response", "link", "count", "zero"]
Residual: TypeAlias = Literal["deviance", "pearson", "response", "working", "quantile"]
Unseen: TypeAlias = Literal["error", "null"]
Alternative: TypeAlias = Literal["greater", "less", "two_sided"]
Seed: TypeAlias = "int | np.random.Generator | None"


class Fit(Statistics):
    """A fitted model, as the fitting calls and `load` return it.

    Results are computed when they are asked for. Those for each row have one row for each input
    row, null where that row was not used, so they always fit `with_columns`. A method that has no
    meaning for the model raises a `GlmError` that says why.
    """

    __slots__ = ("__weakref__",)

    def __init__(
        self,
        core: _core.Fit,
        description: Description,
        training: Training,
        data_warnings: Sequence[GlmWarning] = (),
        threads: int | None = None,
        progress: bool | None = None,
    ) -> None:
        self._state = State(
            core, description, training.encoder, training, data_warnings, threads, progress
        )
        if description.cov != "model" or training.cluster_names:
            covariance.adopt_sandwich(self._state)

    def coef(self, model: Part = "full") -> Coefficients:
        """The estimates by name, NaN where aliased.

        Parameters
        ----------
        model
            A two-part model's names start `count_` and `zero_`. "count" or "zero" gives that
            part alone, without the prefix.
        """
        return coefficients.coef(self._state, model)

    def vcov(
        self,
        model: Part = "full",
        type: Literal["model", "HC0", "HC1", "HC2", "HC3"] | None = None,
        cluster: Any = None,
    ) -> NDArray[np.float64]:
        """The covariance of `coef(model)`: NaN where aliased, and without theta.

        Parameters
        ----------
        model
            All coefficients, or one part's.
        type, cluster
            As the fitting options `cov` and `cluster`. With neither, the fit's own choice.
        """
        return covariance.vcov(self._state, model, type, cluster)

    def summary(self, method: Method = None) -> Summary:
        """The fit and its warnings in R's layout: text, or HTML in a notebook.

        Parameters
        ----------
        method
            As in `tidy`.
        """
        return summary.summary(self._state, method)

    def tidy(
        self, level: float = 0.95, method: Method = None, exponentiate: bool = False
    ) -> pl.DataFrame:
        """One row for each coefficient.

        Parameters
        ----------
        level
            The confidence level.
        method
            "wald", or "profile" for likelihood intervals and tests, whose statistic is the signed
            root of the chi-square. The default is Wald, except for Firth fits with a canonical
            link and model-based errors.
        exponentiate
            Give the estimates and limits as odds or rate ratios. The errors stay as they are.

        Returns
        -------
        polars.DataFrame
            `term, estimate, std_error, statistic, p_value, conf_low, conf_high`, and `component`
            for a two-part model.
        """
        return tables.tidy([self._state], level, method, exponentiate)[0]

    def confint(self, level: float = 0.95, method: Method = None) -> pl.DataFrame:
        """The intervals of `tidy` alone: `term, conf_low, conf_high`."""
        return tables.confint(self._state, level, method)

    def glance(self) -> pl.DataFrame:
        """The fit's statistics as one row, null where the model lacks one."""
        return tables.glance([self._state])

    def augment(
        self, data: Any = None, *, offset: Any = None, unseen: Unseen = "error"
    ) -> pl.DataFrame:
        """The data, with `fitted`, `linear_predictor` and whichever diagnostics the model has.

        Those are `residual`, `leverage`, `std_residual`, `cooks_distance` and
        `robustness_weight`; two-part models add `count_mean` and `zero_probability`. A name that
        the data already has gets a trailing underscore.

        Parameters
        ----------
        data, offset, unseen
            As in `predict`. New rows get predictions only.
        """
        return diagnostics.augment(self._state, Data(data, offset, unseen=unseen))

    def predict(
        self,
        data: Any = None,
        type: Prediction = "response",
        unseen: Unseen = "error",
        *,
        offset: Any = None,
    ) -> pl.Series:
        """Each row's prediction, null where a value that it needs is missing.

        Parameters
        ----------
        data
            New rows: a frame, or for a fit to arrays `x` or `(x, z)`. By default the training rows.
        type
            "response" is the mean, and "link" the (count part's) linear predictor. In a two-part
            model "count" is the untruncated count mean, and "zero" the zero part's probability
            of a zero.
        unseen
            Whether a factor level that the fit never saw is a `DataError` or gives null.
        offset
            Takes the place of the fitting option, which is otherwise read again from `data`.
            Needed where that was an array.
        """
        return prediction.predict(self._state, Data(data, offset, unseen=unseen), type)

    def predict_interval(
        self,
        data: Any = None,
        type: Prediction = "response",
        level: float = 0.95,
        *,
        unseen: Unseen = "error",
        offset: Any = None,
    ) -> pl.DataFrame:
        """`predict` with delta-method confidence intervals, which stay in the valid range.

        Returns
        -------
        polars.DataFrame
            `estimate, std_error, conf_low, conf_high`.
        """
        rows = Data(data, offset, unseen=unseen)
        return prediction.predict_interval(self._state, rows, type, level)

    def pmf(
        self,
        data: Any = None,
        counts: Iterable[int] | int | None = None,
        *,
        unseen: Unseen = "error",
        offset: Any = None,
        weights: Any = None,
    ) -> NDArray[np.float64]:
        """The probability of each count, as an array of rows by counts: NaN in unused rows.

        Parameters
        ----------
        data, unseen, offset
            As in `predict`.
        counts
            By default from 0 to the largest count, or number of trials, in the training rows.
        weights
            The trials of a binomial's new rows. By default those of a `cbind` response, or 1.
        """
        return prediction.pmf(self._state, Data(data, offset, weights, unseen), counts)

    def simulate(
        self,
        n: int = 1,
        data: Any = None,
        seed: Seed = None,
        *,
        unseen: Unseen = "error",
        offset: Any = None,
        weights: Any = None,
    ) -> pl.DataFrame:
        """Random responses at the estimates, in the columns `sim_1` to `sim_n`.

        A binomial's are successes for a `cbind` response, and otherwise shares of the trials.

        Parameters
        ----------
        n
            The number of draws for each row.
        data, unseen, offset
            As in `predict`.
        seed
            A whole number or a NumPy generator.
        weights
            The new rows' trials, as in `pmf`, or their precisions in a continuous family.
        """
        return simulation.simulate(self._state, n, Data(data, offset, weights, unseen), seed)

    def expr(self, type: Prediction = "response", unseen: Unseen = "error") -> pl.Expr:
        """`predict` as an elementwise Polars expression, for lazy and streaming queries."""
        return scoring.expression(self._state, type, unseen)

    @overload
    def residuals(self, type: Residual | None = None, seed: Seed = None) -> pl.Series: ...
    @overload
    def residuals(self, type: Literal["partial"]) -> pl.DataFrame: ...
    def residuals(self, type: str | None = None, seed: Seed = None) -> pl.Series | pl.DataFrame:
        """Each row's residual.

        Parameters
        ----------
        type
            "deviance" (the default), "pearson" (the default for two-part models), "response",
            "working", "partial" (a frame with a column for each term) or "quantile", which is
            standard normal if the model is right.
        seed
            For "quantile" residuals, which are randomised where the response is discrete.
        """
        return diagnostics.residuals(self._state, type, seed)

    def hatvalues(self) -> pl.Series:
        """Each row's leverage."""
        return diagnostics.influence(self._state, "hatvalues")

    def rstandard(self) -> pl.Series:
        """Deviance residuals, scaled by the dispersion and leverage to unit variance."""
        return diagnostics.influence(self._state, "rstandard")

    def rstudent(self) -> pl.Series:
        """Studentised residuals: about what each would be if its row were left out."""
        return diagnostics.influence(self._state, "rstudent")

    def cooks_distance(self) -> pl.Series:
        """Each row's influence on all coefficients together."""
        return diagnostics.influence(self._state, "cooks_distance")

    def dfbeta(self) -> pl.DataFrame:
        """About how much each coefficient (a column) would fall if each row were left out."""
        return diagnostics.dfbeta(self._state)

    def robustness_weights(self) -> pl.Series:
        """The weight, from 0 to 1, that a robust fit gave each row."""
        return diagnostics.robustness_weights(self._state)

    def anova(self) -> pl.DataFrame:
        """Test each term as it is added to those before it.

        The test is the likelihood-ratio chi-square (penalised for Firth fits), or F where the
        dispersion is estimated.

        Returns
        -------
        polars.DataFrame
            `term, df, deviance, statistic, p_value`, where `deviance` is the change.
        """
        return deviance.anova(self._state)

    def drop1(self) -> pl.DataFrame:
        """As `anova`, but against all other terms, for each term that no interaction contains."""
        return deviance.drop1(self._state)

    def wald_test(self, *hypotheses: Any, value: Any = None) -> pl.DataFrame:
        """Test hypotheses jointly with the fit's covariance or, given none, each term in turn.

        The statistic is chi-square, or F where the dispersion is estimated.

        Parameters
        ----------
        *hypotheses
            Terms or coefficients that are zero ("region"), or linear equations in the
            coefficients ("2 * x - z = 1"). Or one matrix, with a column for each coefficient.
        value
            What the matrix times the coefficients equals. By default 0.

        Returns
        -------
        polars.DataFrame
            `term, df, statistic, p_value`. A single restriction also has the `estimate` and
            `std_error` of its left side less its right.
        """
        return wald.wald_test(self._state, hypotheses, value)

    def goodness_of_fit(self) -> pl.DataFrame:
        """Chi-square tests of the deviance and Pearson's X²: `test, statistic, df, p_value`."""
        return adequacy.goodness_of_fit(self._state)

    def dispersion_test(self, alternative: Alternative = "greater") -> pl.DataFrame:
        """Test for overdispersion: `test, dispersion, statistic, p_value`.

        A Poisson GLM gets Cameron and Trivedi's test. Negative binomial and two-part models get
        the likelihood ratio of negative binomial to Poisson counts. Grouped binomial fits, and
        those with a known theta, get Pearson's X².

        Parameters
        ----------
        alternative
            "less" tests for underdispersion.
        """
        return adequacy.dispersion_test(self._state, alternative)

    def zero_test(self, alternative: Alternative = "greater") -> pl.DataFrame:
        """Test for more zeros than the model expects: `observed, expected, statistic, p_value`.

        Parameters
        ----------
        alternative
            "less" tests for too few.
        """
        return adequacy.zero_test(self._state, alternative)

    def marginal_effects(
        self,
        variables: str | Sequence[str] | Mapping[str, Sequence[Any] | None] | None = None,
        *,
        data: Any = None,
        type: Prediction = "response",
        level: float = 0.95,
        offset: Any = None,
    ) -> pl.DataFrame:
        """How the prediction changes with each column of the data, on average over the rows.

        A number gets its slope, through every transform, interaction and part that it enters.
        Each level of a factor is compared with the first. Rows count by their weights.

        Parameters
        ----------
        variables
            The columns, by default all. A mapping gives values to compare with the first of
            them, as in `{"age": [30, 50]}`.
        data, type, offset
            As in `predict`.
        level
            The confidence level.

        Returns
        -------
        polars.DataFrame
            The columns of `tidy`, with delta-method errors, and `contrast`.
        """
        return effects.marginal_effects(self._state, variables, Data(data, offset), type, level)

    @property
    def plot(self) -> Plots:
        """Call it for an overview of the residuals, or call its methods for single plots."""
        from glmkit.results.plots import Plots

        return Plots(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit, without its training rows, as JSON that `load` reads.

        An existing file is replaced only once the new one is complete.
        """
        saving.save(self._state, path)

    def __str__(self) -> str:
        return str(self.summary())

    def __repr__(self) -> str:
        formula = "" if self.formula is None else f"; {self.formula}"
        return f"<Fit: {summary.title(self._state)}{formula}>"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def __reduce__(self) -> tuple[Callable[[str, Encoder], Fit], tuple[str, Encoder]]:
        return _unpickle, (saving.to_json(self._state, None), self._state.encoder)

    # A fit never changes, and a copy made by pickling would lose its rows.
    def __copy__(self) -> Fit:
        return self

    def __deepcopy__(self, memo: object) -> Fit:
        return self


def anova(*fits: Fit) -> pl.DataFrame:
    """Test each of some nested fits against the one before it.

    The test is the likelihood-ratio chi-square (penalised for Firth fits), or F where the
    dispersion is estimated, which then comes from the largest fit. Where the smaller model is on
    the larger's boundary, as Poisson is on the negative binomial's, the p-value comes from an
    equal mixture of chi-squares with `df - 1` and `df` degrees of freedom.

    Parameters
    ----------
    *fits
        Fits to the same rows. One fit alone gives its own `Fit.anova`.

    Returns
    -------
    polars.DataFrame
        A row for each fit: `model, formula, df_residual, residual_deviance, loglik`, and the
        change from the row before in `df, deviance, statistic, p_value`.

    Raises
    ------
    GlmError
        If the fits have different rows, or are not nested.
    """
    states = _states(fits, "anova()")
    return fits[0].anova() if len(fits) == 1 else comparison.anova(states)


def compare(*fits: Fit) -> pl.DataFrame:
    """Put the information criteria of some fits side by side. They need not be nested.

    Parameters
    ----------
    *fits
        Fits to the same rows, each with a likelihood.

    Returns
    -------
    polars.DataFrame
        A row for each fit, in the order given: `model, formula, nobs, loglik, aic, bic`, the
        number of parameters `df`, and the distances from the best in `delta_aic, delta_bic`.
    """
    return comparison.compare(_states(fits, "compare()"))


def load(path: str | os.PathLike[str]) -> Fit:
    """Read a fit that `Fit.save` wrote, in this release or an earlier one. No code is run.

    The fit predicts, scores and summarises as the original did, but holds no training rows.

    Raises
    ------
    GlmError
        If the file is truncated or damaged, is not a saved fit, or comes from a newer release.
    """
    return _of_state(saving.load(path))


def tidy_fits(
    fits: Sequence[Fit], level: float = 0.95, method: Method = None, exponentiate: bool = False
) -> tuple[pl.DataFrame, NDArray[np.int64]]:
    """`tidy` of many fits of one model, stacked, and the number of rows that each fit has."""
    return tables.tidy([fit._state for fit in fits], level, method, exponentiate)


def glance_fits(fits: Sequence[Fit]) -> pl.DataFrame:
    """`glance` of many fits, stacked."""
    return tables.glance([fit._state for fit in fits])


def _states(fits: Sequence[object], purpose: str) -> list[State]:
    states = [fit._state for fit in fits if isinstance(fit, Fit)]
    if not fits or len(states) < len(fits):
        raise GlmError(f"{purpose} takes one or more fits, each as an argument of its own.")
    return states


# Pickles name this function, so it must stay here.
def _unpickle(text: str, encoder: Encoder) -> Fit:
    return _of_state(saving.from_json(text, "The pickle", encoder))


def _of_state(state: State) -> Fit:
    fit = Fit.__new__(Fit)
    fit._state = state
    return fit
