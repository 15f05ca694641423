"""Aligns one scan with the map, and says how far the result can be trusted.

Gauss-Newton on the distance field finds a pose. Then every shift within the declared bound is
tried, and counts as possible unless it takes far more returns off the walls than it puts on them.
What is left has to be one place, or one line as in a bare corridor. docs/localisation.md has the
assumptions.
"""

import cmath
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.models.uncertainty import PoseError
from ptcbf_ros.sensors.base import NO_POINTS
from ptcbf_ros.world.grid import Grid
from ptcbf_ros.world.lone_walls import LoneWall, fronts, lone_walls
from ptcbf_ros.world.matching import Match, spaced
from ptcbf_ros.world.poses import turn_between
from ptcbf_ros.world.surface import RIM


class _Tuning(NamedTuple):
    """A pitch is the size of the map's cells, or more if the ranges are coarser than that."""

    least_pitch: float = 0.05  # m
    reach: float = 12.0  # m. Returns from further off are left out.
    spacing: float = 0.1  # m between the returns that are used.
    most_returns: int = 150
    on_wall: float = 1.6  # Pitches from a wall, within which a return is on it.
    same_place: float = 3.2  # Pitches. Shifts up to this leave the same returns on the same walls.
    shift_step: float = 2.0  # Pitches between the shifts that are tried.
    least_wall: float = 0.6  # m of wall that pin a direction down. A person is narrower.
    furniture: float = 3.0  # m. With no wall opposite, a shorter one pins nothing down.
    odds: float = 2.0  # A shift is ruled out if it loses so many returns for each that it gains.
    through_cost: float = 3.0  # Returns on walls that one behind a wall outweighs.
    least_support: float = 0.3
    telling_support: float = 0.6  # To report a pose that is beyond the declared bound.
    sure_support: float = 0.8  # To trust one. Two corners of a room are less alike than this.
    fading: float = 0.2  # A fit that follows the last may have so much less support than that.
    faintest_support: float = 0.1  # But no less than this.
    lost_share: float = 0.2  # With no fit and more of the returns behind walls, the robot is lost.
    least_lever: float = 0.3  # m. Returns with less leverage do not pin the heading down.
    least_search: float = 0.3  # m
    most_excess: float = 0.5  # m beyond the bound. A fit that is further off may be any like place.
    most_search: float = 3.0  # m. A larger bound cannot be searched, and no fit is trusted.


_TUNING = _Tuning()
_HAIR = 1e-9  # m. A slide of this length keeps the direction of a line.
# Each step's width of the robust weights: in pitches, and in rad.
_COARSE = [(6.0, 0.1), (4.0, 0.05), (2.5, 0.025), (1.8, 0.01)]
_FINE = [(1.3, 0.005), (0.8, 0.0)]
_SETTLED, _MOST_REPEATS = 0.03, 6  # A width is kept until a step is below this share of it.


class Fit(NamedTuple):
    """Where the robot is on the map."""

    pose: Array
    error: PoseError
    support: float
    """The share of the returns that are on walls, less a multiple of that of those behind walls."""
    slide: complex = 0j
    """Beside that error, it may be anywhere up to this far either way, in the map's frame."""
    breaks_bound: bool = False
    """Whether the localised pose is further from it than was declared."""
    fronts: Points = NO_POINTS
    """Where mapped walls begin if the scan has seen through them, in the robot's frame."""
    snap: complex = 0j
    """The shift along the slide that puts the returns on a short wall, in the map's frame."""
    drift: float = 0.0
    """How far the odometry may have misplaced it, if it was carried on from a scan, in m."""


class NoFit(NamedTuple):
    """Why a scan gives no pose."""

    reason: str
    breaks_bound: bool = False


_TOO_FEW = NoFit("too few of its returns lie on mapped walls")
_AMBIGUOUS = NoFit("it fits the map in several places")
_ELSEWHERE = NoFit("it only fits far from the localised pose", breaks_bound=True)
_THROUGH = NoFit("many of its beams pass through mapped walls", breaks_bound=True)


