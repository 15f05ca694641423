"""How a robot follows a timed route, and how far it is proved to stray from that."""

import math
from abc import ABC, abstractmethod
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ptcbf_ros.deadlines.plan import NoBackupError
from ptcbf_ros.deadlines.timetables.law import CUT, Law
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Robot

CALM = 0.2
"""Of each limit, the most by which the filter changes a command in one period."""

BEND = math.radians(46)
"""The sharpest corner that a robot may take without stopping."""

BEND_SPEED = 0.85
"""Of its top speed, the least that it then has on both sides."""

BEND_CHANGE = abs(1 - BEND_SPEED * np.exp(1j * BEND)) + 0.05
"""Of its top speed, the most by which its velocity then changes."""

SHORTEST = 0.7
"""In pitches. Only the first edge of a route may be shorter."""

BEATS = 7
"""In the time that the fastest robot takes for a pitch. Routes are timed in whole beats."""

_DISCS = 7, 20  # In a pitch: for an exact robot, and for one that has no room to waste.


class Setting(NamedTuple):
    """What a fleet's roadmap asks of each gait. Lengths are in m, and times in s."""

    period: float
    pitch: float
    room: float
    """What a gait may take up beside a wall."""
    lane: float
    """The same for two robots together, a pitch apart."""
    rest: float
    """How far it may end from its last point."""
    coasting: float = 0.0
    """For how long its base is taken to keep a command, if its filter dies."""


class Style(NamedTuple):
    """The numbers of a gait, or arrays of them for a choice of gaits."""

    top: Any
    surge: Any
    """The time in which it starts or stops."""
    bend: Any
    """The time in which it rounds a corner; 0 if it stops at each."""
    width: Any
    """Its true centre is always within this of its reference."""
    rest: Any
    """The same once it has stopped, and all the way from a measured pose to its first stop."""
    stop: Any
    """The most that its stop command adds to the width, while it moves."""
    coast: Any
    """What it keeps from other robots too, in case its filter dies and its base drives on."""
    travel: Any
    """Half of the way that one of its discs covers."""
    settle: Any = 0.0
    spin: Any = math.inf
    """The rate of a turn on the spot, and its acceleration."""
    swerve: Any = math.inf

    def margin(self) -> Any:
        """Return how far it may be from the edge that it is on, or from its discs' centres."""
        cut = CUT * BEND_CHANGE * self.top * self.bend
        return self.width + self.stop + self.travel + cut

    def overhang(self) -> float:
        """Return how much further than that it may be from a node that it stops at."""
        return float(CUT * self.top * max(self.surge - BEND_CHANGE * self.bend, 0.0))


class Gait(ABC):
    """Its constructor raises NoBackupError. `choice` gives the same gait again, on any host."""

    name: ClassVar[str]
    style: Style
    law: Law
    choice: int
    error: float
    """How far a measured position may be from the true one, while it follows a route."""
    stands: ClassVar[bool]
    """Whether a zero command keeps it where it is."""
    lead = 0.0
    """For how long it may drive before its reference does."""
    standing = 0.0
    """What its stop command adds to the width while the reference stands."""
    idle: float
    """How far it may be from where it was measured, if it has stood since."""
    skew = math.pi
    """The widest angle between its first edge and any way that it goes on that."""

    def __init__(self, robot: Robot, setting: Setting, choice: int | None = None) -> None:
        self.robot, self.setting, self.period = robot, setting, setting.period
        self.calm: Array = CALM * robot.limits.largest / setting.period
        """The fastest that each input may change, per second."""
        self._travel = setting.pitch / (_DISCS[bool(robot.uncertainty)] * 2)

    @classmethod
    @abstractmethod
    def applies(cls, robot: Robot) -> bool: ...

    def _choose(self, styles: Style, sound: Any, choice: int | None) -> int:
        """Take the quickest that fits the setting, or else the narrowest. Return its row."""
        _, pitch, room, lane, rest, _ = self.setting
        with np.errstate(all="ignore"):
            margin, turns = styles.margin(), np.where(styles.bend > 0, 1.0, 3.0)
            pivot = math.pi / 3 / styles.spin + np.nan_to_num(styles.spin / styles.swerve)
            times = 8 * pitch / styles.top + turns * (styles.surge + styles.settle + pivot)
            costs = times * (1 + (margin / 2 + 2 * styles.coast) / pitch)
            walls = styles.width + styles.stop + styles.travel - room
            lanes = margin + styles.coast + styles.rest - lane
            excess = np.maximum(np.maximum(walls, lanes), styles.rest - rest)
            costs = np.where(excess > 0, 1e6 * (1 + excess) + costs, costs)
        costs = np.where(sound, costs, np.inf)
        if not costs[row := int(costs.argmin())] < math.inf:
            raise NoBackupError("its declared errors are too large for a timetable", unknown=True)
        self.choice = row if choice is None else choice
        self.style = Style(*(float(np.broadcast_to(x, len(costs))[row]) for x in styles))
        return row


def choices(choice: int | None, *axes: Any) -> list[Array]:
    """Return every combination of some values, as an array for each; or only the chosen one."""
    columns = [each.ravel() for each in np.meshgrid(*axes, indexing="ij")]
    if choice is None:
        return columns
    if not 0 <= choice < len(columns[0]):
        raise NoBackupError(f"it has no gait {choice}")
    return [each[choice : choice + 1] for each in columns]
