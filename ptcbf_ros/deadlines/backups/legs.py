"""What a robot in the plane has to offer, to head straight for its goal."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from ptcbf_ros.deadlines.backups.base import Plan
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Fleet, Robot


class Corridor(NamedTuple):
    """The robot, its braking path and its sweep stay within `width` of this segment."""

    start: complex
    end: complex
    width: float


class Leg(Plan):
    """A plan in closed form, which knows nothing of obstacles."""

    @abstractmethod
    def corridor(self) -> Corridor: ...


class Mover(ABC):
    """Makes legs that use one share of a robot's limits. Its constructor raises NoBackupError."""

    @abstractmethod
    def leg(self, state: Array, grace: float, previous: Any, *, fixed: bool = False) -> Leg:
        """Return the quickest leg to the goal, however wide. If `fixed`, one like `previous`."""


def settling_grace(fleet: Fleet, robot: Robot, effort: float) -> float:
    """Return how long commands from before a plan of less than full effort may still count."""
    delay = robot.uncertainty.delay
    return delay + fleet.longest_tick if delay and effort < 1 else 0.0
