"""Collision avoidance: rows that keep the robots' braking paths apart, and off the obstacles.

A robot's braking path is a segment, which is a single point for a unicycle. For a contact with the
required distance d, the barrier is h = (distance between the two segments) - d. The rows keep every
point of both sweeps on its own side of a slab across the shortest line between the segments, with

    width >= d + (1 - gain * period) h.

Two robots need not move evenly within a tick, so each sweep also keeps the distance d from where
the other robot is now. No row asks for more than the stop commands give, so the rows can always
be met.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import casadi as ca
import numpy as np
from numpy.typing import NDArray

from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.symbolic import Compiled
from ptcbf_ros.tubes.base import Guide, Row

PAD = 1e-4  # m beyond the required distance. It absorbs rounding and the rows' tolerance.
_ROUNDING = 1e-12
_RESERVE = 0.005  # Rows ask this share less than full braking, so that they have an interior.
_LARGEST_SHARE = 0.5  # Of the gap, in one tick. So a tick that comes late still finds some left.
_PUSH = 0.4  # Of the weakest limit: the most that a row asks against a drift.
_PRESENT = -1  # In place of a point of the sweep: the nearer end of the present segment.

Indices = NDArray[np.intp]


class ClearanceRows(NamedTuple):
    """first . u[i] + second . u[j] >= lower, for the robots (i, j) in `Clearance.row_robots`."""

    first: Array
    second: Array
    lower: Array
    must_stop: dict[int, str]
    """Robots for which only the stop command is known to be safe, and what they stop for."""
    too_close: dict[int, str]
    """Robots whose braking path is already inside a clearance, and whose clearance it is."""
    gentle: Array | None = None
    """Bounds that the stop commands meet, if `lower` asks more than that against a drift."""


class Clearance:
    """Builds the rows of all contacts at once. Robots and obstacles are both bodies."""

    def __init__(self, fleet: Fleet) -> None:
        self._share = min(_LARGEST_SHARE, fleet.clearance_gain * fleet.period)
        self._count = count = len(fleet.robots)
        self._width = width = max(len(robot.model.inputs) for robot in fleet.robots)
        self._names = [robot.name for robot in fleet.robots]
        contacts = [
            (i, j, fleet.min_separation) for i in fleet.separated for j in fleet.separated if i < j
        ]
        centers = []
        planar = [i for i, r in enumerate(fleet.robots) if r.model.planar and not r.ramp]
        hazards = [(f"obstacle {k}", disc, planar) for k, disc in enumerate(fleet.obstacles)]
        for i, robot in enumerate(fleet.robots):
            hazards += [(name, disc, [i]) for name, disc in robot.model.own_obstacles().items()]
        for name, disc, robots in hazards:
            contacts += [(i, len(self._names), disc.radius) for i in robots]
            self._names.append(name)
            centers.append(disc.center)

        # One record for each body: position, rest, the sweep's points at u = 0, their Jacobians.
        self._sweeps = [_compile_sweep(robot, fleet.period, width) for robot in fleet.robots]
        sizes = [size for _, size in self._sweeps] + [1] * len(centers)
        self._starts = np.concatenate([[0], np.cumsum(sizes)])
        still = np.reshape(centers, (-1, 2))
        self._ends = np.zeros((len(sizes), 2, 2))
        self._ends[count:] = still[:, None]
        self._points = np.zeros((self._starts[-1] + 1, 2, 1 + width))  # The last stays zero.
        self._points[self._starts[count] : -1, :, 0] = still

        self._bodies = np.array([c[:2] for c in contacts], dtype=np.intp).reshape(-1, 2)
        self._distance = np.array([c[2] for c in contacts])
        rows = []
        for index, (i, j, _) in enumerate(contacts):
            near, far = (range(self._starts[k], self._starts[k + 1]) for k in (i, j))
            rows += [(index, a, b) for a in near for b in far]
            if j < count:
                rows += [(index, a, _PRESENT) for a in near] + [(index, _PRESENT, b) for b in far]
        self._contact, self._near, self._far = np.array(rows, dtype=np.intp).reshape(-1, 3).T
        self._present = self._near == _PRESENT, self._far == _PRESENT
        bodies = self._bodies[self._contact]
        self.row_robots: Indices = np.where(bodies < count, bodies, -1)
        """The two robots of each row; the second is -1 for an obstacle."""
        self._known = (bodies[:, 1] >= count) & (bodies[:, 1] < count + len(fleet.obstacles))
        self._uncertain = any(robot.uncertainty for robot in fleet.robots)
        self._errors = np.zeros((len(sizes), 2))
        self._push = np.array([_PUSH * robot.limits.inner_radius() for robot in fleet.robots])

    def rows(
        self, states: Sequence[Array], stops: Array, guides: Mapping[int, Guide]
    ) -> ClearanceRows:
        """Return this tick's rows, given the stop commands as the rows of an array."""
        for i, ((sweep, size), state) in enumerate(zip(self._sweeps, states, strict=True)):
            values = sweep(state)
            self._ends[i], self._errors[i] = values[:4].reshape(2, 2), values[4:6]
            self._points[self._starts[i] : self._starts[i + 1]] = values[6:].reshape(
                size, 2, 1 + self._width
            )
        normal, low, high = separate(self._ends[self._bodies[:, 0]], self._ends[self._bodies[:, 1]])
        gaps, contact = low - high, self._contact
        gap, distance, drift = gaps[contact], self._distance[contact] + PAD, 0.0
        if self._uncertain:
            error, drift = self._errors[self._bodies].sum(axis=1)[contact].T
            distance += error
        near_now, far_now = self._present
        keep = (1 - self._share) * ~(near_now | far_now)

        normal = normal[contact, :, None]
        near, far = ((normal * self._points[k]).sum(axis=1) for k in (self._near, self._far))
        first, second = near[:, 1:], -far[:, 1:]
        idle = near[:, 0] + near_now * low[contact] - far[:, 0] - far_now * high[contact]
        i, j = self.row_robots.T
        stopping = (first * stops[i] + second * stops[j]).sum(axis=1)
        floor = np.minimum(gap, distance)
        braking = np.minimum(
            np.maximum(floor - idle, stopping - _RESERVE * np.abs(stopping)), stopping
        )
        guided = np.full(len(gap), np.inf)
        for robot, (command, berth) in guides.items():
            own = self._known & (i == robot)
            distance = distance + berth * own
            guided[own] = np.maximum(first[:, : len(command)] @ command, floor - idle)[own]
        kept = np.minimum(gap, distance)
        lower = np.minimum(np.minimum(kept + keep * (gap - kept) - idle, braking), guided)

        gentle = None
        if np.any(drift):  # Stopping does not hold such a robot, so it is asked to push away.
            wanted = distance + keep * (gap - distance) + drift - idle
            push = np.linalg.norm(first, axis=1) * self._push[i] * (self._errors[i, 1] > 0)
            push += np.linalg.norm(second, axis=1) * self._push[j] * (self._errors[j, 1] > 0)
            most = np.minimum(np.maximum(push, braking), guided)
            gentle, lower = (
                lower,
                np.where(drift, np.maximum(lower, np.minimum(wanted, most)), lower),
            )
        unproven = contact[idle + stopping < floor - _ROUNDING * (1 + np.abs(high[contact]))]
        breached = np.flatnonzero(gaps < self._distance - 1e-9)
        return ClearanceRows(
            first, second, lower, self._blame(unproven), self._blame(breached), gentle
        )

    def own_rows(self, rows: ClearanceRows, robot: int, limits: InputSet) -> list[tuple[Row, str]]:
        """Return a robot's rows for obstacles that some command could break, with their names."""
        length = np.sqrt((rows.first**2).sum(axis=1))
        chosen = (rows.lower > -length * limits.outer_radius) & (length > _ROUNDING)
        size = len(limits.lower)
        return [
            ((rows.first[k, :size], rows.lower[k]), self.partner(k, robot))
            for k in np.flatnonzero(chosen & (self.row_robots[:, 0] == robot)).tolist()
        ]

    def partner(self, row: int, robot: int) -> str:
        """Return the name of what a row keeps the robot away from."""
        i, j = self._bodies[self._contact[row]]
        return str(self._names[j if i == robot else i])

    def _blame(self, contacts: Indices) -> dict[int, str]:
        blamed = {}
        for i, j in self._bodies[contacts].tolist():
            blamed[i] = self._names[j]
            if j < self._count:
                blamed[j] = self._names[i]
        return blamed


