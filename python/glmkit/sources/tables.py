"""The kinds of data that a user may bring, behind one interface."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, TypeAlias

import polars as pl

from glmkit.errors import DataError
from glmkit.sources.convert import is_instance, to_series
from glmkit.sources.options import Additions, check_length, cluster_ways, option_of
from glmkit.sources.partitions import Partitions

Schema: TypeAlias = Mapping[str, pl.DataType]
# Stands in for the type of a column that is not wanted.
UNREAD: pl.DataType = pl.Null()


class Table(ABC):
    """Named columns, of which only the wanted ones are ever converted or read."""

    may_change = False
    """Whether a second reading may give other rows."""

    @abstractmethod
    def schema(self, wanted: Collection[str] | None) -> Schema:
        """Every column's name, and the types of at least the `wanted` ones (None for all)."""

    @abstractmethod
    def collect(self, columns: Sequence[str], additions: Additions) -> pl.DataFrame:
        """At least these columns and the additions, in memory."""

    def read(self, columns: Sequence[str], additions: Additions) -> pl.DataFrame | Partitions:
        """As `collect`, but a batch at a time where the data calls for that."""
        return self.collect(columns, additions)

    def check_order(self, **options: Any) -> None:  # noqa: B027
        """Refuse options whose values are labelled as the rows are, but in another order."""

    def whole(self) -> pl.DataFrame:
        """Every column that can be read."""
        return self.collect(list(self.schema(())), {})


class PolarsTable(Table):
    def __init__(self, frame: pl.DataFrame) -> None:
        # The user may go on to change their own frame in place.
        self._frame = frame.clone()

    def schema(self, wanted: Collection[str] | None) -> Schema:
        frame = self._frame
        if wanted is None:
            return dict(zip(frame.columns, frame.dtypes, strict=True))
        # The type of an Enum is slow to get, since it holds the categories.
        schema = dict.fromkeys(frame.columns, UNREAD)
        for name in wanted:
            if name in schema:
                schema[name] = frame.get_column(name).dtype
        return schema

    def collect(self, columns: Sequence[str], additions: Additions) -> pl.DataFrame:
        return add_columns(self._frame, additions)


class ForeignTable(Table):
    """Columns from outside Polars, each converted when it is first wanted."""

    def __init__(self, names: Sequence[Any], columns: Sequence[Any]) -> None:
        self._columns = dict(zip(unique_names(names), columns, strict=True))
        self._converted: dict[str, pl.Series] = {}

    def schema(self, wanted: Collection[str] | None) -> Schema:
        return {
            name: self._series(name).dtype if wanted is None or name in wanted else UNREAD
            for name in self._columns
        }

    def collect(self, columns: Sequence[str], additions: Additions) -> pl.DataFrame:
        # With no column at all, the frame would lose its number of rows.
        series = [self._series(name) for name in columns or list(self._columns)[:1]]
        for each in series:
            if len(each) != len(series[0]):
                raise DataError(
                    f"Column {each.name!r} has {len(each):,} values, but {series[0].name!r} has "
                    f"{len(series[0]):,}. Give every column one value for each row."
                )
        return add_columns(pl.DataFrame({each.name: each for each in series}), additions)

    def whole(self) -> pl.DataFrame:
        return self.collect([name for name in self._columns if self._is_readable(name)], {})

    def _is_readable(self, name: str) -> bool:
        try:
            self._series(name)
        except DataError:
            return False
        return True

    def _series(self, name: str) -> pl.Series:
        if name not in self._converted:
            self._converted[name] = to_series(name, self._columns[name], f"Column {name!r}")
        return self._converted[name]


class PandasTable(ForeignTable):
    def __init__(self, frame: Any) -> None:
        super().__init__(frame.columns, [values for _, values in frame.items()])
        self._index = frame.index

    def check_order(self, **options: Any) -> None:
        # pandas would match these by label, and R by position.
        for option, value in options.items():
            for each in (
                cluster_ways(value) if option == "cluster" and value is not None else [value]
            ):
                if is_instance(each, "pandas", "Series") and _is_reordered(each.index, self._index):
                    raise DataError(
                        f"{option} has the data's index in another order. Match it by label with "
                        ".reindex(data.index), or by position with .to_numpy()."
                    )


def _is_reordered(index: Any, other: Any) -> bool:
    return len(index) == len(other) and not index.equals(other) and bool(index.isin(other).all())


def unique_names(names: Sequence[Any]) -> list[str]:
    texts = [str(name) for name in names]
    if len(set(texts)) < len(texts):
        repeated = next(text for text in texts if texts.count(text) > 1)
        raise DataError(f"The data has several columns named {repeated!r}. Rename them.")
    return texts


def narrow(frame: pl.DataFrame, names: Sequence[str]) -> pl.DataFrame:
    """The columns of exactly these names: `select` would take `*` and `^x$` for patterns."""
    return pl.DataFrame({name: frame.get_column(name) for name in names or frame.columns[:1]})


def add_columns(frame: pl.DataFrame, additions: Additions) -> pl.DataFrame:
    for name, values in additions.items():
        if isinstance(values, pl.Series):
            check_length(option_of(name), len(values), frame.height)
            frame = frame.hstack([values])
        else:
            with polars_errors(f"{option_of(name)} can't be computed"):
                frame = frame.with_columns(values)
    return frame


@contextmanager
def polars_errors(what: str) -> Iterator[None]:
    """Report a failure to read a file or to run a query as a `DataError`."""
    try:
        yield
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise DataError(f"{what}: {error}") from error
