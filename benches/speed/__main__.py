"""Runs the speed benchmarks, and prints their tables."""

import argparse
from collections.abc import Callable, Iterator

from benches.publish import DOCS, publish
from benches.speed import comparison, machine, scale
from benches.speed.measure import isolated
from benches.speed.workloads import WORKLOADS


def import_text() -> str:
    bare, whole = (
        1e3 * machine.import_seconds(f"import glmkit{use}") for use in ("", "; glmkit.glm")
    )
    return (
        f"`import glmkit` adds {bare:.0f} ms to importing NumPy and Polars. Most of the package "
        f"loads on first use, which brings the total to {whole:.0f} ms."
    )


SECTIONS: dict[str, Callable[[], str]] = {
    "growth": scale.growth_table,
    "streamed": scale.streamed_table,
    "dask": scale.dask_table,
    "grouped": scale.grouped_table,
    "import": import_text,
}


def parse_arguments() -> argparse.Namespace:
    everything = [*WORKLOADS, *SECTIONS]
    parser = argparse.ArgumentParser(prog="python -m benches.speed", description=__doc__)
    parser.add_argument(
        "names", nargs="*", help=f"all by default: workloads (the twelve), {', '.join(everything)}"
    )
    parser.add_argument("--cached-peers", action="store_true", help="reuse the peers' last times")
    parser.add_argument("--rows", type=int, help="run the workloads at this many rows")
    parser.add_argument("--publish", action="store_true", help="write docs/performance.md")
    arguments = parser.parse_args()

    names = arguments.names or everything
    if unknown := set(names) - {"workloads", *everything}:
        parser.error(f"unknown names: {', '.join(sorted(unknown))}")
    arguments.workloads = [w for w in WORKLOADS.values() if {w.name, "workloads"} & set(names)]
    arguments.sections = [name for name in SECTIONS if name in names]
    partial = 0 < len(arguments.workloads) < len(WORKLOADS)
    if arguments.publish and (partial or arguments.cached_peers or arguments.rows):
        parser.error("published workloads come from one whole run, at their own sizes")
    return arguments


def run(arguments: argparse.Namespace) -> Iterator[tuple[str, str]]:
    """Each block of docs/performance.md that was asked for, by name."""
    if arguments.workloads:
        workloads = [each.resized(arguments.rows or each.rows) for each in arguments.workloads]
        results = [comparison.compare(each, arguments.cached_peers) for each in workloads]
        yield "machine", machine.description()
        yield "leads", comparison.lead_table(results)
        yield "peers", comparison.peer_table(results)
        yield "costs", comparison.cost_table(results, isolated(machine.measure_limits))
        if arguments.publish:
            comparison.draw_chart(results, DOCS / "images" / "speed.svg")
    for name in arguments.sections:
        yield name, SECTIONS[name]()


def main() -> None:
    arguments = parse_arguments()
    for name, text in run(arguments):
        print(f"\n{name}\n\n{text}", flush=True)
        if arguments.publish:
            publish("performance.md", name, text)


if __name__ == "__main__":
    main()
