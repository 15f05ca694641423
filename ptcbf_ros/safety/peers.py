"""Keeps one robot's sweep from neighbours which have filters of their own.

A neighbour's sweep is within a known spread of its beacon's. The robot takes only its share of the
room between the two, even if its command were held until its base's watchdog fires. Where there is
no room, it may only recede from every place where the neighbour may truly be, or else it stops.
"""

import cmath
import math
from typing import NamedTuple

import casadi as ca
import numpy as np

from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.models.double_integrator import point_errors
from ptcbf_ros.models.mobile_base import MobileBase
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.safety.constraint import Bound, Constraint, Rows, Scene
from ptcbf_ros.safety.records import PUSH, Records, affine
from ptcbf_ros.safety.separation import RESERVE
from ptcbf_ros.safety.sweep import PAD, Arc, fan_of, sweep_of
from ptcbf_ros.symbolic import Compiled, Expression
from ptcbf_ros.world.beacon import Beacon, Hazard

_SHARES = (0.5, 0.8)  # Of the room. It takes more than half if the neighbour leaves that.
_LEAST_DISC = 1.5  # In lengths of the nominal arc. Neighbours' steering is tuned to this size.
_WIDEST_CONE = 3.0  # rad. Hardly any command recedes from a wider one, so the robot stops.

Segment = tuple[complex, complex]


class _Fence(NamedTuple):
    """The sweep may pass `origin` by `room` against the normal, and is asked to by only `share`."""

    normal: complex
    origin: complex
    room: float
    share: float
    name: str


