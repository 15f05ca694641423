"""The tracker of a base that drives along its heading."""

import cmath
import math
from collections.abc import Iterator, Sequence

import numpy as np

from ptcbf_ros.deadlines.backups.base import TubeInput
from ptcbf_ros.deadlines.routes import steered_funnel
from ptcbf_ros.deadlines.routes.approach import Lateral
from ptcbf_ros.deadlines.routes.band import Carried
from ptcbf_ros.deadlines.routes.lane import Lane
from ptcbf_ros.deadlines.routes.steered_bounds import SIZES, Bounds, Recent
from ptcbf_ros.deadlines.routes.steered_design import design
from ptcbf_ros.deadlines.routes.tracker import OWN, Node, Section, Start, Tracker, paces
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Robot
from ptcbf_ros.symbolic import Expression
from ptcbf_ros.vectors import clipped

_RESTS = 2  # Steps at rest that end a reference, in which the corrections die down.
_RESPONSE = 3.3, 1.5  # Steps in which its heading follows its aim: driving, and on the spot.
_URGENCY = 7.7, 2.6, 4.0  # It speeds up, brakes and swerves harder for what takes more steps.
_HOMING = 30  # Steps before the lane's end from which it heads straight there, if the lane does.
_DRIFT = 0.067  # The share by which the speed that the gains are for may change in a step.
_CREEP = 0.08  # Of the top speed. Below it the gains grow no further.
_CLOSING = 0.31  # Of the usual bend's curvature: that of the arc on which it closes in on a lane.
_GATE = 1.6  # rad. At its top speed, it brakes to a stop if its heading is this far from its aim.
_SHARP = 0.2  # rad. It closes no offset in a bend that turns by more over the error along it.
_BRIDGE = 0.08, 0.03  # Of the play, and of the usual offset: the most that a bridge may push.


