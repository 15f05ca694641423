"""A speed for each distance to go, which a robot can slow down along."""

import math
from typing import NamedTuple

UNLIMITED = 1e12


class Profile(NamedTuple):
    """g(x) is slope * x near zero, then a curve of constant braking, and then the top speed.

    So g' <= slope and g' g <= braking everywhere.
    """

    slope: float
    braking: float
    top: float

    def speed(self, x: float) -> float:
        """Return g(x), for x >= 0."""
        slope, braking, top = self
        if slope * slope * x <= braking:
            return min(slope * x, top)
        return min(math.sqrt(2 * braking * x - (braking / slope) ** 2), top)

    def time(self, start: float, end: float, shortfall: float) -> float:
        """Return how long it takes from `start` down to `end` at the speed g(x) - shortfall."""
        if start <= end:
            return 0.0
        slope, braking, top = self
        fast, slow = self.speed(start), self.speed(end)
        if slow <= shortfall:
            return math.inf
        knee = min(max(braking / slope, slow), fast)
        time = math.log((knee - shortfall) / (slow - shortfall)) / slope
        time += (
            fast - knee + shortfall * math.log((fast - shortfall) / (knee - shortfall))
        ) / braking
        if fast == top:
            corner = top / slope
            if top * slope > braking:
                corner = (top**2 + (braking / slope) ** 2) / (2 * braking)
            time += (start - max(corner, end)) / (top - shortfall)
        return time
