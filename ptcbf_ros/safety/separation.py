"""The rows that keep two sweeps apart, as expressions. A disc is a sweep that never moves.

Let n be the direction of the shortest line between the braking paths, g their gap along it, and d
the required distance plus the errors of both. With h = g - d, the rows are the barrier condition

    n . (a(u) - b(u')) >= d + (1 - share) h

for all corners a and b. Two robots need not move evenly within a tick, so each corner also keeps d
from the other's present path.

If h < 0, the true paths may still be far enough apart. Each robot may then only recede, along every
direction that the true n can have. Those are within asin(errors / g) of the measured one.

No row asks for more than the stop commands give, except that a robot which drifts has to push away.
If the stop commands themselves break a row, both robots stop, as an earlier tick has checked.
"""

from functools import cache
from itertools import pairwise
from typing import NamedTuple

import casadi as ca

from ptcbf_ros.safety.records import Corner, Layout, Record
from ptcbf_ros.safety.sweep import PAD
from ptcbf_ros.symbolic import Expression, Mapped

RESERVE = 0.005
"""Rows ask this share less than full braking, so that they have an interior."""

_NO_BOUND = -1e30
_ROUNDING = 1e-12


class _Slab(NamedTuple):
    """The empty strip between two braking paths. Places are from each robot's own position."""

    normal: Expression
    """From the second robot to the first."""
    gap: Expression
    near: Expression
    """The first path's point that is nearest to the second."""
    far: Expression
    low: Expression
    """Where the first path begins along the normal."""
    high: Expression
    """Where the second path ends."""


@cache
def compile_pair(layout: Layout) -> Mapped:
    """Return the function from two records and a distance to a contact's result.

    That is whether stopping is the only safe command, whether the distance is certainly breached,
    and then each row: its coefficients for both commands, its bound, and its bound without a push.
    """
    rows, distance = [ca.SX.sym(name, layout.size) for name in "ab"], ca.SX.sym("d")
    a, b = (Record.read(row, layout) for row in rows)
    result = _contact(a, b, distance, a.error + a.trail + b.error + b.trail, layout)
    return Mapped(ca.vertcat(*rows, distance), result)


@cache
def compile_disc(layout: Layout) -> Mapped:
    """The same, from a record, and a disc's x, y and radius."""
    row, disc = ca.SX.sym("a", layout.size), ca.SX.sym("disc", 3)
    a, b = Record.read(row, layout), Record.still(disc[:2], layout)
    return Mapped(ca.vertcat(row, disc), _contact(a, b, disc[2], a.error, layout))


def _contact(
    a: Record, b: Record, required: Expression, errors: Expression, layout: Layout
) -> list[Expression]:
    distance, slab = required + PAD + errors, _slab(a, b, layout)
    breached = slab.gap + a.doubt + b.doubt < required - 1e-9
    if layout.curved:
        slab = _round_arcs(slab, a, b, distance, layout)
    floor, normals, must_stop = ca.fmin(slab.gap, distance), [slab.normal], 0
    if layout.uncertain:
        unsure = ca.logic_and(ca.logic_and(slab.gap < distance, errors > 0), a.push + b.push == 0)
        must_stop = ca.logic_and(unsure, errors >= slab.gap)
        sine = ca.if_else(unsure, errors / ca.fmax(slab.gap, errors + _ROUNDING), 0)
        ahead, aside = ca.sqrt(1 - sine**2) * slab.normal, sine * slab.normal[::-1] * [-1, 1]
        normals = [ahead + aside, ahead - aside]
    rows = []
    for idle, first, second, keep in _gaps(a, b, slab, normals, layout):
        stopping = first @ a.stop + second @ b.stop
        must_stop = ca.logic_or(must_stop, idle + stopping < floor - _ROUNDING * (1 + slab.gap))
        braking = ca.fmin(ca.fmax(floor - idle, stopping - RESERVE * ca.fabs(stopping)), stopping)
        lower = gentle = ca.fmin(floor + keep * (slab.gap - floor) - idle, braking)
        if layout.drifting:
            wanted = distance + keep * (slab.gap - distance) + a.drift + b.drift - idle
            push = a.push * ca.norm_2(first) + b.push * ca.norm_2(second)
            lower = ca.if_else(push > 1e-11, ca.fmax(lower, ca.fmin(wanted, push)), lower)

        # At unit length in units of the limits, a tolerance on the row is absolute.
        length = ca.sqrt(ca.sumsqr(first) * a.scale**2 + ca.sumsqr(second) * b.scale**2)
        real, inverse = length > _ROUNDING, 1 / ca.fmax(length, _ROUNDING)
        rows += [first * inverse, second * inverse]
        rows += [ca.if_else(real, bound * inverse, _NO_BOUND) for bound in (lower, gentle)]
    return [must_stop, breached, *rows]


