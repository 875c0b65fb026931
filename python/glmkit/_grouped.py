"""A fit for each group of a frame's rows."""

import inspect
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from types import MappingProxyType
from typing import Any, Literal

import numpy as np
import polars as pl

from glmkit import _calls, _core, _descriptions
from glmkit._fitting import check_response, recipe_for, start_for, with_settings
from glmkit._progress import Progress
from glmkit._settings import Settings, read_settings
from glmkit._warnings import warn
from glmkit.errors import DataWarning, GlmError, GlmWarning
from glmkit.formula import parse
from glmkit.results import Description, Fit, glance_fits, tidy_fits
from glmkit.sources import Encoder, Groups, Training, open_table

_DESCRIBERS: dict[Callable[..., Fit], Callable[..., Description]] = {
    _calls.glm: _descriptions.describe_glm,
    _calls.glm_nb: _descriptions.describe_glm_nb,
    _calls.hurdle: _descriptions.describe_hurdle,
    _calls.zeroinfl: _descriptions.describe_zeroinfl,
    _calls.glm_robust: _descriptions.describe_glm_robust,
}


class GroupedFits(Mapping[Any, Fit]):
    """A read-only mapping from each group's key to its fit, in the order of the keys.

    A key is a value of the `by` column, or a tuple if `by` was a list.
    """

    def __init__(
        self, keys: pl.DataFrame, fits: dict[Any, Fit], errors: dict[Any, GlmError]
    ) -> None:
        self._keys = keys
        self._fits = fits
        self._errors = errors

    @property
    def errors(self) -> Mapping[Any, GlmError]:
        """The error of each group that could not be fitted. Those groups have no fit."""
        return MappingProxyType(self._errors)

    def tidy(
        self,
        level: float = 0.95,
        method: Literal["wald", "profile"] | None = None,
        exponentiate: bool = False,
    ) -> pl.DataFrame:
        """Every fit's `tidy`, after the columns of its key."""
        table, heights = tidy_fits(list(self._fits.values()), level, method, exponentiate)
        return _beside(self._keys[np.repeat(np.arange(len(self)), heights)], table)

    def glance(self) -> pl.DataFrame:
        """Every fit's `glance`, after the columns of its key."""
        return _beside(self._keys, glance_fits(list(self._fits.values())))

    def __getitem__(self, key: Any) -> Fit:
        if key in self._errors:
            raise KeyError(f"Group {key!r} could not be fitted: {self._errors[key]}")
        return self._fits[key]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def __repr__(self) -> str:
        by = ", ".join(self._keys.columns)
        return f"<GroupedFits by {by}: {len(self):,} fitted, {len(self._errors):,} failed>"


def by_group(
    call: Callable[..., Fit],
    formula: str,
    data: Any,
    *,
    by: str | pl.Expr | Sequence[str | pl.Expr],
    **options: Any,
) -> GroupedFits:
    """Fit a model to each group of rows, in parallel.

    Each fit equals that of `call` on the group's rows alone. A group that fails spoils no other,
    and each kind of warning comes once, with the number of groups that gave it.

    Parameters
    ----------
    call
        `glm`, `glm_nb`, `hurdle`, `zeroinfl` or `glm_robust`.
    formula, data
        As for `call`. The columns in use are read into memory. A `.` leaves out the keys.
    by
        The column or expression whose values are the groups' keys, or a list of those.
    **options
        Those of `call`. An array has a value for each row of the whole data.

    Returns
    -------
    GroupedFits
        A mapping from key to fit, with `tidy()`, `glance()` and `errors`.
    """
    description, settings = _read_options(call, options)
    is_single = isinstance(by, str | pl.Expr)
    columns: list[Any] = list(by) if isinstance(by, list | tuple) else [by]
    if not columns or not all(isinstance(each, str | pl.Expr) for each in columns):
        raise GlmError("by must be a column name, a Polars expression, or a list of those.")
    parsed, table = parse(formula), open_table(data)
    reserved = [
        each if isinstance(each, str) else each.meta.output_name()
        for each in columns
        if isinstance(each, str) or each.meta.is_column()
    ]
    recipe = recipe_for(description, parsed, table, settings, reserved)
    groups = Groups(recipe, table, columns, settings.threads)
    outcomes = _fit_each(description, groups.trainings(), settings)

    keys = [row[0] if is_single else row for row in groups.keys.iter_rows()]
    fits = {key: each for key, each in zip(keys, outcomes, strict=True) if isinstance(each, Fit)}
    errors = {k: each for k, each in zip(keys, outcomes, strict=True) if not isinstance(each, Fit)}
    for warning in _summarise(fits, errors):
        warn(warning)
    fitted = pl.Series([isinstance(each, Fit) for each in outcomes])
    return GroupedFits(groups.keys.filter(fitted), fits, errors)


