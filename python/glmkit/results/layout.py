"""How a summary looks: numbers, aligned text and escaped HTML."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple, TypeAlias
from unicodedata import combining, east_asian_width


class Table(NamedTuple):
    """Columns of text by heading. The first holds the names, and the last the stars."""

    caption: str
    columns: dict[str, list[str]]
    legend: str


# A table, or a paragraph's lines.
Block: TypeAlias = Table | list[str]


class Summary(str):
    """A fit's summary: a string in R's layout, which a notebook shows as HTML."""

    _html: str

    @classmethod
    def of(cls, blocks: Sequence[Block]) -> Summary:
        """Lay out tables and paragraphs."""
        summary = cls("\n\n".join(map(_text, blocks)))
        # The classes keep MathJax from reading a name between dollar signs as mathematics.
        opening = '<div class="tex2jax_ignore mathjax_ignore">'
        summary._html = "\n".join([opening, *map(_html, blocks), "</div>"])
        return summary

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return self._html


def significant(value: float, style: str) -> str:
    """A number in this format, with R's words for those that aren't finite."""
    if math.isfinite(value):
        return format(value, style)
    return "NA" if math.isnan(value) else "Inf" if value > 0 else "-Inf"


def fixed(values: Iterable[float]) -> list[str]:
    """With shared decimals, as in R. Only the very large and small turn to scientific notation."""
    numbers = list(values)
    ordinary = {value for value in numbers if 1e-4 <= abs(value) < 1e5}
    smallest = min(map(abs, ordinary), default=1)
    style = f".{max(3 - math.floor(math.log10(smallest)), 1)}f"
    return [significant(v, style if v in ordinary or v == 0 else ".3e") for v in numbers]


def p_value(value: float) -> str:
    return "< 2e-16" if value < 2e-16 else significant(value, ".2e" if value < 1e-4 else "#.3g")


def stars(value: float) -> str:
    marks = ((0.001, "***"), (0.01, "**"), (0.05, "*"), (0.1, "."))
    return next((mark for limit, mark in marks if value < limit), "")


def _text(block: Block) -> str:
    if not isinstance(block, Table):
        return "\n".join(block)
    columns = [[heading, *cells] for heading, cells in block.columns.items()]
    for at, cells in enumerate(columns):
        widths = [_width(cell) for cell in cells]
        widest, is_text = max(widths), at in (0, len(columns) - 1)
        gaps = [" " * (widest - width) for width in widths]
        cells[:] = [c + gap if is_text else gap + c for c, gap in zip(cells, gaps, strict=True)]
    rows = [" ".join(row).rstrip() for row in zip(*columns, strict=True)]
    return "\n".join([block.caption, *rows, *(["---", block.legend] if block.legend else [])])


def _width(text: str) -> int:
    """In a terminal's cells."""
    if text.isascii():
        return len(text)
    return sum(0 if combining(c) else 2 if east_asian_width(c) in "WF" else 1 for c in text)


def _html(block: Block) -> str:
    if not isinstance(block, Table):
        return "<p>" + "<br>\n".join(escape(line.strip()) for line in block) + "</p>"
    rows = [_html_row("td", row) for row in zip(*block.columns.values(), strict=True)]
    return "\n".join(
        [
            f'<table><caption style="caption-side:top;text-align:left">{escape(block.caption)}'
            f"</caption><thead>{_html_row('th', list(block.columns))}</thead><tbody>",
            *rows,
            "</tbody></table>"
            + (f"<p><small>{escape(block.legend)}</small></p>" * bool(block.legend)),
        ]
    )


def _html_row(tag: str, cells: Sequence[str]) -> str:
    sides = ["left", *["right"] * (len(cells) - 2), "left"]
    tagged = (
        f'<{tag} style="text-align:{side}">{escape(cell)}</{tag}>'
        for side, cell in zip(sides, cells, strict=True)
    )
    return f"<tr>{''.join(tagged)}</tr>"
