"""The schedule whose rate decays exponentially."""

import math
from dataclasses import dataclass
from typing import ClassVar

import casadi as ca

from ptcbf_ros.schedules.base import Schedule


@dataclass(frozen=True, kw_only=True)
class Exponential(Schedule):
    """phi(s) = (exp(lambda s) - 1) / (exp(lambda) - 1), with lambda the steepness."""

    name = "exponential"
    ranges: ClassVar = {"steepness": (1e-6, 50.0)}

    steepness: float = 3.0

    def shape(self, s: float, order: int) -> float:
        rate = self.steepness
        library = ca if isinstance(s, ca.SX) else math
        top: float = rate**order * library.exp(rate * s) if order else library.expm1(rate * s)
        return top / math.expm1(rate)
