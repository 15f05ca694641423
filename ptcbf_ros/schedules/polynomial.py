"""The schedule that is a power of the time left."""

import math
from dataclasses import dataclass
from typing import ClassVar

from ptcbf_ros.schedules.base import Schedule


@dataclass(frozen=True, kw_only=True)
class Polynomial(Schedule):
    """phi(s) = s^p. The effort comes early for p > 1; below 1 the rate is unbounded at T."""

    name = "polynomial"
    ranges: ClassVar = {"power": (1.0, 50.0)}

    power: float = 2.0

    def shape(self, s: float, order: int) -> float:
        factor = math.prod(self.power - k for k in range(order))
        return factor * s ** (self.power - order) if factor else 0.0

    def is_smooth(self, order: int) -> bool:
        return self.power >= order or self.power % 2 == 1
