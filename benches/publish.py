"""Where the benchmarks keep their files, and how their tables reach the manual."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).parents[1]
CACHE = ROOT / ".bench_cache"
DOCS = ROOT / "docs"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Markdown that also lines up in a terminal."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"


def publish(page: str, name: str, text: str) -> None:
    """Replaces what stands between a page's `<!-- name -->` and `<!-- /name -->`."""
    path, start, end = DOCS / page, f"<!-- {name} -->", f"<!-- /{name} -->"
    between = re.compile(f"{start}.*?{end}", re.DOTALL)
    updated, found = between.subn(lambda _: f"{start}\n\n{text}\n\n{end}", path.read_text("utf-8"))
    if found != 1:
        raise ValueError(f"{path} must hold {start} and {end} once")
    path.write_text(updated, "utf-8")