def align(
    grid: Grid,
    returns: Points,
    localised: Array,
    bound: PoseError,
    last: Fit | None = None,
    noise: float = 0.0,
    room: float = 0.0,
) -> Fit | NoFit:
    """Return the pose on the map from which the returns, in the robot's frame, were seen.

    The true pose is declared to be within `bound` of `localised`. The `last` fit, carried forward
    by the odometry, is where the search starts, and tells a place from others that look like it.
    A range is wrong by up to `noise`, and the robot takes up `room` round its centre, in m.
    """
    scan = _Scan(grid, returns, noise, room)
    if len(scan.points) < 2 * scan.enough or bound.position > _TUNING.most_search:
        return _TOO_FEW
    match = scan.match(localised if last is None else _moved(last.pose, last.snap))
    scan.refine(match, _COARSE + _FINE if last is None else _FINE)
    census = scan.census(match, localised, bound)
    best = int((census.gained - census.lost).argmax())
    if census.gained[best] - census.lost[best] >= scan.enough:
        match.place += census.shifts[best] / grid.axis
        scan.refine(match, _COARSE[2:] + _FINE)
        census = scan.census(match, localised, bound)
        last = None

    through, beyond = match.strays(_TUNING.on_wall * scan.pitch / grid.resolution)
    known = max(len(scan.points) - beyond, 1)
    support = (census.on_walls - _TUNING.through_cost * through) / known
    fit = _judged(scan, match, census, support, localised, bound, last)
    if isinstance(fit, Fit):
        fit = _trusted(fit, localised, bound, last)
    if isinstance(fit, NoFit) and through > max(_TUNING.lost_share * known, 2 * scan.enough):
        return _THROUGH
    return fit


def _trusted(fit: Fit, localised: Array, bound: PoseError, last: Fit | None) -> Fit | NoFit:
    """Return the fit if it has enough support. A surprise needs more, and a sequel less."""
    needed = _TUNING.sure_support if fit.breaks_bound else _TUNING.least_support
    if last is not None:
        needed = min(needed, max(last.support - _TUNING.fading, _TUNING.faintest_support))
    is_near = math.dist(fit.pose[:2], localised[:2]) <= bound.position + _TUNING.most_excess
    if (is_near or last is not None) and fit.support >= needed:
        return fit
    return _ELSEWHERE if fit.support >= _TUNING.telling_support else _TOO_FEW


class _Census(NamedTuple):
    shifts: Points
    """From the fitted pose, in m and in the map's frame."""
    lost: Array
    gained: Array
    """How many returns each takes off the walls, and how many it puts on them."""
    on_walls: int
    reach: float
    """Every shift up to this was tried, in m."""


