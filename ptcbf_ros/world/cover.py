"""Notices that something has come so near to a sensor that this sees right past it."""

import math

import numpy as np

from ptcbf_ros.robot import Robot
from ptcbf_ros.world.sighting import Sighting

_LONGEST = 3.0  # s. If it has not shown again by then, it was never there.
_FEWEST = 3  # Returns.


class Cover:
    """What was inside the outline and has gone faster than it can, is still there."""

    def __init__(self, robot: Robot) -> None:
        self._outline, self._speed, self._margin = (
            robot.footprint,
            robot.obstacle_speed,
            robot.margin,
        )
        self._inside: dict[str, tuple[float, float]] = {}
        """By sensor, the time and the least range of its last message, if that was inside."""
        self._since = -math.inf

    def take(self, sighting: Sighting) -> None:
        """Take each message once."""
        assert sighting.fan is not None
        last = self._inside.pop(sighting.name, None)
        if last is None and sighting.nearest > self._outline.reach:
            return
        returns = sighting.points[: sighting.returns]
        least = float(np.abs(returns - sighting.fan.origin).min(initial=math.inf))
        if np.count_nonzero(self._outline.contains(returns)) >= _FEWEST:
            self._inside[sighting.name] = sighting.time, least
            self._since = self._since if last else -math.inf
        if last and least > last[1] + self._speed * (sighting.time - last[0]) + self._margin:
            self._since = sighting.time

    def holds(self, now: float) -> bool:
        """Return whether something may be on the robot, unseen."""
        return 0 <= now - self._since < _LONGEST
