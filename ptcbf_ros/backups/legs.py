"""What a robot in the plane has to offer, for its route to be put together from straight legs."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from ptcbf_ros.backups.base import Moment, Plan
from ptcbf_ros.fields import Array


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
    def is_done(self, moment: Moment, elapsed: float) -> bool:
        """Return whether the robot is seen to be at its waypoint, as a next leg assumes."""


class Mover(ABC):
    """Makes legs that use one share of a robot's limits. Its constructor raises NoBackupError."""

    berth: float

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

    @abstractmethod
    def hops(self, lengths: Array, *, final: bool) -> tuple[Array, Array]:
        """Return bounds on the time and the width of onward legs."""

    def resting_place(self, state: Array) -> complex | None:
        """Return a waypoint at which a robot with momentum can stop."""
        return None
