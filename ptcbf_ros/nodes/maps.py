"""Takes a latched map, and its replacements, without holding up the node."""

from collections.abc import Callable
from functools import partial

from nav_msgs.msg import OccupancyGrid

from ptcbf_ros.intake.maps import read_map
from ptcbf_ros.nodes.decoder import LATCHED, Decoder
from ptcbf_ros.nodes.runtime import ManagedNode
from ptcbf_ros.world.grid import Grid, MapSlot

TOPIC = "map"


class Maps:
    """A map is decoded in the worker. Until then, or if it is bad, the last one holds."""

    def __init__(
        self, node: ManagedNode, slot: MapSlot, on_frame: Callable[[str], None], *, turned: bool
    ) -> None:
        """`on_frame` gets the frame of each map that is taken. `read_map` explains `turned`."""
        self._node = node
        self._slot = slot
        self._on_frame = on_frame
        self.refusal = ""
        """Why the latest map was not taken, if it was not."""
        self._decoder: Decoder[tuple[Grid, str]] = Decoder(
            node,
            OccupancyGrid,
            lambda: partial(read_map, needs=slot.needs, turned=turned),
            self._take,
        )
        node.listen(OccupancyGrid, TOPIC, self._decoder.arrive, LATCHED, raw=True)
        self._warm_up = node.worker.submit(_start_up)

    def _take(self, result: tuple[Grid, str] | str) -> None:
        if isinstance(result, str):
            self.refusal = f"bad map: {result}"
            if self._slot.grid is None:
                self._slot.fault = self.refusal
            self._node.get_logger().error(
                self.refusal + "; the last one holds" * bool(self._slot.grid)
            )
        elif not result[0].meets(self._slot.needs):  # The parameters have changed meanwhile.
            self._decoder.repeat()
        else:
            self.refusal = ""
            self._slot.put(result[0])
            self._on_frame(result[1])


def _start_up() -> None:
    """Have the worker import this module, while the node waits for its first map."""
