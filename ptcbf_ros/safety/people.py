"""Keeps a base from moving towards anything that could reach it before it has stopped.

Under a command the robot is at rest after T = delay + hold + B, and until then it is in its sweep.
A centre that crossed a frontier at the point f, `age` ago or later, is then within

    growth = obstacle_speed (age + T)

of f. A command passes if no such centre can touch a part of the outline that leads. docs/method.md
proves this as claim 12.
"""

import cmath
import math
from copy import copy

import numpy as np

from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.models.mobile_base import MobileBase, top_speed
from ptcbf_ros.robot import LEAST_SHARE, Fleet, Robot
from ptcbf_ros.safety.constraint import Check, Constraint, Rows, Scene, Slowed
from ptcbf_ros.safety.receding import Receding
from ptcbf_ros.safety.reckoning import Reckoning
from ptcbf_ros.safety.records import Records
from ptcbf_ros.safety.sweep import Arc
from ptcbf_ros.world.lurking import Lurkers, Lurking

_HALVINGS = 6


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
            check.reckoning.note(scene.now, scene.sent[i] if scene.sent else None)
            if i not in scene.stopped:
                check.look(i, scene)
                if found := check.slow(scene.stops[i], scene.allowed[i]):
                    slowed[i] = found
        return slowed

    def add_rows(self, scene: Scene, rows: Rows) -> None:
        for i, check in self._checks.items():
            if i not in scene.stopped:
                rows.checks.setdefault(i, []).append(check)