def _gaps(
    a: Record, b: Record, slab: _Slab, normals: list[Expression], layout: Layout
) -> list[tuple[Expression, Expression, Expression, float]]:
    """Return each row's gap at zero commands, its Jacobians, and the share of h that it keeps."""
    none, keep = ca.SX(1, layout.inputs), 1 - layout.share

    def retreats(
        corners: list[Corner], sign: int, normal: Expression
    ) -> list[tuple[Expression, Expression]]:
        """Return how far each corner is behind the slab's face, and the Jacobian of that."""
        nearest, face = (slab.near, slab.low) if sign > 0 else (slab.far, slab.high)
        face = face + ca.dot(normal - slab.normal, nearest)
        return [(sign * (ca.dot(normal, p) - face), sign * normal.T @ J) for p, J in corners]

    gaps = [
        (slab.gap + p + q, first, second, keep)
        for p, first in retreats(a.corners, 1, slab.normal)
        for q, second in retreats(b.corners, -1, slab.normal)
    ]
    for normal in normals:
        alone = 0.0 if b.corners else keep
        gaps += [(slab.gap + p, J, none, alone) for p, J in retreats(a.corners, 1, normal)]
        gaps += [(slab.gap + q, none, J, alone) for q, J in retreats(b.corners, -1, normal)]
    return gaps


def _slab(a: Record, b: Record, layout: Layout, *, outline: bool = False) -> _Slab:
    """Return the slab between the segments to the robots' rests. Its gap is their distance.

    With `outline`, a curved first robot takes the normal from the edges of its stop's sweep.
    """
    offset, origin = a.position - b.position, ca.SX(2, 1)
    near, far, ends_a, ends_b = origin, origin, [origin], [origin]
    if layout.moving:
        ends_a, ends_b = [origin, a.rest], [origin, b.rest]
        options = [(p, _foot(offset + p, b.rest)) for p in ends_a]
        if outline:
            ring = [origin, *(a.curved * (p + J @ a.stop) for p, J in a.corners), origin]
            options += [(p + _foot(-offset - p, q - p), origin) for p, q in pairwise(ring)]
        for p, q in [*options, *((_foot(q - offset, a.rest), q) for q in ends_b)]:
            nearer = ca.sumsqr(offset + p - q) < ca.sumsqr(offset + near - far)
            near, far = ca.if_else(nearer, p, near), ca.if_else(nearer, q, far)
    shortest = offset + near - far
    length = ca.norm_2(shortest)
    normal = ca.if_else(length < _ROUNDING, ca.DM([1, 0]), shortest / ca.fmax(length, _ROUNDING))
    low, high = ca.mmin(normal.T @ ca.horzcat(*ends_a)), ca.mmax(normal.T @ ca.horzcat(*ends_b))
    return _Slab(normal, ca.dot(normal, offset) + low - high, near, far, low, high)


def _round_arcs(slab: _Slab, a: Record, b: Record, distance: Expression, layout: Layout) -> _Slab:
    """Narrow a slab to the sweeps of the stop commands, for robots that brake on an arc.

    Such a robot's true path is not its segment. So where that leaves too little, the slab is taken
    from its position, which is on that path.
    """
    if not b.corners:
        slab = _slab(a, b, layout, outline=True)
    low, high = slab.low, slab.high
    for p, J in a.corners:
        low = ca.if_else(a.curved, ca.fmin(low, ca.dot(slab.normal, p + J @ a.stop)), low)
    for q, J in b.corners:
        high = ca.if_else(b.curved, ca.fmax(high, ca.dot(slab.normal, q + J @ b.stop)), high)
    narrowed = slab._replace(gap=slab.gap + low - slab.low - high + slab.high, low=low, high=high)
    a, b = (each._replace(rest=each.rest * (1 - each.curved)) for each in (a, b))
    both = zip(narrowed, _slab(a, b, layout), strict=True)
    return _Slab(*(ca.if_else(narrowed.gap >= distance, first, second) for first, second in both))


def _foot(point: Expression, end: Expression) -> Expression:
    """Return the nearest point of the segment from the origin to `end`."""
    return ca.fmin(ca.fmax(ca.dot(point, end) / ca.fmax(ca.sumsqr(end), 1e-300), 0), 1) * end
