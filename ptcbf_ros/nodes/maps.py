"""Takes a latched map, and its replacements, without holding up the node."""

from collections.abc import Callable
from typing import Any

from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import deserialize_message

from ptcbf_ros.nodes.background import Job
from ptcbf_ros.nodes.runtime import ManagedNode
from ptcbf_ros.world.grid import Grid, MapSlot

TOPIC = "map"

_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Maps:
    """A map is decoded in the background. Until then, or if it is bad, the last one holds."""

    def __init__(
        self,
        node: ManagedNode,
        slot: MapSlot,
        read: Callable[[Any], tuple[Grid, str] | str],
        on_frame: Callable[[str], None],
    ) -> None:
        """`read` decodes a message, and `on_frame` gets the frame of each map that is taken."""
        self._node = node
        self._slot = slot
        self._read = read
        self._on_frame = on_frame
        self._job: Job | None = None
        self._waiting: bytes | None = None
        self.refusal = ""
        """Why the latest map was not taken, if it was not."""
        node.listen(OccupancyGrid, TOPIC, self._arrive, _LATCHED, raw=True)

    def _arrive(self, serialised: bytes) -> None:
        self._waiting = serialised
        if not self._job:
            self._decode()

    def _decode(self) -> None:
        serialised, self._waiting, self._job = self._waiting, None, None
        if serialised:
            self._job = Job(
                self._node, lambda: self._read(deserialize_message(serialised, OccupancyGrid))
            )
            self._job.result.add_done_callback(self._take)

    def _take(self, future: Any) -> None:
        result = future.result() or "it could not be decoded"
        if isinstance(result, str):
            self.refusal = f"bad map: {result}"
            if self._slot.grid is None:
                self._slot.fault = self.refusal
            self._node.get_logger().error(
                self.refusal + "; the last one holds" * bool(self._slot.grid)
            )
        else:
            self.refusal = ""
            self._slot.put(result[0])
            self._on_frame(result[1])
        self._decode()
