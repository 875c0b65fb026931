"""Columns from NumPy, pandas and Arrow, as Polars Series."""

import sys
from typing import Any

import numpy as np
import polars as pl

from glmkit._optional import require
from glmkit.errors import DataError


def is_instance(value: object, module: str, *classes: str) -> bool:
    """`isinstance` for the classes of a package that the user may never have imported."""
    imported = sys.modules.get(module)
    return imported is not None and isinstance(
        value, tuple(getattr(imported, name) for name in classes)
    )


def to_series(name: str, values: Any, label: str) -> pl.Series:
    """One value for each row, without a copy where Polars can borrow them."""
    try:
        return _convert(values).alias(name)
    except (TypeError, ValueError, OverflowError, pl.exceptions.PolarsError) as error:
        cause = str(error).partition("\n")[0]
        raise DataError(
            f"{label} can't be read: {cause}. Give it one value for each row, all of one type."
        ) from error


def _convert(values: Any) -> pl.Series:
    if isinstance(values, pl.Series):
        return values
    if is_instance(values, "pandas", "Series", "Index", "Categorical"):
        return _from_pandas(sys.modules["pandas"].Series(values))
    if is_instance(values, "pyarrow", "Array", "ChunkedArray"):
        return _from_arrow(values)
    if isinstance(values, list | tuple | range):
        return _from_objects(list(values))
    return _from_numpy(np.asanyarray(values))


def _from_numpy(values: Any) -> pl.Series:
    if values.ndim == 2 and values.shape[1] == 1:
        values = values.reshape(-1)
    if values.ndim != 1:
        raise ValueError(f"it has {values.ndim} dimensions, not 1")
    if isinstance(values, np.ma.MaskedArray):
        masked = np.flatnonzero(np.broadcast_to(values.mask, values.shape))
        return _from_numpy(values.data).clone().scatter(masked, None)
    kind, size = values.dtype.kind, values.dtype.itemsize
    if kind == "O":
        return _from_objects(values.tolist())
    if kind in "cV":
        raise ValueError(f"it has the type {values.dtype}")
    if kind == "f" and size not in (4, 8):
        values = values.astype(np.float64)
    elif kind in "mM" and np.datetime_data(values.dtype)[0] not in ("ms", "us", "ns"):
        is_date = kind == "M" and np.datetime_data(values.dtype)[0] in "YMWD"
        values = values.astype("M8[D]" if is_date else f"{kind}8[us]")
    elif not values.dtype.isnative:
        values = values.astype(values.dtype.newbyteorder("="))
    return pl.Series(values)


def _from_objects(values: list[Any]) -> pl.Series:
    """Python's own values, among which NaN marks a missing one of any type."""
    values = [value.item() if isinstance(value, np.generic) else value for value in values]
    values = [None if isinstance(value, float) and value != value else value for value in values]
    mixes_numbers = {type(value) for value in values} - {type(None)} == {int, float}
    return pl.Series(values, dtype=pl.Float64 if mixes_numbers else None)


def _from_pandas(values: Any) -> pl.Series:
    if values.dtype == "category":
        return _factor(values.cat.codes.to_numpy(), values.cat.categories.tolist())
    if isinstance(values.dtype, np.dtype) and values.dtype.kind != "O":
        return _from_numpy(values.to_numpy())
    if is_instance(values.dtype, "pandas", "SparseDtype"):
        return _from_pandas(values.sparse.to_dense())
    arrow = require("pyarrow", extra="pandas", purpose="Reading text or nullable pandas columns")
    return _from_arrow(arrow.array(values, from_pandas=True))


def _from_arrow(values: Any) -> pl.Series:
    if sys.modules["pyarrow"].types.is_dictionary(values.type) and values.type.ordered:
        whole = values.combine_chunks() if hasattr(values, "chunks") else values
        codes = pl.Series(whole.indices).cast(pl.Int64).fill_null(-1).to_numpy()
        return _factor(codes, whole.dictionary.to_pylist())
    return pl.Series(values)


def _factor(codes: Any, categories: list[Any]) -> pl.Series:
    """An Enum, which keeps the categories' order. A code of -1 is a missing value."""
    labels = [_label(category) for category in categories]
    levels = pl.Series([*labels, None], dtype=pl.Enum(labels))
    return levels.gather(codes.astype(np.int64))


def _label(category: Any) -> str:
    """A category's name, as R writes it."""
    if isinstance(category, bool):
        return str(category).upper()
    if isinstance(category, float) and category.is_integer():
        return str(int(category))
    return str(category)
