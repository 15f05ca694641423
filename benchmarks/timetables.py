"""Certifies random fleets on the public grids, and sets the adversary on some."""

import argparse
import itertools
import os
import resource
import sys
import time
from functools import partial
from multiprocessing import Pool
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).parents[1] / "test"))

import numpy as np
from adversary.run import Skip
from adversary.trips import attack

from ptcbf_ros import certify, load_scenario
from support import buildings, grids


def certified(name, count, seed):
    """Return T_min if it covers the whole fleet, and the time from the document to the verdict."""
    document, began = grids.public(name).random_fleet(count, seed), time.perf_counter()
    verdict = certify(load_scenario(document))
    covers = verdict["feasible"] and verdict["covers_interference"]
    return verdict["t_min"] if covers else np.nan, time.perf_counter() - began


def tightness(name, count, seed):
    cells, (t_min, seconds) = grids.public(name), certified(name, count, seed)
    return t_min / cells.floor(cells.random_fleet(count, seed)), seconds


def print_fleets(pool, seeds):
    print("| Map | Robots | Certified | T_min / floor | Time |\n" + "|---" * 5 + "|")
    for count, name in itertools.product((30, 100), grids.MAPS):
        ratios, seconds = np.transpose(pool.map(partial(tightness, name, count), seeds))
        figures = f"{np.isfinite(ratios).sum()} of {len(seeds)}"
        figures += f" | {np.nanmedian(ratios):.2f} / {np.nanmax(ratios):.2f}"
        figures += f" | {np.median(seconds):.1f} / {seconds.max():.1f} s"
        print(f"| `{name}` | {count} | {figures} |", flush=True)


def print_thousand(_, seeds):
    t_min, seconds = certified(grids.LARGE, 1000, seeds[0])
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(
        f"1,000 on {grids.LARGE}: T_min {t_min:.0f} s, found in {seconds:.0f} s and {memory:.0f} MB"
    )


def attacked(robot, count, filters, seed):
    cells = grids.public(grids.MAPS[seed % 2])
    try:
        return not attack(
            cells.random_fleet(count, seed, robot=robot, filters=filters), 1.01, seed
        ).breaches
    except Skip:
        return None


def print_attacks(pool, seeds):
    print("| Robots | Filters | Certified | Kept at 1.01 T_min |\n" + "|---" * 4 + "|")
    fleets = ("30 Carriers", grids.CARRIER, 30), ("4 TurtleBots", buildings.TURTLEBOT, 4)
    for (label, robot, count), filters in itertools.product(fleets, ("central", "per_robot")):
        runs = pool.map(partial(attacked, robot, count, filters), seeds[: max(2, len(seeds) // 5)])
        driven = len(runs) - runs.count(None)
        print(
            f"| {label} | `{filters}` | {driven} of {len(runs)} | {runs.count(True)} |", flush=True
        )


if __name__ == "__main__":
    parts = {"fleets": print_fleets, "thousand": print_thousand, "attacks": print_attacks}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--runs", type=int, default=20, help="fleets; a fifth as many are attacked")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if not buildings.DATA.exists():
        sys.exit("the public maps are not in shared/data beside the checkout")
    with Pool(2) as workers:
        for part in arguments.parts:
            parts[part](workers, range(arguments.seed, arguments.seed + arguments.runs))
            print()
