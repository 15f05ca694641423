"""Takes the planner's own path, without holding up the node."""

from collections.abc import Callable
from typing import Any

import numpy as np
from nav_msgs.msg import Path
from rclpy.qos import QoSProfile

from ptcbf_ros import fields
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.nodes.decoder import Decoder
from ptcbf_ros.nodes.runtime import ManagedNode
from ptcbf_ros.sensors.frames import Frames


class PlannerPath:
    """A path is decoded in the worker. Until then, or if it is bad or empty, the last one holds."""

    def __init__(
        self, node: ManagedNode, topic: str, frames: Frames, take: Callable[[Points], None]
    ) -> None:
        """`take` gets each path, in the frame that goals are in."""
        self._node = node
        self._frames = frames
        self._take = take
        self.refusal = ""
        """Why the latest path was not taken, if it was not."""
        decoder: Decoder[tuple[Array, str]] = Decoder(node, Path, lambda: _read, self._place)
        node.listen(Path, topic, decoder.arrive, QoSProfile(depth=1), raw=True)

    def _place(self, result: tuple[Array, str] | str) -> None:
        if isinstance(result, str):
            self._refuse(result)
            return
        columns, frame = result
        if not columns.size:
            return
        try:
            x, y, _ = self._frames.into_odometry(frame, self._node.now()).apply(columns)
        except InputError as error:
            self._refuse(f"header.frame_id: {error}")
            return
        self.refusal = ""
        self._take(x + 1j * y)

    def _refuse(self, why: str) -> None:
        self.refusal = f"bad path: {why}"
        self._node.get_logger().warning(self.refusal, throttle_duration_sec=10.0)


def _read(message: Any) -> tuple[Array, str] | str:
    """Return the places as columns of x, y and 0, and their frame; or what is wrong."""
    positions = [each.pose.position for each in message.poses]
    columns = np.array([(each.x, each.y, 0.0) for each in positions]).reshape(-1, 3).T
    if columns.size and not message.header.frame_id:
        return "header.frame_id: it is empty, so the path could be anywhere"
    is_sound = (np.abs(columns) <= fields.LARGEST).all(axis=0)
    if not is_sound.all():
        first = int(is_sound.argmin())
        place = columns[:2, first].tolist()
        return f"poses[{first}].pose.position: expected x and y within 1e8 m, got {place}"
    return columns, message.header.frame_id
