"""Takes a latched map, and its replacements, without holding up the node."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import deserialize_message

from ptcbf_ros.background.base import WorkerError
from ptcbf_ros.intake.maps import read_map
from ptcbf_ros.nodes.runtime import ManagedNode
from ptcbf_ros.world.grid import Grid, MapSlot, Needs

TOPIC = "map"

_RETRY = 5.0  # s
_LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Maps:
    """A map is decoded in the worker. Until then, or if it is bad, the last one holds."""

    def __init__(
        self, node: ManagedNode, slot: MapSlot, on_frame: Callable[[str], None], *, turned: bool
    ) -> None:
        """`on_frame` gets the frame of each map that is taken. `read_map` explains `turned`."""
        self._node = node
        self._slot = slot
        self._on_frame = on_frame
        self._turned = turned
        self._is_decoding = False
        self._waiting: bytes | None = None
        self._unread: bytes | None = None
        """The latest map, if the worker failed on it. A latched map never comes again."""
        self.refusal = ""
        """Why the latest map was not taken, if it was not."""
        node.listen(OccupancyGrid, TOPIC, self._arrive, _LATCHED, raw=True)
        node.every(_RETRY, lambda: self._arrive(self._unread) if self._unread else None)
        self._warm_up = node.worker.submit(_start_up)

    def _arrive(self, serialised: bytes) -> None:
        self._waiting = serialised
        self._unread = None
        if not self._is_decoding:
            self._decode()

    def _decode(self) -> None:
        serialised, self._waiting = self._waiting, None
        self._is_decoding = serialised is not None
        if serialised is not None:
            uncopied = np.frombuffer(serialised, np.uint8)
            job = self._node.worker.submit(_decoded, uncopied, self._slot.needs, self._turned)
            self._node.worker.when_done(job, lambda: self._take(job, serialised))

    def _take(self, job: Future[tuple[Grid, str] | str], serialised: bytes) -> None:
        try:
            result = job.result()
        except WorkerError as error:
            result = f"it could not be decoded yet: {error}"
            self._unread = None if self._waiting else serialised
        if isinstance(result, str):
            self.refusal = f"bad map: {result}"
            if self._slot.grid is None:
                self._slot.fault = self.refusal
            self._node.get_logger().error(
                self.refusal + "; the last one holds" * bool(self._slot.grid)
            )
        elif not result[0].meets(self._slot.needs):  # The parameters have changed meanwhile.
            self._waiting = self._waiting or serialised
        else:
            self.refusal = ""
            self._slot.put(result[0])
            self._on_frame(result[1])
        self._decode()


def _start_up() -> None:
    """Have the worker import this module, while the node waits for its first map."""


def _decoded(serialised: Any, needs: Needs, turned: bool) -> tuple[Grid, str] | str:
    return read_map(deserialize_message(serialised.tobytes(), OccupancyGrid), needs, turned=turned)
