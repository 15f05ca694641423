"""Whether a planner is driving, so that a plan which proves nothing should not overrule it."""

import math

from ptcbf_ros.deadlines.plan import TubeInput
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Robot

_PAUSE = 2.0  # s. A planner may send zeros for this long, as while it plans, and still be driving.
_STALL = 3.0  # s. One whose robot gets nowhere for this long is not.
_NOWHERE = 0.05  # m, and rad, beyond the declared errors.


class Deference:
    """A planner that has stalled is not driving again until it has first been idle."""

    def __init__(self, robot: Robot) -> None:
        self._robot, self._errors = robot, robot.uncertainty.state_error
        self._asked, self._stalled = -math.inf, False
        self._anchor: tuple[float, Array] | None = None

    def is_driving(self, given: TubeInput, time: float) -> bool:
        """Call it on every tick on which the answer matters."""
        if given.asked:
            self._asked = time
        if time - self._asked > _PAUSE:
            self._stalled, self._anchor = False, None
            return False
        if not self._stalled:
            if self._anchor is None or self._has_moved(given.measured, self._anchor[1]):
                self._anchor = time, given.measured
            self._stalled = time - self._anchor[0] > _STALL
        return not self._stalled

    def _has_moved(self, state: Array, before: Array) -> bool:
        change = self._robot.model.difference(state, before).tolist()
        errors = self._errors or [0.0] * len(change)
        return any(abs(x) > 2 * e + _NOWHERE for x, e in zip(change, errors, strict=True))
