"""Turns the filter node's requests into goals, whichever way they come in."""

import math
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

from rclpy.task import Future

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.fields import InputError
from ptcbf_ros.nodes import messages
from ptcbf_ros.nodes.lifecycle import LifecycleNode
from ptcbf_ros.report import Report
from ptcbf_ros.robot import Task
from ptcbf_ros.sensors.frames import Frames
from ptcbf_ros.supervision.outcome import Outcome
from ptcbf_ros.supervision.partner import Twin
from ptcbf_ros.supervision.request import GoalRequest, GoalState, explain
from ptcbf_ros.supervision.supervisor import Supervisor

UNTIL_DECIDED = (GoalState.ARRIVED, GoalState.MISSED, GoalState.INTERRUPTED)
"""With these as its `ends_with`, a goal lasts until it is reached or its deadline has passed."""

_DRIFT = 0.05  # The share of its radius by which a goal's frame may move before the goal does.


@dataclass(eq=False, kw_only=True)
class Ticket:
    """What the node keeps of one request, beside its life cycle."""

    message: Any
    """It has the fields of a SetGoal request."""
    ends_with: Collection[GoalState] = ()
    deadline_for: Callable[[float], float] | None = None
    twin: Twin = None
    on_progress: Callable[[GoalRequest, Report], None] = lambda *_: None
    received: float = field(default_factory=time.monotonic)

    request: GoalRequest | None = None
    landmark: Task | None = None
    """The task as it was given, if its frame can move."""
    verdict: Future = field(default_factory=Future)
    """Its result is the outcome of the certification."""
    ending: Future = field(default_factory=Future)
    """Its result is the outcome at the arrival, or else once the goal is over."""

    @property
    def certificate(self) -> Any:
        """The message, once there is a verdict."""
        if self.request and self.request.certificate:
            return messages.write_certificate(self.request.certificate)
        return messages.no_certificate(self.verdict.result().message)

    def take(self, outcome: Outcome, *, is_over: bool) -> None:
        """Take the goal's next state."""
        if not self.verdict.done() and outcome.state != GoalState.CERTIFYING:
            self.verdict.set_result(outcome)
        if not self.ending.done() and (is_over or outcome.state == GoalState.ARRIVED):
            self.ending.set_result(outcome)


class GoalDesk:
    """It reads each request, and keeps the goal in its frame."""

    def __init__(
        self,
        node: LifecycleNode,
        supervisor: Supervisor,
        frames: list[Frames],
        clock: Callable[[], float],
        on_change: Callable[[float], None],
    ) -> None:
        """`on_change` gets the time at which the goals have something new to do."""
        self.supervisor = supervisor
        self.clock = clock
        self._node = node
        self._frames = frames
        self._on_change = on_change
        self._tickets: dict[GoalRequest, Ticket] = {}

    def tickets(self) -> list[Ticket]:
        """Return those whose goals are not over."""
        return list(self._tickets.values())

    async def start(self, ticket: Ticket) -> tuple[bool, str]:
        """Return whether the goal was taken, and a message. Its deadline counts from this call."""
        now = self.clock()
        try:
            request = ticket.request = self._read(ticket, now)
        except Exception as error:  # No request may end the node or the active goal.
            ticket.take(Outcome(GoalState.INVALID, explain(error)), is_over=True)
            return False, explain(error)
        self._tickets[request] = ticket
        self.supervisor.goals.ask([request])
        self._on_change(now)
        state, message = await ticket.verdict
        if state != GoalState.ACCEPTED:
            return False, message
        if fault := self.supervisor.fault(request.robot, self.clock()):
            message += f"; but the robot is stopped, and the deadline does not wait: {fault}"
        return True, message

    def cancel(self, ticket: Ticket) -> None:
        if ticket.request:
            self.supervisor.goals.end(ticket.request, GoalState.CANCELED, "canceled")
            self._on_change(self.clock())

    def interrupt(self, ticket: Ticket, cause: str, patience: float = 0.0) -> None:
        """End a request whose planner is done with it."""
        if ticket.request:
            self.supervisor.goals.interrupt(ticket.request, cause, self.clock(), patience)
            self._on_change(self.clock())

    def follow(self, reports: list[Report]) -> None:
        """Report progress, and move each goal whose frame has moved."""
        for request, ticket in list(self._tickets.items()):
            if not self.supervisor.goals.is_running(request):
                continue
            if not ticket.ending.done():
                ticket.on_progress(request, reports[request.robot])
            try:
                self._follow_frame(request, ticket)
            except InputError as error:
                text = f"the goal stays where it was: {error}"
                self._node.get_logger().warning(text, throttle_duration_sec=5.0)

    def _read(self, ticket: Ticket, now: float) -> GoalRequest:
        if not self._node.active:
            raise InputError("the filter is not active")
        message = ticket.message
        robot = self.supervisor.fleet.index(message.robot)
        frames = self._frames[robot]
        given = messages.read_task(message, self.supervisor.fleet.robots[robot], now=now)
        task = messages.place_task(given, message.goal.frame_id, frames, now)
        if frames.is_landmark(message.goal.frame_id):
            ticket.landmark = given
        return GoalRequest(
            robot=robot,
            task=task,
            due=None if ticket.deadline_for else now + task.deadline,
            deadline_for=ticket.deadline_for,
            best_effort=message.best_effort,
            ends_with=ticket.ends_with,
            on_change=self._on_state,
        )

    def _on_state(self, request: GoalRequest) -> None:
        ticket = self._tickets.pop(request) if request.is_over else self._tickets[request]
        ticket.take(Outcome(request.state, request.message), is_over=request.is_over)

    def _follow_frame(self, request: GoalRequest, ticket: Ticket) -> None:
        if ticket.landmark is None:
            return
        frame = ticket.message.goal.frame_id
        frames = self._frames[request.robot]
        old = request.task.goal
        new = messages.place_task(ticket.landmark, frame, frames, self.clock()).goal
        assert isinstance(new, Disc)
        assert isinstance(old, Disc)
        if math.dist(new.center, old.center) > _DRIFT * new.radius:
            self.supervisor.goals.move(request.robot, new)
