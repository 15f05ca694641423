"""Checks a base's outline against points, along the whole arc on which it would stop.

The safe commands are not a convex set. So the QP gets its tangent at the first contact as a row,
and the answer is then checked against every point. docs/method.md has the argument, as claim 6.
"""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ptcbf_ros import vectors
from ptcbf_ros.barriers.footprint import Footprint, Points, chord, seen_after
from ptcbf_ros.fields import Array
from ptcbf_ros.models.mobile_base import MobileBase
from ptcbf_ros.robot import LEAST_SHARE, Fleet, Robot
from ptcbf_ros.safety.constraint import Bound, Check, Scene
from ptcbf_ros.safety.receding import Receding
from ptcbf_ros.safety.squeeze import GRAZE, lanes
from ptcbf_ros.safety.sweep import Arc
from ptcbf_ros.world.layers import Layer

_MOST_TANGENTS = 3
# Rows aim for the whole margin and the whole look-ahead time. The check insists on this share.
_KEPT = 0.75
# A tail may swing in to this share, and a robot that is that close may stay so. Nearer is reported.
_FLOOR = LEAST_SHARE / _KEPT
_SLIMMEST = 0.6  # Of the margin, which is kept beyond any errors.
_ROUNDING = 1e-9  # m
_NONE = np.zeros(0, dtype=np.intp)


class _Near(NamedTuple):
    points: Points
    errors: Array
    """How far each may truly be from where it seems, next to the outline."""
    distances: Array
    """From the outline, less the errors."""
    nearest: float
    names: list[tuple[int, str]]
    """Where each layer's points end, and its name."""

    def name(self, point: int) -> str:
        return next(name for end, name in self.names if point < end)


