"""Starts, follows and ends the filter's goals, whichever way they come in."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.deadlines.certificate import Certificate
from ptcbf_ros.deadlines.timetables.certificates import conflict_of, timed_certificate
from ptcbf_ros.deadlines.tubes.base import Proof, Tube
from ptcbf_ros.fields import InputError
from ptcbf_ros.nodes import messages
from ptcbf_ros.nodes.background import Job
from ptcbf_ros.nodes.lifecycle import LifecycleNode
from ptcbf_ros.nodes.timetables import TimetableLink
from ptcbf_ros.report import Report
from ptcbf_ros.robot import DueTask, Task
from ptcbf_ros.sensors.frames import Frames
from ptcbf_ros.supervision.outcome import Ending, Outcome, interruption, review
from ptcbf_ros.supervision.partner import Twin
from ptcbf_ros.supervision.supervisor import Supervisor

_ATTEMPTS = 4
_DRIFT = 0.05  # The share of its radius by which a goal's frame may move before the goal does.


@dataclass(eq=False)
class GoalRequest:
    """One request for a goal. Unless it has `on_end`, the goal lasts until it is replaced."""

    request: Any
    on_end: Callable[[Ending], None] | None = None
    on_progress: Callable[[Report], None] = field(default=lambda _: None)
    stay: bool = False
    deadline_for: Callable[[float], float] | None = None
    """Gives its deadline from T_min, in place of the request's."""
    landmark: Task | None = None
    """The task as it was given, if its frame can move."""
    twin: Twin = None
    time: float = field(default_factory=time.monotonic)

    def end(self, outcome: Outcome, message: str) -> None:
        on_end, self.on_end = self.on_end, None
        if on_end:
            on_end(Ending(outcome, message))


