"""Cluster labels as codes that mean the same in every batch."""

from functools import partial
from typing import NamedTuple

import polars as pl

from glmkit.errors import DataError
from glmkit.sources.masking import missing_rows
from glmkit.sources.options import OptionColumn
from glmkit.sources.rows import Numbers
from glmkit.sources.selection import Selection


class Clusters(NamedTuple):
    column: OptionColumn
    labels: pl.Series

    def codes(self, frame: pl.DataFrame) -> Numbers:
        codes = pl.int_range(len(self.labels), dtype=pl.UInt32, eager=True)
        # A label is unknown only if the data has changed, which the end of the pass reports.
        coded = _labels(self.column, frame).replace_strict(self.labels, codes, default=0)
        return coded.to_numpy()


def learn_clusters(selection: Selection, column: OptionColumn) -> Clusters:
    """Find the clusters of the rows in use."""
    labels = None
    unlabelled = 0
    for found, missing in selection.scan(partial(_survey, column)):
        both = [found] if labels is None else [labels, found]
        labels = pl.concat([each.to_frame() for each in both], how="vertical_relaxed").to_series()
        labels = labels.unique()
        unlabelled += missing
    assert labels is not None
    check_clusters(column.label, len(labels), unlabelled)
    return Clusters(column, labels.sort())


def check_clusters(label: str, clusters: int, unlabelled: int) -> None:
    if unlabelled:
        raise DataError(
            f"{label} is missing in {unlabelled:,} of the rows that the fit used. Fill it in, or "
            "give cluster to the fitting call, so that those rows are dropped."
        )
    if clusters < 2:
        raise DataError(
            f"{label} has only one cluster among the rows in use, and clustered errors need at "
            'least two. Cluster by another column, or use cov="HC0".'
        )


def _survey(column: OptionColumn, frame: pl.DataFrame) -> tuple[pl.Series, int]:
    labels = _labels(column, frame)
    missing = missing_rows(labels)
    return labels.unique(), 0 if missing is None else int(missing.sum())


def _labels(column: OptionColumn, frame: pl.DataFrame) -> pl.Series:
    values = frame.get_column(column.name).alias("label")
    if values.dtype.is_nested() or values.dtype.is_object():
        raise DataError(
            f"{column.label} has the type {values.dtype}, which can't label clusters. Use text or "
            "numbers; pl.concat_str joins several columns into one label."
        )
    if isinstance(values.dtype, pl.Categorical | pl.Enum):
        return values.cast(pl.String)
    return values
