"""The goals of one robot, in a loop that the user runs."""

from typing import Any

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.deadlines.certificate import Certificate, certify_tube
from ptcbf_ros.deadlines.tubes.base import Tube
from ptcbf_ros.deadlines.tubes.choice import build_tube
from ptcbf_ros.fields import Array
from ptcbf_ros.filter.tick import SafetyFilter
from ptcbf_ros.robot import LONGEST_DEADLINE, Task
from ptcbf_ros.schedules.base import parse_schedule
from ptcbf_ros.world.perception import Perception

Origin = tuple[Array, Array | None]
"""A state, and the command that moves the robot on from it until the next step, if any does."""


class LoopGoals:
    """A goal starts on a step, so that its tube's clock and its first command agree."""

    def __init__(self, own: SafetyFilter, index: int, perception: Perception | None) -> None:
        self._perception = perception
        self._filter, self._index, self._robot = own, index, own.fleet.robots[index]
        self._ready: tuple[Tube, bool] | None = None

    def certify(self, goal: Any, deadline: Any, schedule: Any, origin: Origin) -> dict[str, Any]:
        return self._prove(goal, deadline, schedule, origin)[1].as_dict()

    def set(
        self, goal: Any, deadline: Any, schedule: Any, origin: Origin, *, best_effort: bool
    ) -> dict[str, Any]:
        if not isinstance(best_effort, bool | np.bool_):
            raise fields.refuse("best_effort", best_effort, "True or False")
        tube, certificate = self._prove(goal, deadline, schedule, origin)
        if certificate.feasible or best_effort:
            self._ready = (tube, certificate.feasible)
        return certificate.as_dict()

    def begin(self, now: float) -> None:
        """Start the goal that has been waiting for this step, if there is one."""
        if self._ready:
            (tube, certified), self._ready = self._ready, None
            self._filter.goals.start(self._index, tube, now, certified=certified)

    def clear(self) -> bool:
        waiting, self._ready = self._ready, None
        return bool(self._filter.goals.end(self._index) or waiting)

    def _prove(
        self, goal: Any, deadline: Any, schedule: Any, origin: Origin
    ) -> tuple[Tube, Certificate]:
        fleet, robot, (state, command) = self._filter.fleet, self._robot, origin
        task = Task(
            goal=robot.model.parse_goal(goal, "goal"),
            deadline=fields.positive(deadline, "deadline", LONGEST_DEADLINE),
            schedule=robot.schedule if schedule is None else parse_schedule(schedule, "schedule"),
        )
        after = state if command is None else robot.model.advance(state, command, fleet.period)
        grace = fleet.period * (command is not None)
        if ramp := self._filter.limits.ramps.get(self._index):
            state, after = (np.concatenate([each, ramp.velocity]) for each in (state, after))
        sightings = self._perception.sightings() if self._perception else []
        scenery = self._filter.scenery(self._index, sightings)
        tube = build_tube(fleet, robot, task, state, sightings=scenery)
        # The paper's tubes take no grace. They are widened to hold the robot a period later too.
        if grace and (shortfall := build_tube(fleet, robot, task, after).r0 - tube.r0) > 0:
            tube = build_tube(fleet, robot, task, state, 2 * shortfall)
        tube.age = grace
        return tube, certify_tube(fleet, self._index, tube, state, grace)
