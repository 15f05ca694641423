"""Crosses the public crowds, drives empty maps with and without the bound, and times a step."""

import argparse
import itertools
import os
import sys
from functools import partial
from multiprocessing import Pool
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).parents[1] / "test"))

import numpy as np

from support import buildings, crowds

FILTERS = {
    "None": {"filtered": False},
    "Default": {},
    "`obstacle_speed: 2`": {"obstacle_speed": crowds.BOUND},
    "With `dodge`": {"obstacle_speed": crowds.BOUND, "dodge": True},
}
BASES = {
    "TurtleBot": buildings.TURTLEBOT | {"laser": {"rate": 10}},
    "Walker": crowds.WALKER,
}


def crossing(name, settings, seed):
    return crowds.cross(*crowds.trial(crowds.recorded(name), seed), **settings)


def print_crowds(pool, seeds):
    print("| Crowd | Filter | Drove into | Into someone too fast | Touched | Median | In 60 s |")
    print("|---" * 7 + "|")
    for name, (label, settings) in itertools.product(crowds.CROWDS, FILTERS.items()):
        runs = pool.map(partial(crossing, name, settings), seeds)
        times, touched, drove_into, too_fast = np.array([run[:4] for run in runs]).T
        counts = " | ".join(f"{each.sum():.0f}" for each in (drove_into, too_fast, touched))
        print(
            f"| `{name}` | {label} | {counts} | {np.median(times):.1f} s"
            f" | {np.isfinite(times).mean():.1%} |",
            flush=True,
        )


def slowdown(name, robot, trip):
    floor, (start, goal, _) = buildings.nav2_map(name), trip
    keep = 0.35 if "sandbox" in name else 0.45
    way = floor.way(complex(*start[:2]), goal, keep)
    if np.isinf(plain := crowds.drive_map(floor.path, robot, start, way)):
        return np.nan
    return (
        crowds.drive_map(floor.path, robot | {"obstacle_speed": crowds.BOUND}, start, way) / plain
    )


def print_maps(pool, seeds):
    print("| Map | Robot | Trips | Held | Median | Worst |\n" + "|---" * 6 + "|")
    for name, (label, robot) in itertools.product(buildings.MAPS, BASES.items()):
        floor = buildings.nav2_map(name)
        trips = list(itertools.islice(floor.trips(seeds[0]), max(1, len(seeds) // 10)))
        ratios = np.array(pool.map(partial(slowdown, name, robot), trips))
        ratios = ratios[ratios > 0]  # The others do not arrive without the bound either.
        spread = f"{np.median(ratios):.2f} | {ratios.max():.2f}" if len(ratios) else "|"
        figures = f"{len(ratios)} | {np.isinf(ratios).sum()} | {spread}"
        print(f"| `{name}` | {label} | {figures} |", flush=True)


def print_steps(_, seeds):
    """Runs repeat exactly, so the least of three times for a tick leaves out the host's load."""
    print("| Among 50 people | Median | p99 | p99 of the best of three |\n" + "|---" * 4 + "|")
    for label, settings in list(FILTERS.items())[1:]:
        trials = [crowds.milling(50, seed) for seed in seeds[:5]]
        times = 1e3 * np.array(
            [np.concatenate([crowds.cross(*t, **settings).steps for t in trials]) for _ in range(3)]
        )
        figures = *np.percentile(times, [50, 99]), np.percentile(times.min(axis=0), 99)
        print(f"| {label} | {' | '.join(f'{each:.2f} ms' for each in figures)} |", flush=True)


if __name__ == "__main__":
    parts = {"crowds": print_crowds, "maps": print_maps, "steps": print_steps}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--runs", type=int, default=200, help="crossings; a tenth as many trips")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    if not buildings.DATA.exists() and arguments.parts != ["steps"]:
        sys.exit("the public crowds and maps are not in shared/data beside the checkout")
    with Pool(2) as workers:
        for part in arguments.parts:
            parts[part](workers, range(arguments.seed, arguments.seed + arguments.runs))
            print()