class LeadingCheck(Check):
    """Call `look` once on each tick, and then ask about any commands."""

    def __init__(self, fleet: Fleet, robot: Robot) -> None:
        assert isinstance(robot.model, MobileBase)
        self._robot, self._model, self._map = robot, robot.model, fleet.map
        self._period, self._worst = fleet.period, Arc(robot, fleet.period)
        self._lurking, self._top = Lurking(robot), top_speed(robot.limits)
        self.reckoning, self._error = Reckoning(robot), LEAST_SHARE * robot.margin
        self._age = self._oldest = 0.0
        """Of the oldest message now, and just before one was last replaced, in s."""

    def look(self, robot: int, scene: Scene) -> None:
        allowed, stop = scene.allowed[robot], scene.stops[robot]
        sightings = [each for each in scene.sightings.get(robot, ()) if each.fan]
        age = max((scene.now - each.time for each in sightings), default=0.0)
        self._age, self._oldest = age, max(age, self._age if age <= self._age else self._oldest)
        self._arc = arc = copy(self._worst.on_tick(stop, allowed, scene.delayed.get(robot)))
        fixes = self.reckoning.fixes(scene.now, scene.states[robot], arc.errors, sightings)
        heading = max((fix.heading for fix in fixes.values()), default=0.0)
        scene.fixes |= {each: fix for each, fix in fixes.items() if fix.pose is each.pose}
        arc.errors = arc.errors._replace(position=0.0, heading=heading)

        self._target = self._robot.limits.project(scene.wishes[robot])
        fastest = np.maximum(allowed.largest, np.abs(self._target))
        braking, outline = arc.braking(fastest), self._robot.footprint
        reach = outline.reach * (1 + heading) + self._robot.obstacle_radius + self._error
        reach += abs(self._model.twist(fastest)[0]) * arc.sector(braking, 0.0, 0.0).time
        reach += self._robot.obstacle_speed * (self._duration(braking) + self._oldest - age)
        self._near = near = self._lurking.near(scene.now, fixes, reach, self._map.grid)
        self._ranges, self._bearings = np.abs(near.points), np.angle(near.points)
        self._aged = self._robot.obstacle_speed * near.ages
        self._passed: list[float] = []

    def slow(self, stop: Array, allowed: InputSet) -> Slowed | None:
        """Return a slower wish on the same arc, unless this one passes.

        It aims for what will still pass just before the next message, so that the speed is steady.
        """
        target, is_tied = self._target, self._robot.keep_curvature
        if (culprit := self._culprit(target, steady=True)) < 0:
            return None
        start = stop * is_tied  # A base that keeps its arc may only be told what is between them.
        wish = start + self._largest(start, target, steady=True) * (target - start)
        spin = np.append(0 * target[:-1], target[-1])
        is_nearer = math.dist(spin, target) < math.dist(wish, target)
        if is_nearer and not is_tied and self._culprit(allowed.project(spin)) < 0:
            wish = spin
        if self._culprit(wish := allowed.project(wish)) >= 0:
            wish = stop
        self._passed = wish.tolist()
        return Slowed(wish, self._lurking.name(self._near, culprit))

    def tangent(self, command: Array) -> None:
        return None

    def share(self, command: Array) -> tuple[float, str]:
        if command.tolist() == self._passed or (culprit := self._culprit(command)) < 0:
            return 1.0, ""
        return self._largest(0 * command, command), self._lurking.name(self._near, culprit)

    def _largest(self, start: Array, end: Array, *, steady: bool = False) -> float:
        """Return a large share of the way between two commands at which one passes, or else 0."""
        share = 0.0
        for step in 0.5 ** np.arange(1, _HALVINGS + 1):
            if self._culprit(start + (share + step) * (end - start), steady=steady) < 0:
                share += float(step)
        return share

    def _duration(self, braking: float) -> float:
        return self._robot.uncertainty.delay + self._period + braking

    def _culprit(self, command: Array, *, steady: bool = False) -> int:
        """Return the lurker that a command is most likely to move into; -1 if it passes."""
        (v, omega), near, is_round = self._model.twist(command), self._near, self._is_round
        if not len(near.points) or not (v or (omega and not is_round)):
            return -1
        braking = self._arc.braking(command)
        time = self._duration(braking) + steady * (self._oldest - self._age) * abs(v) / self._top
        growth = np.minimum(self._aged + self._robot.obstacle_speed * time, near.caps)
        spare = (self._circle if is_round else self._polygon)(command, braking, near, growth)
        worst = int(spare.argmin())
        return -1 if spare[worst] > 0 else worst

    @property
    def _is_round(self) -> bool:
        return self._robot.footprint.normals is None

    def _circle(self, command: Array, braking: float, near: Lurkers, growth: Array) -> Array:
        """Return by how much each lurker stays out of the sweep, or behind all who travel in it."""
        (v, omega), errors = self._model.twist(command), near.blurs + self._error
        time, low, high = self._arc.sector(braking, omega, omega)
        right, left = self._arc.headings(braking, omega)
        length, ahead = abs(v) * time, cmath.phase(v)
        off = self._off(ahead + low, ahead + high)
        along = self._ranges * np.cos(off)
        apart = np.hypot(along - np.clip(along, 0, length), self._ranges * np.sin(off))
        apart -= self._robot.footprint.radius + self._robot.obstacle_radius
        # Whoever comes from behind has to catch up with at least the way that braking takes.
        least = abs(v) * max(1 - self._arc.errors.slip, 0) * max(braking / 2 - self._period, 0)
        least, cos = (
            min(least, self._robot.obstacle_speed * braking),
            math.cos(min(left - right, math.pi)),
        )
        behind = cos * (least if cos > 0 else length)
        back = -self._ranges * np.cos(self._off(ahead + right, ahead + left))
        behind = np.where(growth > 0, back + behind, back + min(behind, 0))
        spare: Array = np.maximum(apart - growth, behind - np.maximum(growth, 0)) - errors
        return spare

    def _off(self, low: float, high: float) -> Array:
        """Return the angle between each lurker and a range of directions."""
        middle = np.abs((self._bearings + (math.pi - (low + high) / 2)) % math.tau - math.pi)
        return np.maximum(middle - (high - low) / 2, 0)

    def _polygon(self, command: Array, braking: float, near: Lurkers, growth: Array) -> Array:
        """Return by how much each lurker stays off the edges that may move outwards."""
        v, omega = self._model.twist(command)
        outline, errors = self._robot.footprint, self._arc.errors
        veered = errors.heading + errors.veer * self._duration(braking)
        travel = self._arc.sector(braking, 0.0, 0.0).time * (abs(v) + abs(omega) * outline.reach)
        leading = Receding(self._model, self._arc, outline).leading(command) | bool(errors.veer)
        apart = outline.edge_distances(near.points)[leading].min(axis=0, initial=np.inf)
        needed = travel + veered * outline.reach + self._robot.obstacle_radius + self._error
        spare: Array = apart - needed - near.blurs - growth
        return spare
