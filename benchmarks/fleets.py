"""Times the start and the step of large fleets on one core.

Each fleet has a fresh process. Its robots get in each other's way; see `district`. The fleets take
turns, so that a change in the machine's speed hits them alike.
"""

import gc
import multiprocessing
import os
import resource
import sys
import tempfile
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).parents[1] / "test"))

import numpy as np
import yaml

from support import fleets

CASES = [(100, 0), (100, 2), (1000, 2)]
"""Robots, and the declared error of their odometry in mm and mrad."""
TURN = 40  # Ticks.


def drive(path, pipe):
    began = time.perf_counter()
    from ptcbf_ros import Filter, load_scenario
    from ptcbf_ros.simulation.plant import Plant, Recorder
    from ptcbf_ros.simulation.verdict import judge

    scenario = load_scenario(path)
    safety = Filter(scenario)
    gc.freeze()  # As the node does.
    pipe.send(time.perf_counter() - began)
    plant, recorder = Plant(scenario), Recorder(scenario)
    while not recorder.full and pipe.recv():
        for _ in range(min(TURN, scenario.ticks + 1 - plant.tick)):
            states = plant.measured()
            wishes = [
                plan(plant.time, x) for plan, x in zip(scenario.planners, states, strict=True)
            ]
            began = time.perf_counter()
            reports = safety.step(plant.time, states, wishes)
            spent, commands = time.perf_counter() - began, [report.command for report in reports]
            recorder.step(plant, commands, [report.status for report in reports], [], spent)
        pipe.send(recorder.full)
    pipe.recv()
    pipe.send(
        (
            judge(scenario, recorder.recording),
            resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3,
        )
    )


def main(folder):
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    context, pipes, starts = multiprocessing.get_context("spawn"), {}, {}
    for case in CASES:
        count, error = case
        path = folder / f"{count}-{error}.yaml"
        document = fleets.district(count)
        for robot in document["robots"] if error else ():
            robot |= {"state_error": [error / 1e3] * 3, "inject": {"pattern": "random"}}
        path.write_text(yaml.safe_dump(document, default_flow_style=None))
        pipes[case], other = context.Pipe()
        context.Process(target=drive, args=(path, other), daemon=True).start()
        starts[case] = pipes[case].recv()
    running = list(pipes.values())
    while running:
        running = [pipe for pipe in running if not (pipe.send(True) or pipe.recv())]
    print("| Robots | Start-up | Median step | p99 | Peak memory | In time | Safe |")
    print("|---" * 7 + "|")
    for (count, error), pipe in pipes.items():
        pipe.send(True)
        verdict, memory = pipe.recv()
        median, p99 = np.divide(list(verdict["step_time_us"].values()), 1e3)
        met, safe = (
            sum(robot[key] for robot in verdict["robots"]) for key in ("deadline_met", "safe")
        )
        times = f"{starts[count, error]:.1f} s | {median:.2f} ms | {p99:.1f} ms"
        case = f"{count}, noisy" if error else count
        print(f"| {case} | {times} | {memory:.0f} MB | {met} | {safe} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
