"""A disc in the plane, as a goal or as an obstacle."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.barriers.base import Goal
from ptcbf_ros.fields import Array
from ptcbf_ros.symbolic import Expression


@dataclass(frozen=True)
class Disc(Goal):
    """h = radius^2 - |p - center|^2, where p is the first two states."""

    center: tuple[float, float]
    radius: float

    @classmethod
    def parse(cls, value: Any, field: str) -> "Disc":
        fields.mapping(value, field, required=("center", "radius"))
        x, y = fields.vector(value["center"], f"{field}.center", ("x", "y")).tolist()
        return cls((x, y), fields.positive(value["radius"], f"{field}.radius"))

    def barrier(self, x: Expression) -> Expression:
        return self.radius**2 - self._squared_distance(x)

    def depth(self, x: Expression) -> Expression:
        return self.radius - self._squared_distance(x) ** 0.5

    def luckiest(self, state: Array, errors: Sequence[float]) -> Array:
        luckiest, reach = state.copy(), np.array(errors[:2])
        luckiest[:2] = np.clip(self.center, state[:2] - reach, state[:2] + reach)
        return luckiest

    @property
    def highest(self) -> float:
        return self.radius**2

    def _squared_distance(self, x: Expression) -> Expression:
        return (x[0] - self.center[0]) ** 2 + (x[1] - self.center[1]) ** 2


def inflated(discs: tuple[Disc, ...], radius: float) -> tuple[Disc, ...]:
    """Return the discs, each larger by a radius."""
    return tuple(Disc(disc.center, disc.radius + radius) for disc in discs) if radius else discs
