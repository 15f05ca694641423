"""The double integrator's legs: a `Servo` on each of two axes."""

import math
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.deadlines.backups.base import NoBackupError, TubeInput
from ptcbf_ros.deadlines.backups.legs import HOP_LENGTHS, Corridor, Leg, Mover, settling_grace
from ptcbf_ros.deadlines.backups.profile import UNLIMITED
from ptcbf_ros.deadlines.backups.servo import Servo
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.box import Box
from ptcbf_ros.models.double_integrator import point_errors
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.safety.sweep import PAD

_SHARES = (0.12, 0.25, 0.5)
_SPLITS = (0.28, 0.52, math.pi / 4)  # Angles that divide a norm, or the radius, between the axes.
_STICKY = 0.03  # Another way has to be this share quicker to replace the present one.


class _Way(NamedTuple):
    """How a leg is laid out."""

    servos: tuple[Servo, Servo]
    tolerances: tuple[float, float]
    lead: float | None
    """The first axis points along p + lead v |v|. For None, the axes are the world's."""


class _Start(NamedTuple):
    position: complex
    velocity: complex
    spread: tuple[float, float]
    grace: float


class ServoLeg(Leg):
    def __init__(
        self, mover: "PointMover", way: _Way, start: _Start, target: complex, radius: float
    ) -> None:
        self.way, self._mover, self._start, self._target = way, mover, start, target
        self.narrow = way.lead == 0
        offset, velocity = start.position - target, start.velocity
        aim = 1.0 if way.lead is None else offset + way.lead * velocity * abs(velocity)
        self._axis = complex(aim / abs(aim) if abs(aim) > 1e-9 else 1.0)
        p, v = offset / self._axis, velocity / self._axis
        first, second = way.servos
        along, *self._along = first.bound(p.real, v.real, start.spread, way.tolerances[0])
        across, *self._across = second.bound(p.imag, v.imag, start.spread, way.tolerances[1])
        self._reach = math.hypot(max(map(abs, self._along)), max(map(abs, self._across)))
        self.time = start.grace + max(along, across) + (0.0 if radius else mover.settling)
        self.depth = (radius - self._reach) / mover.pace if radius else -math.inf

    @property
    def overshoot(self) -> float:
        """How far the robot itself may get past the target, in m."""
        return max(0.0, -self._along[1])

    def command(self, given: TubeInput, elapsed: float) -> Array:
        x, y, vx, vy = given.state.tolist()
        p, v = (complex(x, y) - self._target) / self._axis, complex(vx, vy) / self._axis
        first, second = self.way.servos
        u = complex(first.command(p.real, v.real), second.command(p.imag, v.imag)) * self._axis
        return given.allowed.project(np.array([u.real, u.imag]))

    def corridor(self) -> Corridor:
        (first, second), start = self.way.servos, self._start
        v, spread = start.velocity / self._axis, start.spread[1]
        width = max(map(abs, self._across))
        sideways = max(abs(v.imag) + spread, second.fastest(width))
        speed = math.hypot(
            max(abs(v.real) + spread, first.fastest(max(map(abs, self._along)))), sideways
        )
        if not self.narrow:
            return Corridor(
                self._target, self._target, self._reach + self._mover.overhang(speed)[0]
            )
        away = max(v.real + spread, first.fastest(self.overshoot))
        aside, past = self._mover.overhang(speed, (sideways, away, first.shortfall))
        back, end = (self._target + self._axis * x for x in self._along)
        return Corridor(back, end - self._axis * past, width + aside)

    def is_done(self, given: TubeInput, elapsed: float) -> bool:
        x, y, vx, vy = given.state.tolist()
        errors, (distance, speed) = self._mover.errors, self._mover.at_waypoint
        own = math.hypot(vx, vy) + errors.velocity
        off = abs(complex(x, y) - self._target) + errors.position + errors.lag * own
        return elapsed >= self._start.grace and own <= speed and off <= distance

    def may_be_done(self, given: TubeInput) -> bool:
        x, y, vx, vy = given.state.tolist()
        errors, (distance, speed), own = (
            self._mover.errors,
            self._mover.at_waypoint,
            math.hypot(vx, vy),
        )
        off = (
            abs(complex(x, y) - self._target)
            - errors.position
            - errors.lag * (own + errors.velocity)
        )
        return own - errors.velocity <= speed and off <= distance


