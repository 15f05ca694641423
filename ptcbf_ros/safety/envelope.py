"""Keeps a mobile base's footprint off points, along the whole arc on which it would brake.

The safe commands are not a convex set. So the QP gets its tangent at the first contact as a row,
and the answer is then checked exactly, against every point. docs/method.md has the argument.
"""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ptcbf_ros.barriers.footprint import Footprint, Points, chord, seen_after
from ptcbf_ros.fields import Array
from ptcbf_ros.models.mobile_base import MobileBase, base_errors
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.safety.clearance import Bound
from ptcbf_ros.world.sighting import Sighting

# Rows aim for the whole margin and the whole look-ahead time. The check insists on this share.
_KEPT = 0.75
# A tail may swing in to this share, and a robot that is that close may stay so. Nearer is reported.
_FLOOR = 0.4
_GRAZE = 5e-5  # m. The samples of a straight wall are not quite in line.
_ROUNDING = 1e-9  # m


class _Near(NamedTuple):
    points: Points
    blurs: Array
    distances: Array
    nearest: float
    names: list[tuple[int, str]]
    """Where each sighting's points end, and its name."""

    def name(self, point: int) -> str:
        return next(name for end, name in self.names if point < end)


class Envelope:
    """Call `look` once on each tick, and then ask about any commands."""

    def __init__(self, fleet: Fleet, robot: Robot, footprint: Footprint, margin: float) -> None:
        assert isinstance(robot.model, MobileBase)
        self._model, self._ramp = robot.model, robot.ramp
        self._footprint, self._margin, self._period = footprint, margin, fleet.period
        self._gain, self._slip = (
            fleet.clearance_gain,
            base_errors(robot.limits, robot.uncertainty).slip,
        )
        self.look(np.zeros(3), ())

    def look(self, pose: Array, sightings: Sequence[Sighting]) -> None:
        self._pose, self._sightings = pose, sightings
        self._travel, self._clearance = -1.0, 0.0
        self._look_ahead = max(1 / self._gain, 2 * self._period) * (1 + self._slip)
        self._near: _Near | None = None

    def follow(self, clearance: float, *, hurry: bool) -> None:
        """On this tick, keep a wider berth; or in a hurry, look no further than safety needs."""
        if hurry:
            self._look_ahead = 2 * self._period * (1 + self._slip)
        else:
            self._clearance = clearance

    def cut(self, command: Array) -> Bound | None:
        """Return a row that excludes the command, unless it keeps the whole margin."""
        v, omega = self._model.twist(command)
        horizon = self._look_ahead + self._braking(command)
        if (near := self._gather(abs(v) * horizon)) is None or not (v or omega):
            return None
        gaps = self._gaps(near, v, omega, self._margin + self._clearance, _FLOOR * self._margin)
        contact = self._footprint.first_contact(near.points, gaps, v, omega)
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

    def share(self, command: Array) -> tuple[float, str]:
        """Return the share of the command, up to 1, that passes the check, and what limits it."""
        return self._share(command, _KEPT * self._look_ahead, _KEPT * self._margin)

    def danger(self, stop: Array) -> str:
        """Return what the robot is too close to, or cannot stop short of; empty for nothing."""
        near = self._gather(0.0)
        if near is not None and near.nearest < _KEPT * _FLOOR * self._margin:
            return near.name(int(near.distances.argmin()))
        return self._share(stop, self._period, 0.0)[1] if self._ramp else ""

    def _share(self, command: Array, look_ahead: float, gap: float) -> tuple[float, str]:
        v, omega = self._model.twist(command)
        braking = self._braking(command)
        if (near := self._gather(abs(v) * (look_ahead + braking))) is None or not (v or omega):
            return 1.0, ""
        time, point, _ = self._footprint.first_contact(
            near.points, self._gaps(near, v, omega, gap, _FLOOR * gap), v, omega
        )
        if time >= look_ahead + braking:
            return 1.0, ""
        # A share s of the command goes as far as the whole does in s (look_ahead + s braking).
        share = 2 * time / (look_ahead + math.sqrt(look_ahead**2 + 4 * braking * time))
        return share, near.name(point)

    def _gaps(self, near: _Near, v: complex, omega: float, wanted: float, floor: float) -> Array:
        """Return the gap to keep from each point. One that is nearer already may come no closer.

        A robot that is inside its margin may drive on at that distance, as along a wall. To turn
        away from a wall, it may also swing its tail into the margin.
        """
        footprint, nearest = self._footprint, near.nearest
        gaps = np.minimum(near.distances - _ROUNDING, min(wanted, max(nearest, floor)))
        if v and (nearest < wanted + _GRAZE or (omega and len(footprint.corners) > 1)):
            back = v.conjugate() / abs(v)
            seen, sides = near.points * back, (footprint.corners * back).imag.tolist()
            left, right = (
                seen.imag > max(sides) + footprint.radius,
                seen.imag < min(sides) - footprint.radius,
            )
            if floor < nearest < wanted + _GRAZE:
                gaps[left | right] = nearest - _GRAZE - _ROUNDING
            if omega and len(sides) > 1:
                behind = (right if omega > 0 else left) & (seen.real < footprint.reach / 2)
                gaps[behind] = np.minimum(gaps[behind], floor)
        with_blurs: Array = gaps + near.blurs
        return with_blurs

    def _braking(self, command: Array) -> float:
        """Return the time in which the command covers its own braking path."""
        return self._ramp.braking_time(command) * (1 + self._slip) / 2 if self._ramp else 0.0

    def _gather(self, travel: float) -> _Near | None:
        """Return the points that matter while the origin goes no further than `travel`."""
        if travel <= self._travel:
            return self._near
        self._travel, reach = (
            travel,
            travel + self._footprint.reach + self._margin + self._clearance,
        )
        parts, names, count = [], [], 0
        for sighting in self._sightings:
            if (part := sighting.near(self._pose, reach)) is not None:
                count += len(part[0])
                parts.append(part)
                names.append((count, sighting.name))
        if parts:
            points, blurs = map(np.concatenate, zip(*parts, strict=True))
            distances = self._footprint.distances(points) - blurs
            self._near = _Near(points, blurs, distances, float(distances.min()), names)
        return self._near


def _chord_slope(turn: float) -> complex:
    """Return the derivative of `chord`."""
    return (cmath.rect(1, turn) - chord(turn)) / turn if abs(turn) > 1e-5 else 0.5j
