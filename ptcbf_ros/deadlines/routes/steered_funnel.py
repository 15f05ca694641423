"""The funnel of a base that drives along its heading. docs/routes.md proves it as claim 11.

In the frame of the reference (v_r, w_r), the errors of the state that a command acts on have

    dx/dt = v cos(psi) - v_r + w_r y,    dy/dt = v sin(psi) - w_r x,    dpsi/dt = omega - w_r.

For the true delay D, the reference is taken D - delay / 2 later. That shifts the robot along its
route and does not push it off, except where the reference's inputs change.
"""

import math

import casadi as ca

from ptcbf_ros.deadlines.routes.approach import Approach, Lateral, Motion
from ptcbf_ros.deadlines.routes.band import Band, Step
from ptcbf_ros.deadlines.routes.steered_bounds import (
    Bounds,
    Drive,
    Pose,
    Recent,
    Reference,
    largest,
)
from ptcbf_ros.deadlines.routes.steered_design import law_of
from ptcbf_ros.deadlines.routes.steered_section import Commands, Errors, section
from ptcbf_ros.deadlines.routes.tracker import EXTRA, Section
from ptcbf_ros.symbolic import Expression

_WIDEST = 1.2  # rad. The bounds hold for errors in the heading up to this.
_PASSES = 2  # Each starts from bounds that hold all through the step, and tightens them.
_ALONG = 0.45  # Of a widened route's least offset: its least bound along the route.


