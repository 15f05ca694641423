"""Rigid transforms in space."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ptcbf_ros import fields
from ptcbf_ros.fields import Array
from ptcbf_ros.sensors.motion import finite, unit_quaternion


class Transform(NamedTuple):
    """Takes a point p of one frame to rotation p + translation in another."""

    rotation: Array
    translation: Array

    @classmethod
    def parse(cls, value: Any, field: str) -> "Transform":
        """Return the mount for [x, y, yaw] or [x, y, z, roll, pitch, yaw]."""
        if not isinstance(value, list | tuple) or len(value) not in (3, 6):
            raise fields.refuse(field, value, "[x, y, yaw] or [x, y, z, roll, pitch, yaw]")
        if len(value) == 3:
            x, y, yaw = fields.vector(value, field, ("x", "y", "yaw"))
            value = [x, y, 0, 0, 0, yaw]
        pose = fields.vector(value, field, ("x", "y", "z", "roll", "pitch", "yaw"))
        return cls(Rotation.from_euler("xyz", pose[3:]).as_matrix(), pose[:3])

    @classmethod
    def read(cls, message: Any, field: str) -> "Transform":
        """Return the transform in a geometry_msgs/Transform."""
        return cls._of(message, field, "translation", "rotation")

    @classmethod
    def of_pose(cls, message: Any, field: str) -> "Transform":
        """Return the transform in a geometry_msgs/Pose."""
        return cls._of(message, field, "position", "orientation")

    @classmethod
    def _of(cls, message: Any, field: str, shift: str, turn: str) -> "Transform":
        quaternion = unit_quaternion(getattr(message, turn), f"{field}.{turn}")
        translation = finite(getattr(message, shift), f"{field}.{shift}")
        return cls(Rotation.from_quat(quaternion).as_matrix(), np.array(translation))

    def then(self, outer: "Transform") -> "Transform":
        """Return the transform that applies this one and then `outer`."""
        return Transform(outer.rotation @ self.rotation, outer.apply(self.translation))

    def inverse(self) -> "Transform":
        return Transform(self.rotation.T, -self.rotation.T @ self.translation)

    def apply(self, points: Array) -> Array:
        """Transform one point, or the columns of an array."""
        moved: Array = self.rotation.dot(points)
        moved += self.translation[:, None] if points.ndim > 1 else self.translation
        return moved

    def planar(self) -> list[float]:
        """Return x, y and yaw."""
        return [*self.translation[:2].tolist(), math.atan2(*self.rotation[1::-1, 0])]


IDENTITY = Transform(np.eye(3), np.zeros(3))
