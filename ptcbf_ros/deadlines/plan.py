"""What a backup has to offer its tube."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

from ptcbf_ros.barriers.base import Goal
from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.hazards import Hazards
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.world.localisation import Placement
from ptcbf_ros.world.sighting import Sighting


class NoBackupError(Exception):
    """There is no T_min, for the reason in the message."""

    def __init__(self, reason: str, *, unknown: bool = False, small: bool = False) -> None:
        super().__init__(reason)
        self.unknown = unknown
        """Whether the robot may be able to get there all the same."""
        self.small = small
        """Whether a larger goal would do."""


class TubeInput(NamedTuple):
    """One tick, as a tube sees it."""

    state: Array
    """For a base with acceleration limits, its velocity follows its pose."""
    wish: Array
    """The nominal command, within `allowed`."""
    allowed: InputSet
    stop: Array
    measured: Array
    """The present state. With a delay, `state` is the later one that a command will act on."""
    sightings: Sequence[Sighting] = ()
    asked: bool = False
    """Whether the planner has asked for anything but zero."""
    nominal: Array | None = None
    """The planner's own command, if it has sent one."""
    path: Points | None = None
    """The planner's latest path, in the map's frame. Each new one is another array."""
    placement: Placement | None = None
    """For a base with sensors, where its odometry is on the map."""


class Start(NamedTuple):
    """A measured state that a plan is made for."""

    state: Array
    grace: float = 0.0
    """For so many seconds, any commands may be sent."""
    age: float = 0.0
    """The first tick comes up to this many seconds after the state, and no command before it."""
    allowed: InputSet | None = None
    """The first tick's commands, if they are known."""
    first: Array | None = None
    """A command that a base with a ramp had best begin with, in place of its last one."""
    rolls: bool = False
    """Whether only a plan that begins with that command will do."""


class Plan(ABC):
    """A feedback law that takes the robot to its goal, and keeps it there for ever.

    It is made for a state and a grace. It holds for any true state within the declared errors, for
    any commands during the grace, and for any ticks that are at most one period apart.
    """

    time: float
    """Seconds from when it was made until the robot is in its goal for good."""
    depth: float
    """If this is not negative, the robot never leaves its goal. It is a distance over a speed."""
    refuted = False
    """Whether the robot may be outside the plan's bounds."""
    covers: Hazards | None = None
    """What its last command, and a stop after it, are proved clear of; None if it minds nothing."""
    has_to_look = False
    """Whether it leads where the robot has yet to turn and look, which may change it much."""
    is_route = False
    """Whether it follows a path. It then holds the robot against its own bounds on each tick."""
    is_lost = False
    """Whether commands have been sent that it cannot go on from."""
    is_outdated = False
    """Whether it was made for another goal, or in another frame."""
    is_under_way = False
    """Whether a command of its own has been sent."""

    @property
    def ignores(self) -> tuple[str, ...]:
        """The hazards that its proof leaves out, beyond those that every plan does."""
        return ()

    @property
    def may_be_blocked(self) -> bool:
        """Whether it leads through something that its proof leaves out."""
        return bool(self.ignores)

    def outline(self) -> tuple[Points, Array] | None:
        """Return the places that are left on its route and the funnel's widths, if it has one."""
        return None

    @property
    def waypoint(self) -> complex | None:
        """Where it leads first, if that is not the goal."""
        return None

    def observe(self, given: TubeInput, elapsed: float) -> None:
        """Take a tick's state, `elapsed` seconds after the plan was made."""
        return

    def remaining(self, elapsed: float) -> float:
        """Return the seconds from that tick until the robot is in its goal for good."""
        return self.arrival - elapsed

    @abstractmethod
    def command(self, given: TubeInput, elapsed: float, slack: float = 0.0) -> Array:
        """Return the tick's command. It may use up to `slack` seconds for the planner's sake."""

    def proposal(self, given: TubeInput) -> Array | None:
        """Return the command with which a route would go on along its path, and change nothing."""
        return None

    def sent(self, command: Array, elapsed: float) -> None:
        """Take each command that is sent."""
        return

    @property
    def arrival(self) -> float:
        return 0.0 if self.depth >= 0 else self.time

    def spare(self, time_left: float) -> float:
        """Return the seconds to spare. They are not negative exactly if the plan is in time."""
        return max(time_left - self.time, self.depth)


class Backup(ABC):
    """Makes plans for one robot and one goal."""

    method: str
    assumptions: tuple[str, ...] = ()
    among_hazards = False
    """Whether there are obstacles, walls or sensors for its plans to mind."""

    def __init__(
        self, fleet: Fleet, robot: Robot, goal: Goal, sightings: Sequence[Sighting] = ()
    ) -> None:
        self.fleet, self.robot, self.goal = fleet, robot, goal

    @classmethod
    @abstractmethod
    def applies(cls, robot: Robot) -> bool: ...

    @classmethod
    def is_quick(cls, fleet: Fleet, robot: Robot) -> bool:
        """Return whether `survey` has a closed form."""
        return True

    def survey(
        self,
        state: Array,
        age: float = 0.0,
        deadline: float = 0.0,
        *,
        quick: bool = False,
        path: Points | None = None,
    ) -> Any:
        """Do the slow work for a start, and return it for `adopt`. It raises NoBackupError.

        A `quick` one leaves any long search to the running tube. `path` is the planner's own, which
        is preferred if it meets the `deadline`.
        """
        return None

    def adopt(self, survey: Any) -> None:
        """Take the result of `survey`."""
        return

    @property
    def trouble(self) -> str:
        """Why it has no plans, if it knows."""
        return ""

    def first(self, state: Array, age: float) -> Plan | None:
        """Return the quickest plan for a state that is up to `age` s old on the first tick."""
        return self.plan(Start(state, age))

    def review(self, plan: Plan | None, given: TubeInput, now: float, left: float) -> str:
        """Take in a tick's news of the world. Return what now blocks the plan, if anything does.

        `left` is the time until the deadline.
        """
        return ""

    def move_goal(self, goal: Disc) -> None:
        """Take a goal that is near the present one, for the plans from now on."""
        raise NotImplementedError

    def guide(self, state: Array) -> Plan | None:
        """Return a plan that leads on from where no other is proved. It ignores the errors."""
        return None

    @abstractmethod
    def may_arrive(self, measured: Array, time: float) -> bool:
        """Return False if no commands can have it in its goal from `time` s after a measurement."""

    @abstractmethod
    def plan(self, start: Start, previous: Any = None, *, search: bool = True) -> Plan | None:
        """Return the quickest plan, which is like a `previous` one unless another is far better.

        Without `search`, it only looks for another if that one is blocked.
        """

    @abstractmethod
    def like(self, plan: Any, state: Array, grace: float) -> Plan | None:
        """Return such a plan for a nearby state, to compare commands by, if that is cheap."""
