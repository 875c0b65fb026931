"""How a fit reads new data. It is saved with the fit."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, Literal

import numpy as np
import polars as pl

from glmkit.errors import DataError, GlmError
from glmkit.formula import InvalidRows, Spec, column, require_finite
from glmkit.sources import expressions
from glmkit.sources.masking import missing_in_option
from glmkit.sources.matrices import Matrices
from glmkit.sources.opening import open_table
from glmkit.sources.options import Additions, resolve
from glmkit.sources.rows import Numbers, Rows, add_offset

_ARRAY_OFFSET = (
    "The fit's offset was an array, so there is none for new rows. Give theirs as offset=, or fit "
    "with a column name, an expression or offset() in the formula, which are read from new data."
)


class Encoder(ABC):
    """Turns data into `Rows` as a fit's training data was. It holds no rows, and pickles."""

    spec: Spec | None = None
    """What was learnt from the formula. None for a fit to arrays."""

    @property
    @abstractmethod
    def names(self) -> list[list[str]]:
        """Each part's column names, unprefixed. Those of arrays default to x0, x1, ..."""

    @abstractmethod
    def encode(
        self,
        data: Any,
        *,
        offset: Any = None,
        weights: Any = None,
        unseen: Literal["error", "null"] = "error",
    ) -> Rows:
        """New rows to predict for, without a response. Those with a missing value are unused.

        `data` is any kind of frame, or for a fit to arrays `x` or `(x, z)`. The fit's `offset`
        option is read again from it, unless `offset` (a name, an expression or an array) takes
        its place, as it must where that was an array. `weights` is for a binomial's trials.
        """

    @abstractmethod
    def offset_expression(self) -> pl.Expr | None:
        """The `offset` option, which `spec` knows nothing of. A `GlmError` if it was an array."""

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values, `spec` included."""

    @staticmethod
    def from_dict(saved: dict[str, Any]) -> "Encoder":
        """The inverse of `to_dict`. A damaged file gives a ValueError, KeyError or TypeError."""
        if saved["kind"] == "arrays":
            names = saved["names"]
            return MatrixEncoder(list(map(len, names)), saved["offset"] == "array", names)
        spec, offset = Spec.from_dict(saved["spec"]), saved["offset"]
        if offset is None or offset == "array":
            return FormulaEncoder(spec, None, offset == "array")
        expression = expressions.build(offset)
        return FormulaEncoder(spec, offset[1] if offset[0] == "column" else expression, False)


class FormulaEncoder(Encoder):
    spec: Spec

    def __init__(self, spec: Spec, offset: str | pl.Expr | None, offset_was_array: bool) -> None:
        self.spec = spec
        self._offset = offset
        self._offset_was_array = offset_was_array

    def with_spec(self, spec: Spec) -> "FormulaEncoder":
        return FormulaEncoder(spec, self._offset, self._offset_was_array)

    @property
    def names(self) -> list[list[str]]:
        return [part.names for part in self.spec.parts]

    def encode(
        self,
        data: Any,
        *,
        offset: Any = None,
        weights: Any = None,
        unseen: Literal["error", "null"] = "error",
    ) -> Rows:
        if offset is None and self._offset_was_array:
            raise DataError(_ARRAY_OFFSET)
        table = open_table(data)
        table.check_order(offset=offset, weights=weights)
        names = table.schema(())
        additions: Additions = {}
        given = {"offset": self._offset if offset is None else offset, "trials": weights}
        options = {
            option: resolve(option, value, names, additions)
            for option, value in given.items()
            if value is not None
        }
        wanted = [*self.spec.sources, *(name for each in options.values() for name in each.inputs)]
        frame = table.collect([name for name in dict.fromkeys(wanted) if name in names], additions)

        values = {option: each.numbers(frame) for option, each in options.items()}
        masks = [missing_in_option(frame, each) for each in options.values()]
        missing = [mask for mask in masks if mask is not None]
        keep = ~np.logical_or.reduce(missing) if missing else None
        try:
            encoded = self.spec.encode_new(frame, unseen=unseen, keep=keep)
            for option, each in values.items():
                in_use = each if encoded.kept is None else np.where(encoded.kept, each, 0)
                require_finite(in_use, options[option].label)
        except InvalidRows as error:
            raise DataError(str(error)) from None
        used: dict[str, Numbers] = {
            option: each if encoded.kept is None else each[encoded.kept]
            for option, each in values.items()
        }
        return Rows(
            frame.height,
            encoded.designs,
            offsets=add_offset(encoded.offsets, used.get("offset")),
            weights=used.get("trials"),
            kept=encoded.kept,
            frame=frame,
        )

    def offset_expression(self) -> pl.Expr | None:
        if self._offset_was_array:
            raise GlmError(
                "The fit's offset was an array, which an expression can't read from a frame. Fit "
                "with a column name, an expression or offset() in the formula."
            )
        offset = column(self._offset) if isinstance(self._offset, str) else self._offset
        return None if offset is None else offset.cast(pl.Float64)

    def to_dict(self) -> dict[str, Any]:
        offset: Any = "array" if self._offset_was_array else None
        if isinstance(self._offset, str):
            offset = ["column", self._offset]
        elif self._offset is not None:
            offset = expressions.describe(self._offset)
            if offset is None:
                raise GlmError(
                    f"offset={self._offset} can't be saved, because a saved model holds only "
                    "row-by-row arithmetic. Put the offset in a column, and fit with its name."
                )
        return {"kind": "formula", "spec": self.spec.to_dict(), "offset": offset}


class MatrixEncoder(Encoder):
    def __init__(self, widths: list[int], had_offset: bool, names: Sequence[Any]) -> None:
        """`names` has each part's column names, or None for those that are only numbered."""
        self._widths = widths
        self._had_offset = had_offset
        self._names: list[list[str] | None] = [None, None]
        for part, given in enumerate(names):
            if given is not None:
                self._names[part] = _checked_names(given, widths[part])

    @property
    def names(self) -> list[list[str]]:
        return [
            given or [f"{letter}{position}" for position in range(width)]
            for letter, width, given in zip("xz", self._widths, self._names, strict=False)
        ]

    def encode(
        self,
        data: Any,
        *,
        offset: Any = None,
        weights: Any = None,
        unseen: Literal["error", "null"] = "error",
    ) -> Rows:
        if offset is None and self._had_offset:
            raise DataError("The fit has an offset, so new rows need one too. Give it as offset=.")
        if len(self._widths) == 1:
            data = (data,)
        elif not isinstance(data, tuple | list) or len(data) != 2:
            raise DataError("A two-part fit to arrays takes its new rows as the pair (x, z).")
        matrices = Matrices.of(data, None, offset, weights, None)
        for letter, found, width in zip("xz", matrices.widths, self._widths, strict=False):
            if found != width:
                raise DataError(
                    f"{letter} has {found} columns, but the fit has {width}. Give the same "
                    "columns in the same order; a single row has the shape (1, columns)."
                )
        return matrices.rows(matrices.complete_rows())

    def offset_expression(self) -> pl.Expr | None:
        if self._had_offset:
            raise GlmError(_ARRAY_OFFSET)
        return None

    def to_dict(self) -> dict[str, Any]:
        offset = "array" if self._had_offset else None
        return {"kind": "arrays", "names": self.names, "offset": offset}


def _checked_names(given: Any, width: int) -> list[str]:
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [None]
    if (
        not all(isinstance(name, str) for name in names)
        or not len(set(names)) == len(names) == width
    ):
        raise GlmError(f"The columns' names must be {width} distinct strings, not {given!r}.")
    return [str(name) for name in names]
