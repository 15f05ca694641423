"""Reads an OccupancyGrid."""

from typing import Any

import numpy as np

from ptcbf_ros.fields import InputError
from ptcbf_ros.sensors.transform import Transform
from ptcbf_ros.world.grid import Grid, Needs, check_size

_LEVEL = 1e-3  # A map's up may be this far from its frame's.


def read_map(
    message: Any, needs: Needs | None = None, *, turned: bool = True
) -> tuple[Grid, str] | str:
    """Return the grid and its frame, or what is wrong with it.

    Unless it is `turned`, the yaw of its origin is left out, as AMCL and Nav2's costmaps do.
    """
    info = message.info
    try:
        check_size(info.width, info.height, "info")
        if len(message.data) != info.width * info.height:
            raise InputError(
                f"data: expected {info.width} x {info.height} cells, got {len(message.data)}"
            )
        if not (frame := message.header.frame_id.lstrip("/")):
            raise InputError("header.frame_id: it is empty, so the map could be anywhere")
        origin = Transform.of_pose(info.origin, "info.origin")
        if origin.rotation[2, 2] < 1 - _LEVEL:
            raise InputError("info.origin.orientation: expected a turn about z alone")
        cells = np.frombuffer(message.data, dtype=np.int8).reshape(info.height, info.width)
        x, y, yaw = origin.planar()
        grid = Grid(cells, info.resolution, np.array([x, y, yaw if turned else 0.0]))
        return grid.prepared(needs or Needs()), frame
    except InputError as error:
        return str(error)
