"""A depth camera or a 3D laser."""

import math
from typing import Any

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.sensors.base import Seen, Sensor, Source, flat
from ptcbf_ros.sensors.fan import Flags
from ptcbf_ros.sensors.image import image_of
from ptcbf_ros.sensors.transform import Transform

MOST_POINTS = 1_000_000
_FLOATS = {7: "f4", 8: "f8"}  # PointField's FLOAT32 and FLOAT64.
_SAMPLE = 30_000  # The most points that give beams. Every point is an obstacle.
_STRIDES = (1, 3, 7, 11, 13, 17, 23, 29, 37)  # Primes, so that no column of an image is left out.
_AHEAD = np.radians(np.arange(-45, 46, 3))  # What counts as in front of a camera.
_BLIND = (
    "data: every point is NaN or zero, so it is blind; if its driver sends those for no return,"
    " set {0}.zero_means or {0}.nan_means to free"
)


class Cloud(Sensor):
    """Points that are NaN or at the origin say nothing. Infinite ones follow REP 117."""

    name = "cloud"
    message = "sensor_msgs/PointCloud2"
    empty_means = "unknown"
    lossless = sparse = True

    def read(self, message: Any, source: Source, mount: Transform) -> Seen:
        points, empty_means = _decoded(message), source.empty_means or self.empty_means
        if not points.shape[1] and empty_means == "fault":
            raise InputError("data: the cloud is empty")
        with np.errstate(invalid="ignore", over="ignore"):
            squared = np.einsum("dn,dn->n", points, points)
        valid = (squared > 0) & (squared < fields.LARGEST**2)
        said = set() if valid.all() else _meanings(points, squared, source)
        points = points if not said else points.compress(valid, axis=1)
        ranges = squared[valid] if source.min_range else None

        # Single precision is enough near the sensor, but not for places in the world.
        kind = float if source.frame == "world" else points.dtype
        placed = mount.rotation.astype(kind) @ points
        placed += mount.translation.astype(kind)[:, None]
        places, heights = flat(placed), placed[2]
        counted = source.counts(places, heights)
        if ranges is not None:
            ranges = np.abs(places) ** 2 if source.frame == "world" else ranges
            counted &= ranges >= source.min_range**2

        some = slice(None, None, next(k for k in _STRIDES if len(places) <= k * _SAMPLE))
        eye = mount.translation if source.frame == "sensor" else None
        fan, marks = image_of(places[some], heights[some], counted[some], eye, source.min_range)
        obstacles = places if counted.all() else places[counted]
        if "close" in said:
            obstacles = np.append(obstacles, _in_front(source, mount))
        silent = not len(places) and "close" not in said
        return Seen(
            obstacles,
            fan,
            marks,
            silent=silent,
            blindness=_BLIND.format(source.name) * (silent and said == {"unknown"}),
            complete=said == {"free"} or (not said and empty_means == "free"),
        )


def _decoded(message: Any) -> Array:
    """Return the points as columns, in the precision of the message."""
    shape = (message.height, message.width)
    count = shape[0] * shape[1]
    if count > MOST_POINTS:
        raise InputError(f"expected at most {MOST_POINTS} points, got {count}; downsample it")
    if not count:
        return np.zeros((3, 0))
    row = message.width * message.point_step
    steps = (max(message.row_step, row), message.point_step)
    if len(message.data) < (needed := (shape[0] - 1) * steps[0] + row):
        raise InputError(f"data: expected {needed} bytes, got {len(message.data)}")
    layout, axes = {field.name: field for field in message.fields}, []
    for axis in "xyz":
        if axis not in layout or layout[axis].datatype not in _FLOATS:
            raise InputError(f"fields: expected '{axis}' as FLOAT32 or FLOAT64")
        kind = np.dtype("<>"[message.is_bigendian] + _FLOATS[layout[axis].datatype])
        if layout[axis].offset + kind.itemsize > message.point_step:
            raise InputError(f"fields: '{axis}' ends beyond point_step")
        axes.append(np.ndarray(shape, kind, message.data, layout[axis].offset, steps))
    with np.errstate(invalid="ignore"):
        return np.array(axes, dtype=f"f{max(each.itemsize for each in axes)}").reshape(3, -1)


def _meanings(points: Array, squared: Array, source: Source) -> set[str]:
    """Return what the points that are no returns mean.

    A ray times infinity has both signs, so only a point without plus infinity is too close.
    """
    far: Flags = (points == math.inf).any(axis=0)
    near = (points == -math.inf).any(axis=0) & ~far
    special = (
        ((far | (squared >= fields.LARGEST**2)) & ~near, source.inf_means),
        (near, source.minus_inf_means),
        (np.isnan(squared) & ~far & ~near, source.nan_means),
        (squared == 0, source.zero_means),
    )
    return {meaning for chosen, meaning in special if chosen.any()}


def _in_front(source: Source, mount: Transform) -> Points:
    """Return points that stand for something too close, whose direction a cloud does not give.

    They lie just outside the robot, before the camera. It looks along x, or in an optical frame,
    whose y points down, along z.
    """
    rise = np.abs(mount.rotation[2])
    axis = complex(*mount.rotation[:2, 2 if rise[1] > max(rise[0], 0.1) else 0])
    eye = complex(*mount.translation[:2]) if source.frame != "world" else 0j
    rays = (axis / abs(axis) if axis and source.frame != "world" else 1) * np.exp(1j * _AHEAD)
    return source.footprint.exits(eye, rays)
