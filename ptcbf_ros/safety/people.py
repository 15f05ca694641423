"""Keeps a base from moving towards anything that could reach it before it has stopped."""

import math

import numpy as np

from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.segment import Segment
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.safety.constraint import Check, Constraint, Rows, Scene, Slowed
from ptcbf_ros.safety.leading import Leading
from ptcbf_ros.safety.records import Records
from ptcbf_ros.safety.sweep import Arc
from ptcbf_ros.world.grid import Needs
from ptcbf_ros.world.lurking import Lurkers, Lurking

_CREEP = 0.1  # m/s. Up to this speed, it makes the most of each fresh message, and may stutter.
_ALMOST_NONE = 1e-4  # Of a command.
_LEFT = 1e-3  # m that a slowed command aims to have to spare.


class MovingThings(Constraint):
    name = "people"

    @classmethod
    def applies(cls, fleet: Fleet) -> bool:
        return any(robot.obstacle_speed for robot in fleet.robots)

    def __init__(self, fleet: Fleet, records: Records) -> None:
        super().__init__(fleet, records)
        robots = enumerate(fleet.robots)
        self._checks = {
            i: LeadingCheck(fleet, robot) for i, robot in robots if robot.obstacle_speed
        }

    def slow(self, scene: Scene) -> dict[int, Slowed]:
        slowed = {}
        for i, check in self._checks.items():
            if i not in scene.stopped and (found := check.slow(i, scene)):
                slowed[i] = found
        return slowed

    def add_rows(self, scene: Scene, rows: Rows) -> None:
        for i, check in self._checks.items():
            if i not in scene.stopped:
                rows.checks.setdefault(i, []).append(check)


class LeadingCheck(Check):
    """Call `slow` once on each tick, and then ask about any commands."""

    def __init__(self, fleet: Fleet, robot: Robot) -> None:
        self._robot = robot
        self._hold = fleet.longest_tick
        self._worst = Arc(robot, self._hold)
        self._lurking = Lurking(robot)
        fleet.map.expect(Needs(radii=frozenset([robot.obstacle_radius])))
        self._turning = np.eye(len(robot.model.inputs))[-1]
        self._near: Lurkers
        self._leading: Leading
        self._age = self._oldest = 0.0
        """Of the oldest message now, and just before one was last replaced, in s."""

    def slow(self, robot: int, scene: Scene) -> Slowed | None:
        """Return a slower wish on the same arc, unless as much as it can have by now passes.

        It aims for what will still pass just before the next message, so that the speed is steady.
        """
        allowed, stop = scene.allowed[robot], scene.stops[robot]
        target = self._robot.limits.project(scene.wishes[robot])
        whole, asked = map(self._worst.braking, (target, allowed.project(target)))
        probe = target * (asked / whole if asked < whole else 1.0)
        self._look(robot, scene, np.maximum(allowed.largest, np.abs(probe)))
        if self._leading.is_harmless(probe) or not len(self._near.points):
            return None
        spare = self._leading.spare(probe, self._near)
        ageing = self._robot.obstacle_speed * (self._oldest - self._age) * np.isinf(self._near.caps)
        if (spare - ageing).min() > 0:
            self._passed = probe.tolist()
            return None

        least = self._leading.spare(_ALMOST_NONE * probe, self._near)
        share = _share(least - ageing, spare - ageing)
        if share * (speed := math.hypot(*probe[:-1])) < _CREEP:
            share = min(_share(least, spare), _CREEP / max(speed, _CREEP))
        wish, spin = share * probe, target * self._turning
        if self._robot.keep_curvature:  # It may only be told what is between these two.
            wish = Segment(stop, target).project(wish)
        elif math.dist(spin, target) < math.dist(wish, target) and self._passes(
            allowed.project(spin)
        ):
            wish = spin
        wish = wish if self._passes(wish := allowed.project(wish)) else stop
        self._passed = wish.tolist()
        return Slowed(wish, self._lurking.name(int(spare.argmin())))

    def tangent(self, command: Array) -> None:
        return None

    def share(self, command: Array) -> tuple[float, str]:
        if self._passes(command):
            return 1.0, ""
        least, spare = (self._leading.spare(k * command, self._near) for k in (_ALMOST_NONE, 1))
        share, name = _share(least, spare), self._lurking.name(int(spare.argmin()))
        return share * self._passes(share * command), name

    def _look(self, robot: int, scene: Scene, fastest: Array) -> None:
        outlook = scene.outlooks[robot]
        seen = outlook.sightings
        sightings = [each for each in seen if each.fan and (each.fan.is_level or each.returns)]
        age = max((each.age(scene.now) for each in sightings), default=0.0)
        self._age, self._oldest = age, max(age, self._age if age <= self._age else self._oldest)
        arc = self._worst.on_tick(
            scene.stops[robot], scene.allowed[robot], scene.delayed.get(robot)
        )
        fixes = {each: outlook.fixes[each] for each in sightings}
        arc = arc.with_errors(0.0, max((fix.error.heading for fix in fixes.values()), default=0.0))
        self._leading, self._passed = Leading(self._robot, arc, self._hold), list[float]()
        reach = self._leading.reach(fastest) + self._robot.obstacle_speed * self._oldest
        self._near = self._lurking.near(scene.now, fixes, reach, outlook.chart)

    def _passes(self, command: Array) -> bool:
        if command.tolist() == self._passed or self._leading.is_harmless(command):
            return True
        return not len(self._near.points) or bool(
            self._leading.spare(command, self._near).min() > 0
        )


def _share(least: Array, whole: Array) -> float:
    """Estimate the share of a command that passes, from what is spare at none and at all of it."""
    short = whole <= _LEFT
    shares = (least[short] - _LEFT) / np.maximum(least[short] - whole[short], 1e-12)
    return max(float(shares.min(initial=1.0)), 0.0)
