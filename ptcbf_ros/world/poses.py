"""Poses in the plane, as [x, y, theta], and the points of their frames as complex numbers."""

import cmath
import math

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array


def in_frame(points: Points, pose: Array) -> Points:
    """Return points of the outer frame as they are seen from a pose."""
    return (points - complex(pose[0], pose[1])) * cmath.rect(1, -pose[2])


def from_frame(points: Points, pose: Array) -> Points:
    """Return points that are seen from a pose, in the outer frame."""
    return points * cmath.rect(1, pose[2]) + complex(pose[0], pose[1])


def composed(frame: Array, pose: Array) -> Array:
    """Return a pose that is given in a frame, in the frame outside that."""
    x, y, yaw = frame.tolist()
    place = complex(x, y) + complex(pose[0], pose[1]) * cmath.rect(1, yaw)
    return np.array([place.real, place.imag, yaw + pose[2]])


def frame_of(inner: Array, outer: Array) -> Array:
    """Return the frame in which the pose `inner` is the pose `outer` of the frame outside it."""
    yaw = math.remainder(outer[2] - inner[2], math.tau)
    origin = complex(outer[0], outer[1]) - complex(inner[0], inner[1]) * cmath.rect(1, yaw)
    return np.array([origin.real, origin.imag, yaw])


def turn_between(first: Array, second: Array) -> float:
    """Return the angle between the headings of two poses, from 0 to pi."""
    return abs(math.remainder(first[2] - second[2], math.tau))