class Peers(Constraint):
    """For a fleet of one robot. Places are from that robot's position."""

    name = "peers"

    @classmethod
    def applies(cls, fleet: Fleet) -> bool:
        return fleet.alone

    def __init__(self, fleet: Fleet, records: Records) -> None:
        super().__init__(fleet, records)
        (robot,) = fleet.robots
        hold = fleet.longest_tick
        self._robot, model, sweep = robot, robot.model, sweep_of(robot, hold)
        assert sweep is not None
        coasting = max(robot.hold(hold), 0.5 / fleet.clearance_gain)
        base, sector = isinstance(model, MobileBase), ca.SX.sym("sector", 3)
        self._arcs = (Arc(robot, hold), Arc(robot, coasting)) if base else None
        coast = fan_of(model.g[:2, :] @ model.u, sector, 4) if base else _coast(robot, coasting)
        blocks = [affine(corner, model.u).T for corner in (*sweep.corners, *coast)]
        self._corners = Compiled([model.x, ca.vertcat(sweep.parameters, sector)], blocks)
        self._parametric = bool(sweep.parameters.numel())
        rest, drift = (0 * sweep.rest if base else sweep.rest), sweep.drift
        own = [rest, 0 if base else sweep.error, 0 if drift is None else drift, sweep.speed]
        self._own, self._growth = Compiled([model.x], own), sweep.growth
        self._latest = self._arcs[0] if self._arcs else None
        """A base's arc on the last tick."""

    def beacon(self, now: float, state: Array, command: Array, *, worst: bool = False) -> Beacon:
        """Return the robot's own beacon, in the frame of its odometry and still unsigned.

        Its errors are those of the last tick, or with `worst` the largest that any tick can have.
        """
        robot = self._robot
        hold = self.fleet.longest_tick
        x, y, radius, _, speed = self._own(state)
        watchdog, position = robot.hold(hold), complex(*state[:2].tolist())
        radius += self.fleet.body(0)
        if arc := self._arcs[0] if worst and self._arcs else self._latest:
            radius += arc.errors.position + arc.trail
        if robot.ramp and arc:  # A beacon has no field for an arc, so a disc holds it.
            time = arc.sector(arc.braking(command), 0, 0).time
            radius += math.hypot(*command[:-1]) * time * max(1, _LEAST_DISC / (1 + arc.errors.slip))
            watchdog += arc.braking(robot.limits.largest) / 2
        ahead = complex(*robot.model.advance(state, command, watchdog).tolist()[:2])
        body = position, position + complex(x, y), float(radius), ahead, float(speed), self._growth
        return Beacon("", 0, 0, now, *body, hold, watchdog)

    def add_rows(self, scene: Scene, rows: Rows) -> None:
        stop, allowed, delayed = scene.stops[0], scene.allowed[0], scene.delayed.get(0)
        arcs = [arc.on_tick(stop, allowed, delayed) for arc in self._arcs or ()]
        self._latest = arcs[0] if arcs else None
        if not scene.peers or scene.stopped:
            return
        state, turns = scene.states[0], self._turns(scene.wishes[0], stop, allowed)
        (x, y, error, drift, _), parameters = self._own(state).tolist(), [0.0] * 3
        if arcs:
            (tick, coast), boxes = arcs, (stop, allowed.lower, allowed.upper)
            error = tick.errors.position + tick.trail
            parameters = tick.parameters(stop, allowed) if self._parametric else []
            parameters += coast.sector(max(map(coast.braking, boxes)), *turns)
        corners = self._corners(state, np.array(parameters))
        corners = corners.view(complex).reshape(-1, 1 + len(stop))
        moves = np.abs(corners[:, 0]) + np.abs(corners[:, 1:]) @ self._robot.limits.largest
        position, path = complex(*state[:2].tolist()), (0j, complex(x, y))
        reach = 2 * (float(moves.max()) + drift) + abs(path[1]) + error + PAD
        reach += self.fleet.body(0)

        fences: list[_Fence] = []
        for peer in scene.peers:
            beacon = peer.beacon
            extent = beacon.radius + peer.spread + abs(beacon.rest - beacon.position)
            if abs(beacon.position - position) <= reach + extent:
                fences += self._fences(position, path, error, peer, rows)
        if fences and 0 not in rows.must_stop:
            self._add(fences, corners, stop, drift, rows)
            if self._arcs and not self._robot.ramp:  # The coast holds for these turns alone.
                axis = np.eye(len(stop))[-1]
                rows.add(0, Bound((axis, turns[0]), fences[0].name))
                rows.add(0, Bound((-axis, -turns[1]), fences[0].name))

    def _turns(self, wish: Array, stop: Array, allowed: InputSet) -> tuple[float, float]:
        """Return the range of the rates of turn that a base may get on this tick."""
        low, high = float(allowed.lower[-1]), float(allowed.upper[-1])
        if self._robot.ramp:
            return min(low, float(stop[-1])), max(high, float(stop[-1]))
        turn = min(max(float(wish[-1]), low), high)
        return min(turn, 0.0), max(turn, 0.0)

    def _fences(
        self, position: complex, path: Segment, error: float, peer: Hazard, rows: Rows
    ) -> list[_Fence]:
        """A beacon's radius is the neighbour's body plus its errors, in unknown parts.

        Unless all bodies are known to be alike, the whole radius may be either.
        """
        (beacon, spread, name, _), body = peer, self.fleet.body(0)
        theirs = (beacon.position - position, beacon.rest - position)
        nearest, offset = _between(path, theirs)
        room = abs(offset) - body - error - beacon.radius - spread - PAD
        if room >= 0:
            normal = offset / abs(offset)
            taken = ((beacon.heading_for - position - nearest + offset) * normal.conjugate()).real
            share = min(max(room - taken, _SHARES[0] * room), _SHARES[1] * room)
            return [_Fence(normal, nearest, room, share, name)]
        assert self.fleet.peering is not None
        alike = self.fleet.peering.alike
        blur = spread + error + max(0.0, beacon.radius - body * alike)
        if abs(offset) + (blur - body if alike else spread + error - beacon.radius) < body:
            rows.too_close(0, name)
        if not (edges := _cone(path, theirs, blur, offset)):
            rows.must_stop[0] = name
        return [_Fence(edge, nearest, 0.0, 0.0, name) for edge in edges]

    def _add(
        self, fences: list[_Fence], corners: np.ndarray, stop: Array, drift: float, rows: Rows
    ) -> None:
        """Keep every corner behind every fence. Of rows that are parallel, only one is added."""
        *columns, names = zip(*fences, strict=True)
        normals, origins, rooms, shares = (np.array(column)[:, None] for column in columns)
        gains = (corners[:, 1:] * normals.conj()[:, :, None]).real
        idle, stopping = ((corners[:, 0] - origins) * normals.conj()).real, gains @ stop
        if (broken := (idle + stopping + rooms).min(axis=1) < -1e-12).any():
            rows.must_stop[0] = names[broken.argmax()]
            return
        limits, lengths = self._robot.limits, np.sqrt((gains * gains).sum(axis=2))
        wanted, braking = -shares - idle, stopping - RESERVE * np.abs(stopping)
        lower = gentle = np.minimum(wanted, np.maximum(-rooms - idle, braking))
        if drift:
            lower = np.maximum(
                np.minimum(wanted + drift, PUSH * limits.inner_radius * lengths), lower
            )
        fence, corner = np.nonzero((lower > -np.abs(gains) @ limits.largest) & (lengths > 1e-12))
        found = np.column_stack([gains[fence, corner], lower[fence, corner], gentle[fence, corner]])
        tightest: dict[tuple[float, ...], tuple[list[float], float, float, str]] = {}
        for (*a, bound, least), k in zip(
            (found / lengths[fence, corner, None]).tolist(), fence.tolist(), strict=True
        ):
            key, new = tuple(round(value, 12) for value in a), (a, bound, least, names[k])
            first, old_bound, old_least, name = tightest.get(key, new)
            name = names[k] if bound > old_bound else name
            tightest[key] = (first, max(bound, old_bound), max(least, old_least), name)
        for a, bound, least, name in tightest.values():
            rows.add(0, Bound((np.array(a), bound), name, least if least < bound else None))


