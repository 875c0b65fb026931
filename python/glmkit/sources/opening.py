"""Recognising the user's data, and how it is to be read."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from glmkit.errors import DataError, GlmError
from glmkit.sources.convert import is_instance
from glmkit.sources.dask import DaskTable
from glmkit.sources.lazy import LazyTable
from glmkit.sources.tables import ForeignTable, PandasTable, PolarsTable, Table, polars_errors


def open_table(data: Any, engine: str = "auto", batch_rows: int | None = None) -> Table:
    """`engine="stream"` and `batch_rows` apply to frames in memory too."""
    if batch_rows is not None:
        if engine == "memory":
            raise GlmError('batch_rows is for streaming, so it can\'t go with engine="memory".')
        engine = "stream"
    if isinstance(data, pl.LazyFrame):
        return LazyTable(data, engine, batch_rows)
    if is_instance(data, "dask.dataframe", "DataFrame"):
        if engine != "auto":
            raise GlmError(
                "engine and batch_rows don't apply to a Dask DataFrame, which is fitted a "
                "partition at a time. Leave them out, and use its repartition() or compute()."
            )
        return DaskTable(data)
    table = _in_memory(data)
    return LazyTable(table.whole().lazy(), engine, batch_rows) if engine == "stream" else table


def _in_memory(data: Any) -> Table:
    if isinstance(data, pl.DataFrame):
        return PolarsTable(data)
    if is_instance(data, "pandas", "DataFrame"):
        return PandasTable(data)
    if is_instance(data, "pyarrow", "Table", "RecordBatch"):
        return ForeignTable(data.schema.names, data.columns)
    if isinstance(data, Mapping):
        return ForeignTable(list(data), list(data.values()))
    if hasattr(data, "__arrow_c_stream__") and not hasattr(data, "dtype"):
        with polars_errors("The data can't be read"):
            return PolarsTable(pl.DataFrame(data))
    raise DataError(
        "data must be a Polars DataFrame or LazyFrame, a pandas or Arrow table, a dict of arrays "
        f"or a Dask DataFrame, not {type(data).__name__}. For matrices, use glmkit.arrays."
    )
