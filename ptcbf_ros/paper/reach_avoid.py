"""The reach-avoid MPC, alone and with the filter behind it."""

import math
from dataclasses import replace

import numpy as np

from ptcbf_ros.paper.result import Result, Value, new_figure
from ptcbf_ros.planners.mpc import Horizon, Mpc
from ptcbf_ros.scenario.file import load_scenario
from ptcbf_ros.simulation import panels
from ptcbf_ros.simulation.plant import Recording
from ptcbf_ros.simulation.simulator import record, record_unfiltered

_SCRIPT_MARGIN = 0.01  # The least h_obs that the authors' public script allows.


def run() -> Result:
    scenario = load_scenario("paper_reach_avoid")
    fleet, task = scenario.fleet, scenario.tasks[0]
    assert task is not None
    radius = fleet.obstacles[0].radius
    margin = math.sqrt(radius**2 + _SCRIPT_MARGIN) - radius

    def alone(horizon: Horizon) -> Recording:
        planner = Mpc(fleet, fleet.robots[0], task, horizon)
        return record_unfiltered(replace(scenario, planners=(planner,)))

    filtered = record(scenario)
    runs = {
        "MPC and filter": filtered,
        "MPC alone, 4 s by 0.1 s": alone(Horizon(margin=margin)),
        # The paper replans every 0.005 s. This plan is as fine, and is renewed on every tick.
        "MPC alone, 1.5 s by 0.005 s": alone(Horizon(length=1.5, step=0.005, margin=margin)),
    }

    figure, (left, right) = new_figure(2)
    panels.draw_paths(left, scenario, filtered)
    left.get_lines()[0].set_label("")
    panels.draw_tubes(right, scenario, filtered)
    right.set(title="h, its floor (dotted) and h_obs (dashed)", xlabel="time (s)")
    values = []
    for k, (title, recording) in enumerate(runs.items()):
        path = recording.states[0].T
        h, clear = task.goal.barrier(path), -fleet.obstacles[0].barrier(path)
        left.plot(*path[:2], color=f"C{k}", label=title)
        right.plot(recording.times, h, color=f"C{k}")
        right.plot(recording.times, clear, "--", color=f"C{k}")
        final = float(np.interp(task.deadline, recording.times, h))
        values += [
            Value(f"{title}: h(T)", "0.233", final),
            Value(f"{title}: least h_obs", ">= 0", clear.min()),
        ]
    left.legend()
    return Result(figure, values)
