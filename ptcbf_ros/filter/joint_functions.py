"""The compiled functions behind `JointTick`.

Under the tube's row alone, the nearest command is clip(wish + lambda a), for one number lambda. If
that also keeps every pair's rows, it is the answer of the whole QP.
"""

import math

import casadi as ca

from ptcbf_ros.deadlines.tubes.joint import JointTube
from ptcbf_ros.filter.qp import FARTHEST_WISH
from ptcbf_ros.filter.solvers.base import TOLERANCE
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.robot import Fleet
from ptcbf_ros.safety.constraint import Indices
from ptcbf_ros.safety.sweep import PAD, Arc
from ptcbf_ros.symbolic import Buffered, Expression

DONE = -1.0
"""The outcome where the command is the answer. Otherwise it is the tube's trouble, or NaN."""


def compile_tick(
    fleet: Fleet, tube: JointTube, pairs: Indices, share: float
) -> tuple[Buffered, Buffered]:
    """Return the tick, of (states, wishes, time), and the review, of (states, wishes, commands).

    The review gives the account and the pairs' doubts. The tick gives a summary (the outcome, the
    reading and the account), its commands, the tube's row with its bound, and the doubts.
    """
    x, u, t = tube.model.x, tube.model.u, ca.SX.sym("t")
    wish = ca.SX.sym("wish", u.numel())
    scales = ca.DM([r.limits.largest.max() for r in fleet.robots for _ in r.model.inputs])
    account = _account(fleet, wish, _clip(tube.limits, wish), u)
    doubts = _doubts(fleet, x, u, pairs, share)
    review = Buffered([x, wish, u], [account, doubts])

    a, bound, trouble, reading = tube.symbolic_demand(t)
    command, met = _project(tube.limits, wish, a, bound, a * scales**2)
    account, doubts = ca.substitute([account, doubts], [u], [command])
    h, time_left = reading[0], reading[-1]
    # Every state enters h, so a number that is not finite fails one of these comparisons.
    sound = ca.logic_and(ca.fabs(h) < 1e100, ca.sumsqr(wish / scales) < FARTHEST_WISH**2)
    sound = ca.logic_and(sound, ca.logic_or(time_left > 0, h >= 0))
    done = ca.logic_all(ca.vertcat(met, trouble == 0, ca.sum1(doubts) == 0))
    summary = ca.vertcat(ca.if_else(sound, trouble + DONE * done, ca.SX.nan()), reading, account)
    return Buffered([x, wish, t], [summary, command, ca.vertcat(a, bound), doubts]), review


def _clip(limits: InputSet, u: Expression) -> Expression:
    return ca.fmin(ca.fmax(u, ca.DM(limits.lower)), ca.DM(limits.upper))


def _project(
    limits: InputSet, wish: Expression, a: Expression, bound: Expression, way: Expression
) -> tuple[Expression, Expression]:
    """Return the command after one Newton step on lambda, and whether it is the answer."""
    saturated, slopes = _clip(limits, wish), a * way
    slope = ca.fmax(ca.dot(slopes, saturated == wish), 1e-100)
    multiplier = ca.fmax(0, (bound - ca.dot(a, saturated)) / slope)
    command = _clip(limits, wish + multiplier * way)
    spare, slack = ca.dot(a, command) - bound, TOLERANCE * ca.sqrt(ca.sum1(slopes))
    return command, ca.logic_and(spare >= -slack, ca.logic_or(multiplier == 0, spare <= slack))


def _doubts(fleet: Fleet, x: Expression, u: Expression, pairs: Indices, share: float) -> Expression:
    """Return 0 for each pair whose rows certainly hold, and 1 for the others.

    An exact unicycle's sweep is within its straight step, plus or minus one to the side.
    """
    places, steps, sides, longest = [], [], [], 0
    for robot, own, v in zip(fleet.robots, ca.vertsplit(x, 3), u[::2].elements(), strict=True):
        angle = Arc(robot, fleet.period).widest.high
        length = fleet.period / share * v  # In this unit, the gap is the most that may be closed.
        places.append(own[:2])
        steps.append(length * ca.vertcat(ca.cos(own[2]), ca.sin(own[2])))
        sides.append(ca.fabs(length) * math.tan(angle))
        longest = ca.fmax(longest, ca.fabs(v) * (fleet.period / math.cos(angle)))
    doubts = [ca.SX(0, 1)]
    for i, j in pairs.tolist():
        offset = places[j] - places[i]
        distance = ca.norm_2(offset)
        gap = distance - (fleet.min_separation + PAD)
        closing = ca.dot(offset, steps[i] - steps[j]) > (gap - sides[i] - sides[j]) * distance
        doubts.append(ca.logic_or(closing, gap < longest))
    return ca.vertcat(*doubts)


def _account(fleet: Fleet, wish: Expression, saturated: Expression, u: Expression) -> Expression:
    """Return each robot's correction, and then its cause: 0 none, 1 the limits, 2 a row."""
    corrections, codes = [], []
    for robot, own, limited, command in zip(
        fleet.robots, *(ca.vertsplit(each, 2) for each in (wish, saturated, u)), strict=True
    ):
        corrections.append(ca.norm_2(command - own))
        moved = ca.sumsqr(command - limited) > (1e-9 * robot.limits.outer_radius) ** 2
        codes.append(moved + ca.logic_or(moved, ca.logic_any(limited != own)))
    return ca.vertcat(*corrections, *codes)
