"""Drives MuJoCo's robot through a building, with the bounds from one minute of `calibrate`."""

import argparse
import itertools
import os
import sys
import tempfile
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).parents[1] / "test"))

import numpy as np

from ptcbf_ros import certify, load_scenario, simulate
from ptcbf_ros.calibration.result import calibrate, describe
from support import buildings, drives

GOAL, SPEED, FACTOR = 0.25, 0.5, 1.05


def main(world, count):
    floor, ratios, verdicts = buildings.nav2_map(world), [], []
    with tempfile.TemporaryDirectory() as folder:
        result = calibrate(drives.rover_bag(Path(folder) / "bag", floor), None)
    print(describe(result), flush=True)
    robot = drives.calibrated_rover(result["parameters"]) | {"laser": {"noise": 0.005}}
    for seed, (start, goal, length) in enumerate(itertools.islice(floor.trips(0), count)):
        document = buildings.document(robot, start, goal, GOAL, map=floor.path, seed=seed)
        if t_min := certify(load_scenario(document))["t_min"]:
            ratios.append(t_min * SPEED / (length - GOAL))
            verdicts += simulate(load_scenario(document, deadline=FACTOR * t_min))["robots"]
            print(f"trip {seed}: {ratios[-1]:.2f} {verdicts[-1]}", file=sys.stderr, flush=True)
    print(f"\nCertified: {len(ratios)} of {count}")
    print(f"T_min / floor: {np.median(ratios):.2f} at the median, {max(ratios):.2f} at worst")
    print(f"On time at {FACTOR} T_min: {sum(each['deadline_met'] for each in verdicts)}")
    print(f"Never at risk: {sum(not each['ticks']['deadline_at_risk'] for each in verdicts)}")
    print(f"Least clearance: {min(each['min_clearance'] for each in verdicts):.3f} m")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("world", nargs="?", default="depot", choices=buildings.MAPS)
    parser.add_argument("--trips", type=int, default=100)
    arguments = parser.parse_args()
    if not buildings.DATA.exists():
        sys.exit("the public worlds are not in shared/data beside the checkout")
    main(arguments.world, arguments.trips)
