"""Everything that one robot's routes have to keep clear of, and whether they cross the unseen."""

import math
from collections.abc import Sequence
from copy import copy

import numpy as np

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.laws.law import Law
from ptcbf_ros.deadlines.laws.route import Section
from ptcbf_ros.deadlines.planning.fitting import Site, SpeedLimits
from ptcbf_ros.deadlines.planning.shapes import stations_of
from ptcbf_ros.fields import Array
from ptcbf_ros.models.mobile_base import MobileBase
from ptcbf_ros.robot import LEAST_SHARE, Fleet, Robot
from ptcbf_ros.world.clearance import Circles, Clearance, KeepOut
from ptcbf_ros.world.explored import Explored, View
from ptcbf_ros.world.grid import Grid
from ptcbf_ros.world.sighting import Sighting

_NOTHING = np.zeros(0, dtype=complex), np.zeros(0)
_RIM = 0.1  # m. Points this far beyond a funnel are looked at too.


class Surroundings:
    """A route is *careful* if it leaves room for the errors of the points that will be seen later.

    Each tick checks the funnel against the latest points, which may seem nearer than they are by
    their error, and then have to be given that error again.
    """

    def __init__(self, fleet: Fleet, robot: Robot, nearby: float) -> None:
        """`nearby` is the range, in m, at which a point comes to matter for a tick's command."""
        self._fleet = fleet
        self._discs = Circles.of(fleet.obstacles_of(robot))
        self._robot = robot
        self.explored = Explored()
        self._take_edition()
        *offset, heading = robot.uncertainty.state_error or (0.0,)
        blur = float(np.linalg.norm(offset)) + heading * (nearby + robot.footprint.reach)
        self._allowance = (2 * blur + robot.margin) * bool(robot.sources)
        self.remembered: tuple[Points, Array] = _NOTHING
        """What the last search knew of, and is not on the map."""
        self._clearances: dict[bool, Clearance] = {}

    def _take_edition(self) -> None:
        fleet = self._fleet
        self.edition = fleet.edition
        self.grid = fleet.map.grid
        self._keep_out = KeepOut.of(fleet.zones, self._robot.footprint)
        self._zones = copy(fleet.zones)

    def with_grid(self, grid: Grid) -> "Surroundings":
        """Return a copy that has another map."""
        other = copy(self)
        other.grid = grid
        other._clearances = {}
        return other

    def update(self, sightings: Sequence[Sighting]) -> tuple[list[View], bool]:
        """Take a tick's sightings. Return the new views, and whether the map or a mask is new."""
        views = self.explored.update(sightings)
        is_replaced = self.edition != self._fleet.edition
        if is_replaced:
            self._take_edition()
        if views or is_replaced:
            self._clearances = {}
        return views, is_replaced

    def remember(self, points: tuple[Points, Array] | None = None) -> None:
        """Take the points that a search knew of, or else gather them for one. That is slow."""
        self.remembered = points or self._unmapped(*self.explored.obstacles())
        self._clearances = {}

    def clearance(self, *, careful: bool) -> Clearance:
        if careful not in self._clearances:
            robot, circles = self._robot, self._discs
            radius = self.walls(careful=careful).radius
            latest = (self._unmapped(view.points, view.blurs) for view in self.explored.latest)
            for points, blurs in (self.remembered, *latest) if robot.sources else ():
                circles += Circles(points, radius + (blurs if careful else self._margins(points)))
            self._clearances[careful] = Clearance(circles, self.grid, radius, self._keep_out)
        return self._clearances[careful]

    def _margins(self, points: Points) -> Array:
        """Return what to keep from each point: less if the robot is that near, so it can leave."""
        margin, gaps = self._robot.margin, np.full(len(points), np.inf)
        for view in self.explored.latest:
            gaps = np.minimum(gaps, np.abs(points - view.place) - self._robot.berth)
        return np.clip(gaps - (1 - LEAST_SHARE) * margin, 0, margin)

    def walls(self, *, careful: bool, explores: bool = False) -> Clearance:
        """Return the room that the map and the keep-out zones alone leave.

        A route that `explores` takes the map's unknown cells to be free.
        """
        grid = self.grid.solid if self.grid and explores else self.grid
        radius = self._robot.berth + (self._allowance if careful else 0.0)
        return Clearance(Circles(*_NOTHING), grid, radius, self._keep_out)

    def is_kept_out(self, place: complex, room: float) -> bool:
        """Return whether it is a keep-out zone that leaves a place no more than some room."""
        zone = Clearance(Circles(*_NOTHING), None, 0.0, self._keep_out)
        return bool(
            zone.gaps(np.array([place]), math.inf)[0] <= room + LEAST_SHARE * self._robot.margin
        )

    def site(self, law: Law, goal: Disc, *, careful: bool) -> Site:
        return Site(self.clearance(careful=careful), goal, self._speed_limits(law))

    def _speed_limits(self, law: Law) -> SpeedLimits | None:
        """Return what gives the highest speed at some nodes of a route, if a zone sets any."""
        if self._zones.speed is None:
            return None
        top = law.top
        if isinstance(self._robot.model, MobileBase):
            top = float(self._robot.limits.largest[:-1].max())

        def limits(nodes: Points) -> Array:
            stations = stations_of(nodes)
            reach = 1.5 * law.usual + float(np.diff(stations).max(initial=0.0))
            own = self._zones.speed_limits(nodes, reach, top)
            # A slip takes it less than twice as far as its command.
            return _held(own, stations, law.top, 2 * law.period)

        return limits

    def is_speeding(self, section: Section, first: int) -> bool:
        """Return whether a section's caps are too high for a zone, from a cell on."""
        limits = self._speed_limits(section.law)
        speeds = section.cells["speed"][first:]
        return limits is not None and bool((speeds > limits(section.nodes[first:])).any())

    def bare(self) -> Clearance:
        """Return the room that the robot's outline could at best be turned to leave."""
        inner, (points, _) = self._robot.footprint.inner_radius, self.remembered
        radii = np.full(len(points), inner + LEAST_SHARE * self._robot.margin)
        return Clearance(self._discs + Circles(points, radii), self.grid, inner)

    def blocks(self, view: View, section: Section, first: int) -> bool:
        """Return whether a view shows something that is surely in a funnel, from a cell on."""
        points, blurs = self._unmapped(view.points, view.blurs)
        if not len(points):
            return False
        reach = float(np.abs(points - view.place).max()) + 1 + section.cells["longest"][first:-1]
        near = first + np.flatnonzero(np.abs(section.nodes[first:-1] - view.place) < reach)
        seen = Clearance(Circles(points, self._robot.footprint.reach - blurs), None, 0.0)
        return bool(len(near)) and section.room(seen, int(near[0]), int(near[-1]) + 1) < 0

    def admits(self, section: Section, cell: int) -> bool:
        """Return whether a cell of a funnel is clear of all that the sources see or remember."""
        row = section.cells[cell]
        place = complex(section.nodes[cell])
        berth = self._robot.berth
        ahead = section.stations[cell + int(row["ahead"]) + 1] - section.stations[cell]
        reach = float(ahead + row["radius"]) + berth + _RIM
        for sighting in self.explored.sightings:
            if found := sighting.near(np.array([place.real, place.imag, 0.0]), reach):
                clearance = Clearance(Circles(found[0] + place, berth + found[1]), None, 0.0)
                if section.room(clearance, cell, cell + 1) < 0:
                    return False
        return True

    def unseen(self, sections: Sequence[Section], start: complex) -> Points:
        """Return places in some funnels that neither the map nor the sources have shown."""
        if self.grid or not self._robot.sources:
            return _NOTHING[0]
        cells = np.concatenate([each.cells[:-1:2] for each in sections])
        nodes = cells["x"] + 1j * cells["y"]
        reach = self._robot.footprint.reach + cells["width"]
        sides = 1j * reach * np.exp(1j * cells["tangent"])
        places = np.concatenate([nodes + sides, nodes - sides, nodes])
        places = places[np.abs(places - start) > 1.5 * reach.max()]  # It stands on the others.
        unseen: Points = places[~self.explored.shows(places)]
        return unseen

    def _unmapped(self, points: Points, blurs: Array) -> tuple[Points, Array]:
        """Leave out the points that may be the map's own walls, or the known discs."""
        if not len(points):
            return points, blurs
        bands = blurs + self._robot.wall_band
        distances = np.full(len(points), np.inf)
        if self.grid is not None:
            distances = self.grid.distances(points)
        if len(self._discs):
            gaps = Clearance(self._discs, None, 0.0).gaps(points, 2 * float(bands.max()) + _RIM)
            distances = np.minimum(distances, gaps + self._robot.footprint.reach)
        apart = distances > bands
        return points[apart], blurs[apart]


def _held(limits: Array, stations: Array, top: float, hold: float) -> Array:
    """Lower the limit at each node, so that no speed is held into a zone that forbids it."""
    lowered = limits.copy()
    for ahead in range(1, len(limits)):
        speeds = (stations[ahead:] - stations[1 : len(stations) + 1 - ahead]) / hold
        if speeds.min() >= top:
            break
        lowered[:-ahead] = np.minimum(lowered[:-ahead], np.maximum(limits[ahead:], speeds))
    return lowered
