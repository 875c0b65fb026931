"""The compiled core. Private: it knows columns by position, and the package gives them names."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, Protocol, TypeAlias, final

import numpy as np
from numpy.typing import NDArray

__version__: str

Floats: TypeAlias = NDArray[np.float64]
# Read in place with any strides: float32, float64, bool or any integer width, native byte order.
Numbers: TypeAlias = NDArray[Any]

# A piece of a design. Together the pieces give each of its columns once, in any order.
Piece: TypeAlias = (
    # A column of ones, at this position.
    tuple[Literal["intercept"], int]
    # One column (1-D) or several (2-D), from this position on.
    | tuple[Literal["dense"], int, Numbers]
    # Codes, each code's column (-1 for none), and the values that stand there (None for ones).
    | tuple[Literal["coded"], Numbers, NDArray[np.int64], Numbers | None]
    # Canonical CSR rows from this position on: indptr, indices, data.
    | tuple[Literal["sparse"], int, Numbers, Numbers, Numbers]
)
# The number of columns, and their pieces.
Design: TypeAlias = tuple[int, list[Piece]]
Prediction: TypeAlias = Literal["response", "link", "count", "zero", "zero_link", "variance"]
# Called with the number of passes (or of groups, or of limits) done, at most ten times a second
# and never in the first 0.1 s. An exception from it, like Ctrl-C, stops the work.
Progress: TypeAlias = Callable[[int], object]

class InvalidValues(Exception):
    """Some rows hold values that the model can't use. Other failures are `GlmError`s."""

    role: Literal["response", "weights", "frequencies", "trials", "offset", "predictor"]
    part: int  # 0 for the only or count part, 1 for the zero part
    column: int | None  # of that part's design, for a predictor
    # "missing" is NaN, and is reported ahead of every other problem in the data.
    problem: Literal["missing", "infinite", "negative", "unsupported"]
    requirement: str  # completes "must be ...", such as "whole numbers, 0 or more"
    rows: int
    first_row: int  # from 0, over the rows of all batches in order
    first_value: float

@final
class Batch:
    """Rows in memory, borrowed from NumPy. Rows of zero weight take no part in a fit."""

    def __new__(
        cls,
        rows: int,
        designs: list[Design],  # one, or the count part's and the zero part's
        *,
        response: Numbers | None = None,  # a share of `trials`, where those are given
        offsets: Sequence[Numbers | None] = (),  # one for each design
        weights: Numbers | None = None,
        frequencies: Numbers | None = None,
        trials: Numbers | None = None,  # successes + failures; `weights` then multiply them
        clusters: Sequence[Numbers] = (),  # one or two sets of codes below 2**32
    ) -> Batch: ...
    @staticmethod
    def of_ready(designs: tuple[object, ...], response: object) -> Batch | None:
        """None unless all are plain, non-empty arrays of numbers that go together."""
    @property
    def widths(self) -> list[int]: ...
    @property
    def rows(self) -> int: ...
    def slice(self, start: int, stop: int) -> Batch: ...
    def matrix(self, part: int = 0) -> Floats:
        """The design, written out as rows by columns."""
    def product(self, coefficients: Floats, part: int = 0) -> Floats:
        """The design times a vector, without the offset. NaN coefficients count as zero."""
    def transposed_product(self, values: Floats, part: int = 0) -> Floats:
        """The design's transpose times one value for each row."""

class Partitioned(Protocol):
    """Rows that are visited a batch at a time. They must be the same in every pass."""

    def run(self, request: bytes, /) -> Iterable[bytes]:
        """`run_pass(request, batch)` for every batch, empty ones allowed, in a fixed order."""

# A list of batches is in memory too, so it is as quick as one batch if they are long.
Source: TypeAlias = Batch | list[Batch] | Partitioned

def run_pass(request: bytes, batch: Batch, threads: int | None = None) -> bytes: ...

@final
class Model:
    """A model and its solver. Raises `GlmError`, listing the choices, on an unknown name."""

    def __new__(
        cls,
        kind: Literal["glm", "glm_nb", "hurdle", "zeroinfl", "glm_robust"],
        *,
        family: str | None = None,  # "inverse_gaussian", "negbin", "tweedie" and so on
        parameter: float | None = None,  # the family's known theta or power
        link: str | None = None,
        firth: bool = False,
        dist: str | None = None,
        zero_link: str | None = None,  # a censored Poisson hurdle is "cloglog"
        method: str | None = None,
        bound: float | None = None,
        solver: str = "auto",
        start: Sequence[float] | None = None,  # every coefficient, then optionally theta
        tol: float | None = None,
        max_iter: int | None = None,
    ) -> Model: ...
    def fit(
        self, source: Source, threads: int | None = None, progress: Progress | None = None
    ) -> Fit: ...
    def fit_each(
        self, batches: Sequence[Batch], threads: int | None = None, progress: Progress | None = None
    ) -> list[Fit | Exception]:
        """A fit to each batch, in parallel. A failure is returned in its place."""

