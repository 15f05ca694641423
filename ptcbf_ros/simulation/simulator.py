"""Runs a scenario in one process, without ROS."""

import time
from collections.abc import Callable
from typing import Any

from ptcbf_ros.control.certificate import certify_task
from ptcbf_ros.control.filter import SafetyFilter
from ptcbf_ros.simulation.plant import Plant, Recorder, Recording
from ptcbf_ros.simulation.scenario import Scenario
from ptcbf_ros.simulation.verdict import judge


def record(scenario: Scenario, progress: Callable[[float], None] = lambda _: None) -> Recording:
    """Run the closed loop, and call `progress` with the time of each tick."""
    plant, recorder = Plant(scenario), Recorder(scenario)
    safety_filter = SafetyFilter(scenario.fleet)
    for i, task in enumerate(scenario.tasks):
        if task is not None:
            tube, certificate = certify_task(scenario.fleet, i, task, plant.states[i])
            safety_filter.missions.start(i, tube, 0.0, certified=certificate.feasible)
    while not recorder.full:
        now, states = plant.time, plant.states
        nominals = [plan(now, x) for plan, x in zip(scenario.planners, states, strict=True)]
        began = time.perf_counter()
        reports = safety_filter.step(now, states, nominals)
        step_time = time.perf_counter() - began
        commands = [report.command for report in reports]
        recorder.add(plant, commands, [report.status for report in reports], step_time)
        plant.advance(commands)
        progress(now)
    return recorder.recording


def simulate(scenario: Scenario) -> dict[str, Any]:
    """Run a scenario, and return the object that `ptcbf simulate --json` prints."""
    return judge(scenario, record(scenario))
