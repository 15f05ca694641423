"""Drives through tight gaps under AMCL's recorded errors, and times the alignment of a scan."""

import argparse
import itertools
import os
import sys
import tempfile
import time
from multiprocessing import Pool
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).parents[1] / "test"))

import numpy as np

from ptcbf_ros.models.uncertainty import PoseError
from ptcbf_ros.scenario.map_file import read_map
from ptcbf_ros.scenario.room import Laser
from ptcbf_ros.world.alignment import Fit, align
from ptcbf_ros.world.grid import Grid
from support import buildings, localised
from support.sensing import to_discs

ROBOTS = {"TurtleBot": {}, "Jackal": buildings.JACKAL | {"speed": 1.0}}
MAPS = ("maps/depot", "maps/tb3_sandbox", "maps/warehouse", "homes/downstairs", "homes/house")
BOUND = PoseError(0.4, 0.15)
LASER = Laser.parse({}, "laser", 20)


def gap(arguments):
    robot, with_map, trace, seed = arguments
    random = np.random.default_rng(seed)
    error = localised.replayed(trace, random.uniform())
    settings = {"depth": random.choice([0.1, 0.3, 1, 3]), "with_map": with_map, "seed": seed}
    with tempfile.TemporaryDirectory() as folder:
        return localised.gap_share(Path(folder), error, **settings, **ROBOTS[robot])[:2]


def print_gaps(runs):
    print("| Robot | Map | Gaps | Share of the planner's speed | Least clearance |")
    print("|---" * 5 + "|")
    with Pool(2) as pool:
        for robot, with_map in itertools.product(ROBOTS, (False, True)):
            traces = itertools.cycle(localised.TRACES)
            cases = [(robot, with_map, next(traces), seed) for seed in range(runs)]
            shares, clearances = np.transpose(pool.map(gap, cases))
            speeds = f"{np.median(shares):.2f} / {shares.min():.2f}"
            label = "On" if with_map else "Off"
            print(
                f"| {robot} | {label} | {runs} | {speeds} | {clearances.min():.3f} m |", flush=True
            )


def real_world(grid, random):
    """Return the map's occupied cells, with each square of 3 m shifted by up to a cell."""
    occupancy, size, origin = grid._given
    occupied, moved, side = occupancy > 25, np.zeros(occupancy.shape, np.int8), round(3 / size)
    shifted = [
        np.roll(occupied, shift, (0, 1)) for shift in itertools.product((-1, 0, 1), repeat=2)
    ]
    for row, column in itertools.product(*(range(0, n, side) for n in occupied.shape)):
        square = slice(row, row + side), slice(column, column + side)
        moved[square] = 100 * shifted[random.integers(9)][square]
    return Grid(moved, size, origin)


def scan_from(world, pose, random):
    """Return its returns, with 1 cm of noise, among six discs that are on no map."""
    rays = np.exp(1j * LASER.angles())
    discs = random.uniform(0.8, 4, 6) * np.exp(1j * random.uniform(0, 7, 6))
    ranges = LASER.ranges(np.zeros((0, 2), complex), world, pose)
    ranges = np.minimum(ranges, to_discs(discs, 0.25, rays)) + random.normal(0, 0.01, len(rays))
    return ranges[ranges < np.inf] * rays[ranges < np.inf]


def print_alignments(runs):
    print(
        "| Map | Fits | Error | Beyond its claim | First scan | Later scans | Kidnapped, fitted |"
    )
    print("|---" * 7 + "|")
    for name in MAPS:
        random = np.random.default_rng(0)
        grid = read_map(f"{name}.yaml", buildings.DATA)
        world = real_world(grid, random)
        rows, columns = np.nonzero(grid._squares > (0.3 / grid.resolution) ** 2)
        places = grid.origin + grid.axis * random.choice(columns + 1j * rows, 5 * runs)
        poses = np.column_stack([places.real, places.imag, random.uniform(-3, 3, len(places))])
        _ = grid.surface
        errors, excesses, times, fooled = [], 0, [], 0
        for pose, elsewhere in zip(poses, np.roll(poses, 1, axis=0), strict=True):
            returns = scan_from(world, pose, random)
            guess = pose + random.uniform(-1, 1, 3) * [0.28, 0.28, BOUND.heading]
            began = time.thread_time()
            fit = align(grid, returns, guess, BOUND)
            middle = time.thread_time()
            if isinstance(fit, Fit):
                align(grid, returns, guess, BOUND, fit)
                times.append((middle - began, time.thread_time() - middle))
                errors.append(localised.miss(fit, pose))
                excesses += errors[-1] > fit.error.position
            wrong = align(grid, returns, elsewhere, BOUND)
            fooled += isinstance(wrong, Fit) and localised.miss(wrong, pose) > 0.5
        first, later = (f"{each:.2f} ms" for each in 1e3 * np.median(times, axis=0))
        print(
            f"| `{Path(name).name}` | {len(errors)} of {len(poses)}"
            f" | {np.median(errors):.3f} / {max(errors):.3f} m | {excesses} | {first} | {later}"
            f" | {fooled} |",
            flush=True,
        )


if __name__ == "__main__":
    parts = {"alignments": print_alignments, "gaps": print_gaps}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--runs", type=int, default=40, help="gaps; five times as many scans")
    arguments = parser.parse_args()
    if not buildings.DATA.exists():
        sys.exit("the public maps and traces are not in shared/data beside the checkout")
    for part in arguments.parts:
        parts[part](arguments.runs)
        print()
