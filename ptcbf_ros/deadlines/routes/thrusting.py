"""The tracker of a point mass.

On each of the world's axes, its error is the sideways one of a base at unit speed: the error in the
velocity takes the place of that in the heading.
"""

import math

import casadi as ca
import numpy as np

from ptcbf_ros.deadlines.backups.base import TubeInput
from ptcbf_ros.deadlines.routes.approach import Approach, Lateral, Motion
from ptcbf_ros.deadlines.routes.band import CARRIED, Band, Carried, Loop
from ptcbf_ros.deadlines.routes.gliding import COLUMNS, Glide, Gliding
from ptcbf_ros.deadlines.routes.tracker import (
    CHUNK,
    EXTRA,
    OWN,
    SPINE,
    WINDOW,
    Node,
    Section,
    Start,
    memory,
)
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Robot
from ptcbf_ros.symbolic import Expression
from ptcbf_ros.vectors import clipped

_DIAGONAL = math.sqrt(2)
_SETTLING = 8  # Chunks at rest.
_RUN_UP = 8.0  # m. A reference goes no faster than the weakest limit can make it in this.


class Thrusting(Gliding):
    """Its bounds are a `Lateral`, a band, the last step's four rates and E_y, and the grace."""

    sizes = COLUMNS, 10 + CARRIED

    def __init__(self, robot: Robot, period: float) -> None:
        bounds, limits = robot.uncertainty, robot.limits
        errors = bounds.state_error or (0.0,) * 4
        self._errors, self._delay = (max(errors[:2]), max(errors[2:])), bounds.delay
        self._force, self._hold = max(bounds.disturbance, default=0.0), robot.hold(period)
        self._limit, self._largest = limits.inner_radius, float(limits.largest.max())
        self._brake = self._limit - math.hypot(*bounds.disturbance)
        self.period, self.step = period, memory(period, bounds.delay)
        self._gain = 1 / (self.step + period)
        spare = self._limit / _DIAGONAL - self._force
        self._clip = self._force + spare * (0.4 if bounds else 0.15)
        self.acceleration = self._limit - _DIAGONAL * self._clip
        self.top = math.sqrt(self._limit * _RUN_UP)
        noise = self._errors[1] + self._delay / 2 * (self._clip + 2 * self._force)
        play = noise + self._clip / self._gain
        self._closing = min((self._clip - self._force) / (3.5 * play), self._gain / 4)
        self._approach = Approach(self._closing, 1.5 * play)
        aside = self._errors[0] + (noise + self._force / self._gain) / self._closing
        self.narrowest = _DIAGONAL * self._errors[0]
        self.usual = 3 * aside + 0.3
        self._design(aside)

    def _first_velocity(self, state: Array, wanted: complex) -> complex:
        return complex(*state[2:].tolist())

    def first_bounds(self, start: Start, node: Node) -> list[float]:
        _, grace, age = start
        half, (position, velocity) = self._delay / 2, self._errors
        veer = self._force + (self.period + self._delay) / 2 * self.acceleration / self.step
        blur = self._largest + 2 * veer
        noise = velocity + half * blur
        free = (grace + age) * (self._largest + veer + self.acceleration * grace / self.step)
        slope = noise + free + self._delay * (self._largest + veer)
        offset = position + half * (slope + noise) + (grace + age) * slope
        offset += age * math.hypot(*node[3:5])
        lateral = Lateral(offset, noise + free).tightened(self._closing)
        return [*lateral, *Carried.first(), veer, 0.0, blur, slope + noise, 0.0, grace]

    def stays(self, bounds: Array, node: Array, section: Array) -> bool:
        """It has to be kept there, so this looks for bounds that a step at rest does not leave."""
        rest, lasting = np.tile(node, (CHUNK + WINDOW - 1, 1)), bounds
        for _ in range(_SETTLING):
            lasting = np.maximum(lasting, self.bound(rest, lasting, extra=1.0)[0].max(axis=0))
            (after,), (ever,) = self.bound(rest[:WINDOW], lasting, extra=0.0)
            if np.all(after <= lasting):
                section[: OWN + 2] = np.maximum(section, ever)[: OWN + 2]
                return True
        return False

    def hold(self, given: TubeInput, node: Node, own: list[float]) -> tuple[Array, bool]:
        return self.command(given, [node] * 3, own, 0.0, 0.0)

    def command(
        self, given: TubeInput, nodes: list[Node], own: list[float], time: float, lead: float
    ) -> tuple[Array, bool]:
        (x, y, vx, vy), (p, v, _) = given.state.tolist(), self._at(nodes, time)
        a, axes = (
            self._at(nodes, time + lead)[2],
            ((x - p.real, vx - v.real), (y - p.imag, vy - v.imag)),
        )
        angle = self._approach.angle
        push = [
            clipped(self._gain * (slope + clipped(self._closing * offset, angle)), self._clip)
            for offset, slope in axes
        ]
        plausible = all(abs(e) <= b + 1e-6 for axis in axes for e, b in zip(axis, own, strict=True))
        return given.allowed.project(np.array([a.real - push[0], a.imag - push[1]])), plausible

    def _advance(
        self, bounds: Expression, nodes: list[Expression], extra: Expression
    ) -> tuple[list[Expression], Section]:
        x, half, g = ca.vertsplit(bounds), self._delay / 2, self._closing
        old, (*recent, old_noise, grace) = Lateral(*x[:4]), x[4 + CARRIED :]
        lag = (self.period + self._delay) / 2
        ref = Glide.read(nodes, lag)
        step = ref.step(self.period, grace)
        veer = self._force + lag * ref.jerk + ref.kick + extra * EXTRA * self._clip
        band = Band(Carried(*x[4 : 4 + CARRIED]), step, Loop(self._gain), self._clip)
        blur, held_veer = band.most + 2 * veer, ca.fmax(veer, recent[0])
        noise = self._errors[1] + half * ca.fmax(blur, recent[2])
        slope = old.slope + ref.length * (band.most + veer)
        noise_y = self._errors[0] + half * ca.fmax(slope + noise + 2 * ref.shove, recent[3])
        band.settle(noise, veer + g * (slope + ref.shove), g * ca.fmax(old_noise - noise_y, 0))
        last = (
            band.advance(old.slope - self._approach.angle, veer, held_veer) + self._approach.angle
        )
        motion = Motion((ref.length, ref.length), 1, ref.shove, veer)
        held = motion._replace(push=ca.fmax(ref.shove, recent[1]), veer=held_veer)
        new, widest = self._approach.advance(old, last, band, step, noise_y, (motion, held))
        new, widest = new.tightened(g), widest.tightened(g)
        rates = veer, ref.shove, blur, widest.slope + noise + 2 * ref.shove

        # It stops within kappa(|v|) v, as in claim 2. That changes by at most `stretch` times v.
        pace, off = ca.norm_2(ref.velocity), _DIAGONAL * widest.offset + ref.bulge(half)
        uneven = (ref.length / 2 + half) * (ref.acceleration + ref.kick) + 2 * ref.shove
        uneven += _DIAGONAL * widest.slope
        stretch = (pace + uneven / 2) / self._brake + self._hold
        time = ref.length + 2 * half + pace / (2 * self._brake) + self._hold
        times = ca.vertsplit(ca.SX(np.linspace(0, 1, SPINE)) * time - half)
        section = Section(
            width=off + stretch * uneven,
            link=pace * time / (SPINE - 1),
            reach=off + half * pace,
            own=[widest.offset + noise_y, widest.slope + noise],
            spine=[ref.position + each * ref.velocity for each in times],
        )
        return [*new, *band.carried, *rates, noise_y, 0], section
