"""Chooses the legs of a unicycle or a holonomic base."""

import cmath
import math
from functools import lru_cache
from typing import Any

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.deadlines.backups.arcs import quickest_turn
from ptcbf_ros.deadlines.backups.base import NoBackupError
from ptcbf_ros.deadlines.backups.base_legs import ArcLeg, RollingLeg, Start
from ptcbf_ros.deadlines.backups.legs import Leg, Mover, settling_grace
from ptcbf_ros.deadlines.backups.overhang import overhang
from ptcbf_ros.deadlines.backups.rolling import Rolling
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.box import Box
from ptcbf_ros.models.mobile_base import NORM_SPLIT, base_errors, slips, top_speed, turn_rate
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.safety.sweep import Arc

_STICKY = 0.1  # The other direction has to be this share quicker to replace the present one.
_AIM = 0.95  # Of the radius, for an arc that ends in the goal.

_shared_law = lru_cache(maxsize=64)(Rolling)  # Robots that are alike share its tables.

Laws = dict[int, Rolling]
"""By direction of travel."""


class BaseMover(Mover):
    """A holonomic base moves straight at its target, unless it has acceleration limits."""

    def __init__(self, fleet: Fleet, robot: Robot, goal: Disc, effort: float) -> None:
        limits, self._ramp, self._period = robot.limits, robot.ramp, fleet.longest_tick
        self._center, self._radius = complex(*goal.center), goal.radius
        self._full = base_errors(limits, robot.uncertainty)
        self._errors = base_errors(limits, robot.uncertainty, effort)
        self._delay = settling_grace(fleet, robot, effort)
        self._fastest = (
            top_speed(limits) * (1 + self._full.slip),
            turn_rate(limits) + self._full.veer,
        )
        inner = (effort * limits.inner_axes()).tolist()
        self._spin: float | None = inner[-1]
        self._speeds = {1: effort * float(limits.upper[0]), -1: -effort * float(limits.lower[0])}
        self._steer = inner[-1]
        if len(inner) == 3 and min(inner[:2]) > 0 and not self._ramp and self._full.slip < 1:
            self._spin, self._speeds = None, {1: min(inner[:2])}
        elif not inner[-1]:
            raise NoBackupError("the limits have to let the robot turn both ways")
        elif not isinstance(limits, Box):
            self._speeds = dict.fromkeys((1, -1), inner[0] * math.cos(NORM_SPLIT))
            self._steer *= math.sin(NORM_SPLIT)
        self._slips = dict.fromkeys((1, -1), self._full.slip)
        if self._spin is not None:
            self._slips = {
                1: slips(limits, robot.uncertainty)[0][0],
                -1: slips(limits, robot.uncertainty)[1][0],
            }
        self._speeds = {way: v * (self._slips[way] < 1) for way, v in self._speeds.items()}
        self._arc = Arc(robot, fleet.longest_tick)
        self._margins: dict[Rolling, float] = {}
        self._arcs = len(inner) == 2 and not (self._ramp or robot.uncertainty)
        self._laws = self._make_laws()

    def leg(self, state: Array, grace: float, previous: Any, *, fixed: bool = False) -> Leg:
        start, known = self._start(state, grace), getattr(previous, "way", None)
        ways = [known] if fixed and known in self._laws else self._laws
        return _quickest([self._leg(start, way) for way in ways], known)

    def _margin(self, law: Rolling) -> float:
        """Return what a corridor needs for the sweep."""
        if law not in self._margins:
            self._margins[law] = overhang(self._arc, law)
        return self._margins[law]

    def _leg(self, start: Start, way: int) -> Leg:
        law = self._laws[way]
        leg = RollingLeg(law, way, start, self._center, self._margin(law))
        if not self._arcs or leg.depth >= 0:
            return leg
        turned = cmath.rect(way, start.heading)
        target = (self._center - start.position) / turned
        side, omega = 1 if target.imag >= 0 else -1, self._steer
        inputs = (self._speeds[way], self._speeds[-way], omega)
        # The grace shifts the arcs and changes their start. The cusp and the end are a tick off.
        blur = start.blur + max(inputs[:2]) * (start.sway / omega + 2 * self._period)
        aim = max(0.0, _AIM * self._radius - blur)
        turn = quickest_turn(complex(target.real, abs(target.imag)), aim, *inputs)
        if turn is None or turn.heading < omega * self._period:
            return leg
        end = start.position + turned * complex(turn.end.real, side * turn.end.imag)
        after = Start(end, start.heading + side * turn.heading, blur, omega * self._period, 0.0)
        last = RollingLeg(law, way, after, self._center, self._margin(law))
        arc = ArcLeg(turn, side, start, inputs, self._period, last)
        # A short turn's bound is no better than the other's, but it spares the robot a stop.
        return arc if arc.time < leg.time + 3 * self._period * bool(start.grace) else leg

    def _start(self, state: Array, grace: float) -> Start:
        (x, y, theta, *velocity), grace = state.tolist(), grace + self._delay
        speed, turn = self._fastest
        twist, jolt = (0j, 0.0), (0.0, 0.0)
        if self._ramp:
            twist = complex(*velocity[:-1]), velocity[-1]
            *linear, angular = map(max, self._ramp.acceleration, self._ramp.deceleration)
            changing = grace + self._period * bool(self._delay)
            jolt = math.hypot(*linear) * changing, angular * changing
            speed = min(speed, (abs(twist[0]) + jolt[0]) * (1 + self._full.slip))
            turn = min(turn, abs(twist[1]) + jolt[1] + self._full.veer)
        blur, sway = self._full.position + speed * grace, self._full.heading + turn * grace
        return Start(complex(x, y), theta, blur, sway, grace, twist, jolt)

    def _make_laws(self) -> Laws:
        radius = self._radius
        play = 0.04 if self._ramp else min(0.01 + 2 * self._steer * self._period, 0.25)
        # Errors make the steering gentler, so it needs a wider angle to let the robot drive fast.
        if self._spin:
            play += min(self._errors.heading + self._errors.position / radius / 2, 0.15)
        shared = {"spin": self._spin, "steer": self._steer, "radius": radius, "play": play}
        model: dict[str, Any] = {"ramp": self._ramp, "period": self._period, **shared}
        return {
            way: _shared_law(speed=v, errors=self._errors._replace(slip=self._slips[way]), **model)
            for way, v in self._speeds.items()
            if v > 0
        }


def _quickest(legs: list[Any], known: int | None) -> Leg:
    leg: Leg = min(
        legs, key=lambda leg: (leg.arrival > 0, leg.time * (1 - _STICKY * (leg.way == known)))
    )
    return leg