# What a fit has to say, and the coefficients that it concerns.
Note: TypeAlias = tuple[
    Literal[
        "aliased",  # NaN coefficients
        "not_converged",
        "separation",  # infinite estimates, reported as large numbers of the right sign
        "count_boundary",  # a hurdle's count mean is 0: those rows' positive counts are all 1
        "edge",  # a fitted mean or probability lies on the edge of its range
        "theta_infinite",  # the fit is the Poisson one
        "theta_zero",
        "no_inflation",  # the count part is the plain model's
        "fractional_counts",  # Poisson or binomial y times weight is not whole: no likelihood
        "no_null_fit",  # so there is no null deviance
    ],
    list[int],
]

@final
class Fit:
    """Estimates, with no rows. Coefficients run over the count part and then the zero part.

    A statistic that the model doesn't have is None. A method that has no meaning for the model
    raises a `GlmError` that says why. Methods that take a batch work row by row, so they serve
    any batch of the training rows, and the predicting ones serve new rows too.
    """

    coefficients: Floats
    standard_errors: Floats
    converged: bool
    iterations: int
    passes: float  # over the design, in units of the whole data
    nobs: float  # rows of positive weight, each counted by its frequency
    rank: int  # coefficients that have an estimate
    parameters: int  # as the AIC counts them
    df_residual: float
    df_null: float
    loglik: float | None
    penalized_loglik: float | None  # of a Firth fit with a canonical link
    aic: float | None
    bic: float | None
    deviance: float | None
    null_deviance: float | None
    pearson: float | None
    dispersion: float
    estimates_dispersion: bool  # so tests use t and F
    theta: float | None
    theta_se: float | None
    bound: float | None
    link: str
    notes: list[Note]

    def covariance(self) -> Floats:
        """NaN where aliased; no theta."""
    def with_sandwich(
        self,
        source: Source,
        kind: Literal["HC0", "HC1", "HC2", "HC3"],
        clustered: bool = False,  # by the source's clusters, as R's vcovCL; HC0 and HC1 only
        threads: int | None = None,
    ) -> Fit:
        """A copy whose covariance, standard errors and prediction errors are the sandwich's."""
    def profile_limits(
        self,
        source: Source,
        columns: Sequence[int],
        cutoff: float,  # the normal or t quantile
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Floats:
        """Columns by 2. Penalised for Firth. Infinite where there is no limit, NaN on failure."""
    def profile_statistics(
        self,
        source: Source,
        columns: Sequence[int],
        threads: int | None = None,
        progress: Progress | None = None,
    ) -> Floats:
        """Each coefficient's (penalised) likelihood-ratio chi-square against zero."""
    def restricted_statistic(
        self, source: Source, columns: Sequence[int], threads: int | None = None
    ) -> float:
        """The (penalised) likelihood-ratio chi-square for all these coefficients being zero."""
    def predict(self, batch: Batch, type: Prediction = "response") -> Floats:
        """The "variance" is that of a response of weight 1."""
    def predict_interval(
        self, batch: Batch, type: Prediction, cutoff: float
    ) -> tuple[Floats, Floats, Floats, Floats]:
        """The estimate, its delta-method error, and limits that stay in the valid range."""
    def total_prediction(self, batch: Batch, type: Prediction = "response") -> tuple[float, Floats]:
        """The sum of predictions times weights and frequencies, and its gradient in the
        coefficients followed by log theta, to go with `joint_covariance`."""
    def joint_covariance(self) -> Floats:
        """With a last row and column for log theta. Zero where there is no estimate."""
    def pmf(self, batch: Batch, counts: Floats) -> Floats:
        """Rows by counts. A binomial's trials are the batch's trials, or else its weights, or 1."""
    def cdf_bounds(self, batch: Batch) -> tuple[Floats, Floats, Floats]:
        """P(Y < y), P(Y = y) and P(Y > y) at each row's response, each accurate when tiny."""
    def residuals(
        self, batch: Batch, type: Literal["deviance", "pearson", "response", "working"]
    ) -> Floats: ...
    def influence(
        self, batch: Batch, measure: Literal["leverage", "standardized", "studentized", "cook"]
    ) -> Floats:
        """Of one of a row's copies, where it has a frequency."""
    def dfbeta(self, batch: Batch) -> Floats:
        """Rows by coefficients, NaN where aliased."""
    def robustness_weights(self, batch: Batch) -> Floats: ...
    def to_json(self) -> str: ...
    @staticmethod
    def from_json(text: str) -> Fit:
        """Raises `GlmError` on anything that `to_json` could not have written."""

def count_codes(codes: Numbers, levels: int) -> NDArray[np.int64]:
    """How often each code occurs, without a copy of the codes."""

# Tail probabilities P(X > x) and quantiles, element by element. Infinite `df` gives the normal.
def student_tail(x: Floats, df: float) -> Floats: ...
def student_quantile(probability: Floats, df: float) -> Floats: ...
def chi_square_tail(x: Floats, df: float) -> Floats: ...
def f_tail(x: Floats, numerator_df: float, denominator_df: float) -> Floats: ...
