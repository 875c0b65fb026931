"""NumPy arrays and SciPy sparse matrices, checked and borrowed."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from glmkit import _core
from glmkit.errors import DataError, GlmError
from glmkit.sources.convert import is_instance, to_series
from glmkit.sources.masking import Mask, missing_rows
from glmkit.sources.options import check_length, cluster_ways
from glmkit.sources.rows import Numbers, Rows

# The types that the core reads in place.
_READABLE = frozenset(map(np.dtype, "?bBhHiIlLqQfd"))


class Matrices(NamedTuple):
    """The arguments of a fit to arrays, with one row each for every input row."""

    height: int
    widths: list[int]
    designs: list[Any]  # dense or CSR
    response: Numbers | None
    trials: Numbers | None
    offset: Numbers | None
    weights: Numbers | None
    frequencies: Numbers | None

    @staticmethod
    def of(
        designs: Sequence[Any], y: Any, offset: Any, weights: Any, frequencies: Any
    ) -> "Matrices":
        x = _matrix(designs[0], "x")
        height, width = x.shape
        matrices, widths = [x], [width]
        if len(designs) == 2:
            z = _matrix(designs[1], "z")
            check_length("z", z.shape[0], height)
            matrices, widths = [x, z], [width, z.shape[1]]
        response, trials = (None, None) if y is None else _response(y, height)
        return Matrices(
            height,
            widths,
            matrices,
            response,
            trials,
            None if offset is None else _vector(offset, "offset", height),
            None if weights is None else _vector(weights, "weights", height),
            None if frequencies is None else _vector(frequencies, "freq_weights", height),
        )

    def missing(self) -> dict[str, Mask]:
        """The rows with NaN, for each argument that has some."""
        named = {
            **dict(zip("xz", self.designs, strict=False)),
            "y": self.response,
            "offset": self.offset,
            "weights": self.weights,
            "freq_weights": self.frequencies,
        }
        masks = {name: _nan_rows(values) for name, values in named.items() if values is not None}
        return {name: mask for name, mask in masks.items() if mask.any()}

    def weightless(self) -> dict[str, Mask]:
        """The rows with no weight, for each argument that gives some."""
        masks = {}
        for name, values in (
            ("weights", self.weights),
            ("freq_weights", self.frequencies),
            ("the number of trials", self.trials),
        ):
            if values is not None and not values.all():
                masks[name] = values == 0
        return masks

    def complete_rows(self) -> Mask | None:
        missing = self.missing()
        return ~np.logical_or.reduce(list(missing.values())) if missing else None

    def rows(self, kept: Mask | None, clusters: Sequence[Numbers] = ()) -> Rows:
        """The kept rows. `clusters` has codes for those rows alone."""
        height, _, designs, response, trials, offset, weights, frequencies = self
        if kept is not None:
            designs = [matrix[kept] for matrix in designs]
            response, trials, offset, weights, frequencies = (
                None if values is None else values[kept]
                for values in (response, trials, offset, weights, frequencies)
            )
        return Rows(
            height,
            list(map(_design, designs)),
            response=response,
            offsets=(offset,) if len(designs) == 1 else (offset, None),
            weights=weights,
            frequencies=frequencies,
            trials=trials,
            clusters=clusters,
            kept=kept,
        )


def cluster_labels(cluster: Any, height: int) -> list[tuple[Numbers, Mask]]:
    """For each way of clustering, labels that NumPy can sort, and where they are missing."""
    ways = []
    for way in cluster_ways(cluster):
        _refuse_column(way, "cluster")
        # Polars is not safe in a forked child, so NumPy's own types do without it.
        if type(way) is np.ndarray and way.ndim == 1 and way.dtype.kind in "biufSU":
            labels, missing = way, way != way
        else:
            series = to_series("cluster", way, "cluster")
            if series.dtype.is_nested() or series.dtype.is_object():
                raise DataError(f"cluster must be text or numbers, not {series.dtype}.")
            labels = series.rank("dense").fill_null(0).to_numpy()
            found = missing_rows(series)
            missing = np.zeros(len(series), dtype=np.bool_) if found is None else found
        check_length("cluster", len(labels), height)
        ways.append((labels, missing))
    return ways


def _design(matrix: Any) -> "_core.Design":
    width = matrix.shape[1]
    if width == 0:
        return 0, []
    if type(matrix) is np.ndarray:
        return width, [("dense", 0, matrix)]
    return width, [("sparse", 0, matrix.indptr, matrix.indices, matrix.data)]


def _matrix(values: Any, name: str) -> Any:
    if type(values) is not np.ndarray and is_instance(
        values, "scipy.sparse", "sparray", "spmatrix"
    ):
        return _sparse(values, name)
    matrix = _numbers(values, name)
    if matrix.ndim == 1:
        return matrix[:, np.newaxis]
    if matrix.ndim != 2:
        raise DataError(f"{name} must be a matrix of rows by columns, not of shape {matrix.shape}.")
    return matrix


def _sparse(values: Any, name: str) -> Any:
    if values.ndim != 2 or values.dtype.kind not in "biuf":
        raise DataError(f"{name} must be a matrix of real numbers, not {values!r}.")
    matrix = values.tocsr()
    if not matrix.has_canonical_format or matrix.dtype not in _READABLE:
        matrix = matrix.astype(np.float64, copy=True)
        matrix.sum_duplicates()
    return matrix


def _response(y: Any, height: int) -> tuple[Numbers, Numbers | None]:
    """The response, or from two columns of successes and failures, the shares and the trials."""
    values = _numbers(y, "y")
    if values.ndim != 2 or values.shape[1] != 2:
        return _one_per_row(values, "y", height), None
    check_length("y", len(values), height)
    counts = values.astype(np.float64)
    # A negative count must not hide in a sum of 0: as the trials, the core reports it.
    least = counts.min(axis=1)
    trials = np.where(least < 0, least, counts.sum(axis=1))
    share = np.where(np.isnan(trials), np.nan, 0.0)
    np.divide(counts[:, 0], trials, out=share, where=(trials > 0) & np.isfinite(trials))
    return share, trials


def _vector(values: Any, name: str, height: int) -> Numbers:
    return _one_per_row(_numbers(values, name), name, height)


def _one_per_row(values: Numbers, name: str, height: int) -> Numbers:
    if values.shape == (height,):
        return values
    if values.ndim == 0 or values.shape[1:] not in ((), (1,)):
        raise DataError(f"{name} must have one value for each row, not the shape {values.shape}.")
    check_length(name, len(values), height)
    return values[:, 0]


def _numbers(values: Any, name: str) -> Numbers:
    if type(values) is np.ndarray and values.dtype in _READABLE and values.flags.aligned:
        return values
    _refuse_column(values, name)
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.where(values.mask, np.nan, values.data)
        array = np.asarray(values)
        if array.dtype == object and is_instance(values, "pandas", "Series", "DataFrame"):
            array = values.to_numpy(dtype=object, na_value=np.nan)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
        is_readable = array.dtype in _READABLE and array.flags.aligned
        return array if is_readable else array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise DataError(
            f"{name} must be an array of real numbers ({error}). For text, dates and factors, use "
            "a formula and a frame."
        ) from error


def _refuse_column(values: Any, name: str) -> None:
    if isinstance(values, str | pl.Expr):
        raise GlmError(f"{name} must be an array: a fit to arrays has no frame to find it in.")


def _nan_rows(values: Any) -> Mask:
    if type(values) is not np.ndarray:
        mask = np.zeros(values.shape[0], dtype=np.bool_)
        entries = np.flatnonzero(np.isnan(values.data))
        mask[np.searchsorted(values.indptr, entries, side="right") - 1] = True
        return mask
    return np.asarray(np.isnan(values).any(axis=tuple(range(1, values.ndim))))
