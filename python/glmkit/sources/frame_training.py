"""The training data of a fit from a formula."""

from collections.abc import Callable, Iterable
from functools import partial
from itertools import accumulate, pairwise
from typing import Any, NamedTuple, TypeVar

import polars as pl

from glmkit import _core
from glmkit.errors import DataError, GlmError
from glmkit.formula import InvalidRows, Spec
from glmkit.sources.clusters import Clusters, learn_clusters
from glmkit.sources.encoder import FormulaEncoder
from glmkit.sources.invalid import explain
from glmkit.sources.masking import Census, RowMask
from glmkit.sources.options import RowOptions, resolve_clusters
from glmkit.sources.partitions import Partitions, changed
from glmkit.sources.rows import Rows, add_offset
from glmkit.sources.selection import Selected, Selection
from glmkit.sources.tables import narrow
from glmkit.sources.training import Training

T = TypeVar("T")

# A frame in chunks is copied into one piece, unless it is this long and so are its chunks.
LEAST_UNCOPIED_ROWS = 100_000
LEAST_CHUNK_ROWS = 2_000


class RowEncoder(NamedTuple):
    """Turns the selected rows of a batch into `Rows`, here or on a worker."""

    spec: Spec
    options: RowOptions
    clusters: tuple[Clusters, ...]

    def rows(self, selected: Selected) -> Rows:
        frame, used, mask = selected
        encoded = self.spec.encode(used)
        weights, frequencies, offset, _ = self.options
        return Rows(
            frame.height,
            encoded.designs,
            response=encoded.response,
            offsets=add_offset(encoded.offsets, None if offset is None else offset.numbers(used)),
            weights=None if weights is None else weights.numbers(used),
            frequencies=None if frequencies is None else frequencies.numbers(used),
            trials=encoded.trials,
            clusters=[way.codes(used) for way in self.clusters] if self.clusters else (),
            kept=mask.kept,
            frame=frame,
        )


class FrameTraining(Training):
    encoder: FormulaEncoder

    def __init__(
        self,
        selection: Selection,
        encoder: FormulaEncoder,
        clusters: tuple[Clusters, ...],
        threads: int | None,
        relearn: Callable[[], Training] | None = None,
    ) -> None:
        """`relearn` prepares the data again without its NaN rows, if some may be left in it."""
        self.encoder = encoder
        self.warnings = encoder.spec.warnings
        self.in_memory = selection.selected is not None
        if clusters:
            self.cluster_names = tuple(way.column.title for way in clusters)
        self._selection = selection
        self._encode = RowEncoder(encoder.spec, selection.row_filter.options, clusters)
        self._threads = threads
        self._relearn = relearn
        self._rows: Rows | None = None
        if isinstance(selection.data, Partitions):
            threads = threads or selection.data.default_threads
            self.source = _Passes(selection, self._encode, threads)
        else:
            self.source = self._chunks() or self.rows().batch

    @property
    def n_dropped(self) -> int:
        return self._selection.census.dropped

    def rows(self) -> Rows:
        if self._rows is None:
            self._check_in_memory()
            self._rows = self._selection.apply(self._encode.rows)
        return self._rows

    def whole_frame(self) -> pl.DataFrame:
        self._check_in_memory()
        frame = self._selection.table.whole()
        self._check_unchanged(frame)
        return frame

    def map(self, function: Callable[[Rows], T]) -> Iterable[T]:
        if self.in_memory:
            return [function(self.rows())]
        return self._selection.map(partial(_encode_and_apply, function, self._encode))

    def with_clusters(self, cluster: Any) -> Training:
        old = self._selection
        old.table.check_order(cluster=cluster)
        additions = dict(old.additions)
        ways = resolve_clusters(cluster, old.table.schema(()), additions)
        columns = list(dict.fromkeys([*old.columns, *(n for way in ways for n in way.inputs)]))
        selection = Selection(old.table, columns, additions, old.row_filter, old.missing)
        if isinstance(selection.data, pl.DataFrame):
            self._check_unchanged(selection.data)
        elif isinstance(old.data, Partitions):
            selection.data.expect(old.data)
        clusters = tuple(learn_clusters(selection, way) for way in ways)
        return FrameTraining(selection, self.encoder, clusters, self._threads)

    def with_spec(self, spec: Spec) -> Training:
        encoder = self.encoder.with_spec(spec)
        return FrameTraining(self._selection, encoder, self._encode.clusters, self._threads)

    def cluster_counts(self) -> tuple[int, ...]:
        return tuple(len(way.labels) for way in self._encode.clusters)

    def without_nan(self) -> Training | None:
        return None if self._relearn is None else self._relearn()

    def explain(self, error: _core.InvalidValues) -> DataError:
        return explain(error, self._label(error), self._selection.input_row(error.first_row))

    def _label(self, error: _core.InvalidValues) -> str:
        spec, (weights, frequencies, offset, _), _ = self._encode
        part = spec.parts[error.part]
        if error.role == "weights" and weights is not None:
            return weights.label
        if error.role == "frequencies" and frequencies is not None:
            return frequencies.label
        if error.role == "offset":
            option = [offset.label] if offset is not None and error.part == 0 else []
            return " plus ".join([*part.offset_labels, *option])
        if error.column is not None:
            return f"The predictor {part.term_of(error.column)!r}"
        assert spec.response is not None
        return f"The response {spec.response.label!r}"

    def _chunks(self) -> list[_core.Batch] | None:
        """A batch for each of a long frame's chunks, so that none of its columns is copied."""
        assert self._selection.selected is not None
        used = self._selection.selected.used
        if used.height < LEAST_UNCOPIED_ROWS or max(used.n_chunks("all")) == 1:
            return None
        used = narrow(used, self._selection.names())
        ends = {end for values in used.iter_columns() for end in accumulate(values.chunk_lengths())}
        if not 1 < len(ends) <= used.height // LEAST_CHUNK_ROWS:
            return None
        frames = [used[start:stop] for start, stop in pairwise(sorted({0, *ends}))]
        whole = RowMask(None, None, Census())
        try:
            return [self._encode.rows(Selected(frame, frame, whole)).batch for frame in frames]
        except InvalidRows:
            return None  # In one piece, it is reported with the count over all rows.

    def _check_in_memory(self) -> None:
        if not self.in_memory:
            raise GlmError(
                "This needs all rows in memory, but the fit's data was streamed or is on Dask. Fit "
                'to a collected frame or a sample of it, or use engine="memory".'
            )

    def _check_unchanged(self, frame: pl.DataFrame) -> None:
        """A query that is run again may give other rows, or the same ones in another order."""
        before = self._selection.data
        assert isinstance(before, pl.DataFrame)
        columns = self._selection.columns
        may_change = self._selection.table.may_change
        if may_change and not narrow(frame, columns).equals(narrow(before, columns)):
            raise changed("it no longer holds the rows that were fitted, in their order")


class _Passes(NamedTuple):
    """The core's `Partitioned`: each batch is summed where it lives."""

    selection: Selection
    encode: RowEncoder
    threads: int | None

    def run(self, request: bytes, /) -> Iterable[bytes]:
        sums = partial(_run_pass, request, self.threads)
        return self.selection.map(partial(_encode_and_apply, sums, self.encode))


def _run_pass(request: bytes, threads: int | None, rows: Rows) -> bytes:
    return _core.run_pass(request, rows.batch, threads)


def _encode_and_apply(function: Callable[[Rows], T], encode: RowEncoder, selected: Selected) -> T:
    return function(encode.rows(selected))
