"""Where a steered base can be in one step of its funnel, and in any stop that starts there."""

import math
from typing import NamedTuple

import casadi as ca

from ptcbf_ros.deadlines.routes.approach import Lateral
from ptcbf_ros.deadlines.routes.steered_bounds import Drive, Pose, Reference, largest
from ptcbf_ros.deadlines.routes.tracker import SPINE, Section
from ptcbf_ros.symbolic import Expression

_AHEAD = 0.3  # s. The spine goes at most this much further, for the error along it.


class Commands(NamedTuple):
    slowest: Expression
    """The true speeds."""
    fastest: Expression
    speed: Expression
    """The commanded one."""
    slip: Expression
    correction: Expression
    """Of the rate of turn. It is also at most k (line - psi - g y)."""
    line: Expression


class Errors(NamedTuple):
    radius: Expression
    along: Expression
    lateral: Lateral


def section(
    drive: Drive,
    nodes: list[Pose],
    ref: Reference,
    gain: Expression,
    commands: Commands,
    errors: Errors,
) -> Section:
    """The spine is the step's mean arc, lengthened by the braking path and the error along it."""
    (radius, along, lateral), (a, b) = errors, nodes[1:3]
    v, omega, half = (a.v + b.v) / 2, (a.omega + b.omega) / 2, drive.delay / 2
    speed, k = ca.fmax(ca.fabs(v), 1e-9), drive.loops[1].gain

    # How far the reference is from that arc, for a time up to half the delay outside the step.
    lever, time = a.length**2 / 8 + half * (a.length + half) / 2, a.length + half
    skew, uneven = lever * ref.swerve + ref.twist * time, lever * ref.surge
    off = (speed * skew + uneven * ref.spin + ref.shove) * time
    bulge = a.length**2 / 8 * (ref.surge + commands.speed * ref.spin)
    reach = radius + half * ref.speed + bulge + ref.shove * time

    # The stop, as in claim 1, next to the arc that goes on from where it starts.
    spin = ref.spin + commands.correction
    braking = ca.fmax(ca.fmax(commands.speed, a.drift) / drive.brakes[0], spin / drive.brakes[1])
    tau = drive.period + braking / 2
    length = commands.fastest * tau
    unequal = ca.fmax(commands.fastest - speed, speed - commands.slowest) / speed
    swing, veer = ref.turns + ca.fabs(omega) * unequal, drive.veer * (drive.period + braking)
    bend = ca.fabs(omega) / speed
    tilt = skew + bend * (uneven + along)
    # It is aside by y + l psi + l t f / 2 after a length l and a time t: a parabola, so its three
    # control points decide. The band keeps the last from having the worst of each term.
    lever = length * tau / 2
    pull = ca.fmin(lever * k, ca.fmin(length, 1 / gain))
    last = lateral.support(gain, 1 - pull * gain, length - pull) + pull * commands.line
    last += (lever - pull / k) * commands.correction + lever * swing
    middle = lateral.support(gain, 1, length / 2) + length * tilt / 2
    aside = largest(lateral.offset, middle, last + length * (tilt + veer / 2))
    slope, turned = lateral.slope + skew + tau * (commands.correction + swing) + veer, bend * length
    aside += (lateral.offset + (along + uneven) * turned / 3) * turned**2 / 2
    aside += length * slope * (commands.slip + (slope**2 + turned**2) / 6 + slope * turned / 4)
    shift = along + uneven + lateral.offset * turned + length * slope * (turned + slope) / 2
    turned += bend * shift
    behind, ahead = (
        ca.fmin(shift / speed, _AHEAD),
        ca.fmin((shift + length) / speed, _AHEAD + 2 * tau),
    )
    beyond = ca.fmax(shift - behind * speed, shift + length - ahead * speed)
    arc = ca.sqrt(aside**2 + beyond**2 + 2 * aside * ca.fabs(beyond) * ca.fmin(turned, 1))
    arc = ca.if_else(commands.slowest >= 0, arc + bend * shift**2 / 2, math.inf)
    width = ca.fmin(arc, radius + uneven + length) + off + a.drift * tau

    spacing, spine = (a.length + 2 * half + behind + ahead) / (SPINE - 1), []
    for n in range(SPINE):
        time = n * spacing - half - behind
        angle = omega * time / 2
        chord = v * time * ca.if_else(ca.fabs(angle) > 1e-9, ca.sin(angle) / angle, 1)
        spine += [a.x + chord * ca.cos(a.theta + angle), a.y + chord * ca.sin(a.theta + angle)]
    sag = speed * ca.fabs(omega) * spacing**2 / 8
    return Section(width + sag, speed * spacing, reach, [], spine)
