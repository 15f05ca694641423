"""What a robot in the plane has to offer, for its route to be put together from straight legs."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ptcbf_ros.deadlines.backups.base import Plan, TubeInput
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Fleet, Robot

HOP_LENGTHS = np.concatenate([[0.0], np.geomspace(0.05, 1e4, 130)])  # m


class Corridor(NamedTuple):
    """The robot, its braking path and its sweep stay within `width` of this segment."""

    start: complex
    end: complex
    width: float


class Leg(Plan):
    """A plan to the goal, or to a waypoint."""

    narrow = False
    """Whether it is one of a mover's straight legs."""

    @abstractmethod
    def corridor(self) -> Corridor: ...

    @abstractmethod
    def is_done(self, given: TubeInput, elapsed: float) -> bool:
        """Return whether the robot is seen to be at its waypoint, as a next leg assumes."""

    def may_be_done(self, given: TubeInput) -> bool:
        """Return whether the declared errors let the robot be at its waypoint."""
        return False


class Mover(ABC):
    """Makes legs that use one share of a robot's limits. Its constructor raises NoBackupError."""

    @property
    def clearance(self) -> float:
        """Metres from the obstacles beyond which there is usually a first leg."""
        return float(self.hops(np.ones(1), final=False)[1][0])

    @abstractmethod
    def free(self, state: Array, grace: float, previous: Any, *, fixed: bool = False) -> Leg:
        """Return the quickest leg to the goal, however wide. If `fixed`, one like `previous`."""

    @abstractmethod
    def straight(
        self, state: Array, grace: float, waypoint: complex | None, previous: Any = None
    ) -> Leg:
        """Return a narrow leg to a waypoint, or to the goal for None."""

    @abstractmethod
    def onward(self, origin: complex, state: Array, waypoint: complex | None) -> Leg:
        """Return the leg that follows one to `origin`. It is within the bounds of `hops`."""

    def hops(self, lengths: Array, *, final: bool) -> tuple[Array, Array]:
        """Return bounds on the time and the width of onward legs."""
        times, widths = self._tables[final][:, np.searchsorted(HOP_LENGTHS, lengths)]
        return times, widths

    @cached_property
    def _tables(self) -> dict[bool, Array]:
        return self._tabulate()

    @abstractmethod
    def _tabulate(self) -> dict[bool, Array]:
        """Return those bounds for each of HOP_LENGTHS and beyond; for True, to the goal."""

    def resting_place(self, state: Array) -> complex | None:
        """Return a waypoint at which a robot with momentum can stop."""
        return None


def settling_grace(fleet: Fleet, robot: Robot, effort: float) -> float:
    """Return how long commands from before a plan of less than full effort may still count."""
    delay = robot.uncertainty.delay
    return delay + fleet.period if delay and effort < 1 else 0.0
