"""What the filter and the certifier need of a tube."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.plan import TubeInput
from ptcbf_ros.effort import TooSlowError
from ptcbf_ros.fields import Array
from ptcbf_ros.hazards import Hazards
from ptcbf_ros.input_sets.base import Row
from ptcbf_ros.report import Reading
from ptcbf_ros.robot import Fleet, Robot, Task
from ptcbf_ros.world.localisation import Placement
from ptcbf_ros.world.sighting import Sighting


@dataclass(frozen=True, kw_only=True)
class Proof:
    """Every deadline from `t_min` up is met. Where there is no `t_min`, `obstacle` says why."""

    method: str
    sigma_min: float | None = None
    t_min: float | None = None
    assumptions: tuple[str, ...] = ()
    obstacle: str = ""
    unknown: bool = False
    """There may be a T_min, but none was proved."""
    worst_state: Array | None = None
    gap: float | None = None
    """The authority at the worst state, less sigma_min."""
    ignores: tuple[str, ...] = ()
    """What a proof that covers the obstacles leaves out of the robot's surroundings."""
    policy: Any = None
    """Whatever the tube's fallback needs to know of the proof."""


class Demand(NamedTuple):
    """What a tube asks of this tick's command."""

    rows: list[Row]
    fallback: Callable[[], Array] | None
    """Gives a command that is proved to keep the tube, though it need not satisfy the rows."""
    reading: Reading
    trouble: str
    """Empty, or why the rows do not guarantee that the robot is in its tube on the next tick."""
    wish: Array | None = None
    """The nearest command under the rows alone, if the tube knows it."""
    certified: bool | None = None
    """Whether the deadline is certified from this tick, if the tube can tell."""
    covered: Hazards | None = None
    """If `wish` is a plan's command: what that, and a stop after it, are proved to be clear of."""
    free: bool = False
    """Whether any command keeps the deadline for this tick, so that the rows are only advice."""
    waypoint: complex | None = None
    """Where the robot has to go first, if that is not its goal."""


class Tube(ABC):
    """The set h(x) + r(t) >= 0 for one robot and one task, with t counted from its start."""

    name: ClassVar[str]
    precedence: ClassVar[int] = 2
    """Of the kinds that apply, the one with the highest precedence is used."""

    covers_obstacles: ClassVar[bool] = False
    """Whether its proof takes the known obstacles, the map and the sensed points into account."""
    takes_velocity: ClassVar[bool] = False
    """Whether a base's velocity may follow its pose in the state that `start` gets."""
    r0: float
    frame: Array | None = None
    """The odometry's on the map, if its plans do not go by the localisation's."""

    def __init__(
        self,
        fleet: Fleet,
        robot: Robot,
        task: Task,
        widening: float = 0.0,
        sightings: Sequence[Sighting] = (),
    ) -> None:
        """`widening` is added to r0, for a robot that moves while the tube is being proved."""
        self.task, self.widening, self.sightings = task, widening, sightings
        self.model, self.limits, self.period = robot.model, robot.limits, fleet.period
        self.gain, self.region, self.time_limit = fleet.tube_gain, robot.region, robot.time_limit
        self.fleet, self.robot = fleet, robot
        self.age = 0.0
        """How long a running robot may go on moving, from its first state to its first tick."""
        self.defers_search = False
        """Whether its proof may leave a long search to its ticks, which try until one works."""
        self.path: Points | None = None
        """The planner's own path when the goal was asked for, in the map's frame."""

    @classmethod
    @abstractmethod
    def applies(cls, robot: Robot, task: Task) -> bool:
        """Return whether this kind can serve the task."""

    @classmethod
    def is_quick(cls, fleet: Fleet, robot: Robot) -> bool:
        """Return whether its proof has a closed form, which takes less than a tick does."""
        return False

    @abstractmethod
    def start(self, state: Array) -> None:
        """Shape the tube around the initial state."""

    def set_deadline(self, deadline: float) -> None:
        """Take another deadline before the first tick. The proof holds for any."""
        self.task = replace(self.task, deadline=deadline)

    def localise(self, placement: Placement) -> None:
        """Take where the odometry is on the map, for the next `proof_from`."""
        return

    def shortfall(self, state: Array) -> float:
        """Return what r0 lacks for the tube to start from another state."""
        return 0.0

    @abstractmethod
    def prove(self) -> Proof:
        """Return what can be proved about the shaped tube."""

    @cached_property
    def proof(self) -> Proof:
        """The result of `prove`. It may be assigned, if it is known already."""
        try:
            return self.prove()
        except TooSlowError as error:
            return Proof(method="none", obstacle=str(error), unknown=True)

    @abstractmethod
    def proof_from(self, state: Array, grace: float = 0.0) -> tuple[Proof, float]:
        """Return the proof and the margin for a run from this state, or up to `grace` later."""

    @abstractmethod
    def demand(self, given: TubeInput, t: float) -> Demand:
        """Return the rows for a command that is held from time t for up to one period."""

    def sent(self, command: Array, t: float) -> bool:
        """Take the command that was sent at a time. Return False if it voids the proof."""
        return True

    def extent(self, reading: Reading) -> float | None:
        """Return how far from a disc goal's centre the tube lets the robot be, for display."""
        return None

    def route(self) -> tuple[Points, Array] | None:
        """Return the places ahead on the route that it holds and its funnel's widths, if any."""
        return None


def pinned(command: Array) -> list[Row]:
    """Return the rows that only this command meets."""
    axes = zip(np.eye(len(command)), command.tolist(), strict=True)
    return [(sign * axis, sign * value) for axis, value in axes for sign in (1, -1)]
