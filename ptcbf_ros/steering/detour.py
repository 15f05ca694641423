"""Steers a blocked robot round the obstacles that its tube knows nothing of.

A tube only asks for progress towards the goal, so on its own it holds a robot against an obstacle
that is dead ahead. A detour replaces the wish for a while; the clearance rows still check it.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Robot
from ptcbf_ros.world.sighting import Sighting

_SECTORS = 90
_TURNS = np.radians(np.arange(0, 181, 1))
_CLEARANCE = 1.2  # A detour aims to pass at this multiple of the required distance.
# At the required distance it heads this far outwards (a sine). On a tangent the clearance rows
# would hold it to a crawl.
_OUTWARDS = 0.35
_HURRY = 3.0  # Its speed, as a multiple of the average that the deadline needs.


class Detour:
    """Follows the free direction nearest to the goal, keeping to one side."""

    def __init__(self, goal: Disc) -> None:
        self._goal = goal
        self.side = 0.0
        """1 for the left, -1 for the right, and 0 until it has chosen."""

    def velocity(self, position: Array, discs: list[Disc], time_left: float) -> Array | None:
        """Return the velocity to aim for, or None once the way is clear or there is no way."""
        goal = self._goal
        distance = math.dist(goal.center, position)
        covered = any(disc.depth(goal.center) > goal.radius / 2 for disc in discs)
        if not discs or covered or distance <= goal.radius:
            return None
        turn = self._least_turn(position, discs)
        if not turn:
            return None
        self.side = math.copysign(1, turn)
        speed = _HURRY * distance / max(time_left, 1.0)
        velocity: Array = speed * self._directions(position, np.array([turn]))[0]
        return velocity

    def _least_turn(self, position: Array, discs: list[Disc]) -> float | None:
        """Return the smallest angle from the goal's bearing that is free, if any is."""
        turns = np.outer(_TURNS, self.side or (-1, 1)).ravel()  # The right wins a tie.
        free = _free(
            position, self._directions(position, turns), -self._goal.depth(position), discs
        )
        return float(turns[free][0]) if free.any() else None

    def _directions(self, position: Array, turns: Array) -> Array:
        dx, dy = np.subtract(self._goal.center, position)
        angles = math.atan2(dy, dx) + turns
        return np.stack([np.cos(angles), np.sin(angles)], axis=1)


def sensed_discs(robot: Robot, pose: Array, sightings: Sequence[Sighting]) -> list[Disc]:
    """Return a disc for the nearest sensed point in each direction."""
    if not sightings:
        return []
    position = complex(*pose[:2])
    spokes = np.concatenate([seen.places() for seen in sightings]) - position
    spokes = spokes[np.argsort(np.abs(spokes))]
    sectors = np.floor(np.angle(spokes) * _SECTORS / math.tau)
    nearest = spokes[np.unique(sectors, return_index=True)[1]] + position
    radius = robot.footprint.reach + robot.margin
    return [Disc((point.real, point.imag), radius) for point in nearest.tolist()]


def _free(position: Array, directions: Array, reach: float, discs: list[Disc]) -> NDArray[np.bool_]:
    """Return which rays of length `reach` give every disc its clearance, or lead out of that."""
    offsets = np.array([disc.center for disc in discs]) - position
    radii, squared = np.array([disc.radius for disc in discs]), (offsets**2).sum(axis=1)
    ahead = directions @ offsets.T
    along = np.clip(ahead, 0, reach)
    passes = squared - along * (2 * ahead - along) >= (_CLEARANCE * radii) ** 2
    distance = np.sqrt(squared)
    intrusion = np.minimum((_CLEARANCE - distance / radii) / (_CLEARANCE - 1), 1)
    leaves = ahead <= -_OUTWARDS * intrusion * distance
    free: NDArray[np.bool_] = np.all(np.where(intrusion > 0, leaves, passes), axis=1)
    return free
