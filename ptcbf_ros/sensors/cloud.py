"""A depth camera or a 3D laser."""

from typing import Any

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.fields import InputError
from ptcbf_ros.sensors.base import Returns, Sensor, Source

MOST_POINTS = 1_000_000
_FLOATS = {7: "f4", 8: "f8"}  # PointField's FLOAT32 and FLOAT64.


class Cloud(Sensor):
    """Points that are not finite, or are at the origin, say nothing.

    A cloud of only such points is refused, unless one is at plus infinity, which is free space.
    """

    name = "cloud"
    message = "PointCloud2"

    def read(self, message: Any, source: Source) -> Returns:
        shape = (message.height, message.width)
        count = shape[0] * shape[1]
        if count > MOST_POINTS:
            raise InputError(f"expected at most {MOST_POINTS} points, got {count}; downsample it")
        if not count:
            return Returns(np.zeros((3, 0)))
        row = message.width * message.point_step
        steps = (max(message.row_step, row), message.point_step)
        if len(message.data) < (needed := (shape[0] - 1) * steps[0] + row):
            raise InputError(f"data: expected {needed} bytes, got {len(message.data)}")

        layout, points = {field.name: field for field in message.fields}, np.empty((3, *shape))
        with np.errstate(invalid="ignore", over="ignore"):
            for values, axis in zip(points, "xyz", strict=True):
                if axis not in layout or layout[axis].datatype not in _FLOATS:
                    raise InputError(f"fields: expected '{axis}' as FLOAT32 or FLOAT64")
                kind = np.dtype("<>"[message.is_bigendian] + _FLOATS[layout[axis].datatype])
                if layout[axis].offset + kind.itemsize > message.point_step:
                    raise InputError(f"fields: '{axis}' ends beyond point_step")
                values[:] = np.ndarray(shape, kind, message.data, layout[axis].offset, steps)
            flat = points.reshape(3, -1)
            squared = np.einsum("dn,dn->n", flat, flat)
        valid = (squared > 0) & (squared < fields.LARGEST**2)
        if not (valid.any() or np.isposinf(flat).any()):
            raise InputError("data: every point is NaN, minus infinity or zero, so it is blind")
        kept = valid & (squared >= source.min_range**2)
        return Returns(flat if kept.all() else flat.compress(kept, axis=1), blind=source.min_range)
