"""Certifies trips in public worlds, and compares T_min with the shortest way at the top speed."""

import argparse
import itertools
import os
import sys
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).parents[1] / "test"))

import numpy as np
from adversary.run import Skip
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


def is_kept(document, seed):
    try:
        return not attack(document, 1.01, seed).breaches
    except Skip:  # The adversary adds an error to the measured start, which has no T_min then.
        return False


def pursued(world, document, t_min):
    """Return how a planner fares that keeps 0.45 m from the walls, if there is such a way.

    That is whether it keeps a deadline of 1.1 times its own time; and at 1.5 T_min, if that leaves
    it a tenth to spare, its share of untouched ticks and the step times in ms.
    """
    (robot,) = document["robots"]
    start, goal = complex(*robot["start"][:2]), complex(*robot["goal"]["center"])
    way = None if world == "barn" else buildings.nav2_map(world).way(start, goal, 0.45)
    if way is None or np.isinf(own := buildings.alone(document, way)):
        return [], []
    punctual = buildings.arrival(buildings.freedom(document, way, 1.1 * own)[1], goal, GOAL)
    if own > 0.9 * 1.5 * t_min:
        return [punctual <= 1.1 * own], []
    share, run = buildings.freedom(document, way, 1.5 * t_min)
    return [punctual <= 1.1 * own], [(share, 1e3 * run.step_times)]


def row(world, count, every):
    ratios, seconds, kept, punctual, runs = [], [], [], [], []
    for k, (document, floor) in enumerate(trials(world, count)):
        scenario, began = load_scenario(document), time.process_time()
        t_min = certify(scenario)["t_min"]
        seconds.append(time.process_time() - began)
        ratios += [t_min / floor] if t_min else []
        if t_min and k % every == 0:
            kept.append(is_kept(document, k))
            in_time, free = pursued(world, document, t_min)
            punctual, runs = punctual + in_time, runs + free
    shares, steps = zip(*runs, strict=True) if runs else ((), ())
    cells = (
        f"`{world}`",
        f"{len(ratios)} of {len(seconds)}",
        f"{np.median(ratios):.2f} / {max(ratios):.2f}" if ratios else "",
        f"{np.median(seconds):.2f} / {max(seconds):.2f} s",
        f"{sum(kept)} of {len(kept)}" if kept else "",
        f"{sum(punctual)} of {len(punctual)}" if punctual else "",
        f"{np.median(shares):.0%}" if runs else "",
        f"{np.percentile(np.concatenate(steps), 99):.1f} ms" if runs else "",
    )
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("worlds", nargs="*", default=["barn", *buildings.MAPS])
    parser.add_argument("--trips", type=int, default=100, help="on each map")
    parser.add_argument("--attack-every", type=int, default=10, metavar="N", help="trips")
    arguments = parser.parse_args()
    if not buildings.DATA.exists():
        sys.exit("the public worlds are not in shared/data beside the checkout")
    print("| World | Certified | T_min / floor | Time | Kept | At 1.1 A | Untouched | Step, p99 |")
    print("|---" * 8 + "|")
    for each in arguments.worlds:
        print(row(each, arguments.trips, arguments.attack_every), flush=True)
