"""The rows that keep one robot from neighbours which have filters of their own.

The robot takes only its share of the room between its braking path and wherever a neighbour's may
be, even if its command were held until its base's watchdog fires. Where there is no such room, it
may only move away from all of those places. Failing that it stops, which only shortens its path.
"""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import casadi as ca
import numpy as np

from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Fleet
from ptcbf_ros.safety.clearance import Bound
from ptcbf_ros.safety.contact import PAD, PUSH, RESERVE
from ptcbf_ros.symbolic import Compiled
from ptcbf_ros.world.beacon import Beacon, Hazard

_SHARES = (0.5, 0.8)  # Of the room. It takes more than half if the neighbour leaves that.
_WIDEST_CONE = 3.0  # rad


class Verdict(NamedTuple):
    bounds: list[Bound]
    must_stop: str
    """Empty, or the neighbour for which only the stop command is known to be safe."""
    too_close: str


class Keepout:
    """For a fleet of one robot."""

    def __init__(self, fleet: Fleet) -> None:
        (self._robot,), self._period = fleet.robots, fleet.period
        robot, turns = self._robot, ca.SX.sym("turns", 2)
        model, limits, ramp = robot.model, robot.limits, robot.ramp
        braking = ramp.braking_time(limits.largest) if ramp else 0.0
        self._watchdog = robot.hold(self._period) + braking / 2
        horizon = max(robot.hold(self._period), 0.5 / fleet.clearance_gain) + braking / 2
        sweep = model.sweep(limits, self._period, robot.uncertainty)
        coast = model.coast(limits, horizon, robot.uncertainty, turns)
        speed = coast.speed
        if ramp:  # Its radius holds its braking arc, which grows too.
            ratio = max(np.divide(ramp.acceleration, ramp.deceleration))
            speed += (
                math.hypot(*ramp.acceleration[:-1]) * (braking + 2 * self._period) + speed * ratio
            )
        body = [sweep.position, sweep.rest, fleet.min_separation / 2 + sweep.error, sweep.drift]
        self._body = Compiled([model.x], [*body, speed, coast.acceleration])
        points = [*sweep.points, *coast.points]
        idle = [ca.substitute(p, model.u, ca.SX.zeros(len(model.inputs))) for p in points]
        blocks = [
            ca.horzcat(p, ca.jacobian(q, model.u)).T for p, q in zip(idle, points, strict=True)
        ]
        self._points, self._turns = Compiled([model.x, turns], blocks), coast.turns

    def beacon(self, now: float, state: Array, command: Array) -> Beacon:
        """Return the robot's own beacon, in the frame of its odometry and still unsigned."""
        x, y, rest_x, rest_y, radius, _, speed, acceleration = self._body(state).tolist()
        if ramp := self._robot.ramp:  # A slip adds at most a half.
            radius += (
                1.5 * math.hypot(*command[:-1]) * (ramp.braking_time(command) / 2 + self._period)
            )
        ahead = complex(*self._robot.model.advance(state, command, self._watchdog).tolist()[:2])
        body = complex(x, y), complex(rest_x, rest_y), radius, ahead, speed, acceleration
        return Beacon("", 0, 0, now, *body, self._period, self._watchdog)

    def verdict(self, state: Array, wish: Array, stop: Array, hazards: Sequence[Hazard]) -> Verdict:
        """Return this tick's rows. The wish has to be within the limits."""
        x, y, rest_x, rest_y, radius, drift, *_ = self._body(state).tolist()
        ends, largest = (complex(x, y), complex(rest_x, rest_y)), self._robot.limits.largest
        turns = sorted((0.0, float(wish[-1]), float(stop[-1])))[::2]
        points = self._points(state, np.array(turns)).view(complex).reshape(-1, 1 + len(stop))
        moves = np.abs(points[:, 0] - ends[0]) + np.abs(points[:, 1:]) @ largest
        reach = 2 * (float(moves.max()) + drift) + abs(ends[1] - ends[0]) + radius + PAD

        fences, must_stop, too_close = [], "", ""
        for beacon, spread, label, _ in hazards:
            length = abs(beacon.rest - beacon.position)
            if abs(beacon.position - ends[0]) > reach + beacon.radius + spread + length:
                continue
            nearest, offset = _between(ends, (beacon.position, beacon.rest))
            room = abs(offset) - radius - beacon.radius - spread - PAD
            if room + 2 * (spread + PAD) < 0:
                too_close = label
            if room >= 0:
                normal = offset / abs(offset)
                theirs = ((beacon.heading_for - nearest + offset) * normal.conjugate()).real
                own = min(max(room - theirs, _SHARES[0] * room), _SHARES[1] * room)
                fences.append((normal, nearest, room, own, label))
            elif edges := _cone(ends, beacon, spread, offset):
                fences += [(edge, nearest, 0.0, 0.0, label) for edge in edges]
            else:
                must_stop = label
        if must_stop or not fences:
            return Verdict([], must_stop, too_close)
        return self._rows(fences, points, stop, drift, turns)._replace(too_close=too_close)

    def _rows(
        self,
        fences: list[tuple[complex, complex, float, float, str]],
        points: np.ndarray,
        stop: Array,
        drift: float,
        turns: list[float],
    ) -> Verdict:
        """A fence is a normal, a point of the braking path, the room, its share, and a name."""
        *columns, names = zip(*fences, strict=True)
        normals, origins, rooms, shares = (np.array(column)[:, None] for column in columns)
        gains = (points[:, 1:] * normals.conj()[:, :, None]).real
        idle, stopping = ((points[:, 0] - origins) * normals.conj()).real, gains @ stop
        if (unproven := (idle + stopping + rooms).min(axis=1) < -1e-12).any():
            return Verdict([], names[unproven.argmax()], "")
        limits, lengths = self._robot.limits, np.sqrt((gains * gains).sum(axis=2))
        wanted = -shares - idle
        gentle = np.minimum(
            wanted, np.maximum(-rooms - idle, stopping - RESERVE * np.abs(stopping))
        )
        lower = (
            np.minimum(wanted + drift, PUSH * limits.inner_radius * lengths) if drift else gentle
        )
        lower = np.maximum(lower, gentle)
        fence, point = np.nonzero((lower > -np.abs(gains) @ limits.largest) & (lengths > 1e-12))
        rows = np.column_stack([gains[fence, point], lower[fence, point], gentle[fence, point]])
        tightest: dict[tuple[float, ...], tuple[list[float], float, float, str]] = {}
        for (*a, bound, least), k in zip(
            (rows / lengths[fence, point, None]).tolist(), fence.tolist(), strict=True
        ):
            key, new = tuple(round(value, 12) for value in a), (a, bound, least, names[k])
            first, old_bound, old_least, name = tightest.get(key, new)
            name = names[k] if bound > old_bound else name
            tightest[key] = (first, max(bound, old_bound), max(least, old_least), name)
        found = [
            Bound((np.array(a), bound), name, least if least < bound else None)
            for a, bound, least, name in tightest.values()
        ]
        if self._turns:  # The points hold for these rates of turn alone.
            axis = np.eye(len(stop))[-1]
            found += [Bound((axis, turns[0]), names[0]), Bound((-axis, -turns[1]), names[0])]
        return Verdict(found, "", "")


