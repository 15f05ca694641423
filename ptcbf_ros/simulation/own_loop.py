"""The filter of a scenario, for a control loop that the caller runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.control.certificate import certify_task
from ptcbf_ros.control.filter import SafetyFilter
from ptcbf_ros.control.report import Report
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.simulation.scenario import Scenario


class Filter:
    """Filters the commands of a scenario's robots. Their tubes start at time 0, at their starts."""

    def __init__(self, scenario: Scenario) -> None:
        self._fleet = fleet = scenario.fleet
        self._filter = SafetyFilter(fleet)
        if scenario.joint is not None:
            self._filter.missions.start_joint(scenario.joint, scenario.starts, 0.0)
            return
        for i, task in enumerate(scenario.tasks):
            if task is not None:
                tube, certificate = certify_task(fleet, i, task, scenario.starts[i])
                self._filter.missions.start(i, tube, 0.0, certified=certificate.feasible)

    def step(self, time: float, states: Sequence[Any], commands: Sequence[Any]) -> list[Report]:
        """Return a report for each robot, whose `command` is to be held for at most one period.

        `states` and `commands` hold a vector for each robot. One that is None or not finite gets
        that robot the stop command; one of the wrong size raises InputError.
        """
        time = fields.number(time, "time", low=0)
        vectors = (
            self._vectors(states, "states", "states"),
            self._vectors(commands, "commands", "inputs"),
        )
        return self._filter.step(time, *vectors)

    def _vectors(self, values: Sequence[Any], field: str, part: str) -> list[Array | None]:
        robots = self._fleet.robots
        if len(values) != len(robots):
            raise InputError(f"{field}: expected one vector for each of {len(robots)} robots")
        vectors = [None if value is None else np.asarray(value, dtype=float) for value in values]
        for i, (robot, vector) in enumerate(zip(robots, vectors, strict=True)):
            names = getattr(robot.model, part)
            if vector is not None and vector.shape != (len(names),):
                raise fields.refuse(f"{field}[{i}]", vector, f"[{', '.join(names)}]")
        return vectors
