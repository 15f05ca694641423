"""Steers a blocked robot round what blocks it.

A tube only asks for progress towards the goal, so on its own it holds a robot against an obstacle
that is dead ahead. A detour replaces the wish for a while; the clearance rows still check it.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.fields import Array

_TURNS = np.radians(np.arange(0, 181, 1))
_BERTH = 1.2  # A detour aims to pass at this multiple of the required distance.
# At the required distance it heads this far outwards (a sine). On a tangent the clearance rows
# would hold it to a crawl, and it could never get past a robot that moves along beside it.
_OUTWARDS = 0.35
_BACKWARDS = math.radians(110)  # A turn this wide means that a robot is dragging it along.
_HURRY = 3.0  # Its speed, as a multiple of the average that the deadline needs.
_ROBOT_HORIZON = 1.0  # Other robots move on, so only those this many separations away count.


class Neighbour(NamedTuple):
    """Another robot: the disc to stay out of, and where it is bound for, if that is known."""

    disc: Disc
    destination: tuple[float, float] | None
    side: float
    """The side of its own detour, or 0."""
    goes_first: bool

    def next_disc(self) -> Disc:
        """Return its disc once it has gone one radius further."""
        (x, y), radius = self.disc.center, self.disc.radius
        dx, dy = np.subtract(self.destination or (x, y), (x, y))
        share = radius / max(math.hypot(dx, dy), radius)
        return Disc((x + share * dx, y + share * dy), radius)


class Detour:
    """Follows the free direction nearest to the goal, keeping to one side."""

    def __init__(self, goal: Disc) -> None:
        self._goal = goal
        self.side = 0.0
        """1 for the left, -1 for the right, and 0 until it has chosen."""

    def velocity(
        self, position: Array, obstacles: Sequence[Disc], robots: list[Neighbour], time_left: float
    ) -> Array | None:
        """Return the velocity to aim for, or None once the way is clear or there is no way."""
        goal = self._goal
        distance = math.dist(goal.center, position)
        near = [r for r in robots if -r.disc.depth(position) < _ROBOT_HORIZON * r.disc.radius]
        discs = [*obstacles, *(robot.disc for robot in near)]
        covered = any(disc.depth(goal.center) > goal.radius / 2 for disc in discs)
        if not discs or covered or distance <= goal.radius:
            return None
        # Robots that meet must turn the same way, as on a roundabout, or they run side by side.
        leaders = [r.side for r in near if r.side and (r.goes_first or not self.side)]
        if leaders:
            self.side = leaders[0]
        elif not self.side:
            # Pass behind a robot. One that tries to pass in front is dragged along with it.
            wide = self._least_turn(position, discs + [robot.next_disc() for robot in near])
            self.side = float(np.sign(wide or 0.0))
        turn = self._least_turn(position, discs)
        if turn and abs(turn) > _BACKWARDS and near and not leaders:
            self.side = 0.0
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


def _free(position: Array, directions: Array, reach: float, discs: list[Disc]) -> NDArray[np.bool_]:
    """Return which rays of length `reach` give every disc its berth, or lead out of that."""
    offsets = np.array([disc.center for disc in discs]) - position
    radii, squared = np.array([disc.radius for disc in discs]), (offsets**2).sum(axis=1)
    ahead = directions @ offsets.T
    along = np.clip(ahead, 0, reach)
    passes = squared - along * (2 * ahead - along) >= (_BERTH * radii) ** 2
    distance = np.sqrt(squared)
    intrusion = np.minimum((_BERTH - distance / radii) / (_BERTH - 1), 1)
    leaves = ahead <= -_OUTWARDS * intrusion * distance
    free: NDArray[np.bool_] = np.all(np.where(intrusion > 0, leaves, passes), axis=1)
    return free
