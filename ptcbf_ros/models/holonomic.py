"""A base that can also move sideways, such as one on mecanum wheels."""

import cmath

import numpy as np

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.models.mobile_base import MobileBase


class Holonomic(MobileBase):
    """dp/dt = R(theta) (vx, vy), dtheta/dt = omega."""

    name = "holonomic"
    inputs = ("vx", "vy", "omega")
    axes = (1, 1j)
    pd_gains = (0.1, 0.0)

    def pd(self, state: Array, goal: Disc, kp: float, kd: float) -> Array:
        """Move straight at the goal, at kp times the distance, and keep the heading."""
        return _command(state, kp * (complex(*goal.center) - complex(*state[:2])))

    def steer(
        self, state: Array, velocity: complex, room: float, limits: InputSet, period: float
    ) -> Array:
        command = _command(state, velocity)
        allowed = np.abs(limits.project(command))
        moving = allowed > 0
        return limits.project(
            command * np.min(allowed[moving] / np.abs(command[moving]), initial=1)
        )


def _command(state: Array, velocity: complex) -> Array:
    own = velocity * cmath.rect(1, -state[2])
    return np.array([own.real, own.imag, 0.0])
