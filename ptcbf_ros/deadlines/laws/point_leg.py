"""The double integrator's leg: a `Servo` on each of two axes."""

import math
from typing import Any, NamedTuple

import numpy as np

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.deadlines.laws.servo import Servo
from ptcbf_ros.deadlines.plan import NoBackupError, Plan, TubeInput
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.box import Box
from ptcbf_ros.models.double_integrator import point_errors
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.safety.sweep import PAD
from ptcbf_ros.world.clearance import Clearance

_SHARES = (0.12, 0.25, 0.5)
_SPLITS = (0.28, 0.52, math.pi / 4)  # Angles that divide a norm, or the radius, between the axes.
_STICKY = 0.03  # Another way has to be this share quicker to replace the present one.


class Corridor(NamedTuple):
    """The robot, its braking path and its sweep stay within `width` of this segment."""

    start: complex
    end: complex
    width: float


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


class ServoLeg(Plan):
    """A plan in closed form, which knows nothing of obstacles."""

    def __init__(
        self, mover: "PointMover", way: _Way, start: _Start, target: complex, radius: float
    ) -> None:
        self.way, self._mover, self._start, self._target = way, mover, start, target
        offset, velocity = start.position - target, start.velocity
        aim = 1.0 if way.lead is None else offset + way.lead * velocity * abs(velocity)
        self._axis = complex(aim / abs(aim) if abs(aim) > 1e-9 else 1.0)
        p, v = offset / self._axis, velocity / self._axis
        first, second = way.servos
        along, *self._along = first.bound(p.real, v.real, start.spread, way.tolerances[0])
        across, *self._across = second.bound(p.imag, v.imag, start.spread, way.tolerances[1])
        self._reach = math.hypot(max(map(abs, self._along)), max(map(abs, self._across)))
        self.time = start.grace + max(along, across)
        self.depth = (radius - self._reach) / mover.pace

    def command(self, given: TubeInput, elapsed: float, slack: float = 0.0) -> Array:
        x, y, vx, vy = given.state.tolist()
        p, v = (complex(x, y) - self._target) / self._axis, complex(vx, vy) / self._axis
        first, second = self.way.servos
        u = complex(first.command(p.real, v.real), second.command(p.imag, v.imag)) * self._axis
        return given.allowed.project(np.array([u.real, u.imag]))

    def corridor(self) -> Corridor:
        """Return a strip along one of the axes if that is narrow, or else a disc."""
        v, spread = self._start.velocity / self._axis, self._start.spread[1]
        spans = self._along, self._across
        speeds = [
            max(abs(own) + spread, servo.fastest(max(map(abs, span))))
            for own, servo, span in zip((v.real, v.imag), self.way.servos, spans, strict=True)
        ]
        speed = math.hypot(*speeds)
        kappa, margin = self._mover.overhang(speed)
        radius = self._reach + kappa * speed
        for k, axis in enumerate((self._axis, 1j * self._axis)):
            (high, low), ahead = spans[k], kappa * speeds[k]
            width = max(map(abs, spans[1 - k])) + kappa * speeds[1 - k]
            if 2 * width < radius:
                ends = (self._target + axis * x for x in (high + ahead, low - ahead))
                return Corridor(next(ends), next(ends), width + margin)
        return Corridor(self._target, self._target, radius + margin)


class PointMover:
    """Box limits are used axis by axis. A norm, or a turned frame, is divided between the axes."""

    def __init__(self, fleet: Fleet, robot: Robot, goal: Disc, effort: float) -> None:
        """It uses the share `effort` of the limits. It raises NoBackupError."""
        self._limits, self._period, self._goal = robot.limits, fleet.longest_tick, goal
        self._center, self._effort = complex(*goal.center), effort
        self._full = point_errors(robot.limits, robot.uncertainty)
        self._errors = point_errors(robot.limits, robot.uncertainty, effort)
        delay = robot.uncertainty.delay
        self._delay = delay + self._period if delay and effort < 1 else 0.0
        """How long commands from before a leg of less than full effort may still count."""
        self._hold = robot.hold(fleet.longest_tick)
        self._inner = robot.limits.inner_radius
        self.pace = math.sqrt(self._inner * goal.radius)

        layouts: list[tuple[float | None, float, float | None]] = [
            (split, 0.55 if split < 0.7 else split, lead)
            for split in _SPLITS
            for lead in (1e-9, 0.5 / self._inner)
        ]
        if isinstance(robot.limits, Box):
            layouts = [(None, angle, None) for angle in (math.pi / 4, 0.4, math.pi / 2 - 0.4)]
        if (
            fleet.obstacles or fleet.map or fleet.zones
        ):  # Its corridor is a strip, whichever way it goes.
            layouts.append((_SPLITS[1], math.pi / 4, 0.0))
        self._ways = [way for layout in layouts if (way := self._way(*layout))]
        if not self._ways:
            raise NoBackupError(
                "the goal is too small for the rate and the declared errors", small=True
            )

    def leg(
        self,
        state: Array,
        grace: float,
        previous: Any,
        clearance: Clearance,
        *,
        fixed: bool = False,
    ) -> ServoLeg:
        """Return the quickest clear leg, or else the quickest. If `fixed`, one like `previous`."""
        start, ways = self._start(state, grace), self._ways
        known = getattr(previous, "way", None)
        if fixed and known in ways:
            ways = [known]
        legs = [ServoLeg(self, way, start, self._center, self._goal.radius) for way in ways]
        legs.sort(key=lambda leg: leg.time * (1 - _STICKY * (leg.way is known)))
        clear = (leg for leg in legs if clearance and clearance.admits(*leg.corridor()))
        return next(clear, legs[0])

    def overhang(self, speed: float) -> tuple[float, float]:
        """Bound kappa, for the braking path kappa v, and how far the sweep reaches beside that."""
        errors, largest, dt = self._full, self._limits.outer_radius, self._period
        braking = self._inner - errors.force
        kappa = (speed / 2 + 5 * errors.velocity) / braking + self._hold
        growth = largest / (2 * braking)
        corners = dt * ((1 + growth) * speed + kappa * largest + dt * (0.5 + growth) * largest)
        return kappa, float(corners + 2 * (PAD + errors.of_braking_path(speed, kappa)))

    def _start(self, state: Array, grace: float) -> _Start:
        (x, y, vx, vy), errors, grace = state.tolist(), self._full, grace + self._delay
        spread = errors.velocity + (self._limits.outer_radius + errors.force) * grace
        blur = errors.position + (math.hypot(vx, vy) + spread) * (grace + errors.lag)
        return _Start(complex(x, y), complex(vx, vy), (blur, spread), grace)

    def _way(self, split: float | None, angle: float, lead: float | None) -> _Way | None:
        """Return the way with the least share for which the servos are accurate enough."""
        radius = self._goal.radius * (1 - 1e-6)
        tolerances = (radius * math.cos(angle), radius * math.sin(angle))
        for share in _SHARES:
            servos = self._servos(split, share)
            loosest = max(s.accuracy / t for s, t in zip(servos, tolerances, strict=True))
            if loosest < (0.9 if share == _SHARES[-1] else 0.5):
                return _Way(servos, tolerances, lead)
        return None

    def _servos(self, split: float | None, share: float) -> tuple[Servo, Servo]:
        ups, downs = self._limits.upper.tolist(), (-self._limits.lower).tolist()
        if split is not None:
            ups = downs = [self._inner * math.cos(split), self._inner * math.sin(split)]
        first, second = (
            Servo(self._effort * up, self._effort * down, share, self._errors, self._period)
            for up, down in zip(ups, downs, strict=True)
        )
        return first, second
