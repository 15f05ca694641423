"""The rows that keep two braking paths apart, as expressions.

A robot's braking path is a segment, which is a single point for a base. For a contact with the
required distance d, the barrier is h = (distance between the two segments) - d. The rows keep every
point of both sweeps on its own side of a slab across the shortest line between the segments, with

    width >= d + (1 - share) h.

Two robots need not move evenly within a tick, so each sweep also keeps the distance d from where
the other robot is now. No row asks for more than the stop commands give, so the rows can always
be met, except that a robot which drifts is asked to push away.
"""

from functools import cache
from typing import NamedTuple

import casadi as ca

from ptcbf_ros.models.base import Sweep
from ptcbf_ros.robot import Robot
from ptcbf_ros.symbolic import Expression, Mapped, norm

PAD = 1e-4  # m beyond the required distance. It absorbs rounding and the rows' tolerance.
NO_BOUND = -1e30
_ROUNDING = 1e-12
RESERVE = 0.005  # Rows ask this share less than full braking, so that they have an interior.
PUSH = 0.4  # Of the weakest limit: the most that a row asks against a drift.

Point = tuple[Expression, Expression]
"""Where it is at a zero command, and its Jacobian."""


class Layout(NamedTuple):
    """What the bodies of one fleet have in common."""

    inputs: int
    points: int
    share: float
    """Of the gap, the most that one tick may close."""
    moving: bool
    """Whether any braking path is longer than a point."""
    drifting: bool

    @property
    def size(self) -> int:
        return 9 + self.inputs + 2 * self.points * (1 + self.inputs)


class Body(NamedTuple):
    """A robot on one tick. Its record is these fields in a row, so that starts with x, y, reach."""

    position: Expression
    reach: Expression
    """No row can bind for a contact that is further than both reaches, beyond its distance."""
    rest: Expression
    error: Expression
    drift: Expression
    push: Expression
    scale: Expression
    stop: Expression
    points: list[Point]

    @classmethod
    def read(cls, record: Expression, layout: Layout) -> "Body":
        width = layout.inputs
        *head, tail = ca.vertsplit(record, [0, 2, 3, 5, 6, 7, 8, 9, 9 + width, layout.size])
        blocks = [ca.reshape(block, 2, 1 + width) for block in ca.vertsplit(tail, 2 * (1 + width))]
        return cls._make([*head, [(block[:, 0], block[:, 1:]) for block in blocks]])

    @classmethod
    def still(cls, center: Expression, layout: Layout) -> "Body":
        point = (center, ca.SX(2, layout.inputs))
        return cls(center, 0, center, 0, 0, 0, 0, ca.SX(layout.inputs, 1), [point])


def compile_body(robot: Robot, sweep: Sweep, layout: Layout) -> Mapped:
    """Return the function from a robot's state and its padded stop command to its record."""
    model, limits = robot.model, robot.limits
    stop = ca.SX.sym("stop", layout.inputs)
    blocks, move = [], 0
    for point in [*sweep.points, *sweep.points[-1:] * (layout.points - len(sweep.points))]:
        idle = ca.substitute(point, model.u, ca.SX.zeros(len(model.inputs)))
        gain = ca.jacobian(point, model.u)
        blocks.append(ca.vec(ca.horzcat(idle, gain, ca.SX(2, layout.inputs - len(model.inputs)))))
        steps = sum(norm(gain[:, k]) * most for k, most in enumerate(limits.largest.tolist()))
        move = ca.fmax(move, ca.fmin(norm(idle - sweep.position), norm(idle - sweep.rest)) + steps)
    reach = (
        norm(sweep.rest - sweep.position) + sweep.error + (move + sweep.drift) / layout.share + PAD
    )
    scale = limits.largest.max()
    push = PUSH * limits.inner_radius * (sweep.drift > 0)
    record = [
        sweep.position,
        reach,
        sweep.rest,
        sweep.error,
        sweep.drift,
        push,
        scale,
        stop,
        *blocks,
    ]
    return Mapped(ca.vertcat(model.x, stop), [ca.vertcat(*record)])


@cache
def compile_pair(layout: Layout) -> Mapped:
    """Return the function from two records and a distance to a contact's result.

    That is whether stopping is the only safe command, whether the distance is breached, and then
    each row: its coefficients for both commands, its bound, and its bound without a push.
    """
    first, second, distance = (
        ca.SX.sym("a", layout.size),
        ca.SX.sym("b", layout.size),
        ca.SX.sym("d"),
    )
    a, b = Body.read(first, layout), Body.read(second, layout)
    pairs: list[tuple[Point | None, Point | None]] = [(p, q) for p in a.points for q in b.points]
    pairs += [*((p, None) for p in a.points), *((None, q) for q in b.points)]
    return Mapped(
        ca.vertcat(first, second, distance), _contact(a, b, pairs, distance, layout, None)
    )


