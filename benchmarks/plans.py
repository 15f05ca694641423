"""Certifies trips in public worlds, and compares T_min with the shortest way at the top speed."""

import argparse
import os
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).parents[1] / "test"))

import numpy as np

from support import trips

COUNTS = {"homes": 200, "barn": 200, "sandbox": 100, "depot": 100, "warehouse": 100, "doors": 12}


def run(world, options):
    ratios = []
    seconds = []
    indices = range(options.trips or COUNTS[world]) if options.only is None else [options.only]
    for index in indices:
        trip = trips.WORLDS[world](options.seed, index)
        verdict = trips.verdict(trip)
        seconds.append(verdict.seconds)
        result = f"refused: {verdict.reason}"
        if verdict.t_min:
            ratios.append(verdict.t_min / trip.floor)
            result = f"T_min {verdict.t_min:.2f} s, ratio {ratios[-1]:.2f}"
        if options.verbose:
            start = ", ".join(f"{each:.3f}" for each in trip.robot["start"])
            ends = f"[{start}] to [{trip.goal.real:.3f}, {trip.goal.imag:.3f}]"
            cost = f"floor {trip.floor:.2f} s, CPU {verdict.seconds:.2f} s"
            print(f"{index:3} {trip.name}: {ends}, {cost}, {result}", flush=True)
    ratio = f"{np.median(ratios):.2f} / {max(ratios):.2f}" if ratios else ""
    cost = f"{np.median(seconds):.2f} / {max(seconds):.2f} s"
    print(f"| `{world}` | {len(ratios)} of {len(seconds)} | {ratio} | {cost} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("trial", choices=[*COUNTS, "all"])
    parser.add_argument("--trips", type=int, metavar="N")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", type=int, metavar="INDEX")
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("-v", "--verbose", action="store_true")
    arguments = parser.parse_args()
    for each in COUNTS if arguments.trial == "all" else [arguments.trial]:
        run(each, arguments)
