"""The families that have a parameter of their own."""

import math
from dataclasses import dataclass
from numbers import Real

from glmkit.errors import GlmError

__all__ = ["Family", "negbin", "tweedie"]


@dataclass(frozen=True)
class Family:
    """A family with a known parameter, as `negbin` and `tweedie` make it, for `glm`."""

    name: str
    parameter: float
    link: str

    def __repr__(self) -> str:
        return f"{self.name}({self.parameter!r}, link={self.link!r})"


def negbin(theta: float, link: str = "log") -> Family:
    """The negative binomial family with a known theta. `glm_nb` estimates it instead.

    Parameters
    ----------
    theta
        The variance is mu + mu**2 / theta, and the dispersion is 1.
    link
        The name of the link function.

    Returns
    -------
    Family
        For `glm`'s `family`.
    """
    if not is_number(theta) or theta <= 0:
        raise GlmError(
            f"theta must be a positive, finite number, not {theta!r}. To estimate it, use glm_nb; "
            'for an infinite one, use family="poisson".'
        )
    return Family("negbin", float(theta), link)


def tweedie(power: float, link: str = "log") -> Family:
    """The Tweedie family, whose variance is the dispersion times mu**power.

    Parameters
    ----------
    power
        Between 1 and 2 for positive amounts with exact zeros, such as insurance claims.
    link
        The name of the link function.

    Returns
    -------
    Family
        For `glm`'s `family`.
    """
    if not is_number(power) or 0 < power < 1:
        raise GlmError(
            f"power must be a finite number that is not between 0 and 1, where there is no Tweedie "
            f"distribution, but it is {power!r}."
        )
    return Family("tweedie", float(power), link)


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
