"""Separate limits for each input, symmetric or not."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet


class Box(InputSet):
    """lower_i <= u_i <= upper_i."""

    name = "box"

    def __init__(self, lower: Array, upper: Array) -> None:
        self.lower, self.upper = lower, upper
        self.outer_radius = math.hypot(*np.maximum(-lower, upper).tolist())

    @classmethod
    def parse(cls, value: Any, field: str, names: Sequence[str]) -> "Box | None":
        if isinstance(value, list | tuple):
            bound = fields.vector(value, field, names)
            for i, name in enumerate(names):
                fields.positive(bound[i], f"{field}[{i}] ({name})")
            return cls(-bound, bound)
        if not isinstance(value, Mapping) or not {"min", "max"} & set(value):
            return None
        fields.mapping(value, field, required=("min", "max"))
        lower = fields.vector(value["min"], f"{field}.min", names)
        upper = fields.vector(value["max"], f"{field}.max", names)
        for i, name in enumerate(names):
            fields.number(lower[i], f"{field}.min[{i}] ({name})", high=0)
            fields.number(upper[i], f"{field}.max[{i}] ({name})", low=0)
            if upper[i] - lower[i] < fields.SMALLEST:
                raise fields.refuse(f"{field}.max[{i}] ({name})", upper[i], "a number above min")
        return cls(lower, upper)

    def project(self, u: Array) -> Array:
        return np.minimum(np.maximum(u, self.lower), self.upper)

    def project_onto(self, u: Array, a: Array, bound: float) -> Array | None:
        """The answer is u + s a, clipped. Its a . x is linear in s between the kinks."""
        axes = list(
            zip(u.tolist(), a.tolist(), self.lower.tolist(), self.upper.tolist(), strict=True)
        )
        kinks = sorted((end - x) / n for x, n, *ends in axes if n for end in ends)
        before: tuple[float, float] | None = None
        for s in (0.0, *(kink for kink in kinks if kink > 0)):
            value = sum(n * min(max(x + s * n, low), high) for x, n, low, high in axes)
            if before and value >= bound > before[1]:
                s -= (s - before[0]) * (value - bound) / (value - before[1])
                return self.project(u + s * a)
            before = (s, value)
        return None

    def best(self, direction: Array) -> Array:
        return np.where(direction > 0, self.upper, self.lower)

    def inner_axes(self) -> Array:
        return np.minimum(-self.lower, self.upper)

    def project_rows(self, inputs: Array) -> Array:
        return self.project(inputs)
