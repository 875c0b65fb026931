"""What the plots know about the rows of a fit."""

from __future__ import annotations

from numbers import Integral
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias, get_args

import numpy as np
import polars as pl
from numpy.typing import NDArray

from glmkit.errors import DataError, GlmError
from glmkit.formula import suggestion
from glmkit.results.arguments import generator
from glmkit.results.diagnostics import normal_scores
from glmkit.results.per_row import product
from glmkit.results.trials import trial_reader, trials_of

if TYPE_CHECKING:
    from glmkit.results.fit import Fit

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Residual: TypeAlias = Literal[
    "deviance", "pearson", "response", "working", "quantile", "standardized", "studentized"
]
Measure: TypeAlias = Residual | Literal["leverage", "cook"]

RESIDUALS: tuple[Residual, ...] = get_args(Residual)
_MOST_DRAWS = 2_000_000


class Copies(NamedTuple):
    values: Floats
    title: str
    rows: Indices  # that each value belongs to
    counts: Floats  # of the copies that it stands for


class Observations:
    """The rows that a fit used, and how to label them. Arrays have a value for each of them."""

    def __init__(
        self, fit: Fit, labels: str | None = None, seed: int | None = 0, extremes: int = 3
    ) -> None:
        self.fit = fit
        self.state = fit._state
        self.core = self.state.core
        rows = self.state.rows("This plot")
        self.rows = trial_reader(self.state, "This plot")(rows)
        self._labels = None if labels is None else self.column(labels)
        self._seed = seed
        self._extremes = checked_whole("extremes", extremes)
        self._measures: dict[Measure, tuple[Floats, str]] = {}

    @property
    def is_discrete(self) -> bool:
        """Whether the model gives each response a probability."""
        distribution = self.state.description.distribution
        counts = distribution in ("binomial", "poisson", "negbin", "geometric")
        return counts and not self.state.has_note("fractional_counts")

    @property
    def is_binary(self) -> bool:
        return self.trials is not None and bool((self.trials == 1).all())

    @property
    def has_distribution(self) -> bool:
        try:
            self.measure("quantile")
        except GlmError:
            return False
        return True

    @property
    def has_leverage(self) -> bool:
        return self.state.description.kind in ("glm", "glm_nb")

    @property
    def frequencies(self) -> Floats:
        return product(self.rows, self.rows.frequencies)

    @property
    def trials(self) -> Floats | None:
        """None unless the response is binomial."""
        return trials_of(self.rows) if self.state.description.distribution == "binomial" else None

    @property
    def response_name(self) -> str:
        spec = self.state.encoder.spec
        return "y" if spec is None or spec.response is None else spec.response.label

    def column(self, name: str) -> pl.Series:
        """A column of the user's data, without its name, which Polars might read as a pattern."""
        frame = self.frame_with(name)
        if name not in frame.columns:
            hint = suggestion(name, frame.columns)
            raise DataError(f"The fit's data has no column {name!r}.{hint}")
        return self._used(frame.get_column(name).alias(""))

    def frame_with(self, name: str) -> pl.DataFrame:
        """The columns at hand or, if this one isn't among them, all that the data has."""
        frame = self.rows.frame
        if frame is None or name not in frame.columns:
            frame = self.state.training("This plot").whole_frame()
        return pl.DataFrame() if frame is None else frame

    def measure(self, type: Measure) -> tuple[Floats, str]:
        """A diagnostic, and what to call it on an axis."""
        if type not in self._measures:
            self._measures[type] = self._compute(type)
        return self._measures[type]

    def _compute(self, type: Measure) -> tuple[Floats, str]:
        match type:
            case "leverage":
                values, title = self.fit.hatvalues(), "Leverage"
            case "cook":
                values, title = self.fit.cooks_distance(), "Cook's distance"
            case "standardized":
                values, title = self.fit.rstandard(), "Standardized residual"
            case "studentized":
                values, title = self.fit.rstudent(), "Studentized residual"
            case "quantile":
                values, title = self.fit.residuals(type, seed=self._seed), "Quantile residual"
            case _:
                values, title = self.fit.residuals(type), f"{type.title()} residual"
        return self._used(values).to_numpy(), title

    def copies(self, type: Measure) -> Copies:
        """A diagnostic over the copies that frequencies make of the rows."""
        values, title = self.measure(type)
        rows, counts = np.arange(values.size), np.ceil(self.frequencies)
        if type != "quantile" or not self.is_discrete or self.rows.frequencies is None:
            return Copies(values, title, rows, counts)
        # Copies that shared one draw would make a staircase.
        draws = np.ceil(counts * min(1, _MOST_DRAWS / counts.sum())).astype(np.intp)
        rows = np.repeat(rows, draws)
        below, at, above = (bound[rows] for bound in self.core.cdf_bounds(self.rows.batch))
        values = normal_scores(below, at, above, generator(self._seed))
        return Copies(values, title, rows, (counts / draws)[rows])

    def extremes(self, sizes: Floats, rows: Indices | None = None) -> dict[int, str]:
        """Labels for the largest finite `sizes`, by position. They belong to `rows`, or to all."""
        finite = np.flatnonzero(np.isfinite(sizes))
        count = min(self._extremes, finite.size)
        if count == 0:
            return {}
        largest = finite[np.argpartition(sizes[finite], -count)[-count:]]
        largest = largest[np.argsort(-sizes[largest])]
        names = self.rows.positions() if self._labels is None else self._labels
        return {at: str(names[at if rows is None else int(rows[at])]) for at in largest.tolist()}

    def _used(self, values: pl.Series) -> pl.Series:
        return values if self.rows.kept is None else values.filter(pl.Series(self.rows.kept))


def checked_whole(name: str, value: object) -> int:
    if not isinstance(value, Integral) or int(value) < 0:
        raise GlmError(f"{name} must be a whole number, 0 or more, not {value!r}.")
    return int(value)
