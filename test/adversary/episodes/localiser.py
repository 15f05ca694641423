"""A base's odometry frame, and fixes of that frame which are wrong by up to their bound."""

import cmath
import math

JUMPS = ("flatter", "flatter", "flatter", "alarm", "flip", "along", "random", "inside")


class Localiser:
    """A case's `localiser`.

    frame    [x, y, theta] of the odometry's frame in the map, which is true and constant
    jumps    two of `JUMPS`, which take turns to choose the error
    beat     the number of ticks from one jump to the next
    twist    the error of the heading, as a share of its bound with a sign
    """

    def __init__(self, entry, body, period, rng):
        self._entry = entry
        self._body = body
        self._rng = rng
        self._origin = complex(*entry["frame"][:2])
        self._angle = entry["frame"][2]
        self._turn = cmath.rect(1, self._angle)
        self._bound, heading_bound = body.robot["localisation_error"]
        # A fix with a wrong heading gets worse as the robot moves. Each tick leaves room for that.
        self._travel = body.reach(body.state, period)
        self._most_twist = min(heading_bound, self._bound / (2 * self._travel))
        self._twist = 0.0
        self._anchor = body.state[0]
        self._offset = 0j
        """The error of the position at the anchor, where the robot was at the last fix."""

    def odometry(self, state, error):
        """Return the measured state in the odometry's frame, on whose axes `state_error` holds."""
        position = (state[0] - self._origin) / self._turn
        offset = complex(*error[:2]) / self._turn
        x, y, _ = self._body.errors
        position += complex(min(max(offset.real, -x), x), min(max(offset.imag, -y), y))
        return [position.real, position.imag, state[1] - self._angle + error[2]]

    def fix(self, tick, hazard):
        """Return a new transform for `localise`, or None while the last one stands.

        `hazard` is the place that the planner aims at.
        """
        position = self._body.state[0]
        offset = self._offset + (cmath.rect(1, self._twist) - 1) * (position - self._anchor)
        count, since = divmod(tick, self._entry["beat"])
        if since == 0:
            offset = self._jump(self._entry["jumps"][count % 2], hazard - position)
        room = self._bound - abs(self._twist) * self._travel
        if abs(offset) > room:
            offset *= room / abs(offset)
        elif since:
            return None
        self._anchor = position
        self._offset = offset
        origin = position + offset + cmath.rect(1, self._twist) * (self._origin - position)
        return [origin.real, origin.imag, math.remainder(self._angle + self._twist, math.tau)]

    def _jump(self, how, spoke):
        """Set the error of the heading, and return that of the position."""
        share = self._entry["twist"]
        direction = self._rng.uniform(-math.pi, math.pi)
        size = self._bound
        match how:
            case "flatter":  # The hazard seems further off than it is.
                direction = cmath.phase(-spoke)
            case "alarm":
                direction = cmath.phase(spoke)
            case "flip":
                direction = cmath.phase(-self._offset)
                share = math.copysign(share, -self._twist)
            case "along":  # Corridors and rows of shelves run along x, so a scan hardly shows it.
                direction = math.pi if spoke.real > 0 else 0.0
            case "random":
                share = self._rng.choice((-1, 1))
            case "inside":
                size *= self._rng.random()
                share = self._rng.uniform(-1, 1)
        self._twist = share * self._most_twist
        return cmath.rect(size, direction)
