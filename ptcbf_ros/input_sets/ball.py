"""A limit on the Euclidean norm of the input."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet

_INSIDE = 1 - 1e-15  # Keeps a rescaled vector's rounded norm from exceeding the radius.


class Ball(InputSet):
    """|u| <= radius."""

    name = "ball"
    curved = True

    def __init__(self, radius: float, size: int) -> None:
        self.outer_radius = radius
        self.lower, self.upper = np.full(size, -radius), np.full(size, radius)

    @classmethod
    def parse(cls, value: Any, field: str, names: Sequence[str]) -> "Ball | None":
        if not isinstance(value, Mapping) or "norm" not in value:
            return None
        fields.mapping(value, field, required=("norm",))
        return cls(fields.positive(value["norm"], f"{field}.norm"), len(names))

    def project(self, u: Array) -> Array:
        length = math.hypot(*u)
        # Within rounding of the sphere, only a vector along an axis has a length that is certain.
        certain = length <= _INSIDE * self.outer_radius or np.count_nonzero(u) == 1
        return u if certain and length <= self.outer_radius else self.best(u)

    def project_onto(self, u: Array, a: Array, bound: float) -> Array | None:
        length = math.hypot(*a)
        if bound >= length * self.outer_radius:
            return None
        normal, height = a / length, bound / length
        aside, room = u - (normal @ u) * normal, math.sqrt(max(0, self.outer_radius**2 - height**2))
        return self.project(height * normal + aside * min(1.0, room / (math.hypot(*aside) or 1.0)))

    def best(self, direction: Array) -> Array:
        length = math.hypot(*direction)
        return direction / length * (_INSIDE * self.outer_radius) if length > 0 else direction

    def inner_axes(self) -> Array:
        return self.upper

    def project_rows(self, inputs: Array) -> Array:
        lengths = np.hypot.reduce(np.abs(inputs), axis=1, keepdims=True)
        projected: Array = inputs / np.maximum(1.0, lengths / (_INSIDE * self.outer_radius))
        return projected

    def tangent(self, u: Array) -> tuple[Array, float] | None:
        length = math.hypot(*u)
        return (u / length, self.outer_radius) if length > self.outer_radius else None
