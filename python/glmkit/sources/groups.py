"""A frame split into groups, each with the training data that it would have alone."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from glmkit.errors import DataError, GlmError
from glmkit.formula import Spec, column
from glmkit.sources.deferred import Deferred
from glmkit.sources.expressions import describe
from glmkit.sources.frame_training import FrameTraining
from glmkit.sources.masking import Mask
from glmkit.sources.options import Additions, check_columns
from glmkit.sources.preparation import Recipe
from glmkit.sources.rows import Numbers
from glmkit.sources.tables import PolarsTable, Table, narrow, polars_errors
from glmkit.sources.training import Training


class Groups:
    """The groups of a table's rows, in the order of their keys.

    Attributes
    ----------
    keys
        A row for each group.
    """

    def __init__(
        self, recipe: Recipe, table: Table, by: Sequence[str | pl.Expr], threads: int | None
    ) -> None:
        keys = [column(key) if isinstance(key, str) else key for key in by]
        inputs = [name for key in by for name in _key_inputs(key)]
        check_columns("by", inputs, table.schema(()))
        additions = _within_groups(recipe.additions, keys)
        self._frame = table.collect(list(dict.fromkeys([*recipe.columns, *inputs])), additions)
        self._names = [*recipe.columns, *additions]
        self._recipe = recipe._replace(columns=self._names, additions={})
        self._threads = threads
        if self._frame.is_empty():
            raise DataError("The data has no rows. Check the filters that produced it.")
        with polars_errors("The data can't be split into groups"):
            self.keys, self._order, sizes = _split(self._frame.select(keys), self._frame.height)
        self._starts = np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])

    def trainings(self) -> list[Training | GlmError]:
        """Each group's training data, or why it has none."""
        shared = self._shared()
        trainings: list[Training | GlmError] = []
        for group in range(self.keys.height):
            try:
                trainings.append(shared.get(group) or self.prepare(group))
            except GlmError as error:
                trainings.append(error.with_traceback(None))
        return trainings

    def prepare(self, group: int) -> FrameTraining:
        """One group's training data, learnt from its rows alone."""
        rows = slice(*self._starts[group : group + 2].tolist())
        frame = self._frame[rows if self._order is None else self._order[rows]]
        return self._recipe.prepare(PolarsTable(frame), self._threads, finds_nan=True)

    def _shared(self) -> dict[int, Training]:
        """Slices of one design, for the groups that would each learn that same design."""
        recipe = self._recipe
        if not recipe.plan.learns_only_levels or recipe.options.clusters:
            return {}
        frame = narrow(self._frame, self._names)
        if self._order is not None:
            frame = frame[self._order]
        try:
            selection = recipe._replace(missing="drop").select(PolarsTable(frame), finds_nan=True)
            whole = recipe.train(selection, self._threads)
            batch = whole.rows().batch
        except GlmError:
            return {}  # The fault may lie in some groups only.
        assert selection.selected is not None
        _, used, (kept, dropped_rows, _) = selection.selected
        sizes = np.diff(self._starts) if kept is None else self._count(kept)
        dropped = np.zeros_like(sizes) if dropped_rows is None else self._count(dropped_rows)
        alike = _learn_alike(whole.encoder.spec, used, sizes)
        if recipe.missing == "error":
            alike &= dropped == 0
        starts, n_dropped = [0, *np.cumsum(sizes).tolist()], dropped.tolist()
        encoder, warnings, prepare = whole.encoder, whole.warnings, self.prepare
        return {
            group: Deferred(
                batch.slice(starts[group], starts[group + 1]),
                encoder,
                prepare,
                group,
                n_dropped[group],
                warnings,
            )
            for group in np.flatnonzero(alike).tolist()
        }

    def _count(self, mask: Mask) -> Numbers:
        return np.add.reduceat(mask, self._starts[:-1], dtype=np.int64)


def _key_inputs(key: str | pl.Expr) -> list[str]:
    return [key] if isinstance(key, str) else key.meta.root_names()


def _within_groups(additions: Additions, keys: list[pl.Expr]) -> Additions:
    """An expression such as `w / w.mean()` must see one group's rows at a time."""
    return {
        name: each.over(keys) if isinstance(each, pl.Expr) and describe(each) is None else each
        for name, each in additions.items()
    }


def _split(keys: pl.DataFrame, height: int) -> tuple[pl.DataFrame, Numbers | None, Numbers]:
    """The distinct keys, the rows in order of their groups (None if they are), and the sizes."""
    if keys.height != height or any(
        dtype.is_object() or dtype.is_nested() for dtype in keys.dtypes
    ):
        raise DataError("by must give a text, number or date for each row.")
    positions = [str(position) for position in range(keys.width)]
    table = pl.DataFrame(dict(zip(positions, keys.get_columns(), strict=True)))
    # Rows mostly come a group at a time, so it is the runs of equal keys that are sorted.
    changes = pl.any_horizontal(pl.all().ne_missing(pl.all().shift()))
    starts = np.append(0, np.flatnonzero(table.select(changes).to_series().to_numpy()[1:]) + 1)
    groups = (
        table[starts]
        .with_row_index("runs")
        .group_by(positions)
        .agg("runs")
        .sort(positions, nulls_last=True)
    )
    listed = groups.drop_in_place("runs")
    groups.columns = keys.columns
    runs = listed.explode().to_numpy().astype(np.int64)
    lengths = np.diff(starts, append=height)[runs]
    ends = np.cumsum(lengths)
    sizes = np.diff(ends[listed.list.len().cum_sum().to_numpy() - 1], prepend=0)
    shifts = starts[runs] - (ends - lengths)
    order = np.arange(height) + np.repeat(shifts, lengths) if shifts.any() else None
    return groups, order, sizes


def _learn_alike(spec: Spec, used: pl.DataFrame, sizes: Numbers) -> Mask:
    """Which groups have every level of every factor, and enough rows that none looks like an id."""
    factors = spec.factors()
    alike: Mask = sizes > 2 * max((levels for _, levels in factors), default=0)
    for values, levels in factors:
        groups = np.repeat(np.arange(len(sizes), dtype=np.uint32), sizes)
        pairs = pl.DataFrame({"group": groups, "level": used.select(values).to_series()}).unique()
        alike &= np.bincount(pairs["group"].to_numpy(), minlength=len(sizes)) == levels
    return alike
