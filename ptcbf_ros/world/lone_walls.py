"""The walls that a scan matches with none on the opposite side.

A laser sees through glass and keep-out zones, so such returns may be of something just behind the
mapped face. A fit puts them on that face, and only an opposite wall could show that to be wrong.
"""

import cmath
from typing import NamedTuple

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.sensors.base import NO_POINTS
from ptcbf_ros.sensors.fan import Flags

_FACING = 0.8  # The least cosine between a wall's normal and a direction that it faces.


class LoneWall(NamedTuple):
    normal: complex
    """It points to the robot's side."""
    returns: Points


def lone_walls(returns: Points, normals: Points, sure: Flags, count: float) -> list[LoneWall]:
    """Return those along the building's two axes.

    It takes `count` returns to make a wall, and as many `sure` ones to make one opposite.
    """
    squares = normals * normals
    axis = cmath.rect(1, cmath.phase(squares @ squares) / 4)
    normals = normals / axis
    found = []
    for way, cosines in (axis, normals.real), (1j * axis, normals.imag):
        forwards, backwards = cosines > _FACING, cosines < -_FACING
        for normal, own, opposite in (way, forwards, backwards), (-way, backwards, forwards):
            if np.count_nonzero(opposite & sure) < count <= np.count_nonzero(own):
                found.append(LoneWall(normal, returns[own]))
    return found


def fronts(walls: list[LoneWall], offset: complex, least: float, room: float) -> Points:
    """Return where their mapped faces are, if the robot is at an offset from the fitted place.

    Only those count that are nearer than their returns by more than `least`, in m. A face that
    would be behind the robot is put `room` ahead of its centre, so that it still bars the way.
    """
    found = [NO_POINTS]
    for normal, returns in walls:
        if (depth := -(offset / normal).real) > least:
            spare = np.maximum(-(returns / normal).real - room, 0)
            found.append(returns + np.minimum(depth, spare) * normal)
    return np.concatenate(found)