class Goals:
    """A proof that needs a search runs in the background, while the previous goal stays active.

    A later request for the same robot cancels it.
    """

    def __init__(
        self,
        node: LifecycleNode,
        supervisor: Supervisor,
        frames: list[Frames],
        clock: Callable[[], float],
        on_change: Callable[[], None],
    ) -> None:
        self.supervisor, self.clock = supervisor, clock
        self._node, self._frames, self._on_change = node, frames, on_change
        self._proving: dict[int, tuple[GoalRequest, Job]] = {}
        self._running: dict[int, GoalRequest] = {}
        self.link: TimetableLink | None = None
        """For a robot with its own filter in a fleet."""
        self.obsolescence: Callable[[GoalRequest], str] = lambda _: ""
        """Says why the planner is done with a request, if it is."""

    def read(self, request: Any) -> tuple[int, Task, Task]:
        """Return the robot, and the task as it was given and in the frame of the odometry."""
        robot = self.supervisor.fleet.index(request.robot)
        given = messages.read_task(request, self.supervisor.fleet.robots[robot])
        frame, frames = request.goal.frame_id, self._frames[robot]
        return robot, given, messages.place_task(given, frame, frames, self.clock())

    async def start(self, asked: GoalRequest) -> tuple[bool, str, Any]:
        """Return whether the goal was taken, a message, and the certificate's message."""
        best_effort = asked.request.best_effort
        try:
            robot, certificate = await self._start(asked)
        except Exception as error:  # No request may end the node or the active goal.
            message = messages.explain(error)
            asked.end(Outcome.INVALID, message)
            return False, message, messages.no_certificate(message)
        taken = certificate.feasible or best_effort
        if taken:
            verdict = "conditional" if certificate.ignores else "certified"
            message = f"{verdict if certificate.feasible else 'best effort'}: {certificate.reason}"
            if fault := self.supervisor.fault(robot, self.clock()):
                message += f"; but the robot is stopped, and the deadline does not wait: {fault}"
        else:
            message = f"refused: {certificate.reason}; set best_effort to try all the same"
            asked.end(Outcome.REFUSED, message)
        return taken, message, messages.write_certificate(certificate)

    def clear(self, robot: int, outcome: Outcome, message: str) -> bool:
        """End the robot's goal, and any that is being proved. Return whether it had one."""
        self._stop_proving(robot, outcome, message)
        return self._end(robot, outcome, message)

    def cancel(self, asked: GoalRequest) -> None:
        """End one request, and leave any other alone."""
        asked.end(Outcome.CANCELED, "canceled")
        for robot in [i for i, (proving, _) in self._proving.items() if proving is asked]:
            self._stop_proving(robot, Outcome.CANCELED, "")
        for robot in [i for i, running in self._running.items() if running is asked]:
            self._end(robot, Outcome.CANCELED, "")
            self._on_change()

    def end_obsolete(self) -> list[str]:
        """End the running requests that the planner is done with, and return why."""
        causes = [(asked, self.obsolescence(asked)) for asked in self._running.values()]
        return [cause for asked, cause in causes if cause and self.interrupt(asked, cause)]

    def interrupt(self, asked: GoalRequest, cause: str) -> bool:
        """End a request whose planner is done with it. Return whether it was running."""
        for robot in [i for i, running in self._running.items() if running is asked]:
            self._end(robot, *interruption(self.supervisor, robot, cause, self.clock()))
            self._on_change()
            return True
        return False

    def review(self, reports: list[Report], now: float) -> None:
        """End the requests that this tick has decided."""
        for robot, asked in list(self._running.items()):
            if not asked.on_end or not (
                ending := review(self.supervisor, robot, reports[robot], now)
            ):
                continue
            asked.end(*ending)
            if reports[robot].has_goal and not (asked.stay and ending.outcome == Outcome.ARRIVED):
                self._end(robot, *ending)

    def follow(self, reports: list[Report]) -> None:
        """Report progress, and move each goal whose frame has moved."""
        for robot, asked in self._running.items():
            if asked.on_end:
                asked.on_progress(reports[robot])
            active, now = self.supervisor.filter.goals.get(robot), self.clock()
            if active is None or asked.landmark is None:
                continue
            frame, old = asked.request.goal.frame_id, active.tube.task.goal
            try:
                new = messages.place_task(asked.landmark, frame, self._frames[robot], now).goal
                assert isinstance(new, Disc)
                assert isinstance(old, Disc)
                if math.dist(new.center, old.center) > _DRIFT * new.radius:
                    self.supervisor.goal_queue.move_goal(robot, new, now)
            except InputError as error:
                text = f"the goal stays where it was: {error}"
                self._node.get_logger().warning(text, throttle_duration_sec=5.0)

    async def _start(self, asked: GoalRequest) -> tuple[int, Certificate]:
        supervisor, request, now = self.supervisor, asked.request, self.clock()
        if not self._node.active:
            raise InputError("the filter is not active")
        robot, given, task = self.read(request)
        self._stop_proving(robot, Outcome.PREEMPTED, "a later request took its place")
        booking, certificate, remark = None, None, ""
        if self.link and self.link.heard and not asked.deadline_for:
            certificate, remark = await self._ask_certifier(self.link, task, now)
        elif booking := supervisor.goal_queue.consider(robot, task, now):
            certificate, remark = booking.certificates.get(robot), booking.remark
        if certificate is None:
            certificate = (await self._start_alone(robot, asked, task)).noting(remark)
        elif certificate.feasible or request.best_effort:
            task = replace(task, deadline=certificate.deadline)
            supervisor.goal_queue.start_timed(
                robot, task, self.clock(), certified=certificate.feasible
            )
        if certificate.feasible or request.best_effort:
            if booking:
                supervisor.goal_queue.book(booking)
            if previous := self._running.get(robot):
                previous.end(Outcome.PREEMPTED, "a later goal took its place")
            if self._frames[robot].is_landmark(request.goal.frame_id):
                asked.landmark = given
            self._running[robot] = asked
            self._on_change()
        return robot, certificate

    async def _ask_certifier(
        self, link: TimetableLink, task: Task, now: float
    ) -> tuple[Certificate | None, str]:
        """Return the verdict of the fleet's timetable, or else why there is none.

        Its deadline is what is left of the task's, once the answer has come.
        """
        supervisor, due = self.supervisor, now + task.deadline
        state = supervisor.origin(0, now)[0]
        if not (answer := await link.propose(DueTask(task, due), now)):
            return None, "the certifier that makes the fleet's timetable did not answer"
        fleet, found, now = supervisor.fleet, answer.schedule, self.clock()
        if not found.timetable:
            return None, conflict_of(found)
        left = replace(task, deadline=max(due - now, fleet.period))
        return timed_certificate(fleet, fleet.robots[0], left, state, replace(found, time=now)), ""

    async def _start_alone(self, robot: int, asked: GoalRequest, task: Task) -> Certificate:
        """Start the robot's own tube, which leaves any other robots out, unless that is refused."""
        supervisor, request, now = self.supervisor, asked.request, self.clock()
        tube, fleet = supervisor.goal_queue.shape_tube(robot, task, now), supervisor.fleet
        if asked.deadline_for and tube.searches and not tube.covers_obstacles:
            raise InputError("there is no T_min to base a deadline on: its proof takes a search")
        for attempt in range(_ATTEMPTS if tube.searches else 0):
            tube.proof = await self._prove(robot, asked, tube)
            now = self.clock()
            shortfall = supervisor.goal_queue.shape_tube(robot, task, now).r0 - tube.r0
            left = shortfall > 0 or (tube.covers_obstacles and self._has_left(robot, tube))
            if not left or tube.proof.obstacle or attempt + 1 == _ATTEMPTS:
                break
            # The robot left the tube meanwhile. Allow for it to go on like that.
            tube = supervisor.goal_queue.shape_tube(
                robot, task, now, 4 * (shortfall + tube.widening)
            )
        if not tube.searches and tube.covers_obstacles:  # Its state is taken after the slow part.
            tube.proof, now = tube.prove(), self.clock()
        if supervisor.fleet is not fleet:
            raise InputError("the parameters changed while the goal was being proved")
        if cause := self.obsolescence(asked):
            asked.end(Outcome.INTERRUPTED, cause)
            raise InputError(cause)
        if asked.deadline_for:
            tube = self._with_deadline(robot, tube, asked.deadline_for)
        return supervisor.goal_queue.start_tube(robot, tube, now, best_effort=request.best_effort)

    def _has_left(self, robot: int, tube: Tube) -> bool:
        """Return whether the robot has moved away from the route that was found for it."""
        origin = self.supervisor.origin(robot, self.clock())
        return not tube.proof.obstacle and tube.proof_from(*origin)[0].t_min is None

    def _with_deadline(
        self, robot: int, tube: Tube, deadline_for: Callable[[float], float]
    ) -> Tube:
        now = self.clock()
        proof = tube.proof_from(*self.supervisor.origin(robot, now))[0]
        if proof.t_min is None:
            raise InputError(f"there is no T_min to base a deadline on: {proof.obstacle}")
        task = replace(tube.task, deadline=deadline_for(proof.t_min))
        timed = self.supervisor.goal_queue.shape_tube(robot, task, now)
        if tube.covers_obstacles:  # Its search does not depend on the deadline.
            timed.proof = tube.proof
        return timed

    async def _prove(self, robot: int, asked: GoalRequest, tube: Tube) -> Proof:
        entry = self._proving[robot] = (asked, Job(self._node, tube.prove))
        proof: Proof | None = await entry[1].result
        if self._proving.get(robot) is not entry:
            raise InputError("a later request for this robot took the place of this one")
        del self._proving[robot]
        if proof is None:
            raise RuntimeError("the search for a certificate failed")
        return proof

    def _stop_proving(self, robot: int, outcome: Outcome, message: str) -> None:
        if robot in self._proving:
            asked, job = self._proving.pop(robot)
            asked.end(outcome, message)
            job.cancel()

    def _end(self, robot: int, outcome: Outcome, message: str) -> bool:
        if robot in self._running:
            self._running.pop(robot).end(outcome, message)
        return self.supervisor.goal_queue.clear(robot)
