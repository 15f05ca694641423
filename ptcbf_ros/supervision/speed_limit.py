"""A lone base's speed limit, and the plans that are made under it."""

import math

from ptcbf_ros.deadlines.tubes.watching import WatchingTube
from ptcbf_ros.filter.tick import SafetyFilter
from ptcbf_ros.robot import Fleet
from ptcbf_ros.supervision.goals import Goals

_STEADY = 1.0  # s for which a higher limit has to hold before plans count on it.


class SpeedLimit:
    """A lower limit holds at once, and voids the plans that exceed it. A higher one voids none.

    So a robot keeps to the limit that its running plan was made for, until it has a better plan.
    """

    def __init__(self, goals: Goals) -> None:
        self._goals = goals
        self._present: Fleet | None = None
        self._since = -math.inf
        """When plans last had the present limit, or a better one was last looked for."""

    def update(self, own: SafetyFilter, present: Fleet, now: float) -> None:
        """Take the filter's fleet under the present limit, before each tick."""
        self._present = present
        if present is own.limited and not self._is_held_back(own):
            self._since = now
        elif not _is_within(own.limited, present):
            own.limited = present
            self._since = now
            active = own.goals.get(0)
            self._goals.take_over(
                own, keeps=bool(active and _is_within(active.tube.fleet, present))
            )
        elif not self._goals.requests():
            own.limited = present
        elif _is_within(present, own.limited) and not self._is_held_back(own):
            self._since = now
        elif not 0 <= now - self._since < _STEADY:
            own.limited = present
            self._since = now
            if self._is_held_back(own):
                self._goals.improve(0)

    def apply(self, own: SafetyFilter) -> None:
        """Set this tick's limits, once it is known which tube runs."""
        if self._present is None:
            return
        active = own.goals.get(0)
        is_steered = active and own.fleet.robots[0].steer and not _is_watching(active.tube)
        fleet = active.tube.fleet if active and is_steered else self._present
        own.limits.restrict(0, fleet.robots[0].limits)

    @staticmethod
    def _is_held_back(own: SafetyFilter) -> bool:
        active = own.goals.get(0)
        if active is None or _is_watching(active.tube):
            return False
        return not _is_within(own.limited, active.tube.fleet)


def _is_watching(tube: object) -> bool:
    return isinstance(tube, WatchingTube)


def _is_within(lower: Fleet, higher: Fleet) -> bool:
    """A speed limit scales the limits of each input about zero."""
    return bool((lower.robots[0].limits.largest <= higher.robots[0].limits.largest).all())
