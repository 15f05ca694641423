"""Judges how a robot met the people of a scenario."""

import math
from typing import Any

import numpy as np

from ptcbf_ros.barriers.footprint import Footprint, Points
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Robot
from ptcbf_ros.scenario.people import People

_STANDING = 0.01  # m/s. A robot on simulated wheels is never quite still.
_BEFORE = 1.5  # s. A person is judged by how they moved for this long before a contact.
_ROUNDING = 1e-6  # m/s


def judge_contacts(robot: Robot, people: People, times: Array, path: Array) -> dict[str, Any]:
    """Return the `people` entry of a robot's verdict, from its states at some close times.

    A robot drives into someone if it touches them while the nearest point of its outline moves
    towards their centre. Someone who appears from nowhere is faster than any bound.
    """
    footprint, positions = robot.footprint, path[:, 0] + 1j * path[:, 1]
    turned = np.exp(1j * path[:, 2]) if footprint.normals is not None else np.ones(len(path))
    nearest, touched, driven_into, too_fast = math.inf, [], [], []
    for number, person in enumerate(people):
        rows = np.flatnonzero((person.times[0] <= times[:-1]) & (times[:-1] <= person.times[-1]))
        centres = person.at(times[rows])
        seen = (centres - positions[rows]) / turned[rows]
        gaps = footprint.distances(seen) - person.radius
        nearest = min(nearest, float(gaps.min(initial=math.inf)))
        if not (touching := gaps <= 0).any():
            continue
        touched.append(number)
        rows, centres, seen = rows[touching], centres[touching], seen[touching]
        spots = _nearest_spots(footprint, seen)
        before, after = (positions[k] + turned[k] * spots for k in (rows, rows + 1))
        towards = np.exp(-1j * np.angle(centres - before))
        closing = ((after - before) * towards).real / (times[rows + 1] - times[rows])
        if len(moments := times[rows[closing > _STANDING]]):
            driven_into.append(number)
            since = moments[0] - _BEFORE
            speed = person.top_speed(since, moments[0])
            if person.times[0] > max(since, 0) or speed > robot.obstacle_speed + _ROUNDING:
                too_fast.append(number)
    return {
        "nearest": nearest if math.isfinite(nearest) else None,
        "touched": touched,
        "driven_into": driven_into,
        "too_fast": too_fast,
    }


def _nearest_spots(footprint: Footprint, points: Points) -> Points:
    """Return a polygon's point that is nearest to each. A circle closes in as its centre does."""
    if footprint.normals is None:
        return np.zeros(len(points), dtype=complex)
    edges = footprint.edge_distances(points).argmin(axis=0)
    start, way = footprint.corners[edges], np.diff(footprint.corners, append=footprint.corners[0])
    spots: Points = start + way[edges] * np.clip(((points - start) / way[edges]).real, 0, 1)
    return spots
