"""How a base turns to a target and drives into a disc round it, and how long that can take.

With the bearing beta and the range rho, a base has

    d beta / dt = -omega + v sin(beta) / rho,    d rho / dt = -v cos(beta).

It steers by omega = k beta, which outweighs the second term wherever |beta| exceeds a bound B(rho),
because v is capped. So |beta| <= B stays true, rho only falls, and its rate has a lower bound.
With acceleration limits, both laws change slowly enough for the ramp to follow them.
"""

import bisect
import math
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ptcbf_ros.deadlines.backups.base import NoBackupError
from ptcbf_ros.deadlines.backups.profile import UNLIMITED, Profile
from ptcbf_ros.input_sets.ramp import Ramp
from ptcbf_ros.models.mobile_base import BaseErrors

_WIDEST = 1.25  # rad. At a wider bearing it would hardly get nearer.
_STRIDE = 4  # Entries of the tables, in one of `envelope`.
_INSET = 0.25  # It stops this share of the radius inside, after the errors.
_RANGES = np.concatenate([[0.0], np.geomspace(1e-3, 1e7, 500)])  # In radii, beyond the stop.
_TOO_SMALL = "the goal is too small for the rate and the declared errors"


class Rolling:
    """The laws for one direction of travel and one radius.

    `steer` is the rate of turn while driving, and `spin` that on the spot. That is None for a
    base that moves straight at its target without turning. `play` is the angle that is left for
    steering, beyond what the errors take.
    """

    def __init__(
        self,
        *,
        speed: float,
        spin: float | None,
        steer: float,
        radius: float,
        play: float,
        errors: BaseErrors,
        ramp: Ramp | None,
        period: float,
    ) -> None:
        self.radius, self.errors, self.ramp, self.steer = radius, errors, ramp, steer
        self.top = speed
        self._play, self.period, error = play, period, errors.position
        self._nearest = (1 - _INSET) * (radius - 2 * error)
        """The least true range at which it can be moving."""
        self.stop_range = self._nearest + error
        if self._nearest <= 1.01 * error or (spin and min(spin, steer) <= 1.2 * errors.veer):
            raise NoBackupError(_TOO_SMALL, small=True)
        self.turning = None if spin is None else self._turning(spin)
        if self._settled(self._blur(self._nearest)) > _WIDEST:
            raise NoBackupError(_TOO_SMALL, small=True)
        self._backswing = errors.veer**2 / (2 * ramp.acceleration[-1]) if ramp else 0.0
        """How far the veer can turn it the wrong way, before its rate of turn outweighs that."""
        doubt = 2 * self._blur(radius) + self._backswing + errors.veer * period
        if self.turning and doubt >= math.pi / 2:
            raise NoBackupError(
                f"the errors in its bearing add up to {doubt:.2f} rad, and it has to know which way"
                " it is turning to within pi / 2"
            )

        # The speed is a function of the measured range. Each entry is for the worst true one.
        beyond = radius * _RANGES
        ranges = self._nearest + beyond
        blurs = errors.heading + np.arcsin(error / ranges)
        self._bearings = np.minimum(self._settled(blurs) + blurs * bool(self.turning), _WIDEST)
        gain = 1 + errors.slip
        if self.turning is None:
            # A held command goes straight on, so rho sin(beta) stays while the range falls a step.
            steps = np.minimum(gain * speed * period, beyond + 2 * error)
            sines = np.maximum.accumulate((np.sin(self._bearings) * (1 + steps / ranges))[::-1])
            if sines[-1] > math.sin(_WIDEST):
                raise NoBackupError(_TOO_SMALL, small=True)
            self._bearings = np.arcsin(sines[::-1])
        speeds = np.minimum(speed, beyond / (2 * gain * period))
        if self.turning:
            drift = min(self.turning.slope * play, steer - errors.veer)
            speeds = np.minimum(
                speeds, drift * ranges / (gain * (np.sin(self._bearings) + drift * period))
            )
        if ramp:
            slowing = 2 * ramp.deceleration[0] / gain * 0.9 * beyond
            speeds = np.sqrt(np.maximum(np.minimum.accumulate(speeds**2 - slowing) + slowing, 0))
        self._measured, self._speeds = (self.stop_range + beyond).tolist(), speeds.tolist()

        self._ranges = np.concatenate([[radius * (1 - 1e-6)], ranges[ranges > radius]])
        rates = np.interp(self._ranges - error, self._measured, speeds) * (1 - errors.slip)
        rates *= np.cos(self._bearings[np.searchsorted(ranges, self._ranges, side="right") - 1])
        self._times = np.concatenate([[0.0], np.cumsum(np.diff(self._ranges) / rates[:-1])])
        self._time_table = self._ranges.tolist(), self._times.tolist()

    def speed(self, measured: float) -> float:
        """Return the speed to command at a measured range."""
        return _look_up(self._measured, self._speeds, measured)

    def gate(self, measured: float) -> float:
        """Return the measured bearing within which it is safe to drive."""
        if not (error := self.errors.position):
            return self._exact_gate
        far, near = (self._blur(measured + sign * error) for sign in (1, -1))
        return float(min(self._settled(far), _WIDEST - near))

    def is_steady(self, bearing: float, omega: float) -> bool:
        """Return whether a ramp's rate of turn is near enough to the law for it to keep up."""
        assert self.turning is not None
        return abs(omega - self.turn(bearing)) <= self.turning.slope * self._play

    def turn(self, bearing: float) -> float:
        assert self.turning is not None
        return math.copysign(self.turning.speed(abs(bearing)), bearing)

    def may_be_lined_up(self, bearing: float) -> bool:
        """Return whether a measured bearing is one that a robot which may drive could have."""
        return abs(bearing) <= _WIDEST + self._blur(0.0) + self._play

    def envelope(self) -> Iterator[tuple[float, float, float, float]]:
        """Yield true ranges, each with bounds on the speed, bearing and turn up to the next."""
        ranges = (self._nearest + self.radius * _RANGES[::_STRIDE]).tolist()
        late = self.errors.position + self.top * (1 + self.errors.slip) * self.period
        for (near, far), bearing in zip(pairwise(ranges), self._bearings[::_STRIDE], strict=False):
            speed, seen = self.speed(far + late), bearing + self._blur(near) + self._play
            yield near, speed, float(bearing), min(self.steer, self.turn(seen))
            if speed == self.top:  # Further out, only the bearing changes, and that falls.
                return

    def turn_time(self, bearing: float, farthest: float) -> float:
        """Bound the time until it may drive, from rest at a true range up to `farthest`.

        With the target nearly astern, it may be seen on the wrong side. The robot keeps to the side
        that it first turns to, so it then turns by pi plus that error.
        """
        if self.turning is None:
            return 0.0
        blur, veer = self._blur(self.radius), self.errors.veer
        astern = bearing + blur + self._backswing >= math.pi
        start = (math.pi if astern else bearing - self._blur(farthest)) + self._backswing
        time = self.turning.time(start, veer / self.turning.slope + self._play, veer)
        if self.ramp:
            # It takes `even` to outweigh the veer, and the rest of the rise costs half of its time.
            rate = self.ramp.acceleration[-1]
            rising = self.turning.speed(bearing + self._backswing + self._blur(0.0)) / rate
            even = min(veer / rate, rising)
            time = max(time + (rising + even) / 2, rising) + self.period
        return time + self.period * bool(astern and blur + veer)

    def drive_time(self, distance: float) -> float:
        """Bound the time from this true range to the disc, once it may drive."""
        if distance > self._ranges[-1]:
            return math.inf
        time = _look_up(*self._time_table, distance)
        if self.ramp and time:
            # Gaining speed costs half of its time. With errors, no progress meanwhile is counted.
            rising = self.speed(distance + self.errors.position) / self.ramp.acceleration[0]
            time += rising * (0.5 + (self.errors.position + self.errors.slip > 0) / 2) + self.period
        return time

    def width(self, distance: float) -> float:
        """Bound how far it strays from the straight line, on a drive from this range."""
        ranges, widths = self._widths
        return widths[min(bisect.bisect_left(ranges, distance), len(widths) - 1)]

    @cached_property
    def _exact_gate(self) -> float:
        return float(min(self._settled(self.errors.heading), _WIDEST - self.errors.heading))

    @cached_property
    def _widths(self) -> tuple[list[float], list[float]]:
        """Its direction from the target changes by at most tan(B) for each factor e in range."""
        ranges = self._nearest + self.radius * _RANGES
        angles = np.concatenate(
            [[0.0], np.cumsum(np.tan(self._bearings[:-1]) * np.diff(np.log(ranges)))]
        )
        widths = ((angles[:, None] - angles[:-1]) * ranges[1:]).max(axis=1, initial=0.0)
        return ranges.tolist(), widths.tolist()

    def _blur(self, distance: float) -> float:
        """Bound the error in the measured bearing, at a true range."""
        return self.errors.heading + math.asin(self.errors.position / max(distance, self._nearest))

    def _settled(self, blur: Any) -> Any:
        """Return the true bearing that steering settles below."""
        if self.turning is None:
            return blur + math.asin(self.errors.slip) + self.errors.veer * self.period
        return blur + self.errors.veer / self.turning.slope + self._play * (2 if self.ramp else 1)

    def _turning(self, spin: float) -> Profile:
        """Return the steepest law that neither noise nor the ramp defeats."""
        noise, veer = self._blur(2 * self.radius), self.errors.veer
        slope = min(1 / self.period, spin / (2 * noise + 1e-9))
        if self.ramp is None:
            return Profile(slope, UNLIMITED, spin)
        rate = min(self.ramp.acceleration[-1], self.ramp.deceleration[-1])
        # Driving, omega changes by slope times the sum of omega, the veer and the drift.
        angle = 3 * self._blur(self._nearest) + 4 * self._play
        slope = min(slope, (math.sqrt(veer**2 + angle * rate) - veer) / angle)
        return Profile(slope, rate - slope * veer, spin)


def _look_up(xs: list[float], ys: list[float], x: float) -> float:
    """Interpolate in a table. It is several times faster than NumPy for one value."""
    k = bisect.bisect_left(xs, x)
    if not 0 < k < len(xs):
        return ys[0] if k == 0 else ys[-1]
    return ys[k - 1] + (ys[k] - ys[k - 1]) * (x - xs[k - 1]) / (xs[k] - xs[k - 1])
