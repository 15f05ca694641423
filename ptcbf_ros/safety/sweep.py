"""Where a robot can be from now until it has stopped. Every collision check starts from this.

The robot holds a command u for up to `hold` seconds, and then gets its stop command until it is at
rest. Under every declared error, disturbance and delay, its true centre stays in the *sweep*

    S(u) = position + hull(0, rest, corners(u)) + a ball of radius `error`.

The corners are affine in u, so keeping S(u) behind a line is a set of rows for the QP.
docs/method.md proves this as claims 1 to 3.
"""

import math
from copy import copy
from dataclasses import dataclass, field, replace
from functools import singledispatch
from typing import NamedTuple

import casadi as ca

from ptcbf_ros.barriers.footprint import chord
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.models.acc import Car
from ptcbf_ros.models.base import Model
from ptcbf_ros.models.double_integrator import DoubleIntegrator, point_errors
from ptcbf_ros.models.mobile_base import (
    BaseErrors,
    MobileBase,
    base_errors,
    errors_after,
    slips,
    top_speed,
    turn_rate,
)
from ptcbf_ros.robot import Robot
from ptcbf_ros.symbolic import Expression
from ptcbf_ros.world.track import Delayed

PAD = 1e-4
"""Metres that are kept beyond every required distance, for rounding and the rows' tolerance."""

_NARROW = 1.0  # rad. Two corners enclose a sector up to this wide, and four enclose any other.


@dataclass(frozen=True, kw_only=True)
class Sweep:
    """Expressions of the model's x and u, and of `parameters`. Lengths are in m."""

    position: Expression
    rest: Expression
    """From the position to where the stop command leaves the robot."""
    corners: list[Expression]
    """Also from the position."""
    parameters: Expression = field(default_factory=lambda: ca.SX(0, 1))
    """For a base whose sector changes from tick to tick, what `Arc.parameters` gives."""
    curved: bool = False
    """Whether it brakes on an arc. If not, it brakes on the segment to `rest`."""
    error: Expression = 0.0
    trail: Expression = 0.0
    """What the error grows by, to hold the robot also while earlier commands are still acting."""
    doubt: Expression = 0.0
    """Each point of the segment to `rest` is at most this far ahead of the true braking path."""
    drift: Expression | None = None
    """For a robot that does not stay at rest, how far it may stray in one tick."""
    speed: Expression = 0.0
    """In t seconds, under any commands, the sweep moves by at most speed t + growth t^2 / 2."""
    growth: float = 0.0


class Sector(NamedTuple):
    """The displacements s v exp(i phi), for 0 <= s <= time and low <= phi <= high.

    v is the commanded velocity in the frame of the measured pose. The time is in s.
    """

    time: float
    low: float
    high: float


