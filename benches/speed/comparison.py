"""Each workload by us and by its peers, as tables and a chart."""

import json
import sys
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from benches.publish import CACHE, figure, table
from benches.speed import ours
from benches.speed.machine import Limits
from benches.speed.measure import isolated
from benches.speed.peers import PEERS, Timing, peers_of, time_peer
from benches.speed.workloads import TWO_PARTS, Workload

AGREEMENT = 0.05  # in standard errors; several peers stop well short of the maximum


@dataclass(frozen=True)
class Comparison:
    workload: Workload
    profile: ours.Profile
    peers: dict[str, Timing]

    def gap(self, peer: str) -> float:
        """The largest difference of a peer's estimate from ours, in standard errors."""
        coefficients = self.peers[peer].coefficients
        if coefficients is None:
            return np.inf
        differences = np.abs(coefficients - self.profile.coefficients)
        return float(np.max(differences / self.profile.standard_errors))

    @property
    def fastest(self) -> str:
        agreeing = [peer for peer in self.peers if self.gap(peer) < AGREEMENT]
        if not agreeing:
            gaps = {peer: self.gap(peer) for peer in self.peers}
            raise RuntimeError(f"no peer confirms our estimates on {self.workload.name}: {gaps}")
        return min(agreeing, key=lambda peer: self.peers[peer].seconds)

    @property
    def lead(self) -> float:
        return self.peers[self.fastest].seconds / self.profile.seconds


def peer_timings(workload: Workload, cached: bool) -> dict[str, Timing]:
    path = CACHE / f"speed-{workload.name}-{workload.rows}.json"
    if cached and path.exists():
        return {peer: Timing(**timing) for peer, timing in json.loads(path.read_text()).items()}
    timings = {peer: time_peer(peer, workload) for peer in peers_of(workload)}
    CACHE.mkdir(exist_ok=True)
    path.write_text(json.dumps({peer: asdict(timing) for peer, timing in timings.items()}))
    return timings


def compare(workload: Workload, cached_peers: bool) -> Comparison:
    profile = isolated(ours.profile, workload)
    comparison = Comparison(workload, profile, peer_timings(workload, cached_peers))
    progress = f"{figure(1e3 * profile.seconds)} ms, {comparison.lead:.1f}x {comparison.fastest}"
    print(f"{workload.name}: {progress}", file=sys.stderr)
    return comparison


def lead_table(comparisons: list[Comparison]) -> str:
    header = ["workload", "glmkit, ms", "fastest peer", "lead", "target", "estimates differ by, SE"]
    rows = [
        [
            each.workload.name,
            figure(1e3 * each.profile.seconds),
            each.fastest,
            f"{each.lead:.1f}×",
            f"{each.workload.target:g}×"
            + ("" if each.lead >= each.workload.target else " (missed)"),
            f"{each.gap(each.fastest):.0e}",
        ]
        for each in comparisons
    ]
    return table(header, rows)


def peer_table(comparisons: list[Comparison]) -> str:
    def cell(comparison: Comparison, peer: str) -> str:
        if (timing := comparison.peers.get(peer)) is None:
            return ""
        time = figure(1e3 * timing.seconds)
        if timing.coefficients is None:
            return f"over {time}"
        return time if comparison.gap(peer) < AGREEMENT else f"{time} (differs)"

    rows = [[each.workload.name, *(cell(each, peer) for peer in PEERS)] for each in comparisons]
    return table(["workload", *PEERS], rows)


def cross_product_flops(workload: Workload) -> float:
    """One triangle of the information matrix. A factor costs a row one term."""
    terms = 1 + workload.columns + len(workload.levels)
    triangles = 1 if workload.model not in TWO_PARTS else 2 if "hurdle" in workload.model else 3
    return triangles * workload.rows * terms * (terms + 1)


def cost_table(comparisons: list[Comparison], limits: Limits) -> str:
    def row(workload: Workload, profile: ours.Profile) -> list[str]:
        return [
            workload.name,
            f"{profile.passes:.1f}",
            figure(1e3 * profile.seconds / profile.passes),
            f"{1e3 * profile.input_bytes / limits.bytes_per_second:.3f}",
            f"{1e3 * cross_product_flops(workload) / limits.flops:.3f}",
            f"{profile.one_thread_seconds / profile.two_thread_seconds:.2f}×",
            f"{profile.input_bytes / 2**20:.1f}",
            f"{profile.added_bytes / 2**20:.1f}",
        ]

    header = ["workload", "passes", "ms a pass", "ms to read", "ms to multiply"]
    header += ["1 to 2 threads", "input, MiB", "added, MiB"]
    rates = (
        f"This machine reads memory at {limits.bytes_per_second / 1e9:.1f} GB/s "
        f"and multiplies at {limits.flops / 1e9:.0f} GFLOP/s."
    )
    return f"{table(header, [row(each.workload, each.profile) for each in comparisons])}\n\n{rates}"


def draw_chart(comparisons: list[Comparison], path: Path) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    chart = Figure(figsize=(8, 4.6), layout="constrained")
    axes = chart.subplots()
    leads = np.array([each.lead for each in comparisons])
    bars = axes.barh(
        [each.workload.name for each in comparisons], leads - 1, left=1, color="#2a6f97"
    )
    axes.bar_label(
        bars, [f"{figure(each.lead)}× {each.fastest}" for each in comparisons], padding=4
    )
    axes.set(xscale="log", xlim=(min(1, leads.min()), 5 * leads.max()))
    axes.set_title("Times faster than the fastest other package", loc="left")
    axes.xaxis.set_major_formatter("{x:g}×")
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)
    path.parent.mkdir(exist_ok=True)
    with rc_context({"svg.hashsalt": "glmkit"}):  # the same figures give the same file
        chart.savefig(path, metadata={"Date": None})