def separate(a: Array, b: Array) -> tuple[Array, Array, Array]:
    """Return unit normals from the segments b to a, and where a begins and b ends along them.

    Each argument has the shape (contacts, 2 ends, 2 coordinates). The difference of the last two
    results is the distance between the segments, and it is not positive where they cross.
    """
    if np.array_equal(a[:, 0], a[:, 1]) and np.array_equal(b[:, 0], b[:, 1]):
        shortest = a[:, 0] - b[:, 0]
    else:
        lines = np.concatenate([_from_segment(a, b), -_from_segment(b, a)], axis=1)
        shortest = lines[np.arange(len(a)), np.argmin((lines**2).sum(axis=2), axis=1)]
    length = np.hypot(shortest[:, 0], shortest[:, 1])
    touching = length < _ROUNDING
    shortest[touching], length[touching] = (1.0, 0.0), 1.0
    normal = shortest / length[:, None]
    along_a, along_b = np.einsum("cd,ced->ce", normal, a), np.einsum("cd,ced->ce", normal, b)
    return normal, along_a.min(axis=1), along_b.max(axis=1)


def _from_segment(points: Array, segments: Array) -> Array:
    """Return the shortest vector from each segment to each of its two points."""
    start = segments[:, :1]
    along = segments[:, 1:] - start
    squared = np.maximum((along**2).sum(axis=2, keepdims=True), 1e-300)
    share = np.clip(((points - start) * along).sum(axis=2, keepdims=True) / squared, 0, 1)
    vectors: Array = points - start - share * along
    return vectors


def _compile_sweep(robot: Robot, period: float, width: int) -> tuple[Compiled, int]:
    """Return the function that gives a robot's record, and the number of points in it."""
    model = robot.model
    sweep = model.sweep(robot.limits, period, robot.uncertainty)
    points = ca.vertcat(ca.SX(0, 1), *sweep.points)
    padding = ca.SX(points.numel(), width - len(model.inputs))
    idle = ca.substitute(points, model.u, ca.SX.zeros(len(model.inputs)))
    affine = ca.horzcat(idle, ca.jacobian(points, model.u), padding)
    return Compiled([model.x], [sweep.position, sweep.rest, sweep.error, sweep.drift, affine]), len(
        sweep.points
    )