class PointMover(Mover):
    """Box limits are used axis by axis. A norm, or a turned frame, is divided between the axes."""

    def __init__(self, fleet: Fleet, robot: Robot, goal: Disc, effort: float, pace: float) -> None:
        self._limits, self._period, self._goal = robot.limits, fleet.period, goal
        self._center, self._effort = complex(*goal.center), effort
        self._full = point_errors(robot.limits, robot.uncertainty)
        self.errors = point_errors(robot.limits, robot.uncertainty, effort)
        self._delay = settling_grace(fleet, robot, effort)
        self._hold = robot.hold(fleet.period)
        self._inner = robot.limits.inner_radius
        self.pace = math.sqrt(self._inner * goal.radius)
        self._top = 2 * pace * math.sqrt(effort * self._inner)

        layouts: list[tuple[float | None, float, float | None]] = [
            (split, 0.55 if split < 0.7 else split, lead)
            for split in _SPLITS
            for lead in (1e-9, 0.5 / self._inner)
        ]
        if isinstance(robot.limits, Box):
            layouts = [(None, angle, None) for angle in (math.pi / 4, 0.4, math.pi / 2 - 0.4)]
        self._ways = [way for layout in layouts if (way := self._way(*layout, UNLIMITED))]
        if not self._ways:
            raise NoBackupError("the goal is too small for the rate and the declared errors")

    def free(self, state: Array, grace: float, previous: Any, *, fixed: bool = False) -> Leg:
        start, ways = self._start(state, grace), self._ways
        known = getattr(previous, "way", None)
        if fixed and known in ways:
            ways = [known]
        legs = [ServoLeg(self, way, start, self._center, self._goal.radius) for way in ways]
        return min(legs, key=lambda leg: leg.time * (1 - _STICKY * (leg.way is known)))

    def straight(
        self, state: Array, grace: float, waypoint: complex | None, previous: Any = None
    ) -> Leg:
        return self._narrow(self._start(state, grace), waypoint)

    def onward(self, origin: complex, state: Array, waypoint: complex | None) -> Leg:
        return self._narrow(_Start(origin, 0j, self.at_waypoint, 0.0), waypoint)

    def resting_place(self, state: Array) -> complex:
        position, velocity, (distance, speed), _ = self._start(state, self._period)
        room = (abs(velocity) + speed) ** 2 / (1.8 * self._effort * self._inner) + distance
        return position + room * velocity / (abs(velocity) or 1.0)

    def overhang(
        self, speed: float, narrow: tuple[float, float, float] | None = None
    ) -> tuple[float, float]:
        """Bound how far the sweep and its errors reach out of a leg, and on past its end, in m.

        The braking path is kappa v. A narrow leg gives its highest speeds sideways and away from
        its target, and its servo's shortfall. Along its axis, the path ends at most
        max(t v - c v^2) beyond the leg, where c is what the servo's weaker braking adds per v^2.
        """
        errors, largest, dt = self._full, self._limits.outer_radius, self._period
        braking = self._inner - errors.force
        kappa = (speed / 2 + 5 * errors.velocity) / braking + self._hold
        growth, (sideways, away, shortfall) = largest / (2 * braking), narrow or (speed, 0.0, 0.0)
        t = self._hold + sideways / (2 * braking)
        c = (1 / math.cos(self._split) - 1) / (2 * self._inner)
        behind, ahead = (min(t * t / (4 * c), t * v) for v in (away, speed * bool(narrow)))
        bend = dt * dt * (0.5 + growth) * largest + 2 * PAD
        # `spacing` places the waypoints, so less can raise a T_min.
        spacing = kappa * (sideways + shortfall) + growth * speed * dt - bend
        path = max(math.hypot(kappa * sideways, behind), spacing)
        corners = dt * ((1 + growth) * speed + kappa * largest) + bend
        past = ahead - math.sqrt(max(0.0, path**2 - (kappa * sideways) ** 2))
        return float(path + corners + 2 * errors.of_braking_path(speed, kappa)), max(0.0, past)

    @cached_property
    def clearance(self) -> float:
        """A first leg needs its width where it starts. What lies past its end does not count."""
        length = HOP_LENGTHS[np.searchsorted(HOP_LENGTHS, 1.0)]
        leg = self._narrow(_Start(self._center + length, 0j, self.at_waypoint, 0.0), self._center)
        return leg.corridor().width + leg.overshoot + self.at_waypoint[0]

    @cached_property
    def at_waypoint(self) -> tuple[float, float]:
        """Bounds on the distance from a waypoint and on the speed, once a leg to it is done."""
        way = self._narrow_ways[False]
        speeds = (s.fastest(t) for s, t in zip(way.servos, way.tolerances, strict=True))
        return math.hypot(*way.tolerances), math.hypot(*speeds)

    @cached_property
    def settling(self) -> float:
        """Seconds in which any speed that keeps it near a waypoint is braked to the servo's own."""
        weakest = self._effort * self._inner * math.sin(self._split) - self.errors.force
        speed = 2 * math.sqrt(self._limits.outer_radius * self.at_waypoint[0])
        return speed / (weakest * _SHARES[-1]) + 2 * self._period

    @cached_property
    def _split(self) -> float:
        return _SPLITS[2 if self.errors.force else 1]

    @cached_property
    def _narrow_ways(self) -> dict[bool, _Way]:
        """The ways to a waypoint and, for True, to the goal."""
        final = self._way(self._split, math.pi / 4, 0.0, self._top)
        servos = self._servos(self._split, _SHARES[1], self._top)
        first, second = (1.5 * servo.accuracy + 0.005 for servo in servos)
        if final is None or math.isinf(first + second):
            raise NoBackupError("the declared errors are too large to pass between obstacles")
        return {True: final, False: _Way(servos, (first, second), 0.0)}

    def _tabulate(self) -> dict[bool, Array]:
        tables = {}
        for final in (False, True):
            legs = [
                self.onward(self._center + x, np.zeros(4), None if final else self._center)
                for x in HOP_LENGTHS
            ]
            beyond = [-min(0.0, (leg.corridor().end - self._center).real) for leg in legs]
            rows = [
                (leg.time, leg.corridor().width + over)
                for leg, over in zip(legs, beyond, strict=True)
            ]
            table = np.maximum.accumulate([*rows, (math.inf, math.inf)])
            tables[final] = np.add(table, [0, self.at_waypoint[0]]).T
        return tables

    def _narrow(self, start: _Start, waypoint: complex | None) -> ServoLeg:
        target, radius = (self._center, self._goal.radius) if waypoint is None else (waypoint, 0.0)
        return ServoLeg(self, self._narrow_ways[waypoint is None], start, target, radius)

    def _start(self, state: Array, grace: float) -> _Start:
        (x, y, vx, vy), errors, grace = state.tolist(), self._full, grace + self._delay
        spread = errors.velocity + (self._limits.outer_radius + errors.force) * grace
        blur = errors.position + (math.hypot(vx, vy) + spread) * (grace + errors.lag)
        return _Start(complex(x, y), complex(vx, vy), (blur, spread), grace)

    def _way(
        self, split: float | None, angle: float, lead: float | None, top: float
    ) -> _Way | None:
        """Return the way with the least share for which the servos are accurate enough."""
        radius = self._goal.radius * (1 - 1e-6)
        tolerances = (radius * math.cos(angle), radius * math.sin(angle))
        for share in _SHARES:
            servos = self._servos(split, share, top)
            loosest = max(s.accuracy / t for s, t in zip(servos, tolerances, strict=True))
            if loosest < (0.9 if share == _SHARES[-1] else 0.5):
                return _Way(servos, tolerances, lead)
        return None

    def _servos(self, split: float | None, share: float, top: float) -> tuple[Servo, Servo]:
        ups, downs = self._limits.upper.tolist(), (-self._limits.lower).tolist()
        if split is not None:
            ups = downs = [self._inner * math.cos(split), self._inner * math.sin(split)]
        first, second = (
            Servo(self._effort * up, self._effort * down, top, share, self.errors, self._period)
            for up, down in zip(ups, downs, strict=True)
        )
        return first, second
