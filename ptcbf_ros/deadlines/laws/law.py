"""What a law has to offer, for a robot to follow a path by place."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from ptcbf_ros.deadlines.laws.cells import Cells
from ptcbf_ros.deadlines.laws.route import Route, Section
from ptcbf_ros.deadlines.plan import Start, TubeInput
from ptcbf_ros.fields import Array

Holds = list[tuple[Array, float]]
"""The commands since the last state, each with the seconds for which it was held."""


class Rolling(NamedTuple):
    """How a path has to begin, for a robot to go straight on along it."""

    position: complex
    direction: complex
    """A unit vector."""
    curvature: float | None
    """None if any will do."""
    entry: Any


class Resting(NamedTuple):
    """Where a robot will have come to rest: in a rectangle, which a box along x and y widens."""

    position: complex
    direction: complex
    """That of the rectangle."""
    along: float
    """Its half-widths, in m."""
    across: float
    box: tuple[float, ...] = (0.0, 0.0)
    heading: float = 0.0
    """That of a base's body, to within `sway` rad."""
    sway: float = 0.0
    duration: float = 0.0
    """Seconds until the first tick at rest."""
    recent_speed: float = 0.0
    """Bounds on its commands before that tick."""
    recent_yaw_rate: float = 0.0


class Driver(ABC):
    """Follows one route. Each tick calls `start` or `update`, and then `command`."""

    index = 0
    """The section that it is on, and its place there."""
    place = 0.0
    is_proved = True
    """Whether the robot is known to be within the route's bounds."""
    is_driving = False
    """Whether it moves along the path, so that it may go slower than the cap."""

    def __init__(self, route: Route) -> None:
        self.route = route

    @property
    def section(self) -> Section:
        return self.route.sections[self.index]

    def forget(self) -> None:
        """Take note that the robot may not be where the route starts."""
        self.is_proved = False

    @abstractmethod
    def start(self, state: Array, *, is_free: bool) -> None:
        """Take the first tick's state. If that tick `is_free`, any command may follow it."""

    @abstractmethod
    def update(self, state: Array, holds: Holds, *, is_regular: bool, is_free: bool) -> None:
        """Take a later one. It `is_regular` if an expected command was held for a tick."""

    @abstractmethod
    def speed_for(self, wanted: float) -> float:
        """Return the speed that this tick may have which is nearest to one, in m/s."""

    @abstractmethod
    def command(self, given: TubeInput, speed: float) -> Array:
        """Return the command. While it is driving, that has a speed from `speed_for`."""

    @abstractmethod
    def time_to_go(self, speed: float) -> float:
        """Bound the seconds from this tick, with that speed, until it is in the goal for good."""

    def agreed_speed(self, nominal: Array) -> float:
        """Return how fast a planner's command asks to go along the path, in m/s."""
        return 0.0


class Law(ABC):
    """It depends on the robot and the rate alone. Lengths are in m, and times in s."""

    way: int
    """1 for forwards, and -1 for backwards."""
    period: float
    """The longest time between two ticks."""
    top: float
    acceleration: float
    deceleration: float

    # These only guide the search.
    turns: bool
    """Whether it has to turn to where it goes."""
    top_yaw_rate: float
    yaw_acceleration: float
    correction_time: float
    """The least correction length, over the speed."""
    longest_correction: float
    narrowest: float
    """About the width of a funnel at a creep, and its radius."""
    least_radius: float
    widening: float
    """About how much wider it is for each m/s."""
    bend: float
    """About the radius of a bend that it takes at speed."""

    @property
    def usual(self) -> float:
        """About the funnel's width at the top speed."""
        return self.least_radius + self.widening * self.top + 0.02

    @property
    def variants(self) -> "list[Law]":
        """It, and the laws that a section may take in its place."""
        return [self]

    @abstractmethod
    def funnel(self, entry: Any, cells: Cells, extra: float) -> Any:
        """Return what bounds a table, with the drifts taken to be larger by the share `extra`."""

    @abstractmethod
    def driver(self, route: Route) -> Driver: ...

    @abstractmethod
    def rolling(self, start: Start) -> Rolling | None:
        """Return how it can go on from a start without stopping, if it can."""

    @abstractmethod
    def resting(self, start: Start) -> Resting | None:
        """Return where its stop leaves it, or None if it has to brake along a section."""

    @abstractmethod
    def resting_after(self, section: Section) -> Resting: ...

    @abstractmethod
    def entry_from(self, rest: Resting, direction: complex) -> Any:
        """Return the entry of a section that sets off in a direction. It is a named tuple."""

    @abstractmethod
    def setting_off(self, rest: Resting, section: Section) -> float:
        """Bound the seconds from the first tick at rest to the first on a section."""

    @abstractmethod
    def final_speed(self, overshoot: float) -> float:
        """Return about the speed at which a stop takes so many m."""