class _Scan:
    """The returns that are used, and the conversions between metres and a surface's cells."""

    def __init__(self, grid: Grid, returns: Points, noise: float, room: float) -> None:
        self.grid = grid
        self.room = room
        self.pitch = max(grid.cell_size, _TUNING.least_pitch, math.sqrt(2) * noise)
        spacing = _TUNING.spacing
        points = spaced(returns, spacing, _TUNING.reach)
        while len(points) > _TUNING.most_returns:
            spacing *= 1.1 * len(points) / _TUNING.most_returns
            points = spaced(points, spacing, _TUNING.reach)
        self.points = points / grid.resolution
        self.enough = max(_TUNING.least_wall / spacing, 4.0)
        """So many returns pin a direction down."""
        self._origin = grid.origin - (RIM - 0.5) * (1 + 1j) * grid.axis

    def match(self, pose: Array) -> Match:
        # A pose that is far off the map must not overflow an index.
        place = (complex(pose[0], pose[1]) - self._origin) / self.grid.axis
        place = place if abs(place) < 1e7 else complex(-1e7)
        heading = pose[2] - cmath.phase(self.grid.axis)
        return Match(self.grid.surface, self.points, place, heading)

    def pose(self, match: Match) -> Array:
        place = self._origin + match.place * self.grid.axis
        return np.array([place.real, place.imag, match.heading + cmath.phase(self.grid.axis)])

    def refine(self, match: Match, widths: list[tuple[float, float]]) -> None:
        cells = self.pitch / self.grid.resolution
        for pitches, angle in widths:
            for _ in range(_MOST_REPEATS):
                if match.refine(pitches * cells, angle) < _SETTLED * pitches * cells:
                    break

    def lone_walls(self, rows: Array) -> list[LoneWall]:
        """Return those among some rows of a match, from the robot and in the map's axes."""
        axis, resolution = self.grid.axis, self.grid.resolution
        # A return on the back of a wall has a residual of a cell or more.
        sure = (rows[:, 3] > -1) & (rows[:, 3] * resolution <= _TUNING.on_wall * self.pitch)
        normals, _, arms = rows.view(complex).T
        return lone_walls(arms * axis, normals * (axis / resolution), sure, self.enough)

    def census(self, match: Match, localised: Array, bound: PoseError) -> _Census:
        resolution = self.grid.resolution
        stride = round(_TUNING.shift_step * self.pitch / resolution)
        apart = math.dist(self.pose(match)[:2], localised[:2])
        search = max(bound.position, _TUNING.least_search) + min(apart, _TUNING.most_search)
        half = math.ceil(max(search, _TUNING.same_place * self.pitch) / (stride * resolution))
        gained, kept = match.census(half, stride, _TUNING.on_wall * self.pitch / resolution)
        on_walls = int(kept[half, half])
        shifts = _lattice(half) * (stride * self.grid.axis)
        reach = half * stride * resolution
        return _Census(shifts, on_walls - kept.ravel(), gained.ravel(), on_walls, reach)


def _judged(
    scan: _Scan,
    match: Match,
    census: _Census,
    support: float,
    localised: Array,
    bound: PoseError,
    last: Fit | None,
) -> Fit | NoFit:
    """Return the fit with its errors, if the shifts that are possible leave one place or line."""
    same_place = _TUNING.same_place * scan.pitch
    rows = match.rows(same_place / scan.grid.resolution)
    residuals = _residuals(scan, rows)
    if residuals is None:
        return _TOO_FEW
    error, line = residuals
    pose = scan.pose(match)
    offset = complex(localised[0] - pose[0], localised[1] - pose[1])
    allowed = bound.position + error.position
    turned = turn_between(pose, localised) > bound.heading + error.heading
    walls, inwards = scan.lone_walls(rows), cmath.rect(1, -pose[2])

    shifts = census.shifts[census.lost < _TUNING.odds * census.gained + scan.enough]
    short = _short_slide(shifts, same_place, census.reach)
    if short is None:
        shifts = _possible(shifts, same_place, offset, allowed, last)
    if is_pinned := short is not None or np.abs(shifts).max() <= same_place:
        least = scan.enough * _TUNING.furniture / _TUNING.least_wall
        line = next((wall.normal for wall in walls if len(wall.returns) < least), 0j)
        if not line:
            ahead = fronts(walls, offset, error.position, scan.room) * inwards
            return Fit(pose, error, support, short or 0j, turned or abs(offset) > allowed, ahead)
    elif _off_line(shifts, line).max() > same_place:
        return _AMBIGUOUS if last is None else _coasted(last, support, localised, bound)

    # Along the line, only the declared bound is known to hold, or what the last fit leaves open.
    offset /= line
    middle, length = offset.real, bound.position
    if last is not None:
        carried = (complex(*(last.pose - pose)[:2]) / line).real
        doubt = abs(last.slide) + last.drift
        if doubt < length and abs(carried - middle) <= allowed + doubt:
            middle, length = carried, doubt
    nearest = complex(middle - length * is_pinned, offset.imag) * line
    is_possible = is_pinned and abs(middle) <= length + 2 * error.position
    return Fit(
        pose=_moved(pose, middle * line),
        error=error,
        support=support,
        slide=max(length, _HAIR) * line,
        breaks_bound=turned or abs(offset.imag) > allowed,
        fronts=fronts(walls, nearest, error.position, scan.room) * inwards,
        snap=-middle * line if is_possible else 0j,
    )


