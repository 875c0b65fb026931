"""Running the manual's samples.

A `text` block straight after a `python` block is what that block prints, and a PNG straight after
either is the figure that it draws. `python -m tests.docs.pages` rewrites both.
"""

import contextlib
import io
import os
import re
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import matplotlib.pyplot as plt
import polars as pl
from PIL import Image

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

SAMPLE = re.compile(
    r"^```python\n(?P<code>.*?)^```$"
    r"(?:\n+```text\n(?P<output>.*?)^```$)?"
    r"(?:\n+!\[[^\]]*\]\((?P<picture>[^)]+\.png)\))?",
    re.MULTILINE | re.DOTALL,
)


class Result(NamedTuple):
    sample: re.Match
    printed: str
    figure: plt.Figure | None


def run(page):
    """Each sample's result. They share a namespace, and run in the current folder."""
    plt.switch_backend("agg")
    text, namespace, results = page.read_text("utf-8"), {"__name__": "__main__"}, []
    with pl.Config(tbl_width_chars=100):
        for sample in SAMPLE.finditer(text):
            # Padding makes a traceback's line numbers those of the page.
            padding = "\n" * text.count("\n", 0, sample.start("code"))
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(compile(padding + sample["code"], str(page), "exec"), namespace)
            results.append(
                Result(sample, printed.getvalue(), plt.gcf() if plt.get_fignums() else None)
            )
            plt.close("all")
    return results


def refresh(page):
    text = page.read_text("utf-8")
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        try:
            results = run(page)
        finally:
            os.chdir(ROOT)
    for sample, printed, figure in reversed(results):
        if sample["output"] is not None:
            lines = "".join(f"{line.rstrip()}\n" for line in printed.strip("\n").splitlines())
            text = text[: sample.start("output")] + lines + text[sample.end("output") :]
        if sample["picture"]:
            save_small(figure, page.parent / sample["picture"])
    page.write_text(text, "utf-8")


def save_small(figure, path):
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=90)
    Image.open(buffer).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE).save(
        path, optimize=True
    )


if __name__ == "__main__":
    for chosen in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        refresh(chosen)
