"""Finding what a user means by a term's name."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import polars as pl

from glmkit.errors import GlmError
from glmkit.formula import column_kind, suggestion
from glmkit.results.plots.observations import Observations


class Predictor(NamedTuple):
    name: str
    values: pl.Series


def term_sources(observed: Observations) -> dict[str, tuple[str, ...]]:
    """The data's columns that each term reads."""
    spec = observed.state.encoder.spec
    parts = () if spec is None else spec.parts
    return {term.label: term.sources for part in parts for term in part.terms}


def find_predictor(observed: Observations, name: str) -> Predictor:
    """A column of the data, a column of the design, or the only data column that a term reads."""
    frame, names, terms = observed.rows.frame, observed.state.names, term_sources(observed)
    if name not in names and name not in terms:
        frame = observed.frame_with(name)
    columns = [] if frame is None else frame.columns
    if name in names and name not in columns:
        chosen = (np.array(names) == name).astype(np.float64)
        return Predictor(name, pl.Series(observed.rows.batch.product(chosen)))
    if name not in columns and name not in terms:
        raise GlmError(
            f"{name!r} is not a term, a coefficient or a column of this fit."
            + suggestion(name, [*terms, *names, *columns])
        )
    sources = (name,) if name in columns else terms[name]
    if len(sources) != 1:
        raise GlmError(
            f"The term {name!r} has several columns. Name one of its coefficients, or one of "
            f"{', '.join(map(repr, sources))}."
        )
    values = observed.column(sources[0])
    column_kind(sources[0], values.dtype)  # Refuses lists and structs.
    return Predictor(sources[0], values)
