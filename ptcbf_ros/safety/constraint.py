"""How a kind of hazard gives its rows. A new kind is a `Constraint` in a file of this folder."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ptcbf_ros.fields import Array
from ptcbf_ros.hazards import Hazards
from ptcbf_ros.input_sets.base import InputSet, Row
from ptcbf_ros.robot import Fleet
from ptcbf_ros.safety.records import Records
from ptcbf_ros.vectors import stacked
from ptcbf_ros.world.beacon import Hazard
from ptcbf_ros.world.grid import Grid
from ptcbf_ros.world.outlook import Outlook
from ptcbf_ros.world.track import Delayed

Indices = NDArray[np.intp]

_NO_PAIRS, _NO_ROWS = np.zeros((0, 2), dtype=np.intp), np.zeros((0, 0, 0))


class Bound(NamedTuple):
    """A row for one robot, and what that keeps it from."""

    row: Row
    name: str
    gentle: float | None = None
    """A lower bound that will do, if the row's own asks for a push against a drift."""


class Slowed(NamedTuple):
    """A wish in place of one that is too fast, and what for."""

    wish: Array
    name: str


@dataclass(slots=True)
class Scene:
    """One tick, by the robots' numbers."""

    now: float
    states: Mapping[int, Array]
    """Those on which this tick's commands will act. A robot that has none is stopped."""
    nominals: Mapping[int, Array]
    """What the planners have asked for."""
    wishes: Mapping[int, Array]
    """The same, or what a plan, the steering or a dodge proposes instead."""
    stops: Sequence[Array]
    allowed: Sequence[InputSet]
    stopped: Collection[int]
    """The robots that get their stop commands whatever the rows are."""
    covered: Mapping[int, Hazards]
    """For the robots whose wishes are a plan's: what its funnel was proved against.

    Every other hazard checks such a wish. It is sent as it is, or else the robot stops.
    """
    timed: Collection[int]
    """Those of them whose wishes the fleet's timetable keeps clear of each other."""
    pressed: Collection[int]
    """The robots whose deadlines restrict their commands."""
    outlooks: Mapping[int, Outlook]
    """For the robots that have sensors."""
    peers: Sequence[Hazard]
    """The neighbours that no timetable keeps away."""
    neighbours: Sequence[Hazard]
    """All of them."""
    delayed: Mapping[int, Delayed]
    records: Records
    _sweeps: Array | None = None

    @property
    def sweeps(self) -> Array:
        """A `Record` for each robot."""
        if self._sweeps is None:
            stops = stacked(self.stops, self.records.layout.inputs)
            self._sweeps = self.records.evaluate(self.states, stops, self.allowed, self.delayed)
        return self._sweeps


class Check(ABC):
    """A hazard whose safe commands are not a convex set, so that rows can only be its tangents."""

    @abstractmethod
    def tangent(self, command: Array) -> Bound | None:
        """Return a row against a command that comes too close. It returns only a few in a tick."""

    @abstractmethod
    def share(self, command: Array) -> tuple[float, str]:
        """Return the share of a command that is safe, and what limits it; 1 and "" for all."""


class Rows:
    """What the hazards ask on one tick. A command that meets all of it is safe."""

    def __init__(self) -> None:
        self.bounds: dict[int, list[Bound]] = {}
        self.pairs: Indices = _NO_PAIRS
        self.shared: Array = _NO_ROWS
        """By pair and row: the coefficients for both commands, the bound, and the gentle bound."""
        self.checks: dict[int, list[Check]] = {}
        self.narrowed: dict[int, InputSet] = {}
        """Limits that replace those of the scene, and lie within them."""
        self.must_stop: dict[int, str] = {}
        """Robots for which only the stop command is known to be safe, and what they stop for."""
        self.unsafe: dict[int, str] = {}
        """Robots that are in danger whatever is commanded, and the reason for their reports."""

    def add(self, robot: int, bound: Bound) -> None:
        self.bounds.setdefault(robot, []).append(bound)

    def too_close(self, robot: int, name: str) -> None:
        self.unsafe.setdefault(robot, f"inside the clearance of {name}, or cannot stop short")

    def off_the_map(self, robot: int) -> None:
        self.unsafe[robot] = "inside a wall, or off the map"
        self.must_stop[robot] = Grid.name


class Constraint(ABC):
    """One kind of hazard, for all the robots of a filter."""

    name: ClassVar[str]

    @classmethod
    @abstractmethod
    def applies(cls, fleet: Fleet) -> bool:
        """Return whether this kind can ever give the fleet a row."""

    def __init__(self, fleet: Fleet, records: Records) -> None:
        """A kind that reads `Scene.sweeps` calls `records.prepare` here."""
        self.fleet = fleet

    def slow(self, scene: Scene) -> dict[int, Slowed]:
        """Return the wishes that have to be slower, before any kind gives its rows."""
        return {}

    @abstractmethod
    def add_rows(self, scene: Scene, rows: Rows) -> None:
        """Add what this tick's commands have to meet."""
