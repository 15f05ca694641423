"""Walls, and a simulated laser that sees them."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.barriers.footprint import Footprint, Points
from ptcbf_ros.fields import Array
from ptcbf_ros.scenario.segments import separate
from ptcbf_ros.sensors.base import Source
from ptcbf_ros.sensors.scan import Scan
from ptcbf_ros.sensors.transform import Transform
from ptcbf_ros.world.grid import Grid
from ptcbf_ros.world.poses import in_frame

MOST_WALLS = 1000  # Segments.
_MOST_BEAMS = 10_000
_LASER = {"rate": 5, "beams": 360, "range": 8.0, "noise": 0.0, "pose": [0, 0, 0]}


@dataclass(frozen=True)
class ScanData:
    """The fields of a LaserScan that the filter reads."""

    angle_min: float
    angle_increment: float
    range_min: float
    range_max: float
    ranges: Any


@dataclass(frozen=True, kw_only=True)
class Laser:
    """It takes a whole turn of beams at one instant, once in every so many ticks."""

    every: int
    beams: int
    reach: float
    noise: float
    mount: Transform
    source: Source

    @classmethod
    def parse(cls, value: Any, field: str, rate: float) -> "Laser":
        given: Mapping[str, Any] = _LASER | dict(fields.mapping(value, field, optional=_LASER))
        every = math.ceil(rate / fields.positive(given["rate"], f"{field}.rate") - 1e-9)
        beams = fields.integer(given["beams"], f"{field}.beams")
        fields.number(beams, f"{field}.beams", low=4, high=_MOST_BEAMS)
        pose = fields.vector(given["pose"], f"{field}.pose", ("x", "y", "yaw"))
        mount = Transform.parse(pose.tolist(), f"{field}.pose")
        timeout = max(Source.timeout, 2 * every / rate)
        return cls(
            every=max(1, every),
            beams=beams,
            reach=fields.positive(given["range"], f"{field}.range"),
            noise=fields.number(given["noise"], f"{field}.noise", low=0),
            mount=mount,
            source=Source(
                name="scan",
                sensor=Scan(),
                topic="scan",
                timeout=timeout,
                pose=mount,
                sees_all_round=True,
            ),
        )

    def rays(self, state: Array) -> tuple[complex, Points]:
        """Return where it is on a robot in this state, and the direction of each beam."""
        x, y, yaw = self.mount.planar()
        origin = complex(*state[:2]) + complex(x, y) * cmath.rect(1, state[2])
        return origin, np.exp(1j * (state[2] + yaw + self.angles()))

    def ranges(self, walls: Points, grid: Grid | None, state: Array) -> Array:
        """Return the true ranges of the walls and of a map."""
        origin, directions = self.rays(state)
        reach, back = float(np.float32(self.reach)), directions.conj()[:, None]
        # Turned so that the beam runs along the real axis, a wall has to straddle that.
        a, b = (walls[:, 0] - origin) * back, (walls[:, 1] - origin) * back
        with np.errstate(divide="ignore", invalid="ignore"):
            crossing = (a.real * b.imag - b.real * a.imag) / (b.imag - a.imag)
        hits = (a.imag * b.imag <= 0) & (crossing >= 0) & (crossing <= reach)
        ranges: Array = np.min(crossing, axis=1, where=hits, initial=math.inf)
        return np.minimum(ranges, _cast(grid, origin, directions, reach)) if grid else ranges

    def angles(self) -> Array:
        """Return the direction of each beam, as a message's precision gives it."""
        first, step = self._fan()
        return first + step * np.arange(self.beams)

    def report(self, ranges: Array, random: np.random.Generator) -> ScanData:
        """Return the scan for the true ranges. A laser that is covered says "too close"."""
        noisy = ranges + self.noise * random.standard_normal(self.beams)
        noisy[ranges == 0] = -math.inf
        return ScanData(*self._fan(), 0.0, float(np.float32(self.reach)), noisy.astype(np.float32))

    def _fan(self) -> tuple[float, float]:
        return float(np.float32(-math.pi)), float(np.float32(math.tau / self.beams))


