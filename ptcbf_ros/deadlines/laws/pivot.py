"""A turn on the spot, by feedback on the angle that is left.

The estimate of the heading drifts by up to `veer`. The yaw rate rises as fast as it may until it
meets a braking curve, which it can follow under any such drift and any ticks. Near the target that
curve is the line on which the drive's own correction of the heading can take over.
"""

import math
from typing import NamedTuple


class Pivot(NamedTuple):
    """Angles are in rad, and times in s."""

    top: float
    acceleration: float
    """Without a ramp it is infinite, and the curve only keeps a tick from passing the line."""
    veer: float
    period: float
    gain: float
    """The slope of the line, in 1/s."""
    last_rate: float
    """The yaw rate at which the line begins."""

    @classmethod
    def of(
        cls, top: float, acceleration: float, veer: float, period: float, window: float
    ) -> "Pivot":
        """The drive takes a drift back in `window` s, at least 4 period + 5 veer / acceleration."""
        gain = 2 / window
        followed = acceleration / gain - veer - acceleration * period
        wanted = max(acceleration * window / 5, 1.5 * veer)
        return cls(top, acceleration, veer, period, gain, min(wanted, followed, (top + veer) / 2))

    @property
    def last_angle(self) -> float:
        return self.last_rate / self.gain

    def rate(self, angle: float) -> float:
        """Return the curve's yaw rate, with this angle left to turn to the left."""
        beyond = abs(angle) - self.last_angle
        if beyond <= 0:
            return self.gain * angle
        rate = self.last_rate + beyond / self.period
        if self.acceleration < math.inf:
            shift = self._shift
            rate = math.sqrt((self.last_rate + shift) ** 2 + 2 * self.acceleration * beyond) - shift
        return math.copysign(min(rate, self.top), angle)

    def duration(self, angle: float, rate: float = 0.0) -> float:
        """Bound the time until it is on the line, given its last yaw rate towards the target.

        Without a ramp that includes the tick on the line, which drives no way.
        """
        veer = self.veer
        peak = self.peak(angle, rate)
        if self.acceleration == math.inf:
            if angle <= self.last_angle:
                return self.period
            level = angle - self.last_angle - (peak - self.last_rate) * self.period
            ticks = 2 + math.log((peak - veer) / (self.last_rate - veer))
            return level / (peak - veer) + ticks * self.period
        shift = self._shift
        twice = 2 * self.acceleration
        rising = ((peak - veer) ** 2 - (rate - veer) ** 2) / twice
        falling = ((peak + shift) ** 2 - (self.last_rate + shift) ** 2) / twice
        level = max(self._way(angle, rate) - rising - falling, 0.0) / (peak - veer)
        held_back = (shift + veer) * math.log((peak - veer) / (self.last_rate - veer))
        ramps = (2 * peak - rate - self.last_rate + held_back) / self.acceleration
        return ramps + level + 2 * self.period

    def peak(self, angle: float, rate: float = 0.0) -> float:
        """Bound its yaw rate. That is where it meets the curve if the drift is all against it."""
        if self.acceleration == math.inf:
            return max(self.rate(angle), self.last_rate)
        veer = self.veer
        shift = self._shift
        squares = 2 * self.acceleration * self._way(angle, rate)
        squares += (rate - veer) ** 2 + (self.last_rate + shift) ** 2
        peak = (veer - shift + math.sqrt(max(2 * squares - (veer + shift) ** 2, 0.0))) / 2
        return min(max(peak, self.last_rate, rate), self.top)

    @property
    def _shift(self) -> float:
        return self.veer + self.acceleration * self.period / 2

    def _way(self, angle: float, rate: float) -> float:
        """Return the angle to the line, after the tick by which the ramp may lag."""
        return max(angle - self.last_angle + max(self.veer - rate, 0.0) * self.period, 0.0)
