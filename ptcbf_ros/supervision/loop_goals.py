"""The goals of the robots in a loop that the user runs."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.deadlines.certificate import Certificate, certify_tube
from ptcbf_ros.deadlines.tubes.base import Tube
from ptcbf_ros.deadlines.tubes.choice import build_tube
from ptcbf_ros.fields import Array
from ptcbf_ros.filter.dispatching import Dispatching
from ptcbf_ros.filter.tick import SafetyFilter
from ptcbf_ros.robot import LONGEST_DEADLINE, Task
from ptcbf_ros.schedules.base import parse_schedule
from ptcbf_ros.world.sighting import Sighting

Origin = tuple[Array, Array | None]
"""A state, and the command that moves the robot on from it until the next step, if any does."""


class LoopGoals:
    """A goal starts on a step, so that its tube's clock and its first command agree."""

    def __init__(
        self, own: SafetyFilter, index: int, scenery: Callable[[], Sequence[Sighting]]
    ) -> None:
        self._scenery = scenery
        self._filter, self._index, self._robot = own, index, own.fleet.robots[index]
        self.ready: tuple[Tube, bool, bool] | None = None
        """A tube that starts on the next step; whether it is certified, and in the timetable."""

    def task(self, goal: Any, deadline: Any, schedule: Any) -> Task:
        robot = self._robot
        return Task(
            goal=robot.model.parse_goal(goal, "goal"),
            deadline=fields.positive(deadline, "deadline", LONGEST_DEADLINE),
            schedule=robot.schedule if schedule is None else parse_schedule(schedule, "schedule"),
        )

    def begin(self, now: float) -> None:
        """Start the goal that has been waiting for this step, if there is one."""
        if self.ready:
            (tube, certified, timed), self.ready = self.ready, None
            self._filter.goals.start(self._index, tube, now, certified=certified, timed=timed)

    def clear(self) -> bool:
        waiting, self.ready = self.ready, None
        self._filter.timekeeper.booked.pop(self._index, None)
        return bool(self._filter.goals.end(self._index) or waiting)

    def unproved(self, task: Task, origin: Origin) -> Tube:
        """Return a tube that the fleet's timetable stands in for."""
        return build_tube(self._filter.fleet, self._robot, task, origin[0])

    def prove(self, task: Task, origin: Origin) -> tuple[Tube, Certificate]:
        """Return the robot's own tube, which leaves any other robots out."""
        fleet, robot, (state, command) = self._filter.fleet, self._robot, origin
        after = state if command is None else robot.model.advance(state, command, fleet.period)
        grace = fleet.period * (command is not None)
        if ramp := self._filter.limits.ramps.get(self._index):
            state, after = (np.concatenate([each, ramp.velocity]) for each in (state, after))
        tube = build_tube(fleet, robot, task, state, sightings=self._scenery())
        # The paper's tubes take no grace. They are widened to hold the robot a period later too.
        if grace and (shortfall := build_tube(fleet, robot, task, after).r0 - tube.r0) > 0:
            tube = build_tube(fleet, robot, task, state, 2 * shortfall)
        tube.age = grace
        return tube, certify_tube(fleet, self._index, tube, state, grace)


class Ask(NamedTuple):
    goals: LoopGoals
    task: Task
    origin: Origin


def settle(
    asks: Mapping[int, Ask],
    dispatching: Dispatching | None,
    *,
    start: bool = False,
    best_effort: bool = False,
) -> dict[int, dict[str, Any]]:
    """Return the robots' certificates. It may `start` their goals, if all are certified."""
    booking, tubes, certificates = None, {}, {}
    if dispatching and (together := {i: each.task for i, each in asks.items() if i in dispatching}):
        states = {i: asks[i].origin[0] for i in together if asks[i].origin[1] is None}
        booking = dispatching.consider(together, states)
    for i, (goals, task, origin) in asks.items():
        if booking and i in booking.certificates:
            tubes[i], certificates[i] = goals.unproved(task, origin), booking.certificates[i]
        else:
            tubes[i], own = goals.prove(task, origin)
            certificates[i] = own.noting(booking.remark if booking and i in booking.tasks else "")
    if start and (best_effort or all(each.feasible for each in certificates.values())):
        if dispatching and booking:
            dispatching.book(booking)
        for i, each in asks.items():
            each.goals.ready = (
                tubes[i],
                certificates[i].feasible,
                bool(booking and i in booking.certificates),
            )
    return {i: each.as_dict() for i, each in certificates.items()}
