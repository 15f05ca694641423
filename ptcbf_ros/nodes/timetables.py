"""A filter's end of the fleet's timetable: it says how its robot stands, and takes the answers."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy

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
from ptcbf_ros.supervision.supervisor import Supervisor

_QOS = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
_PERIODS = 0.1, 0.5  # s between standings: while it is asking, and otherwise.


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
        self._sent = -math.inf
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
