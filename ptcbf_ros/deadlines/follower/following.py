"""The plan that follows a route."""

import math
from functools import cached_property

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.laws.law import Driver
from ptcbf_ros.deadlines.laws.route import Route
from ptcbf_ros.deadlines.plan import Plan, Start, TubeInput
from ptcbf_ros.deadlines.planning.surroundings import Surroundings
from ptcbf_ros.fields import Array
from ptcbf_ros.hazards import DISCS, EVERYTHING, KNOWN, NOTHING, Hazards

# The hazards that a route can leave out.
UNSEEN = "unseen space"
SENSED = "sensed obstacles"
UNKNOWN = "the map's unknown cells, which have to be mapped as free before it gets there"

_DISCS_ALONE: Hazards = frozenset({DISCS})
_EASING = 1.5  # s to spare, with which a robot that its planner does not drive may stand.
_LOOK_AHEAD = 1.5  # s at the top speed, to the place that other robots are told that it heads for.
_ROUNDING = 1e-7
_RESOLUTION = 1e-6  # s. A float holds the time since 1970 no better.


class Following(Plan):
    """Any commands may be sent during its grace. Then it needs its own, or the stop command."""

    is_route = True

    def __init__(
        self,
        route: Route,
        start: Start,
        world: Surroundings,
        unseen: Points,
        *,
        careful: bool,
        explores: bool,
    ) -> None:
        """`unseen` are the places on it that nothing has shown."""
        self.route = route
        self.time = route.time + start.age
        self._age = start.age
        self.depth = -math.inf
        self.unseen = unseen
        self.explores = explores
        self.careful = careful
        self._world = world
        self._grace = start.grace
        self._due = self.time
        """When it arrives at the latest, counted as `elapsed` is."""
        self._sent: list[tuple[Array, float]] = []
        self._expected: tuple[Array, Array] | None = None
        """Its last command, and the stop command of that tick."""
        self._is_regular = True
        self._has_started = False

    @cached_property
    def driver(self) -> Driver:
        """It is made where the ticks are, since its compiled parts cannot be sent."""
        driver: Driver = self.route.law.driver(self.route)
        return driver

    @property
    def ignores(self) -> tuple[str, ...]:
        left_out = {SENSED: not self.careful, UNSEEN: len(self.unseen), UNKNOWN: self.explores}
        return tuple(name for name, applies in left_out.items() if applies)

    @property
    def may_be_blocked(self) -> bool:
        """What a sensor has shown is beside the route, however little room that leaves."""
        return bool(len(self.unseen)) or self.explores

    @property
    def waypoint(self) -> complex | None:
        section = self.driver.section
        station = section.path.station(self.driver.place) + _LOOK_AHEAD * section.law.top
        if station >= section.stations[-1] and section is self.route.sections[-1]:
            return None
        return section.path.pose(section.path.place(station))[0]

    @property
    def cell(self) -> int:
        return self.driver.section.cell_at(self.driver.place)

    def outline(self) -> tuple[Points, Array]:
        """Each cell is drawn as discs that are no further apart than they are wide."""
        places = []
        widths = []
        for section, first in self.route.ahead(self.driver.index, self.cell):
            stations = section.stations[first:]
            count = min(math.ceil(2 * (stations[-1] - stations[0]) / section.law.usual), 2000)
            samples = np.linspace(stations[0], stations[-1], count + 1)
            places.append(np.interp(samples, stations, section.nodes[first:]))
            widths.append(np.interp(samples, stations[:-1], section.cells["width"][first:-1]))
        return np.concatenate(places), np.concatenate(widths)

    def observe(self, given: TubeInput, elapsed: float) -> None:
        driver = self.driver
        sent, self._sent = self._sent, []
        times = [time for _, time in sent] + [elapsed]
        holds = [(command, times[k + 1] - time) for k, (command, time) in enumerate(sent)]
        period = self.route.law.period
        is_regular = self._is_regular and len(holds) == 1 and holds[0][1] <= period + _RESOLUTION
        self._is_regular = True
        if self._has_started and holds:
            driver.update(given.state, holds, is_regular=is_regular, is_free=self._is_free(elapsed))
        elif not self._has_started:
            if holds or elapsed > self._age + _RESOLUTION:
                driver.forget()
            driver.start(given.state, is_free=self._is_free(elapsed))
            self._has_started = True
        self.refuted = self.is_lost or self.is_outdated or not driver.is_proved
        bound = elapsed + driver.time_to_go(driver.speed_for(math.inf))
        self.is_lost |= self.refuted and bound <= elapsed and not driver.is_driving
        self._due = min(self._due, bound) if is_regular and not self.refuted else bound
        if not holds:
            self._due = elapsed + self.route.time
        self.depth = 0.0 if self._due <= elapsed and not self.refuted else -math.inf

    def remaining(self, elapsed: float) -> float:
        return max(self._due - elapsed, 0.0)

    def command(self, given: TubeInput, elapsed: float, slack: float = 0.0) -> Array:
        driver = self.driver
        if not self._has_started:
            self.observe(given, elapsed)
        if self._is_free(elapsed):
            self._expected = None
            return given.stop
        command = driver.command(given, self._speed(given, elapsed, slack))
        self.refuted |= not driver.is_proved
        self.covers = self._covers(given)
        self._expected = command, given.stop
        return command

    def proposal(self, given: TubeInput) -> Array | None:
        driver = self.driver
        if not driver.is_driving or not self.route.law.turns:
            return None
        return driver.command(given, driver.speed_for(math.inf))

    def sent(self, command: Array, elapsed: float) -> None:
        self._sent.append((command, elapsed))
        if self._is_free(elapsed):
            return
        self.is_under_way = True
        own, stop = self._expected or (None, command)
        self._expected = None
        if own is None or not _is_same(command, own):
            self._is_regular = False
            self.is_lost |= not _is_same(command, stop)

    def _is_free(self, elapsed: float) -> bool:
        """Return whether a command that is sent then ends within the grace."""
        return bool(elapsed + self.route.law.period <= self._grace + _RESOLUTION)

    def _speed(self, given: TubeInput, elapsed: float, slack: float) -> float:
        """Return the cap, or while there is time to spare, the planner's lower speed."""
        driver = self.driver
        fastest = driver.speed_for(math.inf)
        if slack <= 0 or not driver.is_driving or self.refuted or self.depth >= 0:
            return fastest
        wanted = 0.0 if given.nominal is None else driver.agreed_speed(given.nominal)
        needed = driver.section.pacing.speed_at(driver.place) * (1 - slack / _EASING)
        speed = driver.speed_for(max(wanted, needed))
        if speed >= fastest:
            return fastest
        due = elapsed + driver.time_to_go(speed)
        if due > self._due + slack:
            return fastest
        self._due = due
        return speed

    def _covers(self, given: TubeInput) -> Hazards:
        if self.refuted:
            return NOTHING
        if self.explores:
            return _DISCS_ALONE
        if given.sightings and not self._world.admits(self.driver.section, self.cell):
            return KNOWN
        return EVERYTHING


def _is_same(command: Array, other: Array) -> bool:
    return math.dist(command.tolist(), other.tolist()) <= _ROUNDING
