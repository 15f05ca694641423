"""The filter of a scenario, for a control loop that the caller runs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.filter.swarm import Swarm
from ptcbf_ros.filter.tick import SafetyFilter
from ptcbf_ros.report import Report
from ptcbf_ros.scenario.file import Scenario
from ptcbf_ros.sensors.base import Seen
from ptcbf_ros.world.perception import Perception
from ptcbf_ros.world.track import Track


class Filter:
    """Filters the commands of a scenario's robots. Their tubes start at time 0, at their starts."""

    def __init__(self, scenario: Scenario) -> None:
        self._fleet = fleet = scenario.fleet
        self._filter = Swarm(fleet) if fleet.peering else SafetyFilter(fleet)
        self._perceptions = {i: Perception(fleet.robots[i].sources) for i in scenario.lasers}
        self._tracks = {
            i: Track.of(robot) for i, robot in enumerate(fleet.robots) if robot.uncertainty.delay
        }
        sizes = {(len(r.model.states), len(r.model.inputs)) for r in fleet.robots}
        self._shapes = None
        """Those of the states and the commands as arrays, if those can go straight through."""
        if len(sizes) == 1 and not self._tracks and not self._perceptions:
            self._shapes = tuple((len(fleet.robots), size) for size in sizes.pop())
        if scenario.joint is not None:
            assert isinstance(self._filter, SafetyFilter)
            self._filter.start_joint(scenario.joint, scenario.starts, 0.0)
            return
        for i, task in enumerate(scenario.tasks):
            if task is not None:
                self._filter.start(i, task, fleet.robots[i].anticipated(scenario.starts[i]), 0.0)

    def step(self, time: float, states: Sequence[Any], commands: Sequence[Any]) -> list[Report]:
        """Return a report for each robot, whose `command` is to be held for at most one period.

        `states` and `commands` hold a vector for each robot. One that is None or not finite gets
        that robot the stop command; one of the wrong size raises InputError.
        """
        if type(time) is not float or not 0 <= time <= fields.LARGEST:
            time = fields.number(time, "time", low=0)
        try:
            whole: Any = np.asarray(states, float), np.asarray(commands, float)
        except (TypeError, ValueError):
            pass
        else:
            if (whole[0].shape, whole[1].shape) == self._shapes:
                return self._filter.step(time, whole[0], whole[1])
        known, nominals = (
            self._vectors(states, "states", "states"),
            self._vectors(commands, "commands", "inputs"),
        )
        for i, track in self._tracks.items():
            if (state := known[i]) is not None and np.isfinite(state).all():
                track.measure(time, state)
                known[i] = track.present(time)
        faults = {i: why for i, each in self._perceptions.items() if (why := each.fault(time))}
        sightings = {i: each.sightings() for i, each in self._perceptions.items()}
        reports = self._filter.step(time, known, nominals, faults, sightings)
        for i, track in self._tracks.items():
            track.send(time, reports[i].command)
        return reports

    def observe(self, time: float, robot: int, state: Any, points: Any) -> None:
        """Replace what a robot's laser has seen. `robot` counts from 0.

        `points` are rows of [x, y], or complex numbers, in the robot's frame at `state`. A robot
        that has a `laser` in the scenario is stopped unless these keep coming.
        """
        if robot not in self._perceptions:
            raise fields.refuse("robot", robot, "the number of a robot that has a laser")
        time, model = fields.number(time, "time", low=0), self._fleet.robots[robot].model
        seen = np.asarray(points)
        if seen.ndim == 2 and seen.shape[1] == 2:
            seen = seen[:, 0] + 1j * seen[:, 1]
        if seen.size and (seen.ndim != 1 or seen.dtype.kind != "c" or not np.isfinite(seen).all()):
            raise fields.refuse("points", points, "rows of finite [x, y]")
        track = Track(model)
        track.measure(time, model.parse_state(state, "state"))
        self._perceptions[robot].put("scan", Seen(seen.astype(complex).ravel()), time, time, track)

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
