"""A Bool input that must not be missed, such as an emergency stop."""

from collections.abc import Callable
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from std_msgs.msg import Bool

from ptcbf_ros.nodes.executor import WithInfo
from ptcbf_ros.nodes.runtime import ManagedNode

# No one profile hears every publisher, loses nothing, and gets a latched value.
_PROFILES = (
    QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT),
    QoSProfile(depth=10),
    QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL),
)


class Switch:
    """It stays engaged until a newer false comes, and calls `on_change` whenever it flips."""

    def __init__(self, node: ManagedNode, topic: str, on_change: Callable[[], None]) -> None:
        self.engaged = False
        self._on_change, self._newest = on_change, 0
        for profile in _PROFILES:
            node.listen(Bool, topic, WithInfo(self._on_message), profile)

    def _on_message(self, message: Any, info: Any) -> None:
        sent = info["source_timestamp"]
        if message.data:
            self._newest = max(self._newest, sent)
        elif sent < self._newest:
            return  # A release that is latched, or a late copy, must not undo a newer stop.
        if message.data != self.engaged:
            self.engaged = message.data
            self._on_change()
