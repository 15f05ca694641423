"""The schedule with a constant rate."""

from dataclasses import dataclass

from ptcbf_ros.schedules.base import Schedule


@dataclass(frozen=True, kw_only=True)
class Linear(Schedule):
    """phi(s) = s."""

    name = "linear"

    def shape(self, s: float, order: int) -> float:
        return (s, 1.0, 0.0)[min(order, 2)]
