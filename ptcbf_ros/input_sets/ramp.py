"""Limits on how fast a base's commanded velocity may change."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ptcbf_ros import fields, vectors
from ptcbf_ros.fields import Array, InputError


@dataclass(frozen=True)
class Ramp:
    """For each input, the fastest change away from zero and towards it, per second."""

    acceleration: tuple[float, ...]
    deceleration: tuple[float, ...]

    @classmethod
    def parse(cls, entry: Mapping[str, Any], field: str, names: Sequence[str]) -> "Ramp | None":
        """Return the ramp that a robot's entry describes, if it has one."""
        if "acceleration_limits" not in entry:
            if "deceleration_limits" in entry:
                own = fields.child(field, "deceleration_limits")
                raise InputError(f"{own}: it needs acceleration_limits too")
            return None

        def rates(key: str) -> tuple[float, ...]:
            own = fields.child(field, key)
            values = fields.vector(entry.get(key, entry["acceleration_limits"]), own, names)
            return tuple(
                fields.positive(values[i], f"{own}[{i}] ({n})") for i, n in enumerate(names)
            )

        return cls(rates("acceleration_limits"), rates("deceleration_limits"))

    def window(self, velocity: Array, duration: float) -> tuple[Array, Array]:
        """Return the corners of the box of velocities that can be reached in `duration`."""
        axes = list(zip(velocity.tolist(), self.acceleration, self.deceleration, strict=True))
        return (
            np.array([-_raised(-w, up, down, duration) for w, up, down in axes]),
            np.array([_raised(w, up, down, duration) for w, up, down in axes]),
        )

    def braking_time(self, velocity: Array) -> float:
        """Return the time in which `braked` reaches zero."""
        return vectors.largest_ratio(velocity, self.deceleration)

    def braked(self, velocity: Array, duration: float) -> Array:
        """Slow all inputs by the same share, which keeps the robot on its arc."""
        return vectors.braked(velocity, self.deceleration, duration)


def _raised(value: float, acceleration: float, deceleration: float, duration: float) -> float:
    if value + deceleration * duration <= 0:
        return value + deceleration * duration
    return max(value, 0.0) + acceleration * (duration + min(value, 0.0) / deceleration)
