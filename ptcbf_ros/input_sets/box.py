"""Separate limits for each input, symmetric or not."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ptcbf_ros import fields, vectors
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
        return vectors.clamped(u, self.lower, self.upper)

    def project_onto(self, u: Array, a: Array, bound: float) -> Array | None:
        return vectors.onto_row(u, a, bound, self.lower, self.upper)

    def best(self, direction: Array) -> Array:
        return vectors.corner(direction, self.lower, self.upper)

    def inner_axes(self) -> Array:
        return np.minimum(-self.lower, self.upper)

    def project_rows(self, inputs: Array) -> Array:
        return np.minimum(np.maximum(inputs, self.lower), self.upper)
