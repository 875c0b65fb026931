"""Training data of which only the core's batch is made, since most small fits need no more."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, TypeVar

import polars as pl

from glmkit import _core
from glmkit.errors import DataError, GlmWarning
from glmkit.formula import Spec
from glmkit.sources.encoder import Encoder
from glmkit.sources.rows import Rows
from glmkit.sources.training import Training

T = TypeVar("T")


class Deferred(Training):
    """Unclustered rows, which `prepare(key)` prepares in full when more is asked of them."""

    def __init__(
        self,
        batch: _core.Batch,
        encoder: Encoder,
        prepare: Callable[[T], Training],
        key: T,
        n_dropped: int = 0,
        warnings: tuple[GlmWarning, ...] = (),
    ) -> None:
        self.source = batch
        self.encoder = encoder
        self.warnings = warnings
        self._prepare = prepare
        self._key = key
        self._n_dropped = n_dropped

    @cached_property
    def _full(self) -> Training:
        return self._prepare(self._key)

    @property
    def n_dropped(self) -> int:
        return self._n_dropped

    def rows(self) -> Rows:
        return self._full.rows()

    def whole_frame(self) -> pl.DataFrame | None:
        return self._full.whole_frame()

    def map(self, function: Callable[[Rows], T]) -> Iterable[T]:
        return self._full.map(function)

    def with_clusters(self, cluster: Any) -> Training:
        return self._full.with_clusters(cluster)

    def with_spec(self, spec: Spec) -> Training:
        return self._full.with_spec(spec)

    def cluster_counts(self) -> tuple[int, ...]:
        return ()

    def without_nan(self) -> Training | None:
        return self._full.without_nan()

    def explain(self, error: _core.InvalidValues) -> DataError:
        return self._full.explain(error)
