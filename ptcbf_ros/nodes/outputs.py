"""The filter node's outputs on each tick: the commands first, and then the account of them."""

import contextlib
from typing import Any

from builtin_interfaces.msg import Time
from rclpy.duration import Duration

from ptcbf_ros.fields import InputError
from ptcbf_ros.msg import Tube
from ptcbf_ros.nodes import messages
from ptcbf_ros.nodes.runtime import ManagedNode
from ptcbf_ros.nodes.wire import Wire, full_name, message_class
from ptcbf_ros.report import Report
from ptcbf_ros.sensors.frames import Frames

_POLL = 0.2  # s
_SAME_CLOCK = 10**8  # ns. A stamp that is further back than this follows a jump of the clock.


class Outputs:
    """Stamps increase even if the clock has not, except in lockstep, where they name an instant."""

    def __init__(
        self,
        node: ManagedNode,
        names: list[str],
        wires: list[Wire],
        frames: list[Frames],
        *,
        lockstep: bool,
    ) -> None:
        self._names, self._wires, self._frames, self._lockstep = names, wires, frames, lockstep
        self._node = node
        resolve = node.resolve_topic_name
        for wire in wires:
            if resolve(wire.nominal_topic) == resolve(wire.command_topic):
                raise InputError(f"{wire.nominal_topic}: it is remapped onto the filter's output")
        self.topics: dict[str, Any] = {wire.command_topic: wire.command_type for wire in wires}
        self._commands = [node.advertise(kind, topic) for topic, kind in self.topics.items()]
        self._tubes = [node.advertise(Tube, f"~/{wire.tube_topic}") for wire in wires]
        self._stamped = -1
        if len(wires[0].output_types) > 1:
            node.every(_POLL, self._follow_subscribers)

    def _follow_subscribers(self) -> None:
        """Publish the first type that anybody takes."""
        node = self._node
        for k, wire in enumerate(self._wires):
            topic = self._commands[k].topic_name
            taken = {each.topic_type for each in node.get_subscriptions_info_by_topic(topic)}
            kinds = (message_class(name) for name in wire.output_types if full_name(name) in taken)
            if (kind := next(kinds, wire.command_type)) is not wire.command_type:
                node.destroy_publisher(self._commands[k])
                self.topics[wire.command_topic] = wire.command_type = kind
                self._commands[k] = node.advertise(kind, wire.command_topic)

    def publish(self, now: float, reports: list[Report]) -> None:
        nanoseconds = round(now * 1e9)
        if not self._lockstep and 0 <= self._stamped - nanoseconds < _SAME_CLOCK:
            nanoseconds = self._stamped + 1
        self._stamped = nanoseconds
        stamp = Time(sec=nanoseconds // 10**9, nanosec=nanoseconds % 10**9)  # A float would round.
        for wire, frames, publisher, report in zip(
            self._wires, self._frames, self._commands, reports, strict=True
        ):
            frame = frames.command or (frames.base if wire.body_frame else frames.odometry)
            publisher.publish(wire.write_command(report.command, stamp, frame))
        for name, publisher, report in zip(self._names, self._tubes, reports, strict=True):
            if publisher.get_subscription_count():
                publisher.publish(messages.write_tube(name, report, stamp))

    def flush(self) -> None:
        """Wait a moment for the last commands to arrive."""
        for publisher in self._commands:
            with contextlib.suppress(RuntimeError):  # Not every middleware can wait.
                publisher.wait_for_all_acked(Duration(seconds=0.5 / len(self._commands)))
