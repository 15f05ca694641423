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
from ptcbf_ros.deadlines.routes.steered_reference import TUNING, Driver, travel
from ptcbf_ros.deadlines.routes.tracker import OWN, Node, Section, Start, Tracker
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Robot
from ptcbf_ros.symbolic import Expression
from ptcbf_ros.vectors import clipped

_BRIDGE = 0.08, 0.03  # Of the play, and of the usual offset: the most that a bridge may push.


class Steered(Tracker):
    """`way` is 1 to drive forwards and -1 to reverse. A node's heading is that of travel."""

    sizes = SIZES

    def __init__(self, robot: Robot, period: float, way: int) -> None:
        self._way, self._ramp, self._limits = way, robot.ramp, robot.limits
        self._design = own = design(robot, period, way)
        self._drive, self.top, self.period, self.step = own.drive, own.top, period, own.step
        self.braking = TUNING.braking * own.surge
        self.easing = TUNING.slowing / self.step, TUNING.quickening / self.step
        self.narrowest = 1.5 * own.drive.position
        self.usual = max(1.65 * own.aside + 0.02, own.top * period)
        self.bend = 1.5 * max(own.top / own.spin, 6 * own.aside)
        self.widening = TUNING.widening * own.drive.along
        self.closing_length = TUNING.closing_time * own.top / own.closing

    def heading(self, state: Array) -> complex:
        return cmath.rect(self._way, state[2])

    def speeds(self, lane: Lane) -> Array:
        own = self._design
        bends = np.abs(lane.curvatures) + 1e-9
        changes = np.abs(lane.curvature_slopes) + 1e-9
        turning = np.minimum(own.spin / bends, np.sqrt(TUNING.swerving * own.swerve / changes))
        speeds: Array = np.minimum(self.top / (1 + TUNING.bending * bends * own.aside), turning)
        return speeds

    def roll_out(
        self, lane: Lane, state: Array, station: float, pace: float
    ) -> Iterator[tuple[Node, float]]:
        x, y, theta, *velocity = state.tolist()
        if self._way < 0:
            theta += math.pi
        reference = Driver(self._design, lane, complex(x, y), theta, self.bend)
        if self._ramp:
            reference.v = self._way * velocity[0]
            reference.omega = velocity[-1]
        if self._ramp and len(velocity) > 2:
            slip = 1 + self._drive.slips[1]
            reference.drift = slip * (abs(velocity[1]) + self._jolt(1, self.period))
            reference.drift_braking = slip * self._ramp.deceleration[1] * (self.step - self.period)
        return reference.nodes(station, pace, has_ramp=bool(self._ramp))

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
            or abs(target[10] / node[10] - 1) > TUNING.drift
        ):
            return None
        if (
            2 * abs(v1 - v) > self._design.brisk * h
            or 3 * abs(omega1 - omega) > self._design.sharp * h
        ):
            return None
        shove = gap - travel(theta, v, v1, omega + twist / h, omega1 + twist / h, h)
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
        gain, (along, across) = node[14], drive.loops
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
            (*node[:13], least, *node[14:])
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
        place = travel(theta0, v0, v, omega0 + twist / h, omega + twist / h, time)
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
