"""A filter's end of the fleet's timetable: it says how its robot stands, and takes the answers."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.task import Future

from ptcbf_ros import msg
from ptcbf_ros.deadlines.timetables.dispatch import Answer
from ptcbf_ros.deadlines.timetables.planning import exclusion
from ptcbf_ros.fields import InputError
from ptcbf_ros.nodes.runtime import ManagedNode
from ptcbf_ros.nodes.timetable_messages import (
    LATCHED,
    STANDING_TOPIC,
    TIMETABLE_TOPIC,
    frame_flaw,
    read_answer,
    write_standing,
)
from ptcbf_ros.robot import DueTask
from ptcbf_ros.supervision.supervisor import Supervisor

_QOS = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_PERIODS = 0.1, 0.5  # s between standings: while it is asking, and otherwise.
_PATIENCE = 8.0  # s for which a new goal waits for the certifier.


class TimetableLink:
    """Nothing is sent until a certifier has been heard."""

    def __init__(
        self,
        node: ManagedNode,
        supervisor: Supervisor,
        frame: str,
        on_first: Callable[[Answer], None],
    ) -> None:
        """`on_first` gets the certifier's first message, in place of the filter."""
        self._node, self._supervisor, self._frame, self._on_first = (
            node,
            supervisor,
            frame,
            on_first,
        )
        self._publisher = node.advertise(msg.Standing, STANDING_TOPIC, _QOS)
        self._sent, self._asked = -math.inf, dict[Future, float]()
        self._number, self.refusal = 0, ""
        for qos in (LATCHED, _QOS):  # After a loss, the first holds later copies back for seconds.
            node.listen(msg.Timetable, TIMETABLE_TOPIC, self._hear, qos)

    @property
    def heard(self) -> bool:
        return self._number > 0

    def report(self, now: float) -> None:
        """Call it after each tick."""
        own = self._supervisor.filter
        keeper = own.timekeeper
        for future, until in list(self._asked.items()):
            if now > until or not keeper.is_pending(0):
                del self._asked[future]
                future.set_result(keeper.answer if now <= until else None)
        if not self.heard or 0 <= now - self._sent < _PERIODS[not keeper.is_asking()]:
            return
        for standing in keeper.standings() or ():
            why = exclusion(standing.member, keeper.site)
            if own.neighbours and own.neighbours.placement != (1, 0):
                why = "its states are not in fleet.frame"
            standing = standing._replace(member=replace(standing.member, excluded=why))
            message = write_standing(standing, now, self._frame)
            message.heard = self._number
            self._publisher.publish(message)
            self._sent = now

    async def propose(self, due_task: DueTask, now: float) -> Answer | None:
        """Park the robot, and return the certifier's answer about a goal; None if it gives none."""
        keeper, future = self._supervisor.filter.timekeeper, Future(executor=self._node.executor)
        if not keeper.can_park(0):
            raise InputError(
                "it cannot stop for a new goal just now, without being in another's way"
            )
        keeper.propose(0, due_task)
        self._asked[future] = now + _PATIENCE
        answer: Answer | None = await future
        if keeper.proposed.get(0) is not due_task:
            raise InputError("a later request for this robot took the place of this one")
        del keeper.proposed[0]
        return answer

    def _hear(self, message: Any) -> None:
        if message.number <= self._number:
            return
        try:
            if flaw := frame_flaw(message, self._frame):
                raise InputError(flaw)
            answer, self.refusal = read_answer(message), ""
        except InputError as error:
            self.refusal = f"{TIMETABLE_TOPIC}: {error}"
            return
        keeper, first = self._supervisor.filter.timekeeper, not self.heard
        keeper.served, self._number = True, message.number
        (self._on_first if first else keeper.take)(answer)
