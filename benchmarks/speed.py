"""Times the filter's step, the MPC and the certifier, and prints Markdown tables."""

import os
import platform
import resource
import statistics
import time
from dataclasses import replace
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import casadi as ca
import numpy as np

from ptcbf_ros import System, certify, load_scenario, simulate

RUNS = 5
UNICYCLE = {
    "model": "unicycle",
    "start": [4, 3, 0],
    "limits": [1.5, 2],
    "goal": {"center": [0, 0], "radius": 0.5},
}


class CoupledPendulums(System):
    """A user's model with four states: two pendulums on a spring, each with a torque."""

    states = ("a", "b", "da", "db")
    inputs = ("ta", "tb")
    region = {"a": (-2, 2), "b": (-2, 2), "da": (-3, 3), "db": (-3, 3)}  # noqa: RUF012

    def dynamics(self, x, u):
        spring = 0.5 * ca.sin(x.a - x.b)
        return [x.da, x.db, ca.sin(x.a) - spring + u.ta, ca.sin(x.b) + spring + u.tb]

    def goal(self, x):
        return 0.2 - x.a**2 - x.b**2 - (x.a + x.da) ** 2 - (x.b + x.db) ** 2


def one_robot(**entry):
    return load_scenario({"version": 1, "deadline": 30, "robots": [{"name": "r1", **entry}]})


def among_obstacles(model, count=50):
    """A robot whose planner stands still has to cross a field of discs."""
    random, discs = np.random.default_rng(1), []
    while len(discs) < count:
        center = random.uniform(-8, 8, 2)
        if np.linalg.norm(np.abs(center) - 9) > 2:
            discs.append({"center": center.tolist(), "radius": random.uniform(0.2, 0.6)})
    entry = {"name": "r1", "model": model, "start": [9, 9, 0, 0][: 3 + (model != "unicycle")]}
    entry |= {"limits": [1.5, 2], "goal": {"center": [-9, -9], "radius": 0.5}}
    entry["nominal"] = {"type": "constant", "command": [0, 0]}
    return load_scenario({"version": 1, "deadline": 40, "obstacles": discs, "robots": [entry]})


def certifier_cases():
    yield "unicycle", one_robot(**UNICYCLE)
    for model in ("unicycle", "double_integrator"):
        yield f"{model.replace('_', ' ')} among 50 obstacles", among_obstacles(model)
    for name in ("double_integrator", "acc", "paper_acc", "linear", "paper_pendulum"):
        yield f"`{name}`", load_scenario(name)
    chain = {"A": np.eye(4, k=1) - np.eye(4), "B": np.eye(4)[:, 2:]}
    linear = {"model": "linear", "parameters": chain, "start": [1, 1, 1, 1]}
    for title, limits in (("norm limit", {"norm": 1}), ("box limits", [1, 1])):
        scenario = one_robot(**linear, limits=limits, goal={"P": np.eye(4), "c": 1})
        yield f"linear, 4 states, 2 inputs, {title}", scenario
    yield "the example's drone", load_scenario(Path(__file__).parents[1] / "examples/drone.yaml")
    user = one_robot(model=CoupledPendulums, start=[1, -0.5, 0, 0], limits=[6, 6], goal={})
    yield "a user's two pendulums, 4 states", user


def print_certifier():
    print("| Certificate | Time | T_min |\n|---|---|---|")
    for title, scenario in certifier_cases():
        times = []
        for _ in range(RUNS):
            began = time.perf_counter()
            t_min = certify(replace(scenario))["t_min"]  # A copy has no proof yet.
            times.append(time.perf_counter() - began)
        shown = "none" if t_min is None else f"{t_min:.2f} s"
        print(f"| {title} | {statistics.median(times) * 1e3:.1f} ms | {shown} |")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(f"\nPeak memory of the whole process, over all of these: {peak:.0f} MB\n")


def print_steps():
    print("| Step | Median | p99 |\n|---|---|---|")
    cases = {"unicycle": one_robot(**UNICYCLE, deadline=6)}
    cases |= {
        f"`{name}`": load_scenario(name) for name in ("double_integrator", "acc", "reach_avoid")
    }
    for model in ("unicycle", "double_integrator"):
        cases[f"{model.replace('_', ' ')} among 50 obstacles"] = among_obstacles(model)
    cases |= {
        f"`{name}`": load_scenario(name)
        for name in ("hexagon", "swap", "warehouse", "office", "room", "crowd")
    }
    for title, scenario in cases.items():
        steps = [simulate(scenario)["step_time_us"] for _ in range(RUNS)]
        median, p99 = (statistics.median(s[key] for s in steps) / 1e3 for key in ("median", "p99"))
        print(f"| filter, {title} | {median:.2f} ms | {p99:.2f} ms |")
    scenario, times = load_scenario("paper_reach_avoid"), []
    for _ in range(RUNS):
        simulate(scenario)
        times += scenario.planners[0].solve_times
    median, p99 = np.percentile(times, [50, 99]) * 1e3
    period = scenario.planners[0].period * 1e3
    print(f"| default MPC, with a period of {period:.0f} ms | {median:.1f} ms | {p99:.1f} ms |")


if __name__ == "__main__":
    print(f"Python {platform.python_version()}, {platform.machine()}; medians of {RUNS} runs\n")
    print_certifier()
    print_steps()
