"""What the funnel of a steered base is worked out from, and what it carries between steps."""

from itertools import pairwise
from typing import NamedTuple

import casadi as ca

from ptcbf_ros.deadlines.routes.approach import Lateral
from ptcbf_ros.deadlines.routes.band import CARRIED, Carried, Loop
from ptcbf_ros.symbolic import Expression


class Drive(NamedTuple):
    """A base in one direction of travel. Pairs are for the speed and the rate of turn."""

    period: float
    delay: float
    limits: tuple[float, float]
    loops: tuple[Loop, Loop]
    brakes: tuple[float, float]
    errors: tuple[float, float]
    """The declared ones in x and y, and their norm."""
    position: float
    heading: float
    slips: tuple[float, float]
    """In that direction, and the larger of both."""
    veer: float
    play: float
    """The usual error in following a heading, in rad, and that along the route, in m."""
    along: float
    budget: float
    """How much of the rate of turn may go into closing an offset, in rad/s."""


class Pose(NamedTuple):
    """A node. The inputs are linear from one to the next, and the rest is the step's."""

    x: Expression
    y: Expression
    length: Expression
    theta: Expression
    v: Expression
    omega: Expression
    shove_x: Expression
    """The reference is pushed evenly through the step by these, in m and rad."""
    shove_y: Expression
    twist: Expression
    drift: Expression
    """A bound on the sideways speed that a holonomic base is still braking."""
    cruise: Expression
    """The speed that the gains are for."""
    steers: Expression
    """1 if the law closes an offset, and 0 if it only follows the heading."""
    ceiling: Expression
    """The speed that corrections may not take it beyond, in a speed zone."""
    least: Expression
    """The least bound on the offset, in a route that has been widened."""
    gain: Expression
    """The highest g, and the least clips. A course takes its route's, so that the two compare."""
    speeding: Expression
    angle: Expression
    turning: Expression


class Law(NamedTuple):
    """One step's g at its two ends, and the clips of the speed, of the aim and of the turn."""

    gain: Expression
    next_gain: Expression
    speeding: Expression
    angle: Expression
    turning: Expression


class Recent(NamedTuple):
    """The last step's law and bounds, which the next step's first ticks depend on."""

    gain: Expression
    ungain: Expression
    """Minus g, so that bounds only compare for the same one."""
    angle: Expression
    fastest: Expression
    """These four are its `Motion`."""
    push: Expression
    veer: Expression
    morph: Expression
    surge: Expression
    blur_heading: Expression
    """These are the rates at which the delay adds to the error in each predicted state."""
    blur_x: Expression
    blur_y: Expression


class Bounds(NamedTuple):
    """Less is tighter in each, after the same step."""

    radius: Expression
    along: Expression
    lateral: Lateral
    speed: Carried
    turn: Carried
    plain: Carried
    """The same correction's band for the heading alone."""
    recent: Recent
    noise: Expression
    """E_y, as the heading's band has it."""
    grace: Expression
    """If it is not 0, the bounds have been widened for a free command and must not fall yet."""

    def flat(self) -> list[Expression]:
        return [x for part in self for x in (part if isinstance(part, tuple) else [part])]

    @classmethod
    def read(cls, x: list[Expression]) -> "Bounds":
        end = 6 + 3 * CARRIED
        speed, turn, plain = (Carried(*x[k : k + CARRIED]) for k in range(6, end, CARRIED))
        return cls(x[0], x[1], Lateral(*x[2:6]), speed, turn, plain, Recent(*x[end:-2]), *x[-2:])


SIZES = len(Pose._fields), 8 + 3 * CARRIED + len(Recent._fields)


def largest(*values: Expression) -> Expression:
    return ca.mmax(ca.vertcat(*values))


class Reference:
    """Bounds on the reference, for all that the ticks of one step and their delays can meet."""

    def __init__(self, drive: Drive, nodes: list[Pose]) -> None:
        steps, (a, b) = list(pairwise(nodes)), nodes[1:3]
        self.lag = lag = (drive.delay + drive.period) / 2
        """The most by which a command is out of step with the reference, in s."""

        def slopes(name: str) -> list[Expression]:
            return [(getattr(b, name) - getattr(a, name)) / a.length for a, b in steps]

        def span(name: str) -> tuple[Expression, Expression, Expression]:
            first, last, rates = getattr(a, name), getattr(b, name), slopes(name)
            ends = ca.vertcat(first - lag * rates[0], first, last, last + lag * rates[2])
            return ca.mmin(ends), ca.mmax(ends), largest(*map(ca.fabs, rates))

        self.slow, self.fast, self.surge = span("v")
        right, left, self.swerve = span("omega")
        self.speed, mean = ca.fmax(-self.slow, self.fast), (a.omega + b.omega) / 2
        self.twist = largest(*(ca.fabs(a.twist) / a.length for a, _ in steps))
        self.spin, self.turns = (
            ca.fmax(-right, left) + self.twist,
            ca.fmax(left - mean, mean - right),
        )
        # Simpson's rule gives the positions. Its error in a step counts as a shove.
        errors = [_simpson_error(a, b) for a, b in steps]
        shoves = (
            (ca.hypot(a.shove_x, a.shove_y) + e) / a.length
            for a, e in zip(nodes, errors, strict=False)
        )
        self.rounding, self.shove = errors[1], largest(*shoves)


def _simpson_error(a: Pose, b: Pose) -> Expression:
    """It is h^5 / 2880 times the fourth derivative of v exp(i theta)."""
    turn = a.length * ca.fmax(ca.fabs(a.omega), ca.fabs(b.omega)) + ca.fabs(a.twist)
    travel = a.length * ca.fmax(ca.fabs(a.v), ca.fabs(b.v))
    return travel * turn**2 * (60 + 20 * turn + turn**2) / 2880
