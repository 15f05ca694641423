"""Certifies trips in public worlds, and compares T_min with the shortest way at the top speed."""

import argparse
import itertools
import math
import os
import resource
import sys
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).parents[1] / "test"))

import numpy as np
from adversary.trips import attack

from ptcbf_ros import certify, load_scenario
from support import buildings

GOAL, SPEED = 0.25, 0.5


def trials(world, count):
    """Yield scenarios, each with its floor in s."""
    if world == "barn":
        for name in buildings.barn():
            yield buildings.barn_document(name), buildings.barn_floor(name)
        return
    floor = buildings.nav2_map(world)
    for start, goal, length in itertools.islice(floor.trips(0), count):
        document = buildings.document(buildings.TURTLEBOT, start, goal, GOAL, map=floor.path)
        yield document, (length - GOAL) / SPEED


def row(world, count, every):
    ratios, seconds, kept = [], [], []
    for k, (document, floor) in enumerate(trials(world, count)):
        scenario, began = load_scenario(document), time.process_time()
        t_min = certify(scenario)["t_min"]
        seconds.append(time.process_time() - began)
        ratios.append((t_min or math.inf) / floor)
        if t_min and k % every == 0:
            kept.append(not attack(document, 1.01, k).breaches)
    found = [ratio for ratio in ratios if math.isfinite(ratio)]
    spread = f"{np.median(found):.2f} | {max(found):.2f}" if found else " | "
    return (
        f"| `{world}` | {len(found)} of {len(ratios)} | {spread} |"
        f" {np.median(seconds):.2f} s | {max(seconds):.2f} s | {sum(kept)} of {len(kept)} |"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("worlds", nargs="*", default=["barn", *buildings.MAPS])
    parser.add_argument("--trips", type=int, default=100, help="on each map")
    parser.add_argument("--attack-every", type=int, default=10, metavar="N", help="trips")
    arguments = parser.parse_args()
    if not buildings.DATA.exists():
        sys.exit("the public worlds are not in shared/data beside the checkout")
    print(
        "| World | Certified | Median ratio | Worst | Median time | Longest | Kept under attack |"
    )
    print("|---|---|---|---|---|---|---|")
    for each in arguments.worlds:
        print(row(each, arguments.trips, arguments.attack_every), flush=True)
    print(f"\nPeak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB")
