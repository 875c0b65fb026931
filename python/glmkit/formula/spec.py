"""Everything needed to turn any rows into a model's columns."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from glmkit.errors import DataError, DataWarning, GlmError
from glmkit.formula import saving, scoring
from glmkit.formula.columns import (
    InvalidRows,
    Kind,
    Numbers,
    any_missing,
    column_kind,
    mention,
    read_column,
    refuse_rows,
    require_finite,
    suggestion,
)
from glmkit.formula.design import DesignSpec
from glmkit.formula.levels import Codes, listing
from glmkit.formula.response import ResponseSpec, response_nodes
from glmkit.formula.values import evaluate
from glmkit.formula.variables import Evaluated, Outline, Structure, Variable

if TYPE_CHECKING:
    from glmkit import _core

_EMPTY_TYPES: dict[Kind, Any] = {
    "number": pl.Float64,
    "boolean": pl.Boolean,
    "text": pl.String,
    "date": pl.Date,
    "datetime": pl.Datetime,
    "duration": pl.Duration,
    "time": pl.Time,
}


class Source(NamedTuple):
    """A column that the right side reads.

    If it is itself a factor, `levels` has one of its values for each level, the reference first,
    and `labels` their names.
    """

    kind: Kind
    levels: tuple[Any, ...] | None = None
    labels: tuple[str, ...] | None = None


class Encoded(NamedTuple):
    """Rows as the core takes them. `kept` marks them among the input rows, unless that is all."""

    rows: int
    designs: "list[_core.Design]"
    offsets: list[Numbers | None]
    response: Numbers | None = None
    trials: Numbers | None = None
    kept: NDArray[np.bool_] | None = None


class Spec:
    """A formula with its levels, knots and centres learnt. It holds no rows, and never changes.

    Attributes
    ----------
    formula
        The text that it came from.
    response
        None if the left side was absent or not wanted.
    parts
        One design, or the count part's and the zero part's.
    columns
        The columns of the data that it reads, the response's included.
    warnings
        What learning found doubtful, for the caller to issue. They are not saved.
    """

    def __init__(
        self,
        outline: Outline,
        variables: Mapping[str, Variable],
        learnt: Mapping[str, Any],
        warnings: Sequence[DataWarning] = (),
    ) -> None:
        self._outline = outline
        self._variables = variables
        self._learnt = learnt
        self.formula = outline.formula
        self.columns = tuple(outline.kinds)
        self.warnings = tuple(warnings)
        self.parts = tuple(DesignSpec(part, variables) for part in outline.parts)
        self._parts_are_alike = outline.parts[1:] == outline.parts[:1]
        self.response = None
        self._predictors = self._all = [variables[label] for label in outline.predictors()]
        if outline.left is not None:
            outcomes = [variables[node.text] for node in response_nodes(outline.left)]
            self.response = ResponseSpec(outline.left, outcomes)
            self._all = outcomes + self._predictors

    @cached_property
    def sources(self) -> dict[str, Source]:
        """The columns that new data must have."""
        kinds = self._outline.kinds
        sources = {name: Source(kinds[name]) for x in self._predictors for name in x.sources}
        for variable in self._predictors:
            name, levels = variable.value.source, variable.levels
            if name is not None and levels is not None:
                values = {label: value for value, label in levels.labelled.items()}
                sources[name] = Source(kinds[name], tuple(values.values()), levels.labels)
        return sources

    def factors(self) -> list[tuple[pl.Expr, int]]:
        """Each factor whose levels were learnt: its values, and how many distinct ones it had."""
        return [
            (x.value.expression, len(x.levels.positions))
            for x in self._all
            if x.levels is not None and x.value.has_levels
        ]

    def encode(self, frame: pl.DataFrame, *, response: bool = True) -> Encoded:
        """Encode training rows, which have no missing values.

        Numeric columns and an Enum's codes are borrowed in their own type, and not looked at.
        """
        values = _read(frame, self._all if response else self._predictors)
        for label, value in values.items():
            if isinstance(value, Codes) and (unseen := value.unseen()) is not None:
                self._refuse_unseen(frame, label, unseen, "Did the data change during the fit?")
        encoded = self._assemble(frame.height, values)
        if not response or self.response is None:
            return encoded
        return Encoded(*encoded[:3], *self.response.arrays(values))

    def encode_new(
        self,
        frame: pl.DataFrame,
        *,
        unseen: Literal["error", "null"] = "error",
        keep: NDArray[np.bool_] | None = None,
    ) -> Encoded:
        """Encode rows to predict for, leaving out those with a missing value or not in `keep`.

        A level that was not learnt is a `DataError`, or with `unseen="null"` is left out too.
        """
        _check_unseen(unseen)
        columns = {name: self._source(frame, name) for name in self.sources}
        kept = np.ones(frame.height, dtype=np.bool_) if keep is None else keep.copy()
        for series in columns.values():
            if series.dtype.is_float():
                kept &= ~np.isnan(series.to_numpy())
            elif series.null_count():
                kept &= series.is_not_null().to_numpy()
        rows = pl.DataFrame(columns)
        complete = bool(kept.all())
        if not complete and columns:
            rows = rows.filter(pl.Series(kept))
        try:
            for series in rows:
                if series.dtype.is_float():
                    require_finite(series.to_numpy(), series.name)
            values = _read(rows, self._predictors)
            unknown = np.zeros(rows.height, dtype=np.bool_)
            for label, value in values.items():
                if isinstance(value, Codes) and (found := value.unseen()) is not None:
                    if unseen == "error":
                        cure = 'Pass unseen="null" to predict null there, or refit with that level.'
                        self._refuse_unseen(rows, label, found, cure)
                    unknown |= found
        except InvalidRows as error:
            raise error.at(int(np.flatnonzero(kept)[error.first_row])) from None
        if unknown.any():
            kept[kept] = ~unknown
            return self.encode_new(frame, keep=kept)
        encoded = self._assemble(int(np.count_nonzero(kept)), values)
        return encoded if complete else encoded._replace(kept=kept)

    def with_terms(self, terms: Sequence[Sequence[int]]) -> "Spec":
        """The spec with only the terms at these positions in each part, coded as they were."""
        parts = tuple(
            Structure(
                part.intercept,
                tuple(part.terms[position] for position in positions),
                tuple(part.contrasts[position] for position in positions),
                part.offsets,
            )
            for part, positions in zip(self._outline.parts, terms, strict=True)
        )
        return Spec(self._outline._replace(parts=parts), self._variables, self._learnt)

    def linear_predictor(
        self, coefficients: ArrayLike, part: int = 0, *, unseen: Literal["error", "null"] = "error"
    ) -> pl.Expr:
        """One part's linear predictor, with the formula's offsets, as an elementwise expression.

        NaN coefficients count as zero. It is null in the rows that `encode_new` leaves out. With
        `unseen="error"`, Polars raises its own error when the query meets an unseen level.
        """
        _check_unseen(unseen)
        weights = np.asarray(coefficients, dtype=np.float64)
        weights = np.where(np.isnan(weights), 0.0, weights)
        score = scoring.linear_predictor(self.parts[part], self._variables, weights)
        missing = any_missing({name: source.kind for name, source in self.sources.items()})
        return scoring.guarded(score, missing, self._predictors, unseen == "error")

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON values."""
        return saving.to_dict(self._outline, self._variables, self._learnt)

    @staticmethod
    def from_dict(saved: Any) -> "Spec":
        """The inverse of `to_dict`. It runs no code, and anything else is a `GlmError`."""
        try:
            return Spec(*saving.from_dict(saved))
        except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError) as error:
            raise GlmError(f"The saved formula is damaged: {error!r}") from None

    def __reduce__(self) -> tuple[Callable[[Any], "Spec"], tuple[Any]]:
        return Spec.from_dict, (self.to_dict(),)

    def _assemble(self, rows: int, values: Mapping[str, Evaluated]) -> Encoded:
        designs, offsets = [], []
        for part in self.parts[:1] if self._parts_are_alike else self.parts:
            designs.append(part.pieces(values))
            offsets.append(part.offset(values))
        if self._parts_are_alike:
            return Encoded(rows, designs * 2, offsets * 2)
        return Encoded(rows, designs, offsets)

    def _source(self, frame: pl.DataFrame, name: str) -> pl.Series:
        if name not in frame:
            raise DataError(
                f"The data has no column `{name}`, which the formula uses."
                + suggestion(name, (other for other in frame.columns if other not in self.columns))
            )
        series = read_column(frame, name)
        kind, levels, _ = self.sources[name]
        if series.null_count() == len(series):
            return pl.Series(dtype=_EMPTY_TYPES[kind]).extend_constant(None, len(series))
        # A pandas categorical of integers arrives as an Enum, and still matches those integers.
        dtype = series.dtype
        if levels and kind == "text" and dtype.is_integer() and _are_integers(levels):
            return series.cast(pl.String)
        categories = dtype.categories if isinstance(dtype, pl.Enum) else None
        if levels and kind == "number" and categories is not None and _are_integers(categories):
            return series.cast(pl.String).cast(pl.Int128)
        if column_kind(name, series.dtype) != kind:
            raise DataError(
                f"Column `{name}` has type {series.dtype}, but held {kind} values when the model "
                f"was fitted. Cast it to {_EMPTY_TYPES[kind]}."
            )
        return series

    def _refuse_unseen(
        self, frame: pl.DataFrame, label: str, rows: NDArray[np.bool_], cure: str
    ) -> None:
        variable = self._variables[label]
        examples = {
            name: read_column(frame, name).filter(pl.Series(rows)).unique(maintain_order=True)
            for name in variable.sources
        }
        where = "; ".join(f"{name} = {listing(values)}" for name, values in examples.items())
        refuse_rows(rows, f"{mention(label)} has an unseen level ({where})", cure)


def _read(frame: pl.DataFrame, variables: Sequence[Variable]) -> dict[str, Evaluated]:
    columns = evaluate(frame, [variable.value for variable in variables])
    return {x.label: x.read(series) for x, series in zip(variables, columns, strict=True)}


def _are_integers(texts: Iterable[str]) -> bool:
    return all(re.fullmatch("-?[0-9]{1,20}", text) for text in texts)


def _check_unseen(unseen: str) -> None:
    if unseen not in ("error", "null"):
        raise GlmError(f'`unseen` must be "error" or "null", not {unseen!r}.')
