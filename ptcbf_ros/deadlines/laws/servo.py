"""Brings one axis of a point mass to zero, in a time that is bounded in closed form.

The command is u = clip(K (w(x) - v)), where w points at zero with the speed of a `Profile` g. With
K dt <= 1, a held command cannot overshoot w. So with the position's error E, the velocity's error e
and nu = e + (largest input) / K, the speed of approach y has two properties:

- below L(x) = g(x - E) - nu the command is saturated, so y grows at the full rate;
- once it has reached L it stays there or above, because g'(g + nu) is within the limits.

The slowest case is therefore a parabola up to L, and then L itself. Each side of zero gets this
bound by itself, which also covers an overshoot from the other side.
"""

import math

from ptcbf_ros.deadlines.laws.profile import UNLIMITED, Profile
from ptcbf_ros.models.double_integrator import PointErrors


class Servo:
    """`up` and `down` are the limits of the input; `share`, up to 1/2, of them pays for nu."""

    def __init__(
        self, up: float, down: float, share: float, errors: PointErrors, period: float
    ) -> None:
        self._up, self._down, self._error = up, down, errors.position
        strongest, weakest = max(up, down), min(up, down) - errors.force
        self._gain = 1 / (period + errors.velocity / strongest)
        # Along the profile, an error of some seconds of the speed is one of the velocity.
        self.shortfall = errors.velocity + strongest * (errors.lag + 1 / self._gain)
        slope = share * weakest / self.shortfall
        self._sides = {
            side: (
                push - errors.force,
                Profile(slope, brake - errors.force - share * weakest, UNLIMITED),
            )
            for side, push, brake in ((1, down, up), (-1, up, down))
        }
        self.accuracy = math.inf
        """It ends no further from zero than this."""
        if weakest > 0:
            self.accuracy = self._error + self.shortfall / slope

    def command(self, x: float, v: float) -> float:
        side = 1 if x > 0 else -1
        wanted = -side * self._sides[side][1].speed(abs(x))
        return min(max(self._gain * (wanted - v), -self._down), self._up)

    def fastest(self, distance: float) -> float:
        """Return the speed that it settles below, within this distance from zero."""
        speeds = (profile.speed(distance + self._error) for _, profile in self._sides.values())
        return max(speeds) + self.shortfall

    def bound(
        self, x: float, v: float, spread: tuple[float, float], tolerance: float
    ) -> tuple[float, float, float]:
        """Return when it is within the tolerance for good, and its highest and lowest position.

        `spread` is how far the true position and velocity may be from x and v.
        """
        above, highest = self._side(1, x + spread[0], -v - spread[1], tolerance)
        below, lowest = self._side(-1, spread[0] - x, v - spread[1], tolerance)
        return max(above, below), highest, -lowest

    def _side(self, side: int, x: float, y: float, tolerance: float) -> tuple[float, float]:
        push, profile = self._sides[side]
        apex = x + y * y / (2 * push)
        farthest = max(apex if y < 0 else x, self.accuracy)
        if farthest <= tolerance:
            # Counting the time to turn round keeps the bound continuous where the apex leaves.
            return max(0.0, -y / push), farthest
        nu, (slope, braking, _) = self.shortfall, profile
        room = apex - self._error
        # The speed at which the parabola meets L, on the profile's line or else on its curve.
        meeting = push / slope * (math.sqrt(1 + 2 * slope * (slope * room - nu) / push) - 1)
        if meeting + nu > braking / slope:
            a, c = 1 + braking / push, nu**2 + (braking / slope) ** 2 - 2 * braking * room
            meeting = (math.sqrt(nu**2 - a * c) - nu) / a
        meeting = max(meeting, y)
        there = apex - meeting**2 / (2 * push)
        if there <= tolerance:
            return (math.sqrt(2 * push * (apex - tolerance)) - y) / push, farthest
        rest = profile.time(there - self._error, tolerance - self._error, nu)
        return (meeting - y) / push + rest, farthest
