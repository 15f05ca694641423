"""The bounds that a user declares on how far a robot is from its model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ptcbf_ros import fields

KEYS = ("disturbance", "state_error", "delay")
_LONGEST_DELAY = 2.0  # s


@dataclass(frozen=True)
class Uncertainty:
    """It is false if the disturbance, the error and the delay are all zero.

    The true delay is a constant between 0 and the bound. The filter acts on the state that it
    predicts for half of the bound, and the rest counts as an error in that state.
    """

    disturbance: tuple[float, ...]
    """For each input, the most by which the robot departs from its command."""
    state_error: tuple[float, ...]
    delay: float
    watchdog: float = 0.0
    """Seconds for which the robot keeps its last command, if that has to be allowed for."""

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

    def __bool__(self) -> bool:
        return any((*self.disturbance, *self.state_error, self.delay))