class Arc:
    """The stop of a base. It slows all inputs by one share, so its nominal path is one arc.

    With the braking time B, that arc is as long as the command makes it in tau = hold + B / 2, and
    the robot is at rest after hold + B. The true path is within kappa s of the nominal one after
    the length s, where kappa = slip + veer (hold + B) / 2.
    """

    def __init__(self, robot: Robot, hold: float, *, in_odometry: bool = False) -> None:
        """Its errors are those in the map's frame, or else `in_odometry`."""
        assert isinstance(robot.model, MobileBase)
        self._model, self._ramp, self._hold = robot.model, robot.ramp, hold
        self._uncertainty = robot.uncertainty.of_odometry if in_odometry else robot.uncertainty
        self._slips = slips(robot.limits, robot.uncertainty)
        self.errors = base_errors(robot.limits, self._uncertainty)
        self.trail = top_speed(robot.limits) * (1 + self.errors.slip) * robot.uncertainty.delay / 2
        """What the error grows by, to hold the robot also while earlier commands are acting."""
        self.varies = bool(robot.uncertainty.delay or self.errors.slip >= 1)
        """Whether these errors are far above those of most ticks, which `on_tick` then gives."""
        self._turn = turn = turn_rate(robot.limits)
        self.widest = self.sector(self.braking(robot.limits.largest), -turn, turn)
        """The sector that holds for every command within the limits."""

    def on_tick(self, stop: Array, allowed: InputSet, delayed: Delayed | None) -> "Arc":
        """Return it for the commands that are under way, and the directions that are allowed."""
        if not self.varies:
            return self
        arc, worst, (forwards, backwards) = copy(self), self.errors.slip, self._slips
        if delayed:
            arc.errors = errors_after(self._uncertainty, worst, delayed.length, delayed.turn)
            arc.trail = (1 + worst) * delayed.length
        if forwards != backwards:
            sides = zip(forwards, backwards, allowed.upper, allowed.lower, stop, strict=False)
            slip = max(
                max(ahead * (max(high, u) > 0), back * (min(low, u) < 0))
                for ahead, back, high, low, u in sides
            )
            arc.errors = arc.errors._replace(slip=float(slip))
        return arc

    def with_errors(self, position: float, heading: float) -> "Arc":
        """Return it for a pose that is known this well, in m and in rad."""
        arc = object.__new__(Arc)
        vars(arc).update(vars(self), errors=BaseErrors(position, heading, *self.errors[2:]))
        return arc

    def braking(self, command: Array) -> float:
        """Return B in s."""
        return self._ramp.braking_time(command) if self._ramp else 0.0

    def sector(self, braking: float, right: float, left: float) -> Sector:
        """Return the sector for braking times up to B, and rates of turn from `right` to `left`.

        It is the narrower of two. A displacement is a mean of the directions of travel, which turn
        by up to omega tau. It is also within asin(kappa / sinc(omega tau / 2)) of the nominal
        chord, which turns by half as much.
        """
        _, heading, slip, veer = self.errors
        tau, moving = self._hold + braking / 2, self._hold + braking
        low, high = min(right, 0.0) * tau, max(left, 0.0) * tau
        spread = self._spread(braking)
        half, kappa = max(-low, high) / 2, slip + veer * moving / 2
        shortening = math.sin(half) / half if half else 1.0
        if half < math.pi and kappa < shortening:
            blur = math.asin(kappa / shortening)
            if (high - low) / 2 + 2 * blur <= high - low + 2 * spread:
                low, high, spread = low / 2, high / 2, blur
        low, high = low - spread - heading, high + spread + heading
        if high - low > math.tau:
            low, high = -math.pi, math.pi
        return Sector((1 + slip) * tau, low, high)

    def headings(self, braking: float, omega: float) -> tuple[float, float]:
        """Return the least and the largest angle from v to the true direction of travel."""
        turn, spread = omega * (self._hold + braking / 2), self._spread(braking)
        spread += self.errors.heading
        return min(turn, 0.0) - spread, max(turn, 0.0) + spread

    def _spread(self, braking: float) -> float:
        """Slip turns a holonomic base's velocity. From 100 % on, it can reverse any base's."""
        _, _, slip, veer = self.errors
        skew = math.asin(slip) * (len(self._model.axes) > 1) if slip < 1 else math.pi
        return veer * (self._hold + braking) + skew

    def stray(self, command: Array) -> float:
        """Bound how far the true path leaves the nominal arc, beyond the error in its start."""
        _, heading, slip, veer = self.errors
        braking, speed = self.braking(command), abs(self._model.twist(command)[0])
        kappa = slip + veer * (self._hold + braking) / 2
        return speed * (self._hold + braking / 2) * (heading + kappa)

    def fan(self, sector: Sector) -> float:
        """Return the factor on a sector's radius at which its corners enclose it."""
        return 1 / math.cos((sector.high - sector.low) / (2 * (self.corners - 1)))

    @property
    def corners(self) -> int:
        return 2 if self.widest.high - self.widest.low <= _NARROW else 4

    def parameters(self, stop: Array, allowed: InputSet) -> list[float]:
        """Return a sweep's parameters, for every command that is allowed or is the stop command.

        They are the sector, the error, the trail, and the end of the stop command's arc in the
        robot's frame with its doubt.
        """
        errors = [self.errors.position, self.trail]
        if not self._ramp:
            return [*self.sector(0.0, -self._turn, self._turn), *errors, 0.0, 0.0, 0.0]
        (v, omega), own = self._model.twist(stop), self.braking(stop)
        braking = max(own, self.braking(allowed.lower), self.braking(allowed.upper))
        right, left = min(omega, float(allowed.lower[-1])), max(omega, float(allowed.upper[-1]))
        rest, bulge = v * own / 2 * chord(omega * own / 2), abs(v * omega) * own**2 / 32
        sector = self.sector(braking, right, left)
        return [*sector, *errors, rest.real, rest.imag, self.stray(stop) + bulge]