def _coasted(last: Fit, support: float, localised: Array, bound: PoseError) -> Fit | NoFit:
    """Return the last fit with its drift, for a scan that fits there but tells nothing new."""
    error = PoseError(last.error.position + last.drift, last.error.heading + last.drift / 2)
    if math.dist(last.pose[:2], localised[:2]) > bound.position + error.position + abs(last.slide):
        return _AMBIGUOUS
    return Fit(last.pose, error, support, last.slide, snap=last.snap)


def _possible(
    shifts: Points, same_place: float, offset: complex, allowed: float, last: Fit | None
) -> Points:
    """Leave out the far rivals that the declared bound rules out, or the last fit."""
    is_possible = np.ones(len(shifts), dtype=bool)
    if abs(offset) <= allowed:
        is_possible &= np.abs(shifts - offset) <= allowed
    if last is not None:
        is_possible &= _off_line(shifts, last.slide) <= same_place
    kept: Points = shifts[is_possible | (np.abs(shifts) <= 2 * same_place)]
    return kept


def _short_slide(shifts: Points, same_place: float, tried: float) -> complex | None:
    """Return the short line through 0 that holds all the shifts, if there is one.

    A shift by about a thin wall's depth is possible, since it leaves the returns on its back.
    """
    lengths = np.abs(shifts)
    if (longest := lengths.max()) <= same_place:
        return 0j
    if longest >= min(2 * same_place, 0.99 * tried):
        return None
    far = shifts[lengths > same_place]
    line = cmath.rect(1, cmath.phase(far @ far) / 2)
    if _off_line(shifts, line).max() > same_place:
        return None
    return float(np.abs((far / line).real).max()) * line


def _moved(pose: Array, shift: complex) -> Array:
    return np.array([pose[0] + shift.real, pose[1] + shift.imag, pose[2]])


def _off_line(shifts: Points, direction: complex) -> Array:
    """Return the distances from the line through 0 in a direction, or from 0 if it has none."""
    return np.abs((shifts / direction).imag) * abs(direction) if direction else np.abs(shifts)


def _residuals(scan: _Scan, rows: Array) -> tuple[PoseError, complex] | None:
    """Return the error that the residuals leave, and the direction that is least pinned down.

    All the walls may be off by a pitch together, and each by its residual. The heading is then off
    by about that over the length of wall that is seen, which is twice the returns' lever.
    """
    if len(rows) < 2 * scan.enough:
        return None
    resolution = scan.grid.resolution
    gradients = rows[:, :3]
    (xx, xy, xt), (_, yy, yt), (_, _, tt) = (gradients.T @ gradients).tolist()
    strongest = cmath.rect(1, math.atan2(2 * xy, xx - yy) / 2)
    normals = (rows[:, 0] + 1j * rows[:, 1]) / strongest
    squares = rows[:, 3] ** 2
    moment = complex(xt, yt) / strongest
    spread, stiffness = 0.0, tt
    for parts, torque in ((normals.real**2, moment.real), (normals.imag**2, moment.imag)):
        support = float(parts.sum())
        stiffness -= torque**2 / (support + 1e-9)
        if support >= scan.enough:
            spread = max(spread, math.sqrt(float(parts @ squares) / support))
    lever = resolution * math.sqrt(max(stiffness, 0.0) / len(rows))
    if lever < _TUNING.least_lever:
        return None
    position = scan.pitch + resolution * spread
    weakest = 1j * strongest * scan.grid.axis / resolution
    return PoseError(position, position / (2 * lever)), weakest


@lru_cache(maxsize=64)
def _lattice(half: int) -> Points:
    steps = np.arange(-half, half + 1)
    points: Points = (steps + 1j * steps[:, None]).ravel()
    return points
