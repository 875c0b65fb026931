"""The marks and text that the plots share, and the only place that imports Matplotlib."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from glmkit._optional import require
from glmkit.formula import as_number, column_kind
from glmkit.results.plots.names import shortened, shortened_apart
from glmkit.results.plots.observations import Floats, Indices

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis
    from matplotlib.figure import Figure

DATA = "#2b6ca3"
MODEL = "#d1495b"
GUIDE: dict[str, Any] = {"color": "0.55", "linewidth": 0.9, "linestyle": "--", "zorder": 1.5}
# Names and levels may hold dollar signs and backslashes.
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}

MOST_POINTS = 5_000
_CELLS = (150, 100)
_CROWDED = 3  # rows in a cell
# In characters.
_LONGEST_TITLE, _LONGEST_NAME, _LONGEST_LABEL = 48, 33, 20


def _matplotlib(module: str) -> ModuleType:
    return require(f"matplotlib.{module}", extra="plot", purpose="Plotting")


def prepare(ax: Axes | None, title: str, x: str, y: str, height: float = 4.2) -> Axes:
    """Title `ax`, or the axes of a new figure."""
    if ax is None:
        _, ax = _matplotlib("pyplot").subplots(figsize=(6.4, height), layout="constrained")
    ax.set_title(shortened(title, _LONGEST_TITLE), **LITERAL)
    ax.set_xlabel(shortened(x, _LONGEST_TITLE), **LITERAL)
    ax.set_ylabel(shortened(y, _LONGEST_TITLE), **LITERAL)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


@contextmanager
def four_panels() -> Iterator[tuple[Figure, list[Axes]]]:
    """A new figure, which is closed if drawing fails."""
    pyplot = _matplotlib("pyplot")
    figure, panels = pyplot.subplots(2, 2, figsize=(10, 7.4), layout="constrained")
    try:
        yield figure, list(panels.flat)
    except BaseException:
        pyplot.close(figure)
        raise


def height_in_points(ax: Axes) -> float:
    return ax.get_window_extent().height * 72 / ax.figure.dpi


def positions(ax: Axes, values: pl.Series) -> Floats:
    """Where numbers or times lie along the x axis, which is made a calendar for dates."""
    if values.dtype not in (pl.Date, pl.Datetime):
        kind = column_kind(values.name, values.dtype)
        return pl.select(as_number(pl.lit(values), kind)).to_series().to_numpy()
    dates = _matplotlib("dates")
    locator = dates.AutoDateLocator()
    ax.xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    return np.asarray(dates.date2num(values.to_numpy()), np.float64)


def ratio_ticks(ax: Axes) -> None:
    """Plain numbers along a logarithmic x axis, however narrow its range."""
    ticker = _matplotlib("ticker")
    left, right = ax.get_xlim()
    steps = (1,) if right > 1000 * left else (1, 2, 5)
    even = ticker.MaxNLocator(8, steps=[1, 2, 5, 10])
    locator = ticker.LogLocator(subs=steps) if right > 6 * left else even
    ax.xaxis.set(major_locator=locator, major_formatter="{x:g}")
    ax.minorticks_off()


def points(ax: Axes, x: Floats, y: Floats) -> None:
    size, alpha = (22, 0.8) if x.size <= 300 else (9, 0.5)
    ax.scatter(x, y, s=size, alpha=alpha, color=DATA, linewidths=0, zorder=2)


def cloud(ax: Axes, x: Floats, y: Floats) -> None:
    """Points, of which those in crowded cells become a density if there are many."""
    finite = np.isfinite(x) & np.isfinite(y)
    x, y = x[finite], y[finite]
    if x.size <= MOST_POINTS:
        points(ax, x, y)
        return
    (x_edges, across), (y_edges, up) = _cells(x, _CELLS[0]), _cells(y, _CELLS[1])
    cell = up * _CELLS[0] + across
    counts = np.bincount(cell, minlength=_CELLS[0] * _CELLS[1])
    density = np.where(counts < _CROWDED, np.nan, counts).reshape(_CELLS[::-1])
    shades = _matplotlib("colors").LinearSegmentedColormap.from_list("", ["#a9c7e0", "#0b2e4f"])
    mesh = ax.pcolormesh(
        x_edges,
        y_edges,
        density,
        cmap=shades,
        norm="log",
        vmin=_CROWDED,
        vmax=max(counts.max(), 10 * _CROWDED),
        rasterized=True,
    )
    mesh.sticky_edges.x.clear()
    mesh.sticky_edges.y.clear()
    isolated = counts[cell] < _CROWDED
    ax.scatter(x[isolated], y[isolated], s=5, color="#6f9fc8", linewidths=0, zorder=0.9)


def _cells(values: Floats, count: int) -> tuple[Floats, Indices]:
    edges = np.histogram_bin_edges(values, count)
    cells = (values - edges[0]) * (count / (edges[-1] - edges[0]))
    return edges, np.minimum(cells.astype(np.intp), count - 1)


def label_rows(ax: Axes, x: Floats, y: Floats, labels: Mapping[int, str]) -> None:
    """Name some points, on the side with more room, and stack names that would collide."""
    ax.margins(0.07)
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    height = height_in_points(ax)
    line = 10 / height
    halo = _matplotlib("patheffects").withStroke(linewidth=2.5, foreground="white")
    leader = {"arrowstyle": "-", "color": "0.4", "linewidth": 0.5, "shrinkA": 0, "shrinkB": 2}
    taken: list[tuple[float, float]] = []
    for row in sorted(labels, key=lambda row: -abs(y[row] - (bottom + top) / 2)):
        across, up = (x[row] - left) / (right - left), (y[row] - bottom) / (top - bottom)
        level = up
        while any(abs(at - across) < 0.2 and abs(other - level) < line for at, other in taken):
            level += -line / 4 if up > 0.5 else line / 4  # toward the middle, so never outside
        taken.append((across, level))
        side, rise = -1 if across > 0.5 else 1, (level - up) * height
        ax.annotate(
            shortened(labels[row], _LONGEST_LABEL),
            (x[row], y[row]),
            (side * (12 if abs(rise) > 3 else 5), rise),
            arrowprops={**leader, "relpos": (side < 0, 0.5)} if abs(rise) > 3 else None,
            path_effects=[halo],
            in_layout=False,
            textcoords="offset points",
            ha="right" if side < 0 else "left",
            va="center",
            fontsize=8,
            **LITERAL,
        )


def name_ticks(axis: Axis, names: Sequence[str], most: int) -> None:
    """Name the positions 0, 1, ..., or `most` of them at even steps."""
    positions = range(0, len(names), -(-len(names) // most))
    shown = shortened_apart([names[position] for position in positions], _LONGEST_NAME)
    style = dict(LITERAL)
    if axis is axis.axes.xaxis and len(shown) * max(map(len, shown)) > 50:
        style.update(rotation=45 if len(shown) <= 15 else 90, rotation_mode="anchor")
        style.update(ha="right", va="center", fontsize="small")
    axis.set_ticks(positions, shown, **style)


def legend(ax: Axes, marks: Mapping[str, Artist], title: str | None = None) -> None:
    # Matplotlib hides entries whose names start with an underscore, so they are set afterwards.
    box = ax.legend(
        list(marks.values()),
        ["mark"] * len(marks),
        title=title and shortened(title, _LONGEST_NAME),
        fontsize="small",
        edgecolor="none",
    )
    box.get_title().set(**LITERAL)
    for text, name in zip(
        box.get_texts(), shortened_apart(list(marks), _LONGEST_NAME), strict=True
    ):
        text.set(text=name, **LITERAL)
