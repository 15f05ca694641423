"""The tubes that a filter is running: their clocks, and how they are faring."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ptcbf_ros import vectors
from ptcbf_ros.deadlines.plan import TubeInput
from ptcbf_ros.deadlines.tubes.base import Demand, Tube
from ptcbf_ros.deadlines.tubes.watching import WatchingTube
from ptcbf_ros.fields import Array
from ptcbf_ros.report import Findings, Status
from ptcbf_ros.robot import DueTask, Fleet

_UNSTEERED = "the planner is falling behind, and steer is false"


class ActiveGoal:
    """One robot's tube, which started at the time `start`."""

    def __init__(
        self, tube: Tube, start: float, certified: bool, missed: bool = False, timed: bool = False
    ) -> None:
        self.tube, self.start, self.certified, self.missed = tube, start, certified, missed
        self.timed = timed
        """Whether the fleet's timetable stands in for the tube's own plans."""
        self.detour: Any = None
        """The steering's, while it takes the robot round something."""
        self.deadline = tube.task.deadline
        self.due = start + self.deadline
        self.due_task = DueTask(tube.task, self.due)


class ActiveGoals:
    """At most one goal for each robot of a fleet, by the robot's index."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self._active: dict[int, ActiveGoal] = {}
        self.joint: ActiveGoal | None = None
        self.on_suspend: Callable[[int], None] | None = None
        """It is told of each robot whose goal needs another tube."""

    def start(self, robot: int, active: ActiveGoal) -> None:
        """Run a tube, in place of the robot's previous one."""
        self.end(robot)
        self._active[robot] = active

    def start_joint(self, active: ActiveGoal) -> None:
        """Run one tube that all the robots share. It ends when any of them leaves it."""
        self.joint = active
        self._active = dict.fromkeys(range(len(self._fleet.robots)), active)

    def suspend(self, robot: int) -> None:
        """Drop a tube that no longer holds. The deadline is only watched until it has another."""
        old = self._active[robot]
        tube = WatchingTube(self._fleet, self._fleet.robots[robot], old.tube.task)
        self._active[robot] = ActiveGoal(tube, old.start, False, old.missed)
        if self.on_suspend is not None:
            self.on_suspend(robot)

    def end(self, robot: int) -> None:
        if self.joint is not None:
            self.joint = None
            self._active = {}
        self._active.pop(robot, None)

    def get(self, robot: int) -> ActiveGoal | None:
        return self._active.get(robot)

    def demands(self, now: float, inputs: dict[int, TubeInput]) -> dict[int, Demand]:
        """Return what each tube asks, given an input for each robot with a goal and a state."""
        if self.joint is not None:
            if len(inputs) < len(self._active):
                return {}
            state = vectors.joined([inputs[i].state for i in range(len(inputs))])
            whole = TubeInput(state, *inputs[0][1:])  # Its tube looks at nothing else.
            return dict.fromkeys(inputs, self.joint.tube.demand(whole, now - self.joint.start))
        demands = {}
        for i, given in inputs.items():
            active = self._active[i]
            demands[i] = active.tube.demand(given, now - active.start)
        return demands

    def review(
        self,
        now: float,
        measured: Mapping[int, Array],
        demands: dict[int, Demand],
        commands: list[Array],
        findings: Findings,
    ) -> None:
        """Report the deadlines that are in trouble. That also voids their certificates."""
        if len(demands) < len(self._active):  # A fault's stop command may not be the plan's.
            for i in self._active.keys() - demands.keys():
                active = self._active[i]
                if not active.timed:
                    active.tube.sent(commands[i], now - active.start)
        for i, demand in demands.items():
            active, trouble, verdict = self._active[i], demand.trouble, demand.certified
            followed = active.timed or active.tube.sent(commands[i], now - active.start)
            if not followed and not trouble and not self._fleet.robots[i].steer:
                trouble = _UNSTEERED
            if trouble:
                findings.add(i, Status.DEADLINE_AT_RISK, trouble)
            holds = active.certified and not trouble
            active.certified = followed and (holds if verdict is None else verdict)
            if now - active.start >= active.deadline and self._is_outside(i, measured):
                active.missed, (worst, why) = True, findings.worst[i]
                cause = f"; {why}" if worst >= Status.DEADLINE_AT_RISK else ""
                findings.add(i, Status.DEADLINE_MISSED, f"outside the goal at the deadline{cause}")
            if active.missed or i in findings.yielded:
                active.certified = False

    def _is_outside(self, robot: int, measured: Mapping[int, Array]) -> bool:
        """A robot that is proved to be in its goal may seem outside by its declared error."""
        active, errors = self._active[robot], self._fleet.robots[robot].uncertainty.state_error
        goal, state = active.tube.task.goal, measured[robot]
        if self.joint is not None:
            state = np.concatenate([measured[i] for i in range(len(self._active))])
        elif active.certified and any(errors):
            state = goal.luckiest(state, errors)
        return not goal.barrier(state) >= 0
