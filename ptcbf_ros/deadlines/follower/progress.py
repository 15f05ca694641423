"""Tells whether a base gets where its commands should take it, over any length of time.

This is a set-membership observer. On each axis of the map it keeps the interval of the true places
that explain all the measurements so far. A base that is held leaves none, though each of its ticks
alone may be within the declared errors.
"""

import math

from ptcbf_ros.fields import Array
from ptcbf_ros.models.mobile_base import base_errors
from ptcbf_ros.robot import Robot

# To a lenient observer, less than these is noise.
_LEAST_ERROR = 0.08  # m
_LEAST_DRIFT = 0.3  # Of the way.

_MOST_DRIFT = 0.9
_ROUNDING = 1e-7  # m


class Progress:
    """Call `restart` for the first state, and after any whose commands are not known."""

    def __init__(self, robot: Robot, *, is_lenient: bool) -> None:
        """One that `is_lenient` takes small departures for noise, even if nobody declared them."""
        errors = base_errors(robot.limits, robot.uncertainty)
        self.breach = ""
        """How it has failed to follow, until it has followed for as far as it takes to tell."""
        self._declared = (robot.uncertainty.state_error or (0.0, 0.0))[:2]
        late = errors.position - math.hypot(*self._declared)
        self._errors = [max(each + late, _LEAST_ERROR * is_lenient) for each in self._declared]
        self._least_drift = _LEAST_DRIFT * is_lenient
        self._drift = errors.slip + errors.heading * (1 + errors.slip)
        self._veer = errors.veer
        self._intervals = [(-math.inf, math.inf)] * 2
        self._way = 0.0
        """What the commands have driven since the last breach, in m."""

    def restart(self, state: Array) -> None:
        self._intervals = [
            (x - e, x + e) for x, e in zip(state.tolist(), self._errors, strict=False)
        ]

    def estimate(self, state: Array) -> Array:
        """Return a state with the middle of the intervals, if that is within the declared error."""
        widths = [high - low for low, high in self._intervals]
        if not all(width < 2 * e for width, e in zip(widths, self._declared, strict=True)):
            return state
        estimate = state.copy()
        estimate[:2] = [(low + high) / 2 for low, high in self._intervals]
        return estimate

    def follows(self, before: Array, expected: Array, measured: Array, held: float) -> bool:
        """Take a tick: its state, the one that the last command should have given, and the last."""
        moves = [b - a for a, b in zip(before.tolist()[:2], expected.tolist(), strict=False)]
        way = math.hypot(*moves)
        drift = max(self._drift + self._veer * held, self._least_drift)
        self._way += way

        intervals = []
        axes = zip(self._intervals, moves, measured.tolist(), self._errors, strict=False)
        for (low, high), move, x, error in axes:
            low = max(low + move - drift * way, x - error)
            high = min(high + move + drift * way, x + error)
            if low > high + _ROUNDING:
                self.breach = "it does not go where its commands should take it; it may be held"
                self._way = 0.0
                self.restart(measured)
                return False
            intervals.append((min(low, high), high))
        self._intervals = intervals

        # On a diagonal, a base that is held falls behind by less on each axis.
        if self._way * (math.sqrt(0.5) - min(drift, _MOST_DRIFT * math.sqrt(0.5))) > 2.5 * max(
            self._errors
        ):
            self.breach = ""
        return True
