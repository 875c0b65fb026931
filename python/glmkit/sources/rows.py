"""Some rows in memory, ready for the core."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import polars as pl
from numpy.typing import NDArray

from glmkit import _core

Numbers: TypeAlias = NDArray[Any]


class Rows:
    """A `_core.Batch`, the arrays that it borrows, and which input rows it holds.

    The arrays have one value for each row of the batch, and any numeric or Boolean type.

    Attributes
    ----------
    batch
        The rows in use: those with no missing value and a positive weight.
    height
        The number of input rows.
    kept
        Which input rows are in use, or None if all are.
    frame
        The input rows, with at least the columns in use. None for arrays.
    response
        A share of `trials`, where those are given. None for new data.
    """

    __slots__ = (
        "batch",
        "clusters",
        "designs",
        "frame",
        "frequencies",
        "height",
        "kept",
        "offsets",
        "response",
        "trials",
        "weights",
    )

    def __init__(
        self,
        height: int,
        designs: "list[_core.Design]",
        *,
        response: Numbers | None = None,
        offsets: Sequence[Numbers | None] = (),
        weights: Numbers | None = None,
        frequencies: Numbers | None = None,
        trials: Numbers | None = None,
        clusters: Sequence[Numbers] = (),
        kept: NDArray[np.bool_] | None = None,
        frame: pl.DataFrame | None = None,
    ) -> None:
        self.height = height
        self.designs = designs
        self.response = response
        self.offsets = offsets
        self.weights = weights
        self.frequencies = frequencies
        self.trials = trials
        self.clusters = clusters
        self.kept = kept
        self.frame = frame
        self.batch = _core.Batch(
            height if kept is None else int(np.count_nonzero(kept)),
            designs,
            response=response,
            offsets=offsets,
            weights=weights,
            frequencies=frequencies,
            trials=trials,
            clusters=clusters,
        )

    def spread(self, values: Numbers, name: str) -> pl.Series:
        """One value for each row of the batch, as one for each input row: null where unused."""
        if self.kept is None:
            return pl.Series(name, values)
        positions = pl.Series(np.cumsum(self.kept) - 1).set(pl.Series(~self.kept), None)
        return pl.Series(name, values).gather(positions)

    def positions(self) -> NDArray[np.intp]:
        """The number, among the input rows, of each row of the batch."""
        return np.arange(self.height) if self.kept is None else np.flatnonzero(self.kept)


def add_offset(offsets: Sequence[Numbers | None], option: Numbers | None) -> list[Numbers | None]:
    """Each part's offset from the formula, with the `offset` option added to the first."""
    first, *rest = offsets
    if option is not None:
        first = option if first is None else np.add(first, option, dtype=np.float64)
    return [first, *rest]
