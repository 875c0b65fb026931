"""The options that give a value for each row: weights, offset and clusters."""

from collections.abc import Collection
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import polars as pl

from glmkit.errors import DataError, GlmError
from glmkit.formula import NATIVE_TYPES, read_column, suggestion
from glmkit.sources.convert import is_instance, to_series
from glmkit.sources.rows import Numbers

# Columns to add to the data, by name.
Additions: TypeAlias = dict[str, pl.Expr | pl.Series]


class OptionColumn(NamedTuple):
    """Where an option's values are, once expressions and arrays have been added to the data."""

    name: str
    label: str  # as the user wrote it, such as weights='w'
    inputs: tuple[str, ...]  # the data's own columns that it reads
    is_computed: bool = False

    @property
    def title(self) -> str:
        """A short name for a summary: the column's, or else the option's."""
        return ", ".join(self.inputs) or option_of(self.name)

    def numbers(self, frame: pl.DataFrame) -> Numbers:
        values = read_column(frame, self.name)
        dtype = values.dtype
        if type(dtype) in NATIVE_TYPES:
            return values.to_numpy()
        if dtype.is_numeric() or dtype in (pl.Boolean, pl.Null):
            return values.cast(pl.Float64).to_numpy()
        example = values.drop_nulls().head(1).to_list()
        found = f", with values such as {example[0]!r}" if example else ""
        raise DataError(
            f"{self.label} must be numbers, but its type is {dtype}{found}. Convert it first; if "
            'it came from a CSV file, read that with null_values="NA" or decimal_comma=True.'
        )


class RowOptions(NamedTuple):
    weights: OptionColumn | None = None
    frequencies: OptionColumn | None = None
    offset: OptionColumn | None = None
    clusters: tuple[OptionColumn, ...] = ()

    def given(self) -> list[OptionColumn]:
        return [*filter(None, (self.weights, self.frequencies, self.offset)), *self.clusters]


NO_OPTIONS = RowOptions()


def resolve(option: str, value: Any, names: Collection[str], additions: Additions) -> OptionColumn:
    """Find an option's column among the data's `names`, or put it among the `additions`."""
    if isinstance(value, str):
        check_columns(f"{option}={value!r}", [value], names)
        return OptionColumn(value, f"{option}={value!r}", (value,))
    name = f"({option})"
    while name in names or name in additions:
        name += "'"
    if isinstance(value, pl.Expr):
        if value.meta.has_multiple_outputs():
            raise GlmError(f"{option}={value} may select several columns. Name just one.")
        inputs = tuple(value.meta.root_names())
        check_columns(f"{option}={value}", inputs, names)
        additions[name] = value.alias(name)
        return OptionColumn(name, f"{option}={value}", inputs, is_computed=True)
    if np.isscalar(value) or callable(value):
        raise GlmError(
            f"{option} must be a column name, a Polars expression or an array, not {value!r}."
        )
    additions[name] = to_series(name, value, option)
    return OptionColumn(name, option, ())


def resolve_clusters(
    cluster: Any, names: Collection[str], additions: Additions
) -> tuple[OptionColumn, ...]:
    return tuple(resolve("cluster", way, names, additions) for way in cluster_ways(cluster))


def cluster_ways(cluster: Any) -> list[Any]:
    """Each way of clustering, from one name, expression or array, or from a pair of them."""
    ways = [cluster]
    if isinstance(cluster, pl.DataFrame):
        ways = cluster.get_columns()
    elif is_instance(cluster, "pandas", "DataFrame"):
        ways = [values for _, values in cluster.items()]
    elif isinstance(cluster, np.ndarray) and cluster.ndim == 2:
        ways = list(cluster.T)
    elif isinstance(cluster, list | tuple):
        are_names = len(cluster) <= 3 and len({*map(str, cluster)}) == len(cluster)
        if all(are_names if isinstance(way, str) else _is_column(way) for way in cluster):
            ways = list(cluster)
    if not 1 <= len(ways) <= 2:
        raise GlmError(f"cluster takes one or two ways of clustering, not {len(ways)}.")
    return ways


def _is_column(value: Any) -> bool:
    return isinstance(value, pl.Expr) or hasattr(value, "__len__")


def check_columns(label: str, wanted: Collection[str], names: Collection[str]) -> None:
    for name in wanted:
        if name not in names:
            raise DataError(
                f"{label} needs the column {name!r}, which is not in the data."
                + suggestion(name, list(names))
            )


def check_length(option: str, length: int, rows: int) -> None:
    if length != rows:
        raise DataError(
            f"{option} has {length:,} values, but the data has {rows:,} rows. "
            "Give one value for each row, before any is dropped."
        )


def option_of(name: str) -> str:
    """The option whose added column has this name."""
    return name.strip("()'")
