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
        callback = WithInfo(self._on_message)
        self._subscriptions = [node.listen(Bool, topic, callback, each) for each in _PROFILES]
        self._heard = 0
        """How many of its publishers were there at the latest message."""

    def is_unheard(self) -> bool:
        """Return whether a publisher has come since the latest message, or before any."""
        count = self._publishers()
        self._heard = min(self._heard, count)
        return count > self._heard

    def _publishers(self) -> int:
        return int(max(each.get_publisher_count() for each in self._subscriptions))

    def _on_message(self, message: Any, info: Any) -> None:
        sent = info["source_timestamp"]
        self._heard = self._publishers()
        if message.data:
            self._newest = max(self._newest, sent)
        elif sent < self._newest:
            return  # A release that is latched, or a late copy, must not undo a newer stop.
        if message.data != self.engaged:
            self.engaged = message.data
            self._on_change()