def sweep_of(robot: Robot, hold: float) -> Sweep | None:
    """Return the sweep of a command that is held for up to `hold`, if the robot can hit things."""
    return _sweep(robot.model, robot, hold)


def drifts(robot: Robot) -> bool:
    """Return whether the robot may fail to stay at rest, so that its sweep proves nothing."""
    if not isinstance(robot.model, DoubleIntegrator):
        return False
    errors = point_errors(robot.limits, robot.uncertainty)
    return bool(errors.velocity or errors.force)


def fan_of(velocity: Expression, sector: Expression, count: int) -> list[Expression]:
    """Return the corners of a polygon round a sector, evenly spaced in angle."""
    time, low, high = ca.vertsplit(sector)
    step = (high - low) / (count - 1)
    travel = time / ca.cos(step / 2) * velocity
    side, angles = ca.vertcat(-travel[1], travel[0]), (low + k * step for k in range(count))
    return [ca.cos(angle) * travel + ca.sin(angle) * side for angle in angles]


@singledispatch
def _sweep(model: Model, robot: Robot, hold: float) -> Sweep | None:
    return None


@_sweep.register
def _of_base(model: MobileBase, robot: Robot, hold: float) -> Sweep:
    arc, parameters, ramp = Arc(robot, hold), ca.SX.sym("arc", 8), robot.ramp
    speed = top_speed(robot.limits) * (1 + arc.errors.slip)
    sector = parameters[:3] if ramp or arc.varies else ca.SX(ca.DM(arc.widest))
    error, trail = ca.vertsplit(parameters[3:5]) if arc.varies else (arc.errors.position, 0.0)
    sweep = Sweep(
        position=model.x[:2],
        rest=ca.SX(2, 1),
        corners=fan_of(model.g[:2, :] @ model.u, sector, arc.corners),
        parameters=parameters if ramp or arc.varies else ca.SX(0, 1),
        error=error,
        trail=trail,
        doubt=error,
        speed=speed,
    )
    if ramp is None:
        return sweep
    # The arc's length |v| tau grows no faster than |v| 2 tau: |v| by the acceleration, and B by
    # that over the deceleration. Neighbours steer by this bound, so a tighter one changes traffic.
    ratio = max(a / b for a, b in zip(ramp.acceleration, ramp.deceleration, strict=True))
    lengthening = math.hypot(*ramp.acceleration[:-1]) * 2 * arc.widest.time + speed * ratio
    (x, y), cos, sin = ca.vertsplit(parameters[5:7]), ca.cos(model.x[2]), ca.sin(model.x[2])
    return replace(
        sweep,
        rest=ca.vertcat(cos * x - sin * y, sin * x + cos * y),
        curved=True,
        doubt=error + parameters[7],
        speed=speed + lengthening,
    )


