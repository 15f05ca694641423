"""A schedule takes the relaxation from r0 at time 0 to -offset at the deadline."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from dataclasses import fields as dataclass_fields
from typing import Any, ClassVar

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.fields import Array
from ptcbf_ros.registry import kinds


@dataclass(frozen=True, kw_only=True)
class Schedule(ABC):
    """r(t) = (r0 + offset) phi(1 - t/T) - offset up to T, and -offset from then on.

    phi rises from phi(0) = 0 to phi(1) = 1 and is convex. The tubes rely on that: r never drops
    below its tangent, and it is steepest at the start.
    """

    name: ClassVar[str]
    ranges: ClassVar[dict[str, tuple[float, float]]] = {}
    """The accepted range of each parameter besides `offset`."""

    offset: float = 0.0

    @abstractmethod
    def shape(self, s: float, order: int) -> float:
        """Return the derivative of phi of the given order at s, for 0 < s <= 1 or a symbol."""

    def is_smooth(self, order: int) -> bool:
        """Return whether r's derivatives up to `order` are bounded, and no lower one drops at T."""
        return True

    @property
    def peak(self) -> float:
        """The steepest rate, as a multiple of the linear schedule's."""
        return self.shape(1.0, 1)

    def derivatives(self, r0: float, deadline: float, t: float, order: int) -> Array:
        """Return r(t) and its time derivatives up to `order`."""
        r = np.zeros(order + 1)
        s = 1 - t / deadline
        if s > 0:
            for k in range(order + 1):
                r[k] = (r0 + self.offset) * self.shape(s, k) * (-1 / deadline) ** k
        r[0] -= self.offset
        return r


def parse_schedule(value: Any, field: str) -> Schedule:
    """Return the schedule that a `schedule` entry describes."""
    kind = kinds(Schedule)[fields.kind(value, field, kinds(Schedule))]
    names = [parameter.name for parameter in dataclass_fields(kind)]
    fields.mapping(value, field, required=("type",), optional=names)
    ranges = {"offset": (0.0, fields.LARGEST), **kind.ranges}
    given = [name for name in names if name in value]
    schedule: Schedule = kind(
        **{name: fields.number(value[name], f"{field}.{name}", *ranges[name]) for name in given}
    )
    return schedule
