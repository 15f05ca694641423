"""The tracker of a holonomic base without acceleration limits, which need not turn.

On each of the world's axes its error has de/dt = f + w. The drift w is the command's size times the
slip and the error in the heading, plus what the reference's velocity changes by while it is held.
"""

import cmath
import math

import casadi as ca
import numpy as np

from ptcbf_ros.deadlines.backups.base import NoBackupError, TubeInput
from ptcbf_ros.deadlines.routes.band import CARRIED, Band, Carried, Loop
from ptcbf_ros.deadlines.routes.gliding import COLUMNS, Glide, Gliding
from ptcbf_ros.deadlines.routes.tracker import EXTRA, SPINE, Node, Section, Start, memory
from ptcbf_ros.fields import Array
from ptcbf_ros.models.mobile_base import base_errors, top_speed
from ptcbf_ros.robot import Robot
from ptcbf_ros.symbolic import Expression
from ptcbf_ros.vectors import clipped

_DIAGONAL = math.sqrt(2)


class Sliding(Gliding):
    """The bounds are the error, its band, the last step's drift, blur and skew, and the grace."""

    sizes = COLUMNS, 5 + CARRIED

    def __init__(self, robot: Robot, period: float) -> None:
        bounds, self._worst = robot.uncertainty, base_errors(robot.limits, robot.uncertainty)
        *offset, heading = bounds.state_error or (0.0,)
        self._position, self._delay = math.hypot(*offset), bounds.delay
        self._skew = heading + self._worst.veer * (period + bounds.delay) + self._worst.slip
        self._limit, self._fastest = min(robot.limits.inner_axes()[:2]), top_speed(robot.limits)
        if self._skew >= 0.4:
            raise NoBackupError("the declared errors are too large for a route", unknown=True)
        self.period, self.step = period, memory(period, bounds.delay)
        self._gain = 1 / (self.step + period)
        self.top = self._limit * (1 - 1.2 * _DIAGONAL * self._skew - 0.005)
        self.acceleration = self.top / (2 * self.step)
        aside = self._position + self._limit * self._skew * (1 / self._gain + 3 * bounds.delay)
        self.narrowest = _DIAGONAL * self._position
        self.usual = 2 * aside + self.top * period + 0.02
        self._design(aside)

    def first_bounds(self, start: Start, node: Node) -> list[float]:
        skew = self._skew + self._worst.heading
        lag = self.acceleration * (self.period + self._delay) / 2
        drift = self._fastest * skew + lag
        apart = self._fastest + math.hypot(*node[3:5])
        blur = apart + 4 * drift
        error = (
            self._position + self._delay / 2 * blur + (start.grace + start.age) * (apart + drift)
        )
        return [error, *Carried.first(), drift, blur, skew, start.grace]

    def stays(self, bounds: Array, node: Array, section: Array) -> bool:
        return True

    def command(
        self, given: TubeInput, nodes: list[Node], own: list[float], time: float, lead: float
    ) -> tuple[Array, bool]:
        (x, y, theta), (clip, bound) = given.state.tolist(), own
        error = complex(x, y) - self._at(nodes, time)[0]
        push = complex(*(clipped(self._gain * e, clip) for e in (error.real, error.imag)))
        twist = (self._at(nodes, time + lead)[1] - push) * cmath.rect(1, -theta)
        plausible = max(abs(error.real), abs(error.imag)) <= bound + 1e-6
        return given.allowed.project(np.array([twist.real, twist.imag, 0.0])), plausible

    def _advance(
        self, bounds: Expression, nodes: list[Expression], extra: Expression
    ) -> tuple[list[Expression], Section]:
        error, *carried, old_drift, old_blur, skew, grace = ca.vertsplit(bounds)
        half, lag = self._delay / 2, (self.period + self._delay) / 2
        ref = Glide.read(nodes, lag)
        step, surge = ref.step(self.period, grace), lag * (ref.acceleration + ref.kick)
        wanted = 1.2 * (ref.speed * self._skew + surge) + 0.01 * ref.speed
        clip = ca.fmax(ca.fmin(wanted, (self._limit - ref.speed) / _DIAGONAL), 0)
        band = Band(Carried(*carried), step, Loop(self._gain), clip)
        speed = ref.speed + _DIAGONAL * band.most
        # A reference that is faster than the limits is cut down to them.
        drift = speed * skew + surge + ref.shove + ca.fmax(ref.speed - self._limit, 0)
        blur = _DIAGONAL * band.most + 4 * drift
        noise = self._position + half * ca.fmax(blur, old_blur)
        noise += extra * EXTRA * (noise + self.usual / 10)
        band.settle(noise, drift)
        after = band.advance(error, drift, ca.fmax(drift, old_drift))

        widest = ca.fmax(error, after)
        off = _DIAGONAL * widest + ref.bulge(half)
        times = np.linspace(0, 1, SPINE) * (ref.length + 2 * half) - half
        spine = [ref.position + time * ref.velocity for time in ca.vertsplit(ca.SX(times))]
        pace = ca.norm_2(ref.velocity)
        link = pace * (ref.length + 2 * half) / (SPINE - 1)
        section = Section(off, link, off + half * pace, [clip, widest + noise], spine)
        return [after, *band.carried, drift, blur, self._skew, 0], section