def _read_options(call: Any, options: Mapping[str, Any]) -> tuple[Description, Settings]:
    if not callable(call) or call not in _DESCRIBERS:
        raise GlmError(
            "by_group takes one of glmkit's glm, glm_nb, hurdle, zeroinfl and glm_robust, "
            f"then the formula and the data, but was given {call!r}."
        )
    own = {
        name: options.get(name, parameter.default)
        for name, parameter in inspect.signature(call).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
    }
    shared = {name: value for name, value in options.items() if name not in own}
    settings = read_settings(call.__name__, shared)
    if settings.engine == "stream" or settings.batch_rows is not None:
        raise GlmError(
            "by_group reads the columns in use into memory, so it can't stream. Leave out engine "
            "and batch_rows; for more data than fits, filter it to some groups at a time."
        )
    return with_settings(_DESCRIBERS[call](*own.values()), settings), settings


def _fit_each(
    description: Description, trainings: Sequence[Training | GlmError], settings: Settings
) -> list[Fit | GlmError]:
    outcomes: dict[int, Fit | GlmError] = {}
    # A start that is given by name may come in another order for each group.
    by_start: defaultdict[tuple[float, ...] | None, dict[int, Training]] = defaultdict(dict)

    @cache  # Most groups share one encoder.
    def fitted_alike(encoder: Encoder) -> dict[int, Training]:
        check_response(description, encoder)
        return by_start[start_for(settings.start, encoder)]

    for group, training in enumerate(trainings):
        try:
            if isinstance(training, GlmError):
                raise training
            fitted_alike(training.encoder)[group] = training
        except GlmError as error:
            outcomes[group] = error.with_traceback(None)

    with Progress(settings.progress, "Fitting", "groups", len(trainings)) as progress:
        for start, ready in by_start.items():
            batches = [_batch(training) for training in ready.values()]
            cores = description.model(start).fit_each(batches, settings.threads, progress)
            for (group, training), core in zip(ready.items(), cores, strict=True):
                outcomes[group] = _finish(core, description, training, settings)
    return [outcomes[group] for group in range(len(trainings))]


def _batch(training: Training) -> _core.Batch:
    source = training.source
    return source if isinstance(source, _core.Batch) else training.rows().batch


def _finish(
    core: _core.Fit | Exception, description: Description, training: Training, settings: Settings
) -> Fit | GlmError:
    try:
        if isinstance(core, Exception):
            raise core
        return Fit(core, description, training, training.warnings, settings.threads)
    except _core.InvalidValues as error:
        return training.explain(error)
    except GlmError as error:
        return error.with_traceback(None)


def _summarise(fits: Mapping[Any, Fit], errors: Mapping[Any, GlmError]) -> list[GlmWarning]:
    """One warning of each kind, with the number of groups that gave it and the first of them."""
    found: defaultdict[type[GlmWarning], dict[Any, GlmWarning]] = defaultdict(dict)
    for key, fit in fits.items():
        for warning in fit.warnings:
            found[type(warning)].setdefault(key, warning)
    total = len(fits) + len(errors)
    warnings = []
    for kind, by_key in found.items():
        key, first = next(iter(by_key.items()))
        warnings.append(
            kind(
                f"{len(by_key):,} of {total:,} groups gave a {kind.__name__}; each fit keeps its "
                f"own in `warnings`. The first is group {key!r}: {first}"
            )
        )
    if errors:
        key, error = next(iter(errors.items()))
        warnings.append(
            DataWarning(
                f"{len(errors):,} of {total:,} groups could not be fitted, and are listed in "
                f"`errors`. The first is group {key!r}: {error}"
            )
        )
    return warnings


def _beside(keys: pl.DataFrame, table: pl.DataFrame) -> pl.DataFrame:
    """The keys and then the table. A key named like one of its columns gets the suffix `_key`."""
    renamed = [key.alias(f"{key.name}_key") if key.name in table.columns else key for key in keys]
    return pl.DataFrame({each.name: each for each in (*renamed, *table)})