@cache
def compile_obstacle(layout: Layout) -> Mapped:
    """The same, from a record, a disc's centre and radius, and a guide's berth and command."""
    record, disc, guide = (
        ca.SX.sym("a", layout.size),
        ca.SX.sym("disc", 3),
        ca.SX.sym("g", 1 + layout.inputs),
    )
    a, b = Body.read(record, layout), Body.still(disc[:2], layout)
    rows = _contact(a, b, [(p, b.points[0]) for p in a.points], disc[2], layout, guide)
    return Mapped(ca.vertcat(record, disc, guide), rows)


def _contact(
    a: Body,
    b: Body,
    pairs: list[tuple[Point | None, Point | None]],
    required: Expression,
    layout: Layout,
    guide: Expression | None,
) -> list[Expression]:
    """None in place of a point of the sweep stands for the nearer end of the present segment."""
    normal, low, high = _separate(a, b, moving=layout.moving)
    gap, distance = low - high, required + PAD + a.error + b.error
    floor, none = ca.fmin(gap, distance), ca.SX(1, layout.inputs)
    distance += 0 if guide is None else guide[0]
    kept, rows, unproven = ca.fmin(gap, distance), [], 0
    for p, q in pairs:
        near, first = (low, none) if p is None else (ca.dot(normal, p[0]), normal.T @ p[1])
        far, second = (high, none) if q is None else (ca.dot(normal, q[0]), -normal.T @ q[1])
        idle, stopping = near - far, first @ a.stop + second @ b.stop
        keep = 0.0 if p is None or q is None else 1 - layout.share
        braking = ca.fmin(ca.fmax(floor - idle, stopping - RESERVE * ca.fabs(stopping)), stopping)
        lower = gentle = ca.fmin(kept + keep * (gap - kept) - idle, braking)
        if layout.drifting:
            wanted = distance + keep * (gap - distance) + a.drift + b.drift - idle
            push = a.push * norm(first) + b.push * norm(second)
            lower = ca.if_else(push > 1e-11, ca.fmax(lower, ca.fmin(wanted, push)), lower)
        if guide is not None:
            guided = ca.if_else(guide[0] > 0, ca.fmax(first @ guide[1:], floor - idle), -NO_BOUND)
            lower, gentle = ca.fmin(lower, guided), ca.fmin(gentle, guided)
        unproven = ca.logic_or(unproven, idle + stopping < floor - _ROUNDING * (1 + ca.fabs(high)))

        # At unit length in units of the limits, a tolerance on the row is absolute.
        length = ca.sqrt(ca.sumsqr(first) * a.scale**2 + ca.sumsqr(second) * b.scale**2)
        real, inverse = length > _ROUNDING, 1 / ca.fmax(length, _ROUNDING)
        rows += [first * inverse, second * inverse]
        rows += [ca.if_else(real, bound * inverse, NO_BOUND) for bound in (lower, gentle)]
    return [unproven, gap < required - 1e-9, *rows]


def _separate(a: Body, b: Body, *, moving: bool) -> tuple[Expression, Expression, Expression]:
    """Return the unit normal from b's path to a's, and where a's begins and b's ends along it."""
    shortest = a.position - b.position
    ends_a, ends_b = ([body.position, *[body.rest] * moving] for body in (a, b))
    if moving:
        for line in (*(_from_path(p, b) for p in ends_a), *(-_from_path(q, a) for q in ends_b)):
            shortest = ca.if_else(ca.sumsqr(line) < ca.sumsqr(shortest), line, shortest)
    length = ca.norm_2(shortest)
    normal = ca.if_else(length < _ROUNDING, ca.DM([1, 0]), shortest / ca.fmax(length, _ROUNDING))
    along_a, along_b = (ca.vertcat(*(ca.dot(normal, p) for p in ends)) for ends in (ends_a, ends_b))
    return normal, ca.mmin(along_a), ca.mmax(along_b)


def _from_path(point: Expression, body: Body) -> Expression:
    """Return the shortest vector from a braking path to a point."""
    along, offset = body.rest - body.position, point - body.position
    share = ca.dot(offset, along) / ca.fmax(ca.sumsqr(along), 1e-300)
    return offset - ca.fmin(ca.fmax(share, 0), 1) * along
