"""Reads an OccupancyGrid, as a map or as one of Nav2's masks."""

from typing import Any

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.fields import InputError
from ptcbf_ros.sensors.transform import Transform
from ptcbf_ros.world.grid import RESOLUTIONS, Grid, Needs, Raster, check_size
from ptcbf_ros.world.zones import KeepoutMask, SpeedMask, SpeedScale

_LEVEL = 1e-3  # A map's up may be this far from its frame's.


def read_map(
    message: Any, needs: Needs | None = None, *, turned: bool = True
) -> tuple[Grid, str] | str:
    """Return the grid and its frame, or what is wrong with it.

    Unless it is `turned`, the yaw of its origin is left out, as AMCL and Nav2's costmaps do.
    """
    try:
        raster, frame = _read_raster(message, turned)
        return Grid(*raster).prepared(needs or Needs()), frame
    except InputError as error:
        return str(error)


def read_mask(
    message: Any, scale: SpeedScale | None, *, turned: bool
) -> tuple[KeepoutMask | SpeedMask | None, str] | str:
    """Return a mask and its frame, or what is wrong with it. Only a speed mask has a scale."""
    try:
        raster, frame = _read_raster(message, turned)
    except InputError as error:
        return str(error)
    return (KeepoutMask.of(raster) if scale is None else SpeedMask.of(raster, scale)), frame


def _read_raster(message: Any, turned: bool) -> tuple[Raster, str]:
    info = message.info
    check_size(info.width, info.height, "info")
    if len(message.data) != info.width * info.height:
        raise InputError(
            f"data: expected {info.width} x {info.height} cells, got {len(message.data)}"
        )
    frame = message.header.frame_id.lstrip("/")
    if not frame:
        raise InputError("header.frame_id: it is empty, so the map could be anywhere")
    origin = Transform.of_pose(info.origin, "info.origin")
    if origin.rotation[2, 2] < 1 - _LEVEL:
        raise InputError("info.origin.orientation: expected a turn about z alone")
    resolution = fields.number(info.resolution, "resolution", *RESOLUTIONS)
    cells = np.frombuffer(message.data, dtype=np.int8).reshape(info.height, info.width)
    x, y, yaw = origin.planar()
    return Raster(cells, resolution, np.array([x, y, yaw if turned else 0.0])), frame
