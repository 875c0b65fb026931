"""Writes a saved file of each model, and what it predicts, for the current format version.

Run it once for each new version, from the repository's root, and never rewrite an older folder:

    python -m tests.results.write_saved
"""

import json
from pathlib import Path

import polars as pl

from glmkit.results.saving import VERSION
from tests.support.simulation import EXAMPLES, simulate


def main():
    folder = Path(__file__).parent / "saved" / f"version-{VERSION}"
    folder.mkdir(parents=True)
    data = simulate()
    rows = data.select("x", "z", "g", "years").head(3)
    terms = [
        "poly(x, 2) + g",
        "ns(x, df = 2) + scale(z)",
        "x * relevel(g, ref = 'g01')",
        "bs(x) + cut(z, 2)",
    ]
    fits = {}
    for number, example in enumerate(EXAMPLES):
        cluster = "site" if example.name in ("poisson", "hurdle") else None
        offset = pl.col("years").log() / 20
        fit = example.fit(data, terms[number % len(terms)], offset=offset, cluster=cluster)
        fit.save(folder / f"{example.name}.json")
        fits[example.name] = {
            "predict": fit.predict(rows).to_list(),
            "conf_high": fit.confint()["conf_high"].to_list(),
        }
    expected = {"rows": rows.to_dict(as_series=False), "fits": fits}
    (folder / "expected.json").write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main()
