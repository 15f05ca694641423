"""How far each lurker stays from the parts of a base that lead, until that has stopped.

Under a command the robot is at rest after T = delay + hold + B, and until then it is in its sweep.
A centre that crossed a frontier at the point f, `age` ago or later, is then within

    growth = obstacle_speed (age + T)

of f. A command passes if no such centre can touch a part of the outline that moves towards it.
docs/method.md proves this as claim 12.
"""

import cmath
import math

import numpy as np

from ptcbf_ros.fields import LARGEST, Array
from ptcbf_ros.models.mobile_base import MobileBase
from ptcbf_ros.robot import LEAST_SHARE, Robot
from ptcbf_ros.safety.receding import Receding
from ptcbf_ros.safety.sweep import Arc
from ptcbf_ros.world.lurking import Lurkers


class Leading:
    """For one tick. The arc's error in heading is that since the messages were taken."""

    def __init__(self, robot: Robot, arc: Arc, hold: float) -> None:
        assert isinstance(robot.model, MobileBase)
        self._model, self._outline, self._arc, self._hold = robot.model, robot.footprint, arc, hold
        self._speed, self._delay = robot.obstacle_speed, robot.uncertainty.delay
        self._noise = LEAST_SHARE * robot.margin
        self._keep = robot.obstacle_radius + self._noise

    def reach(self, command: Array) -> float:
        """Return the range beyond which a fresh lurker is harmless, to any slower command too."""
        braking, (v, omega) = self._arc.braking(command), self._model.twist(command)
        growth = self._speed * (self._delay + self._hold + braking)
        return self._outline.reach + self._keep + self._travel(v, omega, braking) + growth

    def is_harmless(self, command: Array) -> bool:
        """Return whether no part of the outline is told to move outwards."""
        v, omega = self._model.twist(command)
        return not v and (not omega or self._outline.normals is None)

    def spare(self, command: Array, near: Lurkers) -> Array:
        """Return a length for each lurker, which is above 0 if it cannot be moved into."""
        braking = self._arc.braking(command)
        growth = self._speed * (near.ages + (self._delay + self._hold + braking))
        shape = self._circle if self._outline.normals is None else self._polygon
        return shape(command, braking, near, np.minimum(growth, near.caps)) - near.blurs

    def _travel(self, v: complex, omega: float, braking: float) -> float:
        """Bound how far any point of the outline moves, or may be from where it seems."""
        _, heading, slip, veer = self._arc.errors
        tau, swing = self._hold + braking / 2, self._outline.reach - self._outline.radius
        turn = abs(omega) * tau + heading + veer * (self._hold + braking)
        return abs(v) * (1 + slip) * tau + turn * swing

    def _circle(self, command: Array, braking: float, near: Lurkers, growth: Array) -> Array:
        """A lurker has to stay out of the sweep, or else behind every direction of travel."""
        (v, omega), ranges = self._model.twist(command), near.ranges
        time, low, high = self._arc.sector(braking, omega, omega)
        right, left = self._arc.headings(braking, omega)
        length, ahead = abs(v) * time, cmath.phase(v)
        along = ranges * _cosines(near, ahead + low, ahead + high)
        foot = np.minimum(np.maximum(along, 0), length)
        apart = np.sqrt(np.abs(ranges * ranges + foot * (foot - 2 * along)))

        # Whoever comes from behind has to catch up with at least the way that braking takes.
        least = abs(v) * max(1 - self._arc.errors.slip, 0) * max(braking / 2 - self._hold, 0)
        cos = math.cos(min(left - right, math.pi))
        start = cos * (min(least, self._speed * braking) if cos > 0 else length)
        start -= self._noise
        behind = np.minimum(start - growth, min(start, 0.0))
        behind -= ranges * _cosines(near, ahead + right, ahead + left)
        spare: Array = np.maximum(apart - growth - (self._outline.radius + self._keep), behind)
        return spare

    def _polygon(self, command: Array, braking: float, near: Lurkers, growth: Array) -> Array:
        """A lurker has to stay off the edges that may move outwards. With a veer, any may."""
        leading = Receding(self._model, self._arc, self._outline).leading(command)
        distances = self._outline.edge_distances(near.points)[leading | bool(self._arc.errors.veer)]
        needed = self._travel(*self._model.twist(command), braking) + self._keep
        spare: Array = distances.min(axis=0, initial=LARGEST) - growth - needed
        return spare


def _cosines(near: Lurkers, low: float, high: float) -> Array:
    """Return the cosine of the angle between each lurker and a range of directions."""
    middle = np.abs(np.abs(near.bearings - math.remainder((low + high) / 2, math.tau)) - math.pi)
    cosines: Array = np.cos(np.maximum((math.pi - (high - low) / 2) - middle, 0))
    return cosines
