"""The steps that every fitting call shares."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from glmkit import _core
from glmkit._progress import Progress
from glmkit._settings import Settings, read_settings
from glmkit._warnings import warn
from glmkit.errors import DataError, GlmError
from glmkit.formula import Formula, parse
from glmkit.results import Description, Fit
from glmkit.results.description import coefficient_names
from glmkit.sources import (
    Encoder,
    Matrices,
    Recipe,
    Table,
    Training,
    borrow_ready,
    make_recipe,
    open_table,
    prepare_matrices,
)

_BINOMIAL = ("binomial", "quasibinomial")
_model = lru_cache(maxsize=64)(Description.model)


def fit_formula(
    description: Description, formula: str, data: Any, options: Mapping[str, Any]
) -> Fit:
    settings = read_settings(description.kind, options)
    parsed = parse(formula)
    table = open_table(data, settings.engine, settings.batch_rows)
    recipe = recipe_for(description, parsed, table, settings)
    # A start must match the columns, and a row with NaN may take a level with it.
    training = recipe.prepare(table, settings.threads, finds_nan=settings.start is not None)
    check_response(description, training.encoder)
    return _fit(with_settings(description, settings), training, settings)


def fit_arrays(
    description: Description,
    designs: tuple[Any, ...],
    names: Sequence[Any],
    y: Any,
    options: Mapping[str, Any],
) -> Fit:
    settings = read_settings(description.kind, options)
    if settings.engine == "stream" or settings.batch_rows is not None:
        raise GlmError(
            "Arrays are in memory, so they can't be streamed. Leave out engine and batch_rows."
        )
    training = None
    if settings.offset is settings.weights is settings.freq_weights is settings.cluster is None:
        training = borrow_ready(designs, names, y, settings.missing)
    if training is None:
        training = _prepare_arrays(description, designs, names, y, settings)
    return _fit(with_settings(description, settings), training, settings)


def _prepare_arrays(
    description: Description,
    designs: Sequence[Any],
    names: Sequence[Any],
    y: Any,
    settings: Settings,
) -> Training:
    if y is None:
        raise DataError("y must be an array of real numbers, not None.")
    matrices = Matrices.of(designs, y, settings.offset, settings.weights, settings.freq_weights)
    if matrices.trials is not None and description.distribution not in _BINOMIAL:
        raise DataError(
            'y has two columns, which only family="binomial" takes, as successes and failures.'
        )
    return prepare_matrices(matrices, names, settings.cluster, settings.missing)


def recipe_for(
    description: Description,
    formula: Formula,
    table: Table,
    settings: Settings,
    reserved: Sequence[str] = (),
) -> Recipe:
    return make_recipe(
        formula,
        table,
        parts=2 if description.two_part else 1,
        weights=settings.weights,
        freq_weights=settings.freq_weights,
        offset=settings.offset,
        cluster=settings.cluster,
        missing=settings.missing,
        reserved=reserved,
    )


def with_settings(description: Description, settings: Settings) -> Description:
    if settings.tol is None and settings.max_iter is None and settings.cov == "model":
        return description
    return description._replace(tol=settings.tol, max_iter=settings.max_iter, cov=settings.cov)


def check_response(description: Description, encoder: Encoder) -> None:
    """Only the binomial families take two levels, or successes and failures."""
    assert encoder.spec is not None
    response = encoder.spec.response
    assert response is not None
    if response.kind in ("levels", "counts") and description.distribution not in _BINOMIAL:
        what = "a factor" if response.kind == "levels" else "successes and failures"
        raise DataError(
            f"The response {response.label!r} is {what}, but a {description.distribution} model "
            'needs a number. Use glm with family="binomial", or give a numeric response.'
        )


def start_for(start: Any, encoder: Encoder) -> tuple[float, ...] | None:
    """The start in the order of the coefficients, where it was given by their names."""
    if start is None:
        return None
    if not isinstance(start, dict):
        return tuple(start)
    names = coefficient_names(encoder.names)
    if set(start) != set(names):
        odd = ", ".join(sorted(map(repr, set(start) ^ set(names))))
        raise GlmError(f"start must name every coefficient and nothing else, but differs in {odd}.")
    return tuple(start[name] for name in names)


def _fit(description: Description, training: Training, settings: Settings) -> Fit:
    model = _model(description, start_for(settings.start, training.encoder))
    try:
        with Progress(settings.progress, "Fitting", "passes") as progress:
            core = model.fit(training.source, settings.threads, progress)
    except _core.InvalidValues as error:
        cleaned = training.without_nan() if error.problem == "missing" else None
        if cleaned is None:
            raise training.explain(error) from None
    else:
        fit = Fit(
            core, description, training, training.warnings, settings.threads, settings.progress
        )
        for warning in fit.warnings:
            warn(warning)
        return fit
    return _fit(description, cleaned, settings)
