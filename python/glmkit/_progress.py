"""A progress bar that shows itself once a job turns out to be long."""

import sys
from time import monotonic
from typing import Any

from glmkit._optional import require
from glmkit.errors import GlmError

DELAY_SECONDS = 2.0


class Progress:
    """A context manager that gives the callback which the core calls with the work done so far.

    `show=None` draws a bar after two seconds, if tqdm is installed and a person is watching a
    terminal or a notebook. True always draws one, and False never does.

    >>> with Progress(show, "Fitting", "passes") as progress:
    ...     model.fit(source, threads, progress)
    """

    __slots__ = ("_bar", "_description", "_show", "_started", "_total", "_unit")

    def __init__(
        self, show: bool | None, description: str, unit: str, total: int | None = None
    ) -> None:
        if show is not None and not isinstance(show, bool):
            raise GlmError(f"progress must be True, False or None, not {show!r}.")
        self._show = show
        self._description = description
        self._unit = unit
        self._total = total
        self._started = monotonic()
        self._bar: Any = None

    def __enter__(self) -> "Progress":
        if self._show:
            self._open(0)
        return self

    def __call__(self, done: int) -> None:
        if self._bar is not None:
            self._bar.update(done - self._bar.n)
        elif self._show is None and monotonic() - self._started >= DELAY_SECONDS:
            self._show = False  # Decide once.
            if _is_watched():
                try:
                    self._open(done)
                except ImportError:
                    return

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def _open(self, done: int) -> None:
        tqdm = require("tqdm.auto", extra="progress", purpose="progress=True").tqdm
        self._bar = tqdm(
            desc=self._description,
            unit=f" {self._unit}",
            total=self._total,
            initial=done,
            leave=False,
        )


def _is_watched() -> bool:
    """Whether standard error is a terminal, or this process is a notebook's kernel."""
    ipython = sys.modules.get("IPython")
    if ipython is not None and hasattr(ipython.get_ipython(), "kernel"):
        return True
    return sys.stderr is not None and sys.stderr.isatty()