def _between(
    own: tuple[complex, complex], other: tuple[complex, complex]
) -> tuple[complex, complex]:
    """Return the point of one segment that is nearest to another, and its offset from that."""
    if own[0] == own[1]:
        return own[0], own[0] - _foot(own[0], other)
    pairs = [*((p, _foot(p, other)) for p in own), *((_foot(q, own), q) for q in other)]
    p, q = min(pairs, key=lambda pair: abs(pair[0] - pair[1]))
    crossing = any(((a - b) * (p - q).conjugate()).real <= 0 for a in own for b in other)
    return p, 0j if crossing else p - q


def _foot(point: complex, segment: tuple[complex, complex]) -> complex:
    start, along = segment[0], segment[1] - segment[0]
    return start + along * min(max(((point - start) / along).real, 0), 1) if along else start


def _cone(
    ends: tuple[complex, complex], beacon: Beacon, spread: float, offset: complex
) -> list[complex]:
    """Return the outermost directions from a neighbour's possible places to the braking path."""
    if abs(offset) <= spread:
        return []
    angles = [
        cmath.phase((p - q) / offset) + sign * math.asin(min(1.0, spread / abs(p - q)))
        for p in {*ends}
        for q in {beacon.position, beacon.rest}
        for sign in (1, -1)
    ]
    if max(angles) - min(angles) > _WIDEST_CONE:
        return []
    return [cmath.rect(1, cmath.phase(offset) + angle) for angle in (min(angles), max(angles))]