class Steered(Tracker):
    """`way` is 1 to drive forwards and -1 to reverse. A node's heading is that of travel."""

    sizes = SIZES

    def __init__(self, robot: Robot, period: float, way: int) -> None:
        self._way, self._ramp, self._limits = way, robot.ramp, robot.limits
        self._design = own = design(robot, period, way)
        self._drive, self.top, self.period, self.step = own.drive, own.top, period, own.step
        self.braking, self.easing = own.surge / 2, 0.8 * _DRIFT / self.step
        self.narrowest = 1.5 * own.drive.position
        self.usual = max(1.65 * own.aside + 0.02, own.top * period)
        self.bend = 1.5 * max(own.top / own.spin, 6 * own.aside)

    def heading(self, state: Array) -> complex:
        return cmath.rect(self._way, state[2])

    def speeds(self, curvatures: Array, spacing: float) -> Array:
        own, bends = self._design, np.abs(curvatures) + 1e-9
        changes = np.abs(np.gradient(curvatures, spacing)) + 1e-9
        turning = np.minimum(own.spin / bends, np.sqrt(14 * own.swerve / changes))
        speeds: Array = np.minimum(self.top / (1 + 3.5 * bends * own.aside), turning)
        return speeds

    def roll_out(
        self, lane: Lane, state: Array, station: float, pace: float
    ) -> Iterator[tuple[Node, float]]:
        at, (drive, h, top, spin, surge, brisk, swerve, sharp, pivot, gate, *_) = (
            lane.at,
            self._design,
        )
        x, y, theta, *velocity = state.tolist()
        position, theta = complex(x, y), theta + math.pi * (self._way < 0)
        v, omega = (self._way * velocity[0], velocity[-1]) if velocity else (0.0, 0.0)
        drift = slowing = 0.0
        if self._ramp and len(velocity) > 2:
            slowing = (1 + drive.slips[1]) * self._ramp.deceleration[1] * (h - self.period)
            drift = (1 + drive.slips[1]) * (abs(velocity[1]) + self._jolt(1, self.period))
        home, close = max(lane.home_straight, lane.length - _HOMING * h * top), top * h / 20
        point, tangent, _, limit = at(station)
        free, near, rests, closing = not self._ramp, False, _RESTS, _CLOSING / self.bend
        cruise = max(pace * limit, v, _CREEP * top)
        shares = paces(pace)
        while rests or drift:
            pace = next(shares)
            offset = (position - point) * cmath.rect(1, -tangent)
            station += offset.real
            point, tangent, curvature, limit = at(station + v * h)
            # It closes in on an arc, which turns into an exponential near the lane.
            knee = closing * (_RESPONSE[0] * h * cruise + 2 * lane.spacing)
            angle = min(math.sqrt(2 * closing * abs(offset.imag) + knee * knee) - knee, 1.0)
            left, aim = lane.length - station, tangent - math.copysign(angle, offset.imag)
            if station >= home:
                (left, aim), curvature = cmath.polar(lane.end - position), 0.0
                if near or left < 2 * abs(v) * h + close:  # So near, the bearing means nothing.
                    left, aim, near = left * math.cos(aim - theta), theta, True
            error, going = math.remainder(aim - theta - omega * h, math.tau), left > close
            stopping = (
                math.sqrt((surge * h) ** 2 + 2 * surge * max(0.0, left - v * h / 2)) - surge * h
            )
            lined_up = 1 - (error / (gate + _GATE * max(v, 0.0) / top)) ** 2
            if (self._ramp or drive.delay) and v <= 0 and 2 * abs(omega) > sharp * h:
                lined_up = 0.0  # A ramp or a delay would carry the pivot on into the drive.
            wanted = min(stopping, pace * limit) * max(0.0, lined_up) * going
            rate = swerve if v > 0 else pivot
            turning = min(abs(error) / (_RESPONSE[v <= 0] * h), math.sqrt(1.2 * rate * abs(error)))
            turning = clipped(math.copysign(turning, error) + curvature * v, spin) * going
            if free:  # Without a ramp, it starts at any velocity.
                v, omega, free = wanted, turning * (wanted > 0), False
                point, tangent, _, _ = at(station)
                continue
            cruise += clipped(max(pace * limit, v, _CREEP * top) - cruise, _DRIFT * cruise)
            steers = _SHARP * (max(v, 0.0) + 0.6 * wanted) > abs(omega) * drive.along
            own = cruise, steers, 0.0, self._design.closing / cruise, 0.0, 0.0, 0.0
            yield (position.real, position.imag, h, theta, v, omega, 0, 0, 0, drift, *own), station
            rate = min(
                max(rate, abs(turning - omega) / (_URGENCY[2] * h)), sharp if v > 0 else pivot
            )
            push = min(max(surge, abs(wanted - v) / (_URGENCY[wanted < v] * h)), brisk)
            v1, omega1 = (
                v + clipped(wanted - v, push * h),
                omega + clipped(turning - omega, rate * h),
            )
            rests = _RESTS if v or omega or going else max(0, rests - 1)
            position += _travel(theta, v, v1, omega, omega1, h)
            theta, station = theta + h * (omega + omega1) / 2, station + v * h
            v, omega, drift = v1, omega1, max(0.0, drift - slowing)
        yield (position.real, position.imag, h, theta, 0, 0, 0, 0, 0, 0, *own), station

    def bridge(self, node: Node, target: Node) -> Node | None:
        x, y, _, theta, v, omega, _, _, _, drift = node[:10]
        x1, y1, _, theta1, v1, omega1 = target[:6]
        gap = complex(x1 - x, y1 - y)
        if (
            drift
            or v <= 0
            or v1 <= 0
            or not self.step <= (h := 2 * abs(gap) / (v + v1)) <= 3 * self.step
        ):
            return None
        twist = math.remainder(theta1 - theta - h * (omega + omega1) / 2, math.tau)
        if (
            abs(twist) > _BRIDGE[0] * self._drive.play
            or abs(target[10] / node[10] - 1) > 2 * _DRIFT
        ):
            return None
        if (
            2 * abs(v1 - v) > self._design.brisk * h
            or 3 * abs(omega1 - omega) > self._design.sharp * h
        ):
            return None
        shove = gap - _travel(theta, v, v1, omega + twist / h, omega1 + twist / h, h)
        if abs(shove) > 0.001 + _BRIDGE[1] * self._design.aside:
            return None
        return x, y, h, theta, v, omega, shove.real, shove.imag, twist, *node[9:]

    def first_bounds(self, start: Start, node: Node) -> list[float]:
        drive, (v, omega), (_, grace, age), limits = self._drive, node[4:6], start, self._limits
        half, lag = drive.delay / 2, (drive.period + drive.delay) / 2
        # How far the commands that are under way, or are sent in the grace, are from the node's.
        (low, *_, right), (high, *_, left) = limits.lower.tolist(), limits.upper.tolist()
        past = [max(high - self._way * v, self._way * v - low), max(left - omega, omega - right)]
        aside = float(limits.largest[1:-1].sum()) * (1 + drive.slips[1])
        if self._ramp:
            time = drive.delay + drive.period
            past = [min(past[0], self._jolt(0, time)), min(past[1], self._jolt(-1, time))]
            aside = node[9] + self._jolt(1, time) * (1 + drive.slips[1]) if node[9] else 0.0
        # A reference only pivots once it stands, and the first step depends on two.
        swerve = self._design.sharp if v > self._design.brisk * self.step else self._design.pivot
        veer = drive.veer + lag * swerve
        fastest = (abs(v) + past[0]) * (1 + drive.slips[1])
        surge = fastest * drive.slips[1] + lag * self._design.brisk + aside
        blur_heading = past[1] + 2 * veer
        noise = drive.heading + half * blur_heading
        slope = noise + (drive.delay + grace) * (past[1] + veer)
        moving = past[0] + 2 * surge + fastest * (slope + noise)
        radius = drive.position + half * moving * (1 + abs(omega) * drive.delay)
        # What of that is surely along the route leaves the offset as it is.
        (ex, ey), way = drive.errors, cmath.rect(1, node[3])
        turned = (abs(omega) + lag * swerve) * drive.delay
        beside = ex * abs(way.imag) + ey * abs(way.real) + drive.position * turned
        lengthwise = max(drive.position - beside, 0.0)
        lengthwise += half * (past[0] + 2 * (surge - aside)) * max(1 - slope - noise - turned, 0.0)
        radius += age * (fastest + aside)
        noise += age * (abs(omega) + past[1] + drive.veer)
        turning = abs(omega) * (radius + (drive.delay + grace) * moving)
        sideways = fastest * (slope + noise) + turning + aside
        gain, (along, across) = node[13], drive.loops
        speed = turn = Carried.first()
        if self._ramp:  # The reference starts from the last command, so corrections start small.
            surging = self._jolt(0, grace) + self._design.brisk * drive.period / 2
            swerving = self._jolt(-1, grace) + swerve * drive.period / 2
            excess = noise + swerving / across.gain
            speed = Carried.first(surging, radius + surging / along.gain)
            turn, grace = Carried.first(swerving, excess), 0.0
        else:
            radius += grace * (past[0] + surge + fastest * (slope + noise))
            noise += grace * (past[1] + veer)
        blur_x = past[0] + 2 * surge + fastest * (slope + noise) ** 2 + turning
        blur_y = sideways + fastest * drive.slips[1] * slope + aside
        recent = Recent(gain, -gain, 0, 0, 0, 0, 0, 0, blur_heading, blur_x, blur_y)
        lateral = Lateral(radius - lengthwise, noise).tightened(gain)
        return Bounds(radius, radius, lateral, speed, turn, turn, recent, 0.0, grace).flat()

    def widened(self, nodes: Sequence[Node], bounds: Array, spare: Array) -> Sequence[Node]:
        offsets = Bounds.read(list(bounds.T)).lateral.offset + spare
        return [
            (*node[:12], least, *node[13:])
            for node, least in zip(nodes, [0.0, *offsets], strict=True)
        ]

    def settled(self, nodes: Array, sections: Array) -> None:
        nodes[:, -4], nodes[:, -3:] = sections[:, OWN], sections[:, OWN + 2 : OWN + 5]

    def stays(self, bounds: Array, node: Array, section: Array) -> bool:
        """Wheels that stand do not slip."""
        return not Bounds.read(bounds.tolist()).speed.most

    def command(
        self, given: TubeInput, nodes: list[Node], own: list[float], time: float, lead: float
    ) -> tuple[Array, bool]:
        (x0, y0, h, theta0, v0, omega0, *shove, twist), (_, after, later) = nodes[0][:9], nodes
        gain, next_gain, speeding, angle, turning, *bounds = own
        share, (x, y, theta) = time / h, given.state[:3].tolist()
        v, omega = v0 + share * (after[4] - v0), omega0 + share * (after[5] - omega0)
        place = _travel(theta0, v0, v, omega0 + twist / h, omega + twist / h, time)
        heading = theta0 + time * (omega0 + omega) / 2 + share * twist
        error = (complex(x - x0, y - y0) - place - share * complex(*shove)) * cmath.rect(
            1, -heading
        )
        psi = math.remainder(theta + math.pi * (self._way < 0) - heading, math.tau)
        gain += share * (next_gain - gain)

        first, second, share = nodes[0], after, (time + lead) / h
        if share > 1:
            first, second, share = after, later, (time + lead - h) / after[2]
        v, omega = (a + share * (b - a) for a, b in zip(first[4:6], second[4:6], strict=True))
        command, (along, across) = np.zeros(len(given.wish)), self._drive.loops
        command[0] = self._way * (v - clipped(along.gain * error.real, speeding))
        command[-1] = omega - clipped(
            across.gain * (psi + clipped(gain * error.imag, angle)), turning
        )
        errors = zip((error.real, error.imag, psi), bounds, strict=True)
        plausible = all(abs(e) <= b + 1e-6 for e, b in errors)
        return given.allowed.project(command), plausible

    def _advance(
        self, bounds: Expression, nodes: list[Expression], extra: Expression
    ) -> tuple[list[Expression], Section]:
        return steered_funnel.advance(self._drive, bounds, nodes, extra)

    def _jolt(self, axis: int, time: float) -> float:
        """Return the most that an input can change in this time."""
        assert self._ramp is not None
        return max(self._ramp.acceleration[axis], self._ramp.deceleration[axis]) * time


def _travel(theta: float, v: float, v1: float, omega: float, omega1: float, time: float) -> complex:
    """Return the displacement under inputs that are linear in time, by Simpson's rule."""
    middle, last = theta + time * (3 * omega + omega1) / 8, theta + time * (omega + omega1) / 2
    return (cmath.rect(v, theta) + cmath.rect(2 * (v + v1), middle) + cmath.rect(v1, last)) * (
        time / 6
    )
