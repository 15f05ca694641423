"""The high-order tube, beside the nominal controller alone."""

import numpy as np

from ptcbf_ros.paper.result import Result, Value, new_figure
from ptcbf_ros.scenario.file import load_scenario
from ptcbf_ros.simulation import panels
from ptcbf_ros.simulation.simulator import record, record_unfiltered


def run() -> Result:
    scenario = load_scenario("paper_double_integrator")
    task = scenario.tasks[0]
    assert task is not None
    filtered, alone = record(scenario), record_unfiltered(scenario)
    at = int(np.searchsorted(filtered.times, task.deadline))

    figure, (left, right) = new_figure(2)
    panels.draw_paths(left, scenario, filtered)
    left.get_lines()[0].set_label("with the tube")
    left.plot(*alone.states[0][:, :2].T, "r--", label="nominal alone")
    left.plot(*alone.states[0][at, :2], "ro", markersize=5)
    left.legend()
    panels.draw_tubes(right, scenario, filtered)
    right.get_lines()[0].set_label("with the tube")
    right.plot(alone.times, task.goal.barrier(alone.states[0].T), "r--", label="nominal alone")
    right.set_xlabel("time (s)")
    right.legend()

    distance = np.linalg.norm(filtered.states[0][:, :2], axis=1)
    h, r = filtered.readings[:, 0, :2].T
    return Result(
        figure,
        [
            Value("r0", "12.75", r[0]),
            Value("distance at T (m)", "0.36", distance[at]),
            Value("h(T)", "0.121", h[at], "the paper says that this exceeds delta = 0.125"),
            Value("largest distance after T (m)", "", distance[at:].max()),
            Value("peak input up to T", "<= 2", np.abs(filtered.commands[0][:at]).max()),
            Value("nominal alone: distance at T (m)", "> 0.5", np.hypot(*alone.states[0][at, :2])),
        ],
    )
