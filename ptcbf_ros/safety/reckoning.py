"""How well a base knows where it is, next to where it was when a message was taken."""

import math
from collections import deque
from collections.abc import Sequence

from ptcbf_ros.fields import Array
from ptcbf_ros.models.mobile_base import BaseErrors, base_errors
from ptcbf_ros.robot import Robot
from ptcbf_ros.world.sighting import Fix, Sighting

_HISTORY = 200  # Ticks.


class Reckoning:
    """Two measured poses may each be off by the declared error, and in opposite directions.

    A base that was told to move by less than that is better taken not to have moved at all.
    """

    def __init__(self, robot: Robot) -> None:
        self._delay, self._slip = (
            robot.uncertainty.delay,
            base_errors(robot.limits, robot.uncertainty).slip,
        )
        self._held: deque[tuple[float, float, float]] = deque(maxlen=_HISTORY)
        """When each command was sent, with its speed and its rate of turn."""
        self._time = math.inf

    def note(self, now: float, sent: Array | None) -> None:
        """Take the command of the last tick."""
        if sent is None or now < self._time:
            self._held.clear()
        else:
            *speeds, omega = sent.tolist()
            self._held.append((self._time, math.hypot(*speeds), abs(omega)))
        self._time = now

    def fixes(
        self, now: float, state: Array, errors: BaseErrors, sightings: Sequence[Sighting]
    ) -> dict[Sighting, Fix]:
        """Return the pose on which the next command acts, as it is known next to each sighting."""
        fixes = {}
        for each in sightings:
            moved, (shift, skew) = math.dist(state[:2], each.pose[:2]), each.error
            fix = Fix(state, errors.position + shift + skew * moved, errors.heading + skew)
            length, turn = self._way(now, each.time, errors.veer)
            turned = abs(math.remainder(state[2] - each.pose[2], math.tau))
            obeyed = moved <= length + fix.error and turned <= turn + fix.heading
            unmoved = each.is_relative and obeyed and length < fix.error
            fixes[each] = Fix(each.pose, length, turn) if unmoved else fix
        return fixes

    def _way(self, now: float, since: float, veer: float) -> tuple[float, float]:
        """Bound how far it drives and turns from a time until the next command acts."""
        length, turn, end = 0.0, veer * (now - since + self._delay), now
        for time, speed, spin in reversed(self._held):
            held, end = end - max(time, since - self._delay), time
            length, turn = length + speed * held, turn + spin * held
            if time <= since - self._delay:
                return length * (1 + self._slip), turn
        return math.inf, math.inf