def _coast(robot: Robot, duration: float) -> list[Expression]:
    """Return where a point mass is after holding its command so long, and where it then stops."""
    errors, limits = point_errors(robot.limits, robot.uncertainty), robot.limits
    v, u = robot.model.x[2:], robot.model.u
    fastest = ca.norm_2(v) + errors.velocity + (limits.outer_radius + errors.force) * duration
    end = duration * v + duration**2 / 2 * u
    return [end, end + fastest / (2 * (limits.inner_radius - errors.force)) * (v + duration * u)]


def _between(own: Segment, other: Segment) -> tuple[complex, complex]:
    """Return the point of one segment that is nearest to another, and its offset from that."""
    if own[0] == own[1]:
        return own[0], own[0] - _foot(own[0], other)
    pairs = [*((p, _foot(p, other)) for p in own), *((_foot(q, own), q) for q in other)]
    p, q = min(pairs, key=lambda pair: abs(pair[0] - pair[1]))
    crossing = any(((a - b) * (p - q).conjugate()).real <= 0 for a in own for b in other)
    return p, 0j if crossing else p - q


def _foot(point: complex, segment: Segment) -> complex:
    start, along = segment[0], segment[1] - segment[0]
    return start + along * min(max(((point - start) / along).real, 0), 1) if along else start


def _cone(own: Segment, other: Segment, blur: float, offset: complex) -> list[complex]:
    """Return the outermost directions to one segment, from anywhere within `blur` of another."""
    if abs(offset) <= blur:
        return []
    angles = [
        cmath.phase((p - q) / offset) + sign * math.asin(min(1.0, blur / abs(p - q)))
        for p in {*own}
        for q in {*other}
        for sign in (1, -1)
    ]
    if max(angles) - min(angles) > _WIDEST_CONE:
        return []
    return [cmath.rect(1, cmath.phase(offset) + angle) for angle in (min(angles), max(angles))]
