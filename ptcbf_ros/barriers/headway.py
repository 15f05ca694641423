"""A car's time headway to the car in front."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.barriers.base import Goal
from ptcbf_ros.fields import Array
from ptcbf_ros.symbolic import Expression


@dataclass(frozen=True)
class Headway(Goal):
    """h = gap - headway * speed, with the headway in seconds."""

    headway: float

    @classmethod
    def parse(cls, value: Any, field: str) -> "Headway":
        fields.mapping(value, field, required=("headway",))
        return cls(fields.positive(value["headway"], f"{field}.headway", high=100))

    def barrier(self, x: Expression) -> Expression:
        return x[1] - self.headway * x[0]

    def luckiest(self, state: Array, errors: Sequence[float]) -> Array:
        return np.array([max(0.0, state[0] - errors[0]), state[1] + errors[1], *state[2:]])
