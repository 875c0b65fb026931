"""The training data of a fit to arrays."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from glmkit import _core
from glmkit.errors import DataError, GlmError
from glmkit.formula import Spec
from glmkit.sources.clusters import check_clusters
from glmkit.sources.deferred import Deferred
from glmkit.sources.encoder import Encoder, MatrixEncoder
from glmkit.sources.invalid import explain
from glmkit.sources.masking import Mask, RowMask, combine
from glmkit.sources.matrices import Matrices, cluster_labels
from glmkit.sources.rows import Numbers, Rows
from glmkit.sources.training import Training

T = TypeVar("T")

_LABELS = {
    "response": "y",
    "trials": "Each count in y",
    "offset": "offset",
    "weights": "weights",
    "frequencies": "freq_weights",
}


def borrow_ready(
    designs: tuple[Any, ...], names: Sequence[Any], y: Any, missing: str
) -> Training | None:
    """The training data, if the core can read the arrays as they are. Most calls give such arrays,
    and preparing them in full would take as long as a small fit.
    """
    batch = _core.Batch.of_ready(designs, y)
    if batch is None:
        return None
    encoder = MatrixEncoder(batch.widths, False, names)
    return Deferred(batch, encoder, _prepare_ready, (designs, encoder, y, missing))


def _prepare_ready(given: tuple[Sequence[Any], Encoder, Numbers, str]) -> Training:
    designs, encoder, y, missing = given
    return prepare_matrices(Matrices.of(designs, y, None, None, None), encoder.names, None, missing)


def prepare_matrices(
    matrices: Matrices, names: Sequence[Any], cluster: Any, missing: str, finds_nan: bool = False
) -> "MatrixTraining":
    # Clusters are counted among the rows in use, so those must be known.
    finds_nan = finds_nan or cluster is not None
    holes = matrices.missing() if finds_nan else {}
    ways = []
    if cluster is not None:
        ways = cluster_labels(cluster, matrices.height)
        named = zip(_cluster_names(ways), ways, strict=True)
        holes |= {name: mask for name, (_, mask) in named if mask.any()}
    row_mask = combine(matrices.height, holes, matrices.weightless())
    row_mask.census.check(missing)
    encoder = MatrixEncoder(matrices.widths, matrices.offset is not None, names)
    return MatrixTraining(matrices, encoder, row_mask, ways, None if finds_nan else missing)


class MatrixTraining(Training):
    def __init__(
        self,
        matrices: Matrices,
        encoder: Encoder,
        mask: RowMask,
        ways: Sequence[tuple[Numbers, Mask]],
        if_nan: str | None,
    ) -> None:
        """`if_nan` is the `missing` option, or None once rows with NaN are out of the mask."""
        self._matrices = matrices
        self._mask = mask
        self._if_nan = if_nan
        codes = []
        if ways:
            self.cluster_names = _cluster_names(ways)
            kept = slice(None) if mask.kept is None else mask.kept
            for name, (labels, missing) in zip(self.cluster_names, ways, strict=True):
                unique, inverse = np.unique(labels[kept], return_inverse=True)
                check_clusters(name, len(unique), int(missing[kept].sum()))
                codes.append(inverse)
        self._rows = matrices.rows(mask.kept, codes)
        self.source = self._rows.batch
        self.encoder = encoder

    @property
    def n_dropped(self) -> int:
        return self._mask.census.dropped

    def rows(self) -> Rows:
        return self._rows

    def whole_frame(self) -> None:
        return None

    def map(self, function: Callable[[Rows], T]) -> Iterable[T]:
        return [function(self._rows)]

    def with_clusters(self, cluster: Any) -> Training:
        ways = cluster_labels(cluster, self._rows.height)
        return MatrixTraining(self._matrices, self.encoder, self._mask, ways, None)

    def with_spec(self, spec: Spec) -> Training:
        raise GlmError("A fit to arrays has no terms. Fit with a formula, or compare nested fits.")

    def cluster_counts(self) -> tuple[int, ...]:
        return tuple(int(codes.max()) + 1 for codes in self._rows.clusters)

    def without_nan(self) -> Training | None:
        if self._if_nan is None:
            return None
        return prepare_matrices(
            self._matrices, self.encoder.names, None, self._if_nan, finds_nan=True
        )

    def explain(self, error: _core.InvalidValues) -> DataError:
        if error.column is None:
            label = _LABELS[error.role]
        else:
            name = self.encoder.names[error.part][error.column]
            label = f"Column {error.column} of {'xz'[error.part]} ({name!r})"
        return explain(error, label, int(self._rows.positions()[error.first_row]))


def _cluster_names(ways: Sequence[object]) -> tuple[str, ...]:
    return ("cluster 1", "cluster 2") if len(ways) == 2 else ("cluster",) * len(ways)