class PointCheck(Check):
    """Call `look` once on each tick, and then ask about any commands."""

    def __init__(
        self, fleet: Fleet, robot: Robot, outline: Footprint, *, bare: bool = False
    ) -> None:
        """A `bare` check asks only for what claim 6 needs. It is for the commands of a plan."""
        assert isinstance(robot.model, MobileBase)
        self._model = robot.model
        self._outline = outline
        self._hold = fleet.longest_tick
        self._worst = Arc(robot, fleet.longest_tick)
        self._exact = not robot.uncertainty
        self._is_bare = bare
        self._least = LEAST_SHARE * robot.margin
        self._floor = _FLOOR * robot.margin
        self._whole_margin = self._floor if bare else robot.margin
        self._look_ahead = max(1 / fleet.clearance_gain, 2 * fleet.longest_tick)
        if bare:
            self._look_ahead = fleet.longest_tick / _KEPT
        self._swing = float(np.abs(outline.corners).max())
        self._veered = self._worst.errors.veer * (
            fleet.longest_tick + self._worst.braking(robot.limits.largest)
        )

    def look(self, robot: int, scene: Scene, layers: Sequence[Layer]) -> None:
        self.layers = layers
        self._stop = scene.stops[robot]
        arc = self._worst.on_tick(self._stop, scene.allowed[robot], scene.delayed.get(robot))
        # The arc has the error of the heading that all layers share. Their points take the rest.
        heading = min(layer.error.heading for layer in layers)
        self._arc = arc.with_errors(0.0, heading)
        self._error = (heading + self._veered) * self._swing
        # The errors that all points share use up the margin before they add to it.
        shared = min(layer.error.position for layer in layers)
        self._margin = max(self._whole_margin - shared, _SLIMMEST * self._whole_margin, self._floor)
        self._travel = -1.0
        self._tangents = 0
        self._cleared: list[float] = []
        self._near: _Near | None = None

    @property
    def _receding(self) -> Receding:
        return Receding(self._model, self._arc, self._outline)

    def tangent(self, command: Array) -> Bound | None:
        """An answer to earlier rows is a little off the curved boundary, and need only pass."""
        if self._is_bare or command.tolist() == self._cleared:
            return None
        if not self._tangents or self.share(command)[1]:
            if self._tangents == _MOST_TANGENTS:
                return None
            if found := self._tangent(command):
                (a, bound), name, _ = found
                self._tangents += 1  # No row asks for more than braking gives.
                return Bound((a, min(bound, float(a @ self._stop) - 1e-12)), name)
            if self._tangents or (not self._exact and self.share(command)[1]):
                return None
        self._cleared = command.tolist()
        return None

    def share(self, command: Array) -> tuple[float, str]:
        v, omega = self._model.twist(command)
        if command.tolist() == self._cleared or not (v or omega):
            return 1.0, ""
        look_ahead, braking = _KEPT * self._look_ahead, self._arc.braking(command) / 2
        if (near := self._gather(command, look_ahead + braking)) is None:
            return 1.0, ""
        gaps = self._gaps(near, v, omega, _KEPT * self._margin, self._least)
        share, name = self._allow_for_errors(near, command, gaps)
        time, point, _ = self._outline.first_contact(near.points, gaps + near.errors, v, omega)
        if time < look_ahead + braking:
            # A share s of the command goes as far as the whole does in s (look_ahead + s braking).
            slower = 2 * time / (look_ahead + math.sqrt(look_ahead**2 + 4 * braking * time))
            return min((slower, near.name(point)), (share, name))
        return share, name

    def danger(self) -> str:
        """Return what the robot is too close to or cannot stop short of, even at its luckiest."""
        v, omega = self._model.twist(self._stop)
        time = self._hold + self._arc.braking(self._stop) / 2
        if (near := self._gather(self._stop, time)) is None:
            return ""
        luck = 2 * near.errors
        least = self._least - GRAZE
        if near.nearest < least and (gaps := near.distances + luck).min() < least:
            return near.name(int(gaps.argmin()))
        if not (v or omega):
            return ""
        gaps = np.minimum(near.distances - _ROUNDING, -luck - self._arc.stray(self._stop))
        gaps += near.errors
        (real,) = (gaps > -self._outline.deepest).nonzero()  # Others would turn it inside out.
        contact = self._outline.first_contact(near.points[real], gaps[real], v, omega)
        return near.name(int(real[contact.point])) if contact.time < time else ""

    def leeway(self, command: Array) -> float:
        """Return the share of a command that both a row and the check would leave."""
        share = self.share(command)[0]
        if found := self._tangent(command):
            a, bound = found.row
            share = min(share, bound / min(float(a @ command), -1e-12))
        return share

    def is_cramped(self) -> bool:
        """Return whether something is nearer than the robot would drive. It follows `danger`."""
        return self._near is not None and self._near.nearest < self._floor

    def _tangent(self, command: Array) -> Bound | None:
        """Return a row that excludes the command, unless it keeps the whole margin."""
        v, omega = self._model.twist(command)
        horizon = self._look_ahead + self._arc.braking(command) / 2
        if not (v or omega) or (near := self._gather(command, horizon)) is None:
            return None
        close = np.flatnonzero(near.distances <= self._least) if not self._exact else _NONE
        if len(close) and (
            found := self._receding.row(command, near.points[close], near.errors[close])
        ):
            return Bound(found[0], near.name(int(close[found[1]])))
        gaps = self._gaps(near, v, omega, self._margin, self._floor)
        self._allow_for_errors(near, command, gaps)
        contact = self._outline.first_contact(near.points, gaps + near.errors, v, omega)
        if contact.time >= horizon:
            return None
        travel, turn = v * contact.time, omega * contact.time
        back, outwards = cmath.rect(1, -turn), contact.normal.conjugate()
        swing = 1j * seen_after(complex(near.points[contact.point]), travel, turn)
        shifts = [back * chord(turn) * axis for axis in self._model.axes]
        shifts.append(swing + back * travel * _chord_slope(turn))
        gradient = np.array([-(outwards * shift).real for shift in shifts])
        bound = min(0.0, float(gradient @ command) * contact.time / horizon)
        return Bound((gradient, bound), near.name(contact.point))

    def _gaps(self, near: _Near, v: complex, omega: float, wanted: float, floor: float) -> Array:
        """Return the gap to keep from each point. It is below the point's present distance.

        A robot that is inside its margin may drive on at that distance, as along a wall. To turn
        away from a wall, it may also swing its tail in to `floor`.
        """
        outline, nearest = self._outline, near.nearest
        gaps: Array = np.minimum(near.distances - _ROUNDING, min(wanted, max(nearest, floor)))
        if v and (nearest < wanted + GRAZE or (omega and len(outline.corners) > 1)):
            back = v.conjugate() / abs(v)
            seen, sides = near.points * back, (outline.corners * back).imag.tolist()
            left, right = (
                seen.imag > max(sides) + outline.radius,
                seen.imag < min(sides) - outline.radius,
            )
            if floor < nearest < wanted + GRAZE:
                gaps[left | right] = max(nearest - GRAZE, floor) - _ROUNDING
            if omega and len(sides) > 1:
                behind = (right if omega > 0 else left) & (seen.real < outline.reach / 2)
                gaps[behind] = np.minimum(gaps[behind], floor)
        if v and nearest < floor and self._exact:
            for side, gap in lanes(outline, near.points, near.errors, v / abs(v), omega, floor):
                gaps = np.where(side, np.minimum(gaps, gap - near.errors), gaps)
        return gaps

    def _allow_for_errors(self, near: _Near, command: Array, gaps: Array) -> tuple[float, str]:
        """Widen the gaps by how far the robot may stray from its arc, where there is room for that.

        From any other point it has to recede. If it does not, return the share of the command that
        strays little enough, and that point's name.
        """
        if self._exact:
            return 1.0, ""
        stray = self._arc.stray(command)
        room = near.distances - _ROUNDING - self._least
        np.maximum(gaps, self._least + np.minimum(stray, room), out=gaps)
        if not len(close := np.flatnonzero(room < stray)):
            return 1.0, ""
        kept = np.where(room[close] > -GRAZE, self._least, 0.0)  # It may not give up what it has.
        fails = self._receding.fails(command, near.points[close], near.errors[close], kept)
        close = close[fails > 0]
        if not len(close):
            return 1.0, ""
        point = int(close[room[close].argmin()])
        return (float(room[point]) / stray if room[point] > 0 else 0.0), near.name(point)

    def _gather(self, command: Array, time: float) -> _Near | None:
        """Return the points that matter while a command is followed for so long."""
        travel = abs(self._model.twist(command)[0]) * time
        travel += 0.0 if self._exact else self._arc.stray(command)
        if travel <= self._travel:
            return self._near
        self._travel, reach = travel, travel + self._outline.reach + self._margin + self._error
        parts, names, count = [], [], 0
        for layer in self.layers:
            if (part := self._placed(layer, reach)) is not None:
                count += len(part[0])
                parts.append(part)
                names.append((count, layer.name))
        if parts:
            points, errors = (
                map(np.concatenate, zip(*parts, strict=True)) if parts[1:] else parts[0]
            )
            distances = self._outline.distances(points) - errors
            self._near = _Near(points, errors, distances, vectors.least(distances), names)
        return self._near

    def _placed(self, layer: Layer, reach: float) -> tuple[Points, Array] | None:
        """Return the points within reach, and how far each may be from where it seems."""
        position, turn = layer.error.position, layer.error.heading - self._arc.errors.heading
        if (found := layer.near((reach + position) / max(1 - turn, 0.5))) is None:
            return None
        points, blurs = found
        errors = blurs + (position + self._error)
        return points, errors + turn * np.abs(points) if turn else errors


def _chord_slope(turn: float) -> complex:
    """Return the derivative of `chord`."""
    return (cmath.rect(1, turn) - chord(turn)) / turn if abs(turn) > 1e-5 else 0.5j
