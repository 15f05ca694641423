"""Runs a scenario in one process, without ROS."""

import time
from collections.abc import Callable
from typing import Any

from ptcbf_ros.api import Filter
from ptcbf_ros.background.base import Background
from ptcbf_ros.collector import start_up_frozen
from ptcbf_ros.scenario.file import Scenario
from ptcbf_ros.simulation.plant import Plant, Recorder, Recording
from ptcbf_ros.simulation.verdict import judge


@start_up_frozen()
def record(scenario: Scenario, progress: Callable[[float], None] = lambda _: None) -> Recording:
    """Run the closed loop, and call `progress` with the time of each tick."""
    plant, recorder = Plant(scenario), Recorder(scenario)
    safety_filter = SimulatedFilter(scenario)
    while not recorder.full:
        now, states = plant.time, plant.measured()
        nominals = [plan(now, x) for plan, x in zip(scenario.planners, states, strict=True)]
        scans = plant.scans()
        began = time.perf_counter()
        for i, scan in scans.items():
            safety_filter.sense(now, i, states[i], scan)
        reports = safety_filter.step(now, states, nominals)
        step_time = time.perf_counter() - began
        if scenario.fleet.peering:  # Each filter would have a computer of its own.
            step_time = max(report.solve_time for report in reports)
        commands = [report.command for report in reports]
        statuses, readings = [r.status for r in reports], [r.reading for r in reports]
        recorder.step(plant, commands, statuses, readings, step_time)
        progress(now)
    return recorder.recording


class SimulatedFilter(Filter):
    """Its clock waits for every search, however slow the loop is."""

    _background_kind = Background


def record_unfiltered(scenario: Scenario) -> Recording:
    """Run the planners alone, with nothing but the limits between them and the robots."""
    plant, recorder = Plant(scenario), Recorder(scenario)
    while not recorder.full:
        parts = zip(scenario.fleet.robots, scenario.planners, plant.measured(), strict=True)
        commands = [robot.limits.project(plan(plant.time, x)) for robot, plan, x in parts]
        recorder.step(plant, commands, [0] * len(commands), [], 0.0)
    return recorder.recording


def simulate(scenario: Scenario) -> dict[str, Any]:
    """Run a scenario, and return the object that `ptcbf simulate --json` prints."""
    return judge(scenario, record(scenario))