def advance(
    drive: Drive, vector: Expression, table: list[Expression], extra: Expression
) -> tuple[list[Expression], Section]:
    """Return the bounds after a step, and its section."""
    nodes = [Pose(*ca.vertsplit(each)) for each in table]
    old = _widened(Bounds.read(ca.vertsplit(vector)), nodes[1].least * (extra > 0))
    node, ref, last = nodes[1], Reference(drive, nodes), old.recent
    h, half, dt, more = node.length, drive.delay / 2, drive.period, 1 + EXTRA * extra
    law, step = law_of(drive, ref, old, nodes), Step(h * (old.grace == 0), h, dt)
    gain, fall, angle = ca.fmax(*law[:2]), ca.fabs(law.next_gain - law.gain), law.angle
    approach, morph = Approach(gain, angle, fall), angle * fall / ((gain - fall) * h)
    position, heading = _declared(drive, ref, nodes, extra)

    speed = Band(old.speed, step, drive.loops[0], law.speeding, ref.surge)
    turn, plain = (
        Band(each, step, drive.loops[1], law.turning, ref.swerve) for each in (old.turn, old.plain)
    )
    low, commanded = ref.slow - speed.most, ref.speed + speed.most
    slip = more * ca.if_else(low < -1e-9, drive.slips[1], drive.slips[0])
    slowest, fastest = low - slip * ca.fabs(low), commanded * (1 + slip)
    push, veer = ref.shove + node.drift, more * drive.veer + ref.twist + ref.lag * ref.swerve

    # The law never aims wider than Phi, so the heading's bound needs no other.
    first, blur_heading = old.lateral.regained(law.gain, gain), turn.most + 2 * veer
    noise = heading + half * ca.fmax(blur_heading, last.blur_heading)
    plain.settle(noise + angle, veer)
    last_slope = plain.advance(first.slope, veer, ca.fmax(veer, last.veer))
    psi = ca.fmax(first.slope, last_slope)
    travel = ca.fmax(slowest, 0) * (1 - psi**2 / 6) * h, fastest * h
    ahead = slip * commanded + ref.lag * ref.surge + push + fastest * psi**2 / 2
    # The reference's turn moves x into y and y into x, which leaves their norm as it is.
    offset = along = radius = old.radius + h * ca.hypot(ahead + speed.most, fastest * psi + push)
    for _ in range(_PASSES):
        # The rates of x and y, and what those make of the errors in a predicted state.
        sideways = fastest * psi + push + ref.spin * along
        offset = ca.fmin(offset, first.offset + h * sideways)
        surge, shared = ahead + ref.spin * offset, half * ref.swerve * radius + push
        blur_x = speed.most + ahead + surge + shared + fastest * (psi + noise) * noise
        blur_y = sideways + fastest * (noise + slip * psi) + shared
        blurs = ca.fmax(blur_x, last.blur_x), ca.fmax(blur_y, last.blur_y)
        crossing = ca.fmin(1, ref.spin * drive.delay)
        noise_x = position[0] + half * (blurs[0] + crossing * blurs[1])
        noise_y = position[1] + half * (blurs[1] + crossing * blurs[0])

        speed.settle(noise_x, surge)
        last_along = speed.advance(old.along, surge, ca.fmax(surge, last.surge))
        along = ca.fmin(along, ca.fmax(old.along, last_along))

        aside = push + ca.fmax(-slowest, 0) * psi + ref.spin * along
        motion = Motion(travel, fastest, aside, veer, morph)
        held = Motion(travel, *map(ca.fmax, motion[1:], last[3:7]))
        # How far the step's new clip and E_y move clip(g (y - E_y), Phi).
        seen = first.offset + dt * (held.fastest * (psi + dt * (turn.most + held.veer)) + held.push)
        opened = ca.fmin(angle, gain * (seen - noise_y)) - last.angle
        jump = ca.fmin(gain * ca.fmax(old.noise - noise_y, 0), 2 * last.angle)
        jump += largest(opened, last.angle - angle, 0)
        turn.settle(noise, veer + morph + gain * (fastest * psi + aside) * (angle > 0), jump)
        turn.borrow(plain, angle)
        lateral, widest = approach.advance(first, last_slope, turn, step, noise_y, (motion, held))
        offset = ca.fmin(offset, widest.offset)

    lateral = lateral.tightened(gain, offset).regained(gain, law.next_gain)
    widest, last_along = widest.tightened(gain, offset), ca.fmin(last_along, along)
    rates = *motion[1:], surge, blur_heading, blur_x, blur_y
    recent = Recent(law.next_gain, -law.next_gain, angle, *rates)
    last_radius = ca.fmin(radius, ca.hypot(last_along, lateral.offset))
    bands = speed.carried, turn.carried, plain.carried
    new = Bounds(last_radius, last_along, lateral, *bands, recent, noise_y, 0)

    errors = Errors(ca.fmin(radius, ca.hypot(along, offset)), along, widest)
    line = approach.line(widest, turn, noise_y)
    commands = Commands(slowest, fastest, commanded, slip, turn.most, line)
    own = section(drive, nodes, ref, gain, commands, errors)
    return new.flat(), own._replace(
        width=ca.if_else(psi < _WIDEST, own.width, math.inf),
        own=[*law, along + noise_x, offset + noise_y, psi + noise],
    )


def _declared(
    drive: Drive, ref: Reference, nodes: list[Pose], extra: Expression
) -> tuple[list[Expression], Expression]:
    """Return the declared errors along the route and across it, and that in the heading."""
    (ex, ey), (a, b), added = drive.errors, nodes[1:3], EXTRA * extra
    cos, sin = (ca.fabs(part((a.theta + b.theta) / 2)) for part in (ca.cos, ca.sin))
    turned = drive.position * ref.spin * (a.length + drive.delay) / 2
    position = [
        ca.fmin(error + turned, drive.position) + ref.rounding + added * drive.along
        for error in (ex * cos + ey * sin, ex * sin + ey * cos)
    ]
    return position, drive.heading + added * drive.play


def _widened(old: Bounds, least: Expression) -> Bounds:
    (offset, slope, aimed, mixed), gain = old.lateral, old.recent.gain
    lift, along = ca.fmax(least - offset, 0), ca.fmax(old.along, _ALONG * least)
    return old._replace(
        radius=ca.fmax(old.radius, ca.hypot(along, offset + lift) * (lift > 0)),
        along=along,
        lateral=Lateral(offset + lift, slope, aimed + gain * lift, mixed + 2 * gain * lift),
    )
