"""The object behind `fit.plot`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from glmkit.results.plots import coefficients, diagnostics, drawing, effect, rootogram
from glmkit.results.plots.observations import Measure, Observations, Residual

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from glmkit.results.fit import Fit


class Plots:
    """The plots of a fit, reached as `fit.plot`.

    Each method draws on `ax`, or on a new figure, and returns the axes. All but `coefficients`
    need the fit's rows in memory. Beyond 5,000 rows, crowded regions are drawn as a density and
    only isolated rows as points.
    """

    def __init__(self, fit: Fit) -> None:
        self._fit = fit

    def __call__(self, *, labels: str | None = None, seed: int | None = 0) -> Figure:
        """Draw four panels: residuals, Q-Q and the two others that suit the model best.

        Discrete responses get quantile residuals, which lack the stripes of the other types.

        Parameters
        ----------
        labels
            A column that names the extreme rows. By default, their positions from 0.
        seed
            Seeds the quantile residuals.
        """
        observed = Observations(self._fit, labels, seed)
        residual: Residual | None = "quantile" if observed.is_discrete else None
        with drawing.four_panels() as (figure, (first, second, third, fourth)):
            diagnostics.residuals(observed, residual, first)
            diagnostics.qq(observed, residual, second)
            if observed.is_discrete and not observed.is_binary:
                rootogram.draw(observed, None, third)
            else:
                diagnostics.halfnormal(observed, "residuals", third)
            if observed.has_leverage:
                diagnostics.influence(observed, fourth)
            else:
                self.coefficients(ax=fourth)
        return figure

    def residuals(
        self,
        type: Residual | None = None,
        *,
        labels: str | None = None,
        extremes: int = 3,
        seed: int | None = 0,
        ax: Axes | None = None,
    ) -> Axes:
        """Plot residuals against the linear predictor, with their trend.

        Two-part models have two linear predictors, so they use the log of the fitted mean.

        Parameters
        ----------
        type
            As in `Fit.residuals`. By default "deviance", or "pearson" for a two-part model.
        labels
            A column that names the extreme rows. By default, their positions from 0.
        extremes
            How many rows to label.
        seed
            Seeds quantile residuals.
        """
        return diagnostics.residuals(Observations(self._fit, labels, seed, extremes), type, ax)

    def halfnormal(
        self,
        type: Measure | Literal["residuals"] = "residuals",
        *,
        labels: str | None = None,
        extremes: int = 3,
        seed: int | None = 0,
        ax: Axes | None = None,
    ) -> Axes:
        """Plot sorted absolute values against half-normal quantiles, to show rows that stand out.

        Parameters
        ----------
        type
            "leverage", "cook", a type of residual, or "residuals" for the studentized ones
            (Pearson's, where the model has no leverage).
        labels, extremes, seed
            As in `residuals`.
        """
        return diagnostics.halfnormal(Observations(self._fit, labels, seed, extremes), type, ax)

    def linearized(self, term: str, *, ax: Axes | None = None) -> Axes:
        """Plot the linearized response against a predictor, with its trend.

        The linearized response is the linear predictor, less any offset, plus the working
        residual. A curved trend suggests transforming the predictor.

        Parameters
        ----------
        term
            A term such as `"log(area)"`, a coefficient, or a column, in the model or not.
        """
        return diagnostics.linearized(Observations(self._fit), term, ax)

    def influence(
        self, *, labels: str | None = None, extremes: int = 3, ax: Axes | None = None
    ) -> Axes:
        """Plot standardized Pearson residuals against leverage, with Cook's distances 0.5 and 1.

        Parameters
        ----------
        labels, extremes
            As in `residuals`. The rows with the largest Cook's distances are labelled.
        """
        return diagnostics.influence(Observations(self._fit, labels, extremes=extremes), ax)

    def qq(
        self,
        type: Residual | None = None,
        *,
        labels: str | None = None,
        extremes: int = 3,
        seed: int | None = 0,
        ax: Axes | None = None,
    ) -> Axes:
        """Plot sorted residuals against normal quantiles.

        Parameters
        ----------
        type
            By default "quantile", which are standard normal if the model is right, or
            "standardized" for a family that has no distribution function.
        labels, extremes, seed
            As in `residuals`.
        """
        return diagnostics.qq(Observations(self._fit, labels, seed, extremes), type, ax)

    def rootogram(self, max_count: int | None = None, *, ax: Axes | None = None) -> Axes:
        """Hang each count's observed frequency from its expected one, on a square-root scale.

        A bar that passes below zero is a count that the model predicts too seldom. A range of
        more than 60 counts is shown in groups of equal width.

        Parameters
        ----------
        max_count
            The last count to show. By default, the one that covers 99% of the rows.
        """
        return rootogram.draw(Observations(self._fit), max_count, ax)

    def coefficients(
        self,
        terms: str | Sequence[str] | None = None,
        *,
        level: float = 0.95,
        method: Literal["wald", "profile"] | None = None,
        exponentiate: bool = False,
        ax: Axes | None = None,
    ) -> Axes:
        """Plot estimates with their confidence intervals.

        Parameters
        ----------
        terms
            The terms or coefficients to show. By default, all but the intercepts.
        level, method, exponentiate
            As in `Fit.tidy`. Ratios are drawn on a log scale.
        """
        return coefficients.draw(self._fit, terms, level, method, exponentiate, ax)

    def effect(
        self,
        term: str,
        *,
        by: str | None = None,
        at: Mapping[str, Any] | None = None,
        type: Literal["response", "link", "count", "zero"] = "response",
        level: float = 0.95,
        ax: Axes | None = None,
    ) -> Axes:
        """Plot the prediction and its confidence band over the range of one predictor.

        Other numbers, and the offset, are held at their medians, and other factors at their
        commonest levels.

        Parameters
        ----------
        term
            A column of the model, or a term such as `"ns(age, 3)"` or `"age:sex"`.
        by
            A second column, with a curve for each of its levels or quartiles.
        at
            Values at which to hold other columns.
        type, level
            As in `Fit.predict_interval`.
        """
        return effect.draw(Observations(self._fit), term, by, at or {}, type, level, ax)
