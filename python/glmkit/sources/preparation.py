"""From a formula, a table and the per-row options to training data."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import polars as pl

from glmkit.errors import DataError, GlmWarning
from glmkit.formula import Formula, InvalidRows, Plan, Spec
from glmkit.sources.clusters import learn_clusters
from glmkit.sources.encoder import FormulaEncoder
from glmkit.sources.frame_training import FrameTraining, RowEncoder
from glmkit.sources.masking import RowFilter
from glmkit.sources.opening import open_table
from glmkit.sources.options import NO_OPTIONS, Additions, RowOptions, resolve, resolve_clusters
from glmkit.sources.selection import Selection
from glmkit.sources.tables import PolarsTable, Table


class Recipe(NamedTuple):
    """A formula and its options, matched with a table's columns. No row has been read."""

    plan: Plan
    options: RowOptions
    columns: list[str]  # the table's own that are to be read
    additions: Additions
    offset: str | pl.Expr | None  # as new data will give it
    missing: str

    def select(self, table: Table, finds_nan: bool) -> Selection:
        row_filter = RowFilter(self.plan.columns, self.options, self.plan.no_trials(), finds_nan)
        return Selection(table, self.columns, self.additions, row_filter, self.missing)

    def learn(self, selection: Selection) -> Spec:
        frequencies = self.options.frequencies
        try:
            return self.plan.learn(
                selection.scan, frequencies=None if frequencies is None else frequencies.name
            )
        except InvalidRows as error:
            raise DataError(str(error.at(selection.input_row(error.first_row)))) from None

    def prepare(self, table: Table, threads: int | None, finds_nan: bool = False) -> FrameTraining:
        """Without `finds_nan`, NaN may be left in, where the core is sure to meet it."""
        finds_nan = finds_nan or not self.plan.is_plain or bool(self.options.clusters)
        return self.train(self.select(table, finds_nan), threads)

    def train(self, selection: Selection, threads: int | None) -> FrameTraining:
        spec = self.learn(selection)
        ways = self.options.clusters
        offset_was_array = self.options.offset is not None and self.offset is None
        return FrameTraining(
            selection,
            FormulaEncoder(spec, self.offset, offset_was_array),
            tuple(learn_clusters(selection, way) for way in ways) if ways else (),
            threads,
            None if selection.row_filter.finds_nan else partial(self._retrain, selection, threads),
        )

    def _retrain(self, selection: Selection, threads: int | None) -> FrameTraining:
        selection.find_nan()
        return self.train(selection, threads)


def make_recipe(
    formula: Formula,
    table: Table,
    *,
    parts: int = 1,
    response: bool = True,
    weights: Any = None,
    freq_weights: Any = None,
    offset: Any = None,
    cluster: Any = None,
    missing: str = "drop",
    reserved: Sequence[str] = (),
) -> Recipe:
    """A `.` in the formula leaves out the `reserved` columns, and those that the options name."""
    schema = table.schema(None if formula.has_dot else formula.names)
    additions: Additions = {}
    options, inputs = NO_OPTIONS, []
    if not (weights is freq_weights is offset is cluster is None):
        named = {"weights": weights, "freq_weights": freq_weights, "offset": offset}
        table.check_order(**named, cluster=cluster)
        weights_column, frequencies_column, offset_column = (
            None if value is None else resolve(option, value, schema, additions)
            for option, value in named.items()
        )
        clusters = () if cluster is None else resolve_clusters(cluster, schema, additions)
        options = RowOptions(weights_column, frequencies_column, offset_column, clusters)
        reserved = (*reserved, *(each.name for each in options.given() if each.name in schema))
        inputs = [name for each in options.given() for name in each.inputs]
    plan = formula.bind(schema, parts=parts, reserved=reserved, response=response)
    return Recipe(
        plan,
        options,
        list(dict.fromkeys([*plan.columns, *inputs]) if inputs else plan.columns),
        additions,
        offset if isinstance(offset, str | pl.Expr) else None,
        missing,
    )


def design_frame(
    formula: Formula, data: Any, missing: str
) -> tuple[pl.DataFrame, Sequence[GlmWarning]]:
    """The design written out, and the warnings about the data."""
    table = open_table(data)
    recipe = make_recipe(formula, table, response=False, missing=missing)
    selection = recipe.select(PolarsTable(table.collect(recipe.columns, {})), finds_nan=True)
    spec = recipe.learn(selection)
    rows = selection.apply(RowEncoder(spec, recipe.options, ()).rows)
    columns = dict(zip(spec.parts[0].names, rows.batch.matrix().T, strict=True))
    return pl.DataFrame(columns), spec.warnings