@_sweep.register
def _of_point_mass(model: DoubleIntegrator, robot: Robot, hold: float) -> Sweep:
    limits, v, errors = robot.limits, model.x[2:], point_errors(robot.limits, robot.uncertainty)
    braking, speed = limits.inner_radius - errors.force, ca.norm_2(v)
    lead = 4 * errors.velocity / braking + robot.hold(hold) - hold
    rest, *corners = _braking(v, model.u, braking, limits.outer_radius, hold, lead)
    kappa = speed / (2 * braking) + hold + lead
    largest, error = limits.outer_radius + errors.force, errors.of_braking_path(speed, kappa)
    return Sweep(
        position=model.x[:2],
        rest=rest,
        corners=corners,
        error=error,
        doubt=error,
        drift=hold * (2 * errors.velocity + kappa * errors.force) if drifts(robot) else None,
        speed=(1 + largest / braking) * (speed + errors.velocity) + (hold + lead) * largest,
        growth=(1 + largest / braking) * largest,
    )


@_sweep.register
def _of_car(model: Car, robot: Robot, hold: float) -> Sweep:
    """Seen from its lead, a car is a point on the negative x axis. Its errors are in its state."""
    worst, best = (
        _behind_lead(
            model, robot, hold, *model.extreme(model.x, robot.limits, robot.uncertainty, k)
        )
        for k in (1, -1)
    )
    if not robot.uncertainty:
        return worst
    ahead, behind = (each.position[0] + ca.fmax(each.rest[0], 0) for each in (worst, best))
    return replace(worst, doubt=ahead - behind)


def _behind_lead(
    car: Car, robot: Robot, hold: float, speed: Expression, gap: Expression, lead: Expression
) -> Sweep:
    """A lead that may brake is taken to brake at least as hard as the car.

    The gap is then least either now or when both are at rest, and the place where the lead stops
    never comes nearer. A gentler lead may instead be taken to brake for ever, if that gives the
    shorter path.
    """
    limits, jolt = robot.limits, max(robot.uncertainty.disturbance, default=0) / car.mass
    braking = car.braking(limits) - jolt
    slowest = ca.fmax(0, speed - hold * (car.largest_acceleration(speed, limits) + jolt))
    push = (car.u[0] - car.drag(slowest)) / car.mass + jolt

    def ends(velocity: Expression, lead_braking: float = 0.0) -> list[Expression]:
        largest = limits.upper[0] / car.mass + jolt + lead_braking
        return _braking(velocity, push + lead_braking, braking - lead_braking, largest, hold)

    points = ends(speed - lead)
    if car.lead_braking:
        hardest = max(car.lead_braking, braking)
        points = [end - lead**2 / (2 * hardest) for end in ends(speed)]
        points[1] = hold * (speed - lead) + hold**2 / 2 * (car.u[0] / car.mass + jolt + hardest)
        if car.lead_braking < 0.95 * braking:
            gentle = ends(speed - lead, car.lead_braking)
            shorter = gentle[0] < points[0]
            points = [ca.if_else(shorter, a, b) for a, b in zip(gentle, points, strict=True)]
    rest, *corners = (ca.vertcat(point, 0) for point in points)
    return Sweep(position=ca.vertcat(-gap, 0), rest=rest, corners=corners)


def _braking(
    v: Expression, a: Expression, braking: float, largest: float, hold: float, lead: float = 0.0
) -> list[Expression]:
    """Return the rest and the corners of a point with velocity v and acceleration |a| <= largest.

    It stops within kappa v, with kappa = |v| / (2 braking) + hold + lead; `hold` covers the last,
    gentler tick of braking. After a time s, kappa has grown by at most s largest / (2 braking), so
    both ends of the path are bounded by parabolas in s. The corners are their control points.
    """
    kappa, growth = ca.norm_2(v) / (2 * braking) + hold + lead, largest / (2 * braking)
    rest, rest_rate = kappa * v, (1 + growth) * v + kappa * a
    return [
        rest,
        hold * v + hold**2 / 2 * a,
        rest + hold / 2 * rest_rate,
        rest + hold * rest_rate + hold**2 * (0.5 + growth) * a,
    ]
