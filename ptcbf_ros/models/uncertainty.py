"""The bounds that a user declares on how far a robot is from its model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from ptcbf_ros import fields

KEYS = ("disturbance", "state_error", "delay")
_LONGEST_DELAY = 2.0  # s


class PoseError(NamedTuple):
    """The most by which a pose in the plane is wrong."""

    position: float = 0.0
    """In m."""
    heading: float = 0.0
    """In rad."""

    def at(self, ranges: Any) -> Any:
        """Return how far it misplaces points at these ranges from the robot, in m."""
        return self.position + self.heading * ranges


_NO_ERROR = PoseError()


@dataclass(frozen=True)
class Uncertainty:
    """It is false if the disturbance, the error and the delay are all zero.

    The true delay is a constant between 0 and the bound. The filter acts on the state that it
    predicts for half of the bound, and the rest counts as an error in that state.
    """

    disturbance: tuple[float, ...]
    """For each input, the most by which the robot departs from its command."""
    state_error: tuple[float, ...]
    """For each state in the map's frame. So it includes `localisation`."""
    delay: float
    watchdog: float = 0.0
    """Seconds for which the robot keeps its last command, if that has to be allowed for."""
    localisation: PoseError = _NO_ERROR
    """The part of a base's `state_error` that its odometry does not have."""

    @classmethod
    def parse(
        cls, entry: Mapping[str, Any], field: str, states: Sequence[str], inputs: Sequence[str]
    ) -> "Uncertainty":
        """Return the bounds in a robot's entry."""

        def bounds(key: str, names: Sequence[str]) -> tuple[float, ...]:
            own = fields.child(field, key)
            values = fields.vector(entry.get(key, [0] * len(names)), own, names)
            return tuple(
                fields.number(values[i], f"{own}[{i}] ({n})", 0) for i, n in enumerate(names)
            )

        delay = fields.number(
            entry.get("delay", 0), fields.child(field, "delay"), 0, _LONGEST_DELAY
        )
        return cls(bounds("disturbance", inputs), bounds("state_error", states), delay)

    def localised(self, error: PoseError) -> "Uncertainty":
        """Return a base's bounds with this error of its localisation, in place of their own."""
        old = self.localisation
        position = error.position - old.position
        changes = position, position, error.heading - old.heading
        pairs = zip(self.state_error, changes, strict=True)
        # Rounding would otherwise leave an exact robot with a trace of an error.
        state_error = tuple(round(bound + change, 12) for bound, change in pairs)
        return replace(self, state_error=state_error, localisation=error)

    @cached_property
    def of_odometry(self) -> "Uncertainty":
        """The bounds in the frame of the odometry."""
        return self.localised(_NO_ERROR) if any(self.localisation) else self

    @cached_property
    def pose_error(self) -> PoseError:
        """That of a base's measured pose."""
        *offset, heading = self.of_odometry.state_error or (0.0,)
        position = math.hypot(*offset) + self.localisation.position
        return PoseError(position, heading + self.localisation.heading)

    def __bool__(self) -> bool:
        return any((*self.disturbance, *self.state_error, self.delay))
