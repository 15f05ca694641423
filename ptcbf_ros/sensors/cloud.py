"""A depth camera or a 3D laser."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.sensors.base import NO_POINTS, Seen, Sensor, Source
from ptcbf_ros.sensors.cells import CELL_BLUR, DENSE, thinned
from ptcbf_ros.sensors.fan import Flags
from ptcbf_ros.sensors.image import image_of
from ptcbf_ros.sensors.returns import sift
from ptcbf_ros.sensors.transform import Transform

MOST_POINTS = 1_000_000
_FLOATS = {7: "f4", 8: "f8"}  # PointField's FLOAT32 and FLOAT64.
_BLOCK = 32768
_SAMPLE = 12_000  # The most points that give beams. Every point is an obstacle.
_PROFILE = 200  # Returns that are enough to tell noise by, or a floor.
_STRIDES = (1, 3, 7, 13, 29, 47, 89)  # Primes, so that no column of an image is left out.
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
    lossless = True
    sparse = True
    resolves = True

    def read(self, message: Any, source: Source, mount: Transform) -> Seen:
        said, count, empty_means = set[str](), 0, source.empty_means or self.empty_means
        total = message.height * message.width
        if not total and empty_means == "fault":
            raise InputError("data: the cloud is empty")
        stride = next((k for k in _STRIDES if total <= k * _SAMPLE), 1)
        profile = np.zeros(0)
        cells, sample = [NO_POINTS], [(NO_POINTS, np.zeros(0), np.zeros(0, dtype=bool))]
        for axes in _blocks(message):
            places, heights, squared = sift(*axes, mount, fields.LARGEST)
            if len(places) < axes[0].size:
                said |= _meanings(axes, source)
            counted = source.counts(places, heights)
            profile = profile if len(profile) else np.sqrt(squared[:_PROFILE])
            if source.min_range:
                squared = np.abs(places) ** 2 if source.frame == "world" else squared
                counted &= squared >= source.min_range**2
            some, count = slice(-count % stride, None, stride), count + len(places)
            sample.append((places[some].copy(), heights[some].copy(), counted[some].copy()))
            obstacles = places if counted.all() else places[counted]
            cells.append(thinned(obstacles) if total > DENSE else obstacles)

        places, heights, counted = map(np.concatenate, zip(*sample, strict=True))
        eye = mount.translation if source.frame == "sensor" else None
        fan, marks = image_of(places, heights, counted, eye, source.min_range)
        obstacles = thinned(np.concatenate(cells)) if len(cells) > 2 else cells[-1]
        if "close" in said:
            obstacles = np.append(obstacles, _in_front(source, mount))
        silent = bool(source.hides(places, heights).all()) and "close" not in said
        return Seen(
            obstacles,
            fan,
            marks,
            blur=CELL_BLUR * (total > DENSE),
            silent=silent,
            floor=bool(np.count_nonzero(heights < source.min_height) > _PROFILE),
            profile=profile,
            blindness=_BLIND.format(source.name) * (silent and said == {"unknown"}),
            complete=said == {"free"} or (not said and empty_means == "free"),
        )


def _blocks(message: Any) -> Iterator[tuple[Array, Array, Array]]:
    """Yield views of x, y and z, a few points at a time, which keeps the memory small."""
    shape = (message.height, message.width)
    count = shape[0] * shape[1]
    if count > MOST_POINTS:
        raise InputError(f"expected at most {MOST_POINTS} points, got {count}; downsample it")
    if not count:
        return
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
    rows, columns = max(_BLOCK // shape[1], 1), min(_BLOCK, shape[1])
    for top, left in itertools.product(range(0, shape[0], rows), range(0, shape[1], columns)):
        x, y, z = (axis[top : top + rows, left : left + columns] for axis in axes)
        yield x, y, z


def _meanings(axes: Sequence[Array], source: Source) -> set[str]:
    """Return what the points that are no returns mean.

    A ray times infinity has both signs, so only a point without plus infinity is too close.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        points = np.array(axes, float).reshape(3, -1)
        squared = np.einsum("dn,dn->n", points, points)
    special = ~((squared > 0) & (squared < fields.LARGEST**2))
    points, squared = points.compress(special, axis=1), squared[special]
    far: Flags = (points == math.inf).any(axis=0)
    near = (points == -math.inf).any(axis=0) & ~far
    kinds = (
        ((far | (squared >= fields.LARGEST**2)) & ~near, source.inf_means),
        (near, source.minus_inf_means),
        (np.isnan(squared) & ~far & ~near, source.nan_means),
        (squared == 0, source.zero_means),
    )
    return {meaning for chosen, meaning in kinds if chosen.any()}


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
