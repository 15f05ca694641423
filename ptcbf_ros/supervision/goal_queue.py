"""The goals of a supervised fleet: how each one starts, changes and ends."""

import math
from collections.abc import Callable, Collection, Sequence

from ptcbf_ros.barriers.base import Goal
from ptcbf_ros.deadlines.certificate import Certificate, certify_task, certify_tube
from ptcbf_ros.deadlines.goals import ActiveGoal
from ptcbf_ros.deadlines.tubes.base import Tube
from ptcbf_ros.deadlines.tubes.choice import build_tube
from ptcbf_ros.fields import Array
from ptcbf_ros.filter.dispatching import Booking
from ptcbf_ros.filter.tick import SafetyFilter
from ptcbf_ros.robot import Fleet, Joint, Task
from ptcbf_ros.world.sighting import Sighting

_GATHERING = 2.0  # s

Origin = Callable[[int, float], tuple[Array, float]]
"""From a robot and the time to a new goal's first state and its grace. It may refuse."""

Sightings = Callable[[int], Sequence[Sighting]]
"""From a robot to what it sees."""


class GoalQueue:
    """A goal starts on a tick, so that its tube's clock and its first command agree."""

    def __init__(self, safety_filter: SafetyFilter, origin: Origin, sightings: Sightings) -> None:
        self._filter, self._origin, self._sightings = safety_filter, origin, sightings
        self._fleet, self._goals = safety_filter.fleet, safety_filter.goals
        self._ready: dict[int, tuple[Tube, bool, bool]] = {}
        """Each tube, whether it is certified, and whether the timetable stands in for it."""
        self._gathering = math.inf
        self._waiting: dict[int, Task] = {}
        self._waiting_joint: Joint | None = None
        self.endings: dict[int, str] = {}
        """Why a robot's goal ended, where nobody asked for that."""

    def shape_tube(self, robot: int, task: Task, now: float, widening: float = 0.0) -> Tube:
        """Return a task's tube from the present state, for `start_tube`. It is not proved yet."""
        fleet, (state, age) = self._fleet, self._origin(robot, now)
        tube = build_tube(fleet, fleet.robots[robot], task, state, widening, self._sightings(robot))
        tube.age = age
        return tube

    def start_tube(self, robot: int, tube: Tube, now: float, *, best_effort: bool) -> Certificate:
        """Start a tube on the next tick if it is certified, or if best effort will do.

        Otherwise, and on any error, the previous goal stays.
        """
        certificate = certify_tube(self._fleet, robot, tube, *self._origin(robot, now))
        if certificate.feasible or best_effort:
            self.clear(robot)
            self._ready[robot] = (tube, certificate.feasible, False)
        return certificate

    def consider(self, robot: int, task: Task, now: float) -> Booking | None:
        """Return the fleet's verdict on a task, if this filter has the whole of that fleet."""
        dispatching = self._filter.dispatching
        if not dispatching or robot not in dispatching:
            return None
        self._origin(robot, now)  # It refuses a robot that cannot have a goal.
        return dispatching.consider({robot: task}, {})

    def start_timed(self, robot: int, task: Task, now: float, *, certified: bool) -> None:
        """Start a task on the next tick, with the fleet's timetable in place of a proved tube."""
        tube = self.shape_tube(robot, task, now)
        self.clear(robot)
        self._ready[robot] = (tube, certified, True)

    def book(self, booking: Booking) -> None:
        assert self._filter.dispatching is not None
        self._filter.dispatching.book(booking)

    def queue_joint(self, joint: Joint) -> None:
        """Start a joint task on the first tick on which every robot has its inputs."""
        self._waiting_joint = joint

    def queue(self, robot: int, task: Task) -> None:
        """Start a task, certified or not, on the first tick on which the robot has its inputs."""
        self._waiting[robot] = task

    def clear(self, robot: int) -> bool:
        """End the robot's task, and return whether it had one."""
        self.endings.pop(robot, None)
        waiting = self._waiting.pop(robot, None), self._ready.pop(robot, None), self._waiting_joint
        self._waiting_joint = None
        return bool(self._goals.end(robot)) or any(waiting)

    def abandon(self, robots: Collection[int], cause: str) -> None:
        """End the tasks that have started, and keep the cause for the reports."""
        for robot in robots:
            for i in self._goals.end(robot) + [robot] * bool(self._ready.pop(robot, None)):
                self.endings[i] = f"the goal ended because {cause}"

    def start_due(self, now: float, states: list[Array | None], faulty: Collection[int]) -> None:
        """Start the tasks that have been waiting for this tick."""
        due = {i: x for i in self._waiting if i not in faulty and (x := states[i]) is not None}
        if self._is_gathering(now, due):
            due = {}
        dispatching, keeper, together = self._filter.dispatching, self._filter.timekeeper, {}
        if dispatching and (tasks := {i: self._waiting[i] for i in due if i in dispatching}):
            dispatching.place(now, {i: x for i, x in enumerate(states) if x is not None})
            dispatching.book(booking := dispatching.consider(tasks, {}))
            together = booking.certificates
        for i, state in due.items():
            task, fleet = self._waiting.pop(i), self._fleet
            if i in together or keeper.follower(i) or keeper.asks_first:
                tube = build_tube(fleet, fleet.robots[i], task, state)
                self._goals.start(i, tube, now, certified=False, timed=True)
            else:
                tube, certificate = certify_task(fleet, i, task, state, self._sightings(i))
                self._goals.start(i, tube, now, certified=certificate.feasible)
        while self._ready:
            i, (tube, certified, timed) = self._ready.popitem()
            self._goals.start(i, tube, now, certified=certified, timed=timed)
        if self._waiting_joint is not None and not faulty:
            known = [state for state in states if state is not None]
            self._goals.start_joint(self._waiting_joint, known, now)
            self._waiting_joint = None

    def _is_gathering(self, now: float, due: Collection[int]) -> bool:
        """Return whether to wait a little, so that a fleet's tasks can be planned together."""
        lacking = (self._waiting.keys() - set(due)) & set(self._fleet.separated)
        self._gathering = min(self._gathering, now) if due and lacking else math.inf
        return 0 <= now - self._gathering < _GATHERING

    def move_goal(self, robot: int, goal: Goal, now: float) -> None:
        """Give a running task another goal for the same deadline, certified or not."""
        if active := self._goals.get(robot):
            self._goals.resume(robot, self._renewed(self._fleet, robot, active, goal, now))

    def moved_to(self, safety_filter: SafetyFilter, now: float) -> "GoalQueue":
        """Return a queue with these goals and deadlines, certified anew for a changed fleet."""
        fleet, goals = safety_filter.fleet, safety_filter.goals
        successor = GoalQueue(safety_filter, self._origin, self._sightings)
        successor.endings = self.endings
        for i in range(len(fleet.robots)):
            if active := self._goals.get(i):
                goals.resume(i, self._renewed(fleet, i, active, active.tube.task.goal, now))
        return successor

    def _renewed(
        self, fleet: Fleet, robot: int, old: ActiveGoal, goal: Goal, now: float
    ) -> ActiveGoal:
        return old.renewed(
            fleet, robot, goal, now, self._origin(robot, now), self._sightings(robot)
        )
