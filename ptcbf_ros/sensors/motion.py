"""Reads stamps, odometry and twists, and refuses numbers that are not finite."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.fields import Array

Slots = Sequence[tuple[str, str]]
"""Where each input is in a message: its part, and the axis of that."""


def seconds(stamp: Any) -> float:
    """Return a time message in seconds."""
    return float((stamp.sec * 10**9 + stamp.nanosec) / 10**9)


def sent_at(message: Any, now: float) -> float:
    """Return a message's stamp, or `now` if it has none."""
    return (seconds(message.header.stamp) if hasattr(message, "header") else 0.0) or now


def finite(message: Any, field: str, axes: str = "xyz") -> list[float]:
    """Return the components of a vector."""
    values = [getattr(message, axis) for axis in axes]
    if not math.isfinite(sum(values)):
        for axis, value in zip(axes, values, strict=True):
            if not math.isfinite(value):
                raise fields.refuse(f"{field}.{axis}", value, "a finite number")
    return values


def unit_quaternion(message: Any, field: str) -> list[float]:
    """Return x, y, z and w."""
    quaternion = finite(message, field, "xyzw")
    if abs(math.hypot(*quaternion) - 1) > 0.1:
        raise fields.refuse(field, quaternion, "a unit quaternion")
    return quaternion


def planar_pose(odometry: Any) -> list[float]:
    """Return x, y and yaw, if the whole pose and twist are sound."""
    pose, twist = odometry.pose.pose, odometry.twist.twist
    finite(twist.linear, "twist.twist.linear")
    finite(twist.angular, "twist.twist.angular")
    position = finite(pose.position, "pose.pose.position")
    x, y, z, w = unit_quaternion(pose.orientation, "pose.pose.orientation")
    return [*position[:2], math.atan2(2 * (w * z + x * y), w * w + x * x - y * y - z * z)]


def twist_slots(inputs: int) -> Slots:
    """Return where the inputs of a mobile base are in a Twist."""
    return [*(("linear", axis) for axis in "xy"[: inputs - 1]), ("angular", "z")]


def read_inputs(message: Any, parts: Sequence[str], slots: Slots) -> Array:
    """Return the inputs in a message of two vectors, if both are sound."""
    vectors = {part: finite(getattr(message, part), part) for part in parts}
    return np.array([vectors[part]["xyz".index(axis)] for part, axis in slots])
