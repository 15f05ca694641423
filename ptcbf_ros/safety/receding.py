"""Whether a base moves away from a point whose place is uncertain.

For a point q and a body point b that is displaced by d, |b + d - q| >= |b - q| if d . (b - q) >= 0.
Under a rigid motion the change in |b - q|^2 is affine in b, so it is enough to ask that of the
outline's corners. Each corner's d is in a sector, and the true b - q is within
asin(error / |b - q|) of the measured one.
"""

import cmath
import math

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import Row
from ptcbf_ros.models.mobile_base import MobileBase
from ptcbf_ros.safety.sweep import Arc

_BEYOND = 0.05  # rad. A row turns the command this much further than the present one needs.


class Receding:
    """Points are in the robot's frame, and each has an error in m."""

    def __init__(self, model: MobileBase, arc: Arc) -> None:
        self._model, self._arc = model, arc

    def shortfalls(self, command: Array, points: Points, errors: Array) -> Array:
        """Return the angle by which a command fails to recede from each point; <= 0 if not."""
        worst: Array = self._angles(command, points, errors).max(axis=0)
        return worst

    def row(self, command: Array, points: Points, errors: Array) -> tuple[Row, int] | None:
        """Return a row against the command and the point that it is for, unless it recedes."""
        angles = self._angles(command, points, errors)
        k, point = divmod(int(angles.argmax()), len(points))
        if angles[k, point] <= 0:
            return None
        (v, omega), corner = self._model.twist(command), complex(self._arc.outline.corners[k])
        velocity = v + 1j * omega * corner
        side = math.copysign(1, cmath.phase((corner - points[point]) / velocity))
        turn = side * min(math.pi / 2 + angles[k, point] + _BEYOND, math.pi)
        normal = cmath.rect(1, cmath.phase(velocity) + turn).conjugate()
        shifts = [*self._model.axes, 1j * corner]
        return (np.array([(normal * shift).real for shift in shifts]), 0.0), point

    def _angles(self, command: Array, points: Points, errors: Array) -> Array:
        """Return the shortfalls by corner and point."""
        (v, omega), corners = self._model.twist(command), self._arc.outline.corners.tolist()
        angles, braking = np.zeros((len(corners), len(points))), self._arc.braking(command)
        for row, corner in zip(angles, corners, strict=True):
            if velocity := v + 1j * omega * corner:
                ratio = abs(v) / abs(velocity) if omega and corner else None
                _, low, high = self._arc.sector(braking, omega, omega, ratio)
                away = (corner - points) / velocity * cmath.rect(1, -(low + high) / 2)
                sine = errors / np.maximum(np.abs(corner - points), 1e-300)
                blur = np.where(sine < 1, np.arcsin(np.minimum(sine, 1)), math.pi)
                row[:] = np.abs(np.angle(away)) + (high - low) / 2 + blur - math.pi / 2
            elif v and self._arc.errors.slip:  # Slip can move a corner that is meant to stand.
                row[:] = math.pi
        return angles
