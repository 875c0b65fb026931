"""A fit's single numbers."""

from glmkit.errors import GlmWarning
from glmkit.results.state import State


class Statistics:
    """The attributes of a `Fit`, by R's conventions. One that the model lacks is None."""

    __slots__ = ("_state",)
    _state: State

    @property
    def formula(self) -> str | None:
        """The formula's text. None for a fit to arrays."""
        return self._state.formula

    @property
    def warnings(self) -> tuple[GlmWarning, ...]:
        """The warnings that fitting gave, which the summary repeats."""
        return self._state.warnings

    @property
    def converged(self) -> bool:
        """Whether the solver reached a solution."""
        return self._state.core.converged

    @property
    def iterations(self) -> int:
        """The solver's number of steps."""
        return self._state.core.iterations

    @property
    def passes(self) -> float:
        """The solver's passes over the data. One over a subsample counts as a fraction."""
        return self._state.core.passes

    @property
    def nobs(self) -> float:
        """The rows of positive weight, each counted by its frequency."""
        return _count(self._state.core.nobs)

    @property
    def n_dropped(self) -> int:
        """The rows that were left out for a missing value."""
        return self._state.origin.n_dropped

    @property
    def rank(self) -> int:
        """The number of coefficients that aren't aliased."""
        return self._state.core.rank

    @property
    def df_residual(self) -> float:
        """The residual degrees of freedom."""
        return _count(self._state.core.df_residual)

    @property
    def df_null(self) -> float:
        """The residual degrees of freedom of the null model."""
        return _count(self._state.core.df_null)

    @property
    def loglik(self) -> float | None:
        """The log-likelihood, without Firth's penalty."""
        return self._state.core.loglik

    @property
    def penalized_loglik(self) -> float | None:
        """What a Firth fit with a canonical link maximises."""
        return self._state.core.penalized_loglik

    @property
    def aic(self) -> float | None:
        """Akaike's criterion, which counts an estimated theta or dispersion as a parameter."""
        return self._state.core.aic

    @property
    def bic(self) -> float | None:
        """The Bayesian information criterion."""
        return self._state.core.bic

    @property
    def deviance(self) -> float | None:
        """The residual deviance."""
        return self._state.core.deviance

    @property
    def null_deviance(self) -> float | None:
        """The deviance with only the intercept, if there is one, and the offset."""
        return self._state.core.null_deviance

    @property
    def dispersion(self) -> float:
        """Pearson's X² over `df_residual` where the family estimates it, and otherwise 1."""
        return self._state.core.dispersion

    @property
    def theta(self) -> float | None:
        """The negative binomial's theta, in the variance `mu + mu**2 / theta`."""
        return self._state.core.theta

    @property
    def theta_se(self) -> float | None:
        """The standard error of an estimated theta."""
        return self._state.core.theta_se


def _count(value: float) -> float:
    """An `int`, unless fractional frequencies have made it something else."""
    return int(value) if value.is_integer() else value
