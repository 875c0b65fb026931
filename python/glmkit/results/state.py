"""What a fit knows. The modules of this package compute from it, and `Fit` is its public face."""

from __future__ import annotations

import copyreg
from collections.abc import Sequence
from typing import NamedTuple

from glmkit import _core
from glmkit.errors import GlmError, GlmWarning
from glmkit.results.description import Description, coefficient_names
from glmkit.results.notes import note_warnings
from glmkit.sources import Encoder, Rows, Training

PARTS = ("count", "zero")


class Term(NamedTuple):
    """A term of the formula, or a column of an array."""

    label: str  # prefixed like the coefficients
    part: int
    columns: range  # among all coefficients


class Sample(NamedTuple):
    """What the summary says of the training rows, which outlives them in a saved fit."""

    n_dropped: int
    clusters: list[tuple[str, int]]  # each way of clustering, and its number of clusters


class State:
    """A fit's estimates, model and rows.

    Attributes
    ----------
    core
        The estimates, with the covariance that was chosen.
    model_based
        The same estimates, with the model's own covariance.
    origin
        The training rows, or for a loaded fit what is remembered of them.
    profile_limits, profile_statistics
        Profiles that have been computed, the limits by confidence level.
    """

    __slots__ = (
        "core",
        "data_warnings",
        "description",
        "encoder",
        "model_based",
        "origin",
        "profile_limits",
        "profile_statistics",
        "progress",
        "threads",
    )

    def __init__(
        self,
        core: _core.Fit,
        description: Description,
        encoder: Encoder,
        origin: Training | Sample,
        data_warnings: Sequence[GlmWarning] = (),
        threads: int | None = None,
        progress: bool | None = None,
    ) -> None:
        self.core = self.model_based = core
        self.description = description
        self.encoder = encoder
        self.origin = origin
        self.data_warnings = tuple(data_warnings)
        self.threads = threads
        self.progress = progress
        self.profile_limits: dict[float, _core.Floats] = {}
        self.profile_statistics: _core.Floats | None = None

    @property
    def names(self) -> list[str]:
        return coefficient_names(self.encoder.names)

    @property
    def formula(self) -> str | None:
        spec = self.encoder.spec
        return None if spec is None else spec.formula

    @property
    def warnings(self) -> tuple[GlmWarning, ...]:
        if not self.core.notes:
            return self.data_warnings
        return (*self.data_warnings, *note_warnings(self.core, self.description, self.encoder))

    @property
    def has_sandwich(self) -> bool:
        return self.description.cov != "model"

    @property
    def cluster_ways(self) -> int:
        origin = self.origin
        return len(origin.clusters if isinstance(origin, Sample) else origin.cluster_names)

    def has_note(self, kind: str) -> bool:
        return any(own == kind for own, _ in self.core.notes)

    def sample(self) -> Sample:
        origin = self.origin
        if isinstance(origin, Sample):
            return origin
        counts = origin.cluster_counts() if origin.cluster_names else ()
        return Sample(origin.n_dropped, list(zip(origin.cluster_names, counts, strict=True)))

    def training(self, purpose: str) -> Training:
        """The training rows. `purpose` is the subject of the error, such as "anova()"."""
        if isinstance(self.origin, Sample):
            raise GlmError(
                f"{purpose} needs the training rows, which a loaded or unpickled fit doesn't "
                "hold. Fit the model to the data again."
            )
        return self.origin

    def rows(self, purpose: str) -> Rows:
        """All training rows at once, which only a fit in memory has."""
        return self.training(purpose).rows()

    def part_columns(self, part: int) -> slice:
        """Where a part's coefficients lie among all of them."""
        sizes = [len(names) for names in self.encoder.names]
        return slice(sum(sizes[:part]), sum(sizes[: part + 1]))

    def terms(self) -> list[Term]:
        """Every part's terms in order, without the intercepts."""
        spec = self.encoder.spec
        terms = []
        for part, names in enumerate(self.encoder.names):
            prefix = f"{PARTS[part]}_" if self.description.two_part else ""
            first = self.part_columns(part).start
            if spec is None:
                own = [(name, range(at, at + 1)) for at, name in enumerate(names)]
            else:
                own = [(term.label, term.columns) for term in spec.parts[part].terms]
            terms += [
                Term(prefix + label, part, range(first + columns.start, first + columns.stop))
                for label, columns in own
            ]
        return terms

    def term_columns(self, label: str) -> list[int]:
        """The coefficients of a term, in backticks or not. Without a prefix, of both parts."""
        prefixes = ["", *(f"{part}_" for part in PARTS)] if self.description.two_part else [""]
        labels = {prefix + spelling for prefix in prefixes for spelling in (label, f"`{label}`")}
        return [column for term in self.terms() if term.label in labels for column in term.columns]


def _core_from_json(text: str) -> _core.Fit:
    return _core.Fit.from_json(text)


# Functions that visit the rows of a Dask frame carry the estimates to the workers.
copyreg.pickle(_core.Fit, lambda core: (_core_from_json, (core.to_json(),)))
