"""The funnel of a base that drives along its heading. docs/routes.md proves it as claim 11.

In the frame of the reference (v_r, w_r), the errors of the state that a command acts on have

    dx/dt = v cos(psi) - v_r + w_r y,    dy/dt = v sin(psi) - w_r x,    dpsi/dt = omega - w_r.

For the true delay D, the reference is taken D - delay / 2 later. That shifts the robot along its
route and does not push it off, except where the reference's inputs change.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import casadi as ca
import numpy as np

from ptcbf_ros.deadlines.routes.band import (
    CARRIED,
    TILT,
    Approach,
    Band,
    Carried,
    Lateral,
    Loop,
    Step,
)
from ptcbf_ros.deadlines.routes.tracker import EXTRA, SPINE, Section
from ptcbf_ros.symbolic import Expression

SURPLUS = 0.18
"""The rate of turn may be corrected by this share of k times the play, beyond its drift."""

_WIDEST = 1.2  # rad. The bounds hold for errors in the heading up to this.
_PASSES = 3  # Each starts from bounds that hold all through the step, and tightens them.
_SECTORS = np.linspace(0, math.pi / 2, 7)
_AHEAD = 0.3  # s. The spine goes at most this much further, for the error along it.


class Drive(NamedTuple):
    """A base in one direction of travel. Pairs are for the speed and the rate of turn."""

    period: float
    delay: float
    limits: tuple[float, float]
    loops: tuple[Loop, Loop]
    brakes: tuple[float, float]
    position: float
    """The declared error, as a norm."""
    heading: float
    slips: tuple[float, float]
    """In that direction, and the larger of both."""
    veer: float
    play: float
    """The usual error in following a heading, in rad, and that along the route, in m."""
    along: float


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
    gain: Expression
    angle: Expression
    speeding: Expression
    """The least clips. A course takes them from its route, so that their bounds compare."""
    turning: Expression


class Recent(NamedTuple):
    """The last step's bounds on rates, which the next step's first ticks depend on."""

    veer: Expression
    sideways: Expression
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
        end = 5 + 3 * CARRIED
        speed, turn, plain = (Carried(*x[k : k + CARRIED]) for k in range(5, end, CARRIED))
        return cls(x[0], x[1], Lateral(*x[2:5]), speed, turn, plain, Recent(*x[end:-2]), *x[-2:])


SIZES = len(Pose._fields), 7 + 3 * CARRIED + len(Recent._fields)


def _most(*values: Expression) -> Expression:
    return ca.mmax(ca.vertcat(*values))


class _Reference:
    """Bounds on the reference, for all that the ticks of one step and their delays can meet."""

    def __init__(self, drive: Drive, nodes: list[Pose]) -> None:
        steps, lag = list(pairwise(nodes)), (drive.period + drive.delay) / 2

        def span(name: str) -> tuple[Expression, Expression, Expression]:
            slopes = [(getattr(b, name) - getattr(a, name)) / a.length for a, b in steps]
            first, last = (getattr(node, name) for node in nodes[1:3])
            ends = ca.vertcat(first - lag * slopes[0], first, last, last + lag * slopes[2])
            return ca.mmin(ends), ca.mmax(ends), _most(*map(ca.fabs, slopes))

        self.slow, self.fast, self.surge = span("v")
        right, left, self.swerve = span("omega")
        self.twist = _most(*(ca.fabs(a.twist) / a.length for a, _ in steps))
        self.spin, self.turns, self.lag = ca.fmax(-right, left) + self.twist, left - right, lag
        # Simpson's rule gives the positions. Its error in a step counts as a shove.
        errors = [_simpson_error(a, b) for a, b in steps]
        shoves = (
            (ca.hypot(a.shove_x, a.shove_y) + e) / a.length
            for a, e in zip(nodes, errors, strict=False)
        )
        self.rounding, self.shove = errors[1], _most(*shoves)


def advance(
    drive: Drive, vector: Expression, table: list[Expression], extra: Expression
) -> tuple[list[Expression], Section]:
    """Return the bounds after a step, and its section."""
    old, nodes = Bounds.read(ca.vertsplit(vector)), [Pose(*ca.vertsplit(each)) for each in table]
    (before, node, *_), ref, half = nodes, _Reference(drive, nodes), drive.delay / 2
    step, more = Step(node.length * (old.grace == 0), node.length, drive.period), 1 + EXTRA * extra
    position = drive.position + ref.rounding + extra * EXTRA * drive.along
    heading = drive.heading + extra * EXTRA * drive.play
    veer = drive.veer * more + ref.lag * ref.swerve + ref.twist
    push, gain, angle = ref.shove + node.drift, node.gain, node.angle

    clips = _clips(drive, ref, old, node)
    speed = Band(old.speed, step, drive.loops[0], clips[0], ref.surge)
    turn, plain = (
        Band(each, step, drive.loops[1], clips[1], ref.swerve) for each in (old.turn, old.plain)
    )
    low, commanded = ref.slow - speed.most, ca.fmax(speed.most - ref.slow, ref.fast + speed.most)
    slip = more * ca.if_else(low < -1e-9, drive.slips[1], drive.slips[0])
    slowest, fastest = low - slip * ca.fabs(low), commanded * (1 + slip)
    idle = slip * commanded + ref.lag * ref.surge + push

    blur_heading = turn.most + 2 * veer
    noise_heading = heading + half * ca.fmax(blur_heading, old.recent.blur_heading)
    first = old.lateral.regained(before.gain, gain)
    plain.settle(noise_heading, veer, ca.fmax(before.angle - angle, 0))
    last_slope = plain.advance(first.slope, angle, veer, ca.fmax(veer, old.recent.veer))
    slope = ca.fmax(first.slope, last_slope)
    radius = old.radius + node.length * (speed.most + idle + fastest * slope)
    along, widest = radius, Lateral(radius, slope, slope + TILT * gain * radius)
    surge, back = idle + fastest * slope**2 / 2, ca.fmax(-slowest, 0) * slope
    speeds = ca.fmax(slowest, 0) * (1 - slope**2 / 6), fastest
    for _ in range(_PASSES):
        offset, shared = widest.offset, half * ref.swerve * radius + push
        sideways = fastest * slope + ref.spin * along + push
        blur_x = speed.most + 2 * surge + ref.spin * offset + shared
        blur_x += fastest * (slope + noise_heading) * noise_heading
        blur_y = sideways + fastest * (noise_heading + slip * slope) + shared
        recent = Recent(veer, sideways, surge + ref.spin * offset, blur_heading, blur_x, blur_y)
        held = Recent(*map(ca.fmax, recent, old.recent))
        crossing = ca.fmin(1, ref.spin * drive.delay)
        noise_x = position + half * (held.blur_x + crossing * held.blur_y)
        noise_y = position + half * (held.blur_y + crossing * held.blur_x)

        # How far the step's new gains move clip(g (y - E_y), angle).
        seen = offset + noise_y + drive.period * held.sideways
        jump = ca.fabs(gain - before.gain) * ca.fmin(
            before.angle / ca.fmin(gain, before.gain), seen
        )
        jump += ca.fabs(angle - before.angle) + before.gain * ca.fmax(old.noise - noise_y, 0)
        turn.settle(noise_heading, veer + gain * sideways, jump)
        speed.settle(noise_x, recent.surge)
        last_along = speed.advance(old.along, 0, recent.surge, held.surge)
        along = ca.fmin(along, ca.fmax(old.along, last_along))
        approach = Approach(gain, angle, speeds, ref.spin * along + push + back, veer)
        last_offset, last_mixed = approach.advance(first, widest, turn, step, noise_y, held[:2])
        widest = Lateral(
            *map(ca.fmin, widest, first.widest(Lateral(last_offset, slope, last_mixed)))
        )

    # The reference's turn moves x into y and y into x, which leaves their norm as it is.
    growth = 0
    for near, far in pairwise(_SECTORS):
        x, y = old.radius * math.cos(far), old.radius * math.sin(near)
        ahead = speed.correction(x, held.surge) + surge
        aside = approach.across(ca.fmin(slope, widest.mixed - TILT * gain * y)) + push + back
        rate = ca.fmax(ahead * math.cos(near), ahead * math.cos(far))
        growth = ca.fmax(growth, rate + ca.fmax(aside * math.sin(near), aside * math.sin(far)))
    radius = ca.fmin(radius, old.radius + node.length * growth)
    last_offset, last_along = ca.fmin(last_offset, radius), ca.fmin(last_along, radius)
    last_slope = ca.fmin(last_slope, last_mixed + TILT * gain * last_offset)
    lateral, last_radius = (
        Lateral(last_offset, last_slope, last_mixed),
        ca.hypot(last_along, last_offset),
    )
    bands = speed.carried, turn.carried, plain.carried
    new = Bounds(ca.fmin(radius, last_radius), last_along, lateral, *bands, recent, noise_y, 0)

    widest, along = widest._replace(offset=ca.fmin(widest.offset, radius)), ca.fmin(along, radius)
    errors = ca.fmin(radius, ca.hypot(along, widest.offset)), along, widest
    section = _section(drive, nodes, ref, _Commands(slowest, fastest, commanded, turn.most), errors)
    return new.flat(), section._replace(
        width=ca.if_else(slope < _WIDEST, section.width, math.inf),
        own=[*clips, along + noise_x, widest.offset + noise_y, slope + noise_heading],
    )


def _clips(drive: Drive, ref: _Reference, old: Bounds, node: Pose) -> list[Expression]:
    """Return how far each input may be corrected. Any clips within the limits would be sound.

    Each is the input's drift and a little more. The speed's stays well below the speed itself,
    because only a robot that is sure to be moving can steer an offset away.
    """
    v, (offset, slope, _), lag = ca.fmax(ref.fast, 0), old.lateral, ref.lag
    speeding = v * (drive.slips[0] + slope**2 / 2) + 1.8 * lag * ref.surge + ref.spin * offset
    speeding += 0.4 * v * (drive.slips[0] + drive.play) + 0.55 * ca.fmax(old.along - drive.along, 0)
    speeding = ca.fmin(speeding, ca.fmin(drive.limits[0] - v, 0.4 * ref.slow))
    sideways = (v + speeding) * (node.angle + drive.play) + ref.spin * old.along
    turning = drive.veer + lag * ref.swerve + 1.06 * TILT * node.gain * sideways
    turning = ca.fmin(
        turning + SURPLUS * drive.loops[1].gain * drive.play, drive.limits[1] - ref.spin
    )
    return [ca.fmax(speeding, node.speeding), ca.fmax(turning, node.turning)]


class _Commands(NamedTuple):
    slowest: Expression
    """The true speeds."""
    fastest: Expression
    speed: Expression
    """The commanded one."""
    correction: Expression
    """Of the rate of turn."""


def _section(
    drive: Drive,
    nodes: list[Pose],
    ref: _Reference,
    commands: _Commands,
    errors: tuple[Expression, Expression, Lateral],
) -> Section:
    """The spine is the step's mean arc, lengthened by the braking path and the error along it."""
    (radius, along, (offset, slope, mixed)), (a, b) = errors, nodes[1:3]
    v, omega, half = (a.v + b.v) / 2, (a.omega + b.omega) / 2, drive.delay / 2
    speed, tilt = ca.fmax(ca.fabs(v), 1e-9), TILT * a.gain

    # How far the reference is from that arc, for a time up to half the delay outside the step.
    lever, time = a.length**2 / 8 + half * (a.length + half) / 2, a.length + half
    skew, uneven = lever * ref.swerve + ref.twist * time, lever * ref.surge
    off = (speed * skew + uneven * ref.spin + ref.shove) * time
    bulge = a.length**2 / 8 * (ref.surge + commands.speed * ref.spin)
    reach = radius + half * ca.fmax(-ref.slow, ref.fast) + bulge + ref.shove * time

    # The stop, as in claim 1, next to the arc that goes on from where it starts.
    spin = ref.spin + commands.correction
    braking = ca.fmax(ca.fmax(commands.speed, a.drift) / drive.brakes[0], spin / drive.brakes[1])
    tau = drive.period + braking / 2
    length = commands.fastest * tau
    unequal = ca.fmax(commands.fastest - speed, speed - commands.slowest) / speed
    swing = commands.correction + ref.turns + ca.fabs(omega) * unequal
    stray = length * (tau * swing + drive.veer * (drive.period + braking)) / 2
    slope, bend, lever = slope + skew, ca.fabs(omega) / speed, ca.fmin(length, 1 / tilt)
    tilted = (1 - tilt * lever) * offset + lever * (mixed + skew) + (length - lever) * slope
    aside = ca.fmax(offset, ca.fmin(tilted, offset + length * slope))
    shift = along + uneven + length * slope * (bend * length + slope) / 2
    turned = bend * (length + shift)
    aside += length * slope**2 * turned / 4
    behind, ahead = (
        ca.fmin(shift / speed, _AHEAD),
        ca.fmin((shift + length) / speed, _AHEAD + 2 * tau),
    )
    beyond = ca.fmax(shift - behind * speed, shift + length - ahead * speed)
    arc = ca.sqrt(aside**2 + beyond**2 + 2 * aside * ca.fabs(beyond) * ca.fmin(turned, 1))
    arc += stray + shift * bend * (length + shift / 2)
    arc = ca.if_else(ca.logic_and(turned < 1.5, commands.slowest >= 0), arc, math.inf)
    width = ca.fmin(arc, radius + uneven + length) + off + a.drift * tau

    spacing, spine = (a.length + 2 * half + behind + ahead) / (SPINE - 1), []
    for k in range(SPINE):
        time = k * spacing - half - behind
        angle = omega * time / 2
        chord = v * time * ca.if_else(ca.fabs(angle) > 1e-9, ca.sin(angle) / angle, 1)
        spine += [a.x + chord * ca.cos(a.theta + angle), a.y + chord * ca.sin(a.theta + angle)]
    sag = speed * ca.fabs(omega) * spacing**2 / 8
    return Section(width + sag, speed * spacing, reach, [], spine)


def _simpson_error(a: Pose, b: Pose) -> Expression:
    """It is h^5 / 2880 times the fourth derivative of v exp(i theta)."""
    turn = a.length * ca.fmax(ca.fabs(a.omega), ca.fabs(b.omega)) + ca.fabs(a.twist)
    travel = a.length * ca.fmax(ca.fabs(a.v), ca.fabs(b.v))
    return travel * turn**2 * (60 + 20 * turn + turn**2) / 2880
