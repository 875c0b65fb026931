"""Counts how often each package reaches the best likelihood that any of them found."""

import argparse
import sys

import numpy as np

from benches.publish import publish, table
from benches.rscript import r_version
from benches.stress import contenders
from benches.stress.problems import MODELS, make_problem, score

TOLERANCE = 1e-6
REQUIRED_SHARE = 0.995


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benches.stress", description=__doc__)
    parser.add_argument("models", nargs="*", help=f"all by default: {', '.join(MODELS)}")
    parser.add_argument("--seeds", type=int, default=400, help="data sets for each model")
    parser.add_argument("--cached-peers", action="store_true", help="reuse the peers' answers")
    parser.add_argument("--misses", action="store_true", help="list glmkit's misses by seed")
    parser.add_argument("--publish", action="store_true", help="write docs/reliability.md")
    arguments = parser.parse_args()
    if unknown := set(arguments.models) - set(MODELS):
        parser.error(f"unknown models: {', '.join(sorted(unknown))}")
    if arguments.publish and arguments.models:
        parser.error("the published table holds every model")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    peers = {"statsmodels or firthmodels": contenders.python_answers}
    if r_version():
        peers["R"] = contenders.r_answers

    rows, short = [], []
    for model in arguments.models or MODELS:
        problems = [make_problem(model, seed) for seed in range(arguments.seeds)]
        answers = [contenders.glmkit_answers(problems)]
        answers += [
            contenders.remembered(peer, problems, arguments.cached_peers) for peer in peers.values()
        ]
        scores = np.array([list(map(score, problems, each)) for each in answers])
        reached = np.isfinite(scores) & (scores >= scores.max(axis=0) - TOLERANCE)
        silent = ~reached & ~np.array([[answer.warned for answer in each] for each in answers])
        cells = (
            f"{hits.mean():.2%} ({misses.sum()})"
            for hits, misses in zip(reached, silent, strict=True)
        )
        rows.append([model, str(len(problems)), *cells])
        # No method can know that a zero-inflated likelihood has a higher maximum elsewhere.
        if reached[0].mean() < REQUIRED_SHARE or (silent[0].any() and model != "zinb"):
            short.append(model)
        if arguments.misses:
            for seed in np.flatnonzero(~reached[0]):
                manner = "silent" if silent[0, seed] else "warned"
                print(f"{model} seed {seed}, {manner}: {scores[:, seed].round(7).tolist()}")

    text = table(["model", "data sets", "glmkit", *peers], rows)
    print(text)
    if arguments.publish:
        publish("reliability.md", "stress", text)
    if short:
        sys.exit(f"glmkit misses too often, or silently, on {', '.join(short)}")


if __name__ == "__main__":
    main()
