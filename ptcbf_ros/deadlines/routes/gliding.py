"""The reference of a robot that can move in any direction: a point whose jerk is bounded."""

import cmath
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import casadi as ca
import numpy as np

from ptcbf_ros.deadlines.routes.band import Step
from ptcbf_ros.deadlines.routes.lane import Lane
from ptcbf_ros.deadlines.routes.tracker import Node, Tracker, paces
from ptcbf_ros.fields import Array
from ptcbf_ros.symbolic import Expression

COLUMNS = 11
"""x, y, the step's length, and pairs for the velocity, the acceleration and the two shoves."""

_RESPONSE = 3.0  # Steps in which the velocity follows what is wanted, and the acceleration rises.
_CORNERING = 0.7  # Of the acceleration, for bends and for braking.
_RESTS = 3  # Steps.


class Glide(NamedTuple):
    """Bounds on a reference during a step and its neighbours, and its motion in the step."""

    length: Expression
    position: Expression
    velocity: Expression
    """The mean one."""
    speed: Expression
    acceleration: Expression
    jerk: Expression
    shove: Expression
    """The rates at which a bridge pushes the position and the velocity."""
    kick: Expression

    @classmethod
    def read(cls, nodes: list[Expression], lag: float) -> "Glide":
        """`lag` is how far outside the step the bounds have to hold, in s."""

        def largest(values: Iterator[Expression]) -> Expression:
            return ca.mmax(ca.vertcat(*map(ca.norm_2, values)))

        first, last, steps = nodes[1], nodes[2], list(pairwise(nodes))
        jerk = largest((b[5:7] - a[5:7]) / a[2] for a, b in steps)
        shove, kick = (largest(a[k : k + 2] / a[2] for a, _ in steps) for k in (7, 9))
        acceleration = largest(node[5:7] for node in (first, last)) + lag * jerk
        speed = largest(node[3:5] for node in (first, last)) + first[2] ** 2 / 8 * jerk
        velocity = (last[:2] - first[:2]) / first[2]
        speed += lag * (acceleration + kick)
        return cls(first[2], first[:2], velocity, speed, acceleration, jerk, shove, kick)

    def step(self, period: float, grace: Expression) -> Step:
        """With a grace, the bounds have been widened for a free command and must not fall."""
        return Step(self.length * (grace == 0), self.length, period)

    def bulge(self, outside: float) -> Expression:
        """Bound its distance from the chord's line, up to so many seconds outside the step."""
        lever = ca.fmax(self.length**2 / 8, outside * (self.length + outside) / 2)
        return lever * (self.acceleration + self.kick) + 2 * outside * self.shove


class Gliding(Tracker):
    """Its subclasses set `acceleration`, in m/s^2, and then call `_design`."""

    acceleration: float

    def _design(self, aside: float) -> None:
        """`aside` is the usual error, in m."""
        self.braking, self._aside = _CORNERING * self.acceleration, aside
        self.bend = max(min(self.top**2 / self.braking, 2.0), 4 * aside)

    def _first_velocity(self, state: Array, wanted: complex) -> complex:
        return wanted

    def speeds(self, lane: Lane) -> Array:
        bends = np.abs(lane.curvatures) + 1e-9
        speeds: Array = np.minimum(self.top, np.sqrt(self.braking / bends))
        return speeds

    def roll_out(
        self, lane: Lane, state: Array, station: float, pace: float
    ) -> Iterator[tuple[Node, float]]:
        h, most, braking = self.step, self.acceleration, self.braking
        p, end, lag = complex(*state[:2].tolist()), lane.end, _RESPONSE * h
        v, a, first = 0j, 0j, True
        for share in paces(pace):
            point, tangent, _, _ = lane.at(station)
            offset = (p - point) * cmath.rect(1, -tangent)
            station, speed = station + offset.real, abs(v)
            _, ahead, _, wanted = lane.at(station + speed * (lag + h))
            way = cmath.rect(1, ahead - math.atan2(offset.imag, max(3 * lag * speed, lane.spacing)))
            left = lane.length - station + abs(offset.imag)
            if station >= lane.home_straight:
                left, way = abs(end - p), cmath.rect(1, cmath.phase(end - p))
            stopping = math.sqrt((2 * braking * lag) ** 2 + 2 * braking * left) - 2 * braking * lag
            goal = way * min(share * wanted, stopping)
            if first:
                v, first = self._first_velocity(state, goal), False
                continue
            if max(abs(v), abs(goal), abs(a) * h) < most * h / 10:
                break
            a1 = a + _shortened(
                _shortened((goal - v - a * h) / (lag - h), most) - a, most * h / lag
            )
            yield _node(p, h, v, a), station
            p, v, a = p + h * (v + h * (2 * a + a1) / 6), v + h * (a + a1) / 2, a1
        kick = -v - h * a / 2
        yield _node(p, h, v, a, 0j, kick), station
        for _ in range(_RESTS + 1):
            yield _node(p + h * (v + h * a / 3 + kick / 2), h, 0j, 0j), station

    def bridge(self, node: Node, target: Node) -> Node | None:
        (p, v, a), (p1, v1, a1) = _motion(node), _motion(target)
        if not (v + v1) or not self.step <= (h := 2 * ((p1 - p) / (v + v1)).real) <= 3 * self.step:
            return None
        kick = v1 - v - h * (a + a1) / 2
        shove = p1 - p - h * (v + h * (2 * a + a1) / 6 + kick / 2)
        if max(abs(kick) / h * 10, abs(a1 - a) * _RESPONSE) > self.acceleration:
            return None
        return _node(p, h, v, a, shove, kick) if abs(shove) <= 0.003 + self._aside / 10 else None

    def _at(self, nodes: list[Node], time: float) -> tuple[complex, complex, complex]:
        """Return the reference's position, velocity and acceleration, in either of two steps."""
        node, after = nodes[:2]
        if time > node[2]:
            node, after, time = after, nodes[2], time - node[2]
        (p, v, a), share = _motion(node), time / node[2]
        rise, kick = (complex(*after[5:7]) - a) * share, complex(*node[9:11]) * share
        p += time * (v + time * (a / 2 + rise / 6) + kick / 2) + complex(*node[7:9]) * share
        return p, v + time * (a + rise / 2) + kick, a + rise


def _motion(node: Node) -> tuple[complex, complex, complex]:
    return complex(node[0], node[1]), complex(node[3], node[4]), complex(node[5], node[6])


def _node(
    p: complex, h: float, v: complex, a: complex, shove: complex = 0j, kick: complex = 0j
) -> Node:
    pushes = shove.real, shove.imag, kick.real, kick.imag
    return p.real, p.imag, h, v.real, v.imag, a.real, a.imag, *pushes


def _shortened(vector: complex, most: float) -> complex:
    return vector if abs(vector) <= most else vector * (most / abs(vector))