def _cast(grid: Grid, origin: complex, directions: Points, reach: float) -> Array:
    """Return where each beam first crosses a line between cells into a wall; infinity for never."""
    start, steps = complex(grid.cells(np.array(origin))), directions / grid.axis
    lines = np.arange(min(math.ceil(reach / grid.resolution), max(grid.walls.shape)) + 1)
    ranges = np.full(len(directions), math.inf)
    for first, rates in ((start.real, steps.real[:, None]), (start.imag, steps.imag[:, None])):
        gaps = np.where(rates > 0, 1 - first % 1, first % 1) + lines
        crossings = np.minimum(gaps / np.maximum(np.abs(rates), 1e-12), 2 * reach)
        hits = grid.is_wall(origin + directions[:, None] * (crossings + 1e-6 * grid.resolution))
        ranges = np.minimum(
            ranges, crossings.min(axis=1, where=hits & (crossings <= reach), initial=math.inf)
        )
    return ranges


def map_clearance(grid: Grid, footprint: Footprint, poses: Array) -> float:
    """Return how near an outline comes to a map's walls, over rows of x, y and any heading."""
    centres = poses[:, 0] + 1j * poses[:, 1]
    corners = centres[:, None]
    if polygon := len(footprint.corners) > 1:
        corners = corners + np.exp(1j * poses[:, 2:3]) * footprint.corners
    gaps = np.where(grid.is_wall(corners), -grid.resolution, grid.distances(corners))
    nearest = float(gaps.min()) - footprint.radius
    reach = footprint.reach + max(nearest, 0.0)
    for pose in poses[grid.distances(centres) < reach] if polygon else ():
        # A wall's corner may be nearest to an edge.
        found = in_frame(grid.outline(complex(*pose[:2]), reach), pose)
        nearest = float(footprint.distances(found).min(initial=nearest))
    return nearest


def parse_walls(value: Any) -> Points:
    """Return the two ends of each segment, for a list of lines through [x, y] points."""
    segments = []
    for k, entry in enumerate(fields.items(value, "walls", most=MOST_WALLS)):
        corners = fields.points(entry, f"walls[{k}]", most=MOST_WALLS + 1)
        if len(corners) < 2:
            raise fields.refuse(f"walls[{k}]", entry, "a list of 2 or more points [x, y]")
        segments += np.column_stack([corners[:-1], corners[1:]]).tolist()
        fields.items(segments, "walls: segments", most=MOST_WALLS)
    return np.array(segments, dtype=complex).reshape(-1, 2)


def wall_clearance(walls: Points, footprint: Footprint, poses: Array) -> float:
    """Return how near an outline comes to the walls, over rows of x, y and any heading.

    It is negative where they overlap. A circle is also followed along the lines between the rows.
    """
    centres = poses[:, 0] + 1j * poses[:, 1]
    paths, nearest = np.column_stack([centres[:-1], centres[1:]]), math.inf
    for wall in walls:
        gaps = _gaps(paths, wall)
        if len(footprint.corners) == 1:
            nearest = min(nearest, float(gaps.min()) - footprint.radius)
            continue
        rows = np.flatnonzero(gaps <= min(nearest, gaps.min() + footprint.reach) + footprint.reach)
        rows = np.union1d(rows, rows + 1)
        turned = np.exp(1j * poses[rows, 2:3])
        corners = centres[rows, None] + turned * footprint.corners
        edges = np.stack([corners, np.roll(corners, 1, axis=1)], axis=2).reshape(-1, 2)
        ends = footprint.distances(((wall - centres[rows, None]) / turned).ravel())
        nearest = float(np.min([*_gaps(edges, wall), *ends], initial=nearest))
    return nearest


def _gaps(segments: Points, wall: Points) -> Array:
    a, b = (np.stack([z.real, z.imag], axis=2) for z in np.broadcast_arrays(segments, wall))
    _, low, high = separate(a, b)
    return low - high
