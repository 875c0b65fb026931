"""The data that a fit was made from."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

import polars as pl

from glmkit import _core
from glmkit.errors import DataError, GlmWarning
from glmkit.formula import Spec
from glmkit.sources.encoder import Encoder
from glmkit.sources.fingerprint import Fingerprint
from glmkit.sources.rows import Rows

T = TypeVar("T")


class Training(ABC):
    """A fit's rows, wherever they live. It is neither saved nor pickled: `encoder` is.

    Attributes
    ----------
    encoder
        Names the columns, holds the formula's `spec`, and reads new data.
    source
        What the core's `fit`, `with_sandwich` and profiles take.
    in_memory
        False for streamed and Dask data.
    cluster_names
        What to call each way of clustering that `source` carries: none, one or two.
    warnings
        About the data. They have not been issued.
    """

    encoder: Encoder
    source: "_core.Source"
    in_memory: bool = True
    cluster_names: tuple[str, ...] = ()
    warnings: tuple[GlmWarning, ...] = ()

    @property
    @abstractmethod
    def n_dropped(self) -> int:
        """The rows that were left out for a missing value."""

    @abstractmethod
    def rows(self) -> Rows:
        """All rows at once. A `GlmError` unless `in_memory`."""

    @abstractmethod
    def whole_frame(self) -> pl.DataFrame | None:
        """Every row and column of the data, or None for arrays. A `GlmError` unless `in_memory`."""

    @abstractmethod
    def map(self, function: Callable[[Rows], T]) -> Iterable[T]:
        """`function` of each batch of rows, in order. On Dask it is pickled to the workers."""

    @abstractmethod
    def with_clusters(self, cluster: Any) -> "Training":
        """The same rows, clustered by a name, expression or array, or a list of two of those.

        A `DataError` if a row in use has no cluster, or there is only one cluster.
        """

    @abstractmethod
    def with_spec(self, spec: Spec) -> "Training":
        """The same rows, with a design of fewer terms. A `GlmError` for arrays."""

    @abstractmethod
    def cluster_counts(self) -> tuple[int, ...]:
        """The number of clusters in use, for each of `cluster_names`."""

    @abstractmethod
    def without_nan(self) -> "Training | None":
        """The rows that hold no NaN, or None if those have been picked already.

        Looking for NaN costs a reading of the data, so it waits until the core meets one.
        """

    @abstractmethod
    def explain(self, error: _core.InvalidValues) -> DataError:
        """The core's complaint, with the column's name and the user's row number."""

    def same_rows(self, other: "Training") -> bool:
        """Whether two fits have the same rows, with the same responses and weights."""
        mine, theirs = (Fingerprint.join(each.map(Fingerprint.of)) for each in (self, other))
        return mine.matches(theirs)
