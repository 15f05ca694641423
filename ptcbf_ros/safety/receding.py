"""Whether a base that may be just about to touch a point cannot touch it under a command.

A circle passes if its whole sector leads away: d . (p - q) >= 0 gives |p + d - q| >= |p - q|, and
the true p - q is within asin(error / |p - q|) of the measured one.

A point enters a polygon only through an edge that moves outwards. So a polygon passes if the point
cannot reach any such edge before the robot has stopped.
"""

import cmath
import math

import numpy as np

from ptcbf_ros.barriers.footprint import Footprint, Points
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import Row
from ptcbf_ros.models.mobile_base import MobileBase
from ptcbf_ros.safety.sweep import Arc
from ptcbf_ros.sensors.fan import Flags

_BEYOND = 0.05  # rad. A row turns the command this much further than the present one needs.
_STILL = 1e-8  # m/s. It is above what the QP's tolerance leaves of an edge's speed.


class Receding:
    """Points are in the robot's frame, and each has an error in m."""

    def __init__(self, model: MobileBase, arc: Arc, outline: Footprint) -> None:
        self._model, self._arc, self._outline = model, arc, outline
        self._ends = np.array([outline.corners, np.roll(outline.corners, -1)])

    def fails(
        self, command: Array, points: Points, errors: Array, gaps: Array | float = 0.0
    ) -> Array:
        """Return a number for each point, which is above 0 if the command may touch it.

        A polygon that passes may still come nearer, but not to within these gaps.
        """
        if self._outline.normals is None:
            return self._angles(command, points, errors)
        depths: Array = self._depths(command, points, errors + gaps).max(axis=0)
        return depths

    def row(self, command: Array, points: Points, errors: Array) -> tuple[Row, int] | None:
        """Return a row against the command and the point that it is for, unless it passes."""
        fails = self.fails(command, points, errors)
        if fails[point := int(fails.argmax())] <= 0:
            return None
        if (normals := self._outline.normals) is None:
            v, corner = self._model.twist(command)[0], 0j
            turn = min(math.pi / 2 + fails[point] + _BEYOND, math.pi)
            inwards = v / abs(v) * cmath.rect(1, math.copysign(turn, (-points[point] / v).imag))
        else:
            edge = int(self._depths(command, points, errors)[:, point].argmax())
            corner = self._ends[self._outward_speeds(command)[:, edge].argmax(), edge]
            inwards = -normals[edge]
        shifts = np.array([*self._model.axes, 1j * corner])
        return ((shifts * inwards.conjugate()).real, 0.0), point

    def leading(self, command: Array) -> Flags:
        """Return whether each edge of a polygon may move outwards."""
        leading: Flags = self._outward_speeds(command).max(axis=0) > _STILL
        return leading

    def _angles(self, command: Array, points: Points, errors: Array) -> Array:
        """Return the angle by which a circle's sector fails to lead away from each point."""
        v, omega = self._model.twist(command)
        if not v:
            return np.zeros(len(points))
        _, low, high = self._arc.sector(self._arc.braking(command), omega, omega)
        sine = errors / np.maximum(np.abs(points), 1e-300)
        blur = np.where(sine < 1, np.arcsin(np.minimum(sine, 1)), math.pi)
        off = np.abs(np.angle(-points / v * cmath.rect(1, -(low + high) / 2)))
        angles: Array = off + (high - low) / 2 + blur - math.pi / 2
        return angles

    def _depths(self, command: Array, points: Points, errors: Array) -> Array:
        """Return, by edge and point, how far the point may get past an edge that moves outwards."""
        v, omega = self._model.twist(command)
        time = self._arc.sector(self._arc.braking(command), 0.0, 0.0).time
        travel = time * (
            abs(v)
            + (abs(omega) + self._arc.errors.veer) * (np.abs(points) + errors + abs(v) * time)
        )
        depths = errors + travel - self._outline.edge_distances(points)
        return np.where(self.leading(command)[:, None], depths, 0.0)

    def _outward_speeds(self, command: Array) -> Array:
        """Return the highest speed along each edge's normal, at either end of the edge."""
        (v, omega), normals = self._model.twist(command), self._outline.normals
        assert normals is not None
        slip = self._arc.errors.slip * (
            np.abs(v.real * normals.real) + np.abs(v.imag * normals.imag)
        )
        speeds: Array = ((v + 1j * omega * self._ends) * normals.conj()).real + slip
        return speeds
