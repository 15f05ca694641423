"""The certifier's end of a fleet's timetable: it hears the filters, and hands out the plans."""

import math
import time
from dataclasses import replace
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy
from std_msgs.msg import String

from ptcbf_ros import msg
from ptcbf_ros.deadlines.timetables.dispatch import Answer, Dispatcher, Standing
from ptcbf_ros.deadlines.timetables.members import Site
from ptcbf_ros.deadlines.timetables.planning import Schedule
from ptcbf_ros.fields import InputError
from ptcbf_ros.nodes.beacons import FORGET_TOPIC
from ptcbf_ros.nodes.runtime import ManagedNode
from ptcbf_ros.nodes.timetable_messages import (
    LATCHED,
    STANDING_TOPIC,
    TIMETABLE_TOPIC,
    frame_flaw,
    read_standing,
    write_answer,
)
from ptcbf_ros.robot import MOST_ROBOTS, Fleet
from ptcbf_ros.world.beacon import Progress

_QOS = QoSProfile(depth=MOST_ROBOTS, reliability=ReliabilityPolicy.BEST_EFFORT)
_POLL = 0.05  # s
_REPEAT = 0.15  # s between copies of an answer that a filter lacks. DDS itself may take seconds.
_LAST_NUMBER = 2**32 - 1
_SILENCE = 2.5  # s, after which a robot is taken to have stopped somewhere near.
_STRAY = 2.0  # s of its speed, for how far that is.


class DispatchLink:
    def __init__(self, node: ManagedNode, fleet: Fleet, frame: str, first: Schedule | None) -> None:
        """`first` is a schedule that the robots start with."""
        self._node, self._fleet, self._frame = node, fleet, frame
        self.dispatcher = Dispatcher(node.worker, remote=True)
        self._site = Site(fleet.obstacles, fleet.map.grid)
        self._heard: dict[str, tuple[Standing, float]] = {}
        self._publisher = node.advertise(msg.Timetable, TIMETABLE_TOPIC, LATCHED)
        node.listen(msg.Standing, STANDING_TOPIC, self._hear, _QOS)
        node.listen(
            String,
            FORGET_TOPIC,
            lambda name: self._heard.pop(name.data, None),
            QoSProfile(depth=10),
        )
        self._timer = node.every(_POLL, self._review)
        self._timer.cancel()
        self._answer, self._sent, self._count = msg.Timetable(), -math.inf, 0
        first = first or Schedule(time=0.0)
        self.dispatcher.put(first.timetable)
        self._publish(Answer(first, dict.fromkeys([*first.arrivals, *first.troubles], 0)))

    @property
    def site(self) -> Site:
        if self._site.grid is not self._fleet.map.grid:
            self._site = Site(self._fleet.obstacles, self._fleet.map.grid)
        return self._site

    def standings(self, now: float) -> list[Standing]:
        """A robot that has gone silent is parked, and as large as its neighbours take it to be."""
        standings = []
        for _, (standing, heard) in sorted(self._heard.items()):
            member = standing.member
            if not 0 <= now - heard <= _SILENCE:
                body = member.body + _STRAY * member.robot.model.cruise(member.robot.limits)
                state, zero = member.robot.at_rest(member.state), 0 * member.command
                member = replace(
                    member,
                    body=body,
                    state=state,
                    command=zero,
                    quiet=True,
                    goal=None,
                    promised=False,
                    excluded="",
                )
                standing = Standing(member, Progress(), standing.ticket)
            standings.append(standing)
        return standings

    def _hear(self, message: Any) -> None:
        try:
            if flaw := frame_flaw(message, self._frame):
                raise InputError(flaw)
            if len(self._heard) < MOST_ROBOTS or message.name in self._heard:
                self._heard[message.name] = read_standing(message), self._node.now()
            # A certifier that has started again goes on from the numbers of the last one.
            self._count = max(self._count, message.heard)
            if message.heard < self._answer.number and time.monotonic() > self._sent + _REPEAT:
                self._send()
        except InputError as error:
            text = f"{STANDING_TOPIC}: {message.name}: {error}"
            self._node.get_logger().warning(text, throttle_duration_sec=5.0)
        if self._timer.is_canceled():
            self._timer.reset()

    def _review(self) -> None:
        now = self._node.now()
        standings = [] if self._fleet.map.fault else self.standings(now)
        if standings and (answer := self.dispatcher.review(now, standings, self.site)):
            self._publish(answer)
        if not self.dispatcher.is_busy:
            self._timer.cancel()

    def _publish(self, answer: Answer) -> None:
        self._answer = write_answer(answer, self.dispatcher.timetable, self._frame)
        self._answer.number = self._count = min(self._count + 1, _LAST_NUMBER)
        self._send()
        for name, why in answer.schedule.troubles.items():
            self._node.get_logger().warning(f"{name}: {why}")

    def _send(self) -> None:
        self._publisher.publish(self._answer)
        self._sent = time.monotonic()
