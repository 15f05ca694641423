"""The gains and clips of a steered base, and the limits of its references.

Nothing here is part of a proof: the funnel is worked out for whatever is chosen. The shares were
fitted to give short routes and joins, for the robots of docs/measurements.md.
"""

import math
from typing import NamedTuple

import casadi as ca

from ptcbf_ros.deadlines.backups.base import NoBackupError
from ptcbf_ros.deadlines.routes.band import NO_RAMP, Loop
from ptcbf_ros.deadlines.routes.steered_bounds import Bounds, Drive, Law, Pose, Reference
from ptcbf_ros.deadlines.routes.tracker import memory
from ptcbf_ros.input_sets.box import Box
from ptcbf_ros.models.mobile_base import NORM_SPLIT, slips
from ptcbf_ros.robot import Robot

_ROUNDS = 20
_LEAST_PLAY = 0.002  # rad
_EXACT = 0.008  # rad. A robot with much less play than this needs none of its ramp for corrections.
_GAINS = 1.3, 1.65  # The highest k of the speed and of the turn, over a step and a period.
_SWERVING = 0.08  # Of the slew rate: what k allows the reference to use.
_CLOSING = 0.59  # The highest g v, of the k / 4 that damps the loop critically.
_BUDGET = 0.86  # Of the correction that closing an offset takes on a straight.
_RESERVE = 0.87  # Of the speed that slip and the heading can lose: what is kept for corrections.
_SURGE, _BRISK, _SWERVE, _SHARP, _PIVOT = (
    0.25,
    0.6,
    0.05,
    0.3,
    0.6,
)  # Of an imperfect robot's ramps.
_LAG = 0.075, 0.05  # Of each limit, the most that a reference may change while a command is late.
_GAIN_STEPS = 1.1, 1.046  # The factors by which g may fall and rise in a step.
_AIM = 0.7, 0.4, 0.5  # Phi: of g (b - E_y), and of the play; and the most that it is, in rad.
_MOST_TURN = 1.5  # Budgets, beyond the drift. A slow ramp makes a larger one overshoot.


class Design(NamedTuple):
    drive: Drive
    step: float
    top: float
    spin: float
    surge: float
    """The reference's accelerations: the usual one of each input, and the highest."""
    brisk: float
    swerve: float
    sharp: float
    pivot: float
    """That of a turn on the spot."""
    gate: float
    """The error in its heading at which a reference that stands does not set off, in rad."""
    closing: float
    """The highest g v, in 1/s."""
    aside: float
    """About the bound on y at the top speed, in m."""


def design(robot: Robot, period: float, way: int) -> Design:
    """Return it for a direction of travel, 1 or -1. It raises NoBackupError."""
    limits, ramp, bounds = robot.limits, robot.ramp, robot.uncertainty
    speed = float(limits.upper[0] if way > 0 else -limits.lower[0])
    spin = float(limits.inner_axes()[-1])
    if not isinstance(limits, Box):
        speed, spin = speed * math.cos(NORM_SPLIT), spin * math.sin(NORM_SPLIT)
    *offset, heading = bounds.state_error or (0.0,)
    veer, shares = (0.0, *bounds.disturbance)[-1], slips(limits, bounds)
    slip, position, half = shares[way < 0][0], math.hypot(*offset), bounds.delay / 2
    if spin <= 1.5 * veer:
        raise NoBackupError("the limits have to let the robot turn both ways", unknown=spin > 0)
    step = memory(period, bounds.delay)
    surge = slew = NO_RAMP
    brakes = NO_RAMP, NO_RAMP
    if ramp:
        surge, *_, slew = map(min, ramp.acceleration, ramp.deceleration)
        brakes = min(ramp.deceleration[:-1]), ramp.deceleration[-1]

    lag = half + period / 2
    wander = veer + _SWERVING * min(slew, spin / step) * lag

    def straight(gain: float) -> tuple[float, float, float]:
        """Return about the offset on a straight over 4 v, for a k, with the play and the clip."""
        play = heading + _LEAST_PLAY
        for _ in range(_ROUNDS):
            clip = wander + gain * play / 2
            over = max(0.0, 2 * clip + slew * (period / 2 - (1 - _SWERVING) / gain))
            play = heading + _LEAST_PLAY + half * (clip + 2 * wander) + wander / gain
            play = min(play + over**2 / (2 * slew), 1.0)
        return play / gain if clip <= spin / 2 and play < 1 else math.inf, play, clip

    gains = [_GAINS[1] / (step + period) * 0.95**k for k in range(120)]
    gain = min(gains, key=straight)
    _, play, clip = straight(gain)
    closing, lost = _CLOSING * gain / 4, speed * (slip + (2 * play) ** 2 / 2)
    if lost >= 0.7 * speed:
        raise NoBackupError("the declared errors are too large for a route", unknown=True)
    exact = _EXACT / (_EXACT + play)
    along = Loop(min(_GAINS[0] / (step + period), surge / (2 * lost)), surge)
    drive = Drive(
        period=period,
        delay=bounds.delay,
        limits=(speed, spin),
        loops=(along, Loop(gain, slew)),
        brakes=brakes,
        errors=(offset[0], offset[1]) if offset else (0.0, 0.0),
        position=position,
        heading=heading,
        slips=(slip, max(map(max, shares))),
        veer=veer,
        play=play,
        along=position + lost * (4 * half + step + period) + 0.002,
        budget=_BUDGET * (clip - veer) + exact * 0.1 * min(spin, slew / gain),
    )

    def rate(share: float, ramp: float, limit: float, late: float) -> float:
        return min(
            0.95 * (share + (1 - share) * exact) * ramp, limit / (2 * step), late * limit / lag
        )

    return Design(
        drive=drive,
        step=step,
        top=0.998 * speed - _RESERVE * lost,
        spin=min(max(spin - veer - _MOST_TURN * drive.budget, (spin - veer) / 2), 1 / step),
        surge=rate(_SURGE, surge, speed, _LAG[0]),
        brisk=rate(_BRISK, surge, speed, 2 * _LAG[0]),
        swerve=rate(_SWERVE, slew, spin, _LAG[1]),
        sharp=rate(_SHARP, slew, spin, 2 * _LAG[1]),
        pivot=rate(_PIVOT, slew, spin, 2 * _LAG[1]),
        gate=play / 4 + exact,
        closing=closing,
        aside=position + speed * play * (3 * half + 1 / closing),
    )


def law_of(drive: Drive, ref: Reference, old: Bounds, nodes: list[Pose]) -> Law:
    """Return a step's law. Any whose clips are within the limits would be sound.

    Closing an offset b at the angle g b takes about 2 g^2 v b of the rate of turn, so g is what the
    budget allows. Each clip is its error's drift, and more while its bound is unusually high.
    """
    (node, after), (offset, slope, _, mixed), last = nodes[1:3], old.lateral, old.recent.gain
    v, seen = ca.fmax(ref.fast, 0), ca.fmax(offset - old.noise, 0)
    gain = ca.sqrt(drive.budget / (2 * after.cruise * (seen + drive.along / 30)))
    gain = ca.fmin(ca.fmax(gain, last / _GAIN_STEPS[0]), ca.fmin(last * _GAIN_STEPS[1], after.gain))
    angle = ca.fmin(_AIM[0] * gain * seen + _AIM[1] * drive.play, _AIM[2]) * node.steers
    angle = ca.fmax(angle, node.angle)

    # It stays well below the speed, since only a robot that is sure to move can close an offset.
    speeding = 4 / 3 * (v * (drive.slips[0] + slope**2 / 2) + ref.spin * offset)
    speeding += ref.lag * ref.surge / 2 + drive.loops[0].gain / 2 * ca.fmax(
        old.along - drive.along, 0
    )
    speeding = ca.fmax(ca.fmin(speeding, ref.slow / 3) * node.steers, node.speeding)
    speeding = ca.fmax(ca.fmin(speeding, drive.limits[0] - v), 0)

    closing, k = 2 * last * offset - mixed, drive.loops[1].gain
    turning = gain * (v + speeding) * (1.6 * angle + 0.2 * ca.fmax(slope + closing, 0))
    turning += k * (drive.play / 14 + ca.fmax(-closing, 0) * node.steers / 7)
    turning += k / 3 * ca.fmax(slope - angle - drive.play, 0)
    most = max(_MOST_TURN * drive.budget, drive.loops[1].slew / (4 * k))
    turning = drive.veer + ref.lag * ref.swerve + ca.fmin(turning, most)
    turning = ca.fmax(ca.fmin(ca.fmax(turning, node.turning), drive.limits[1] - ref.spin), 0)
    return Law(last, gain, speeding, angle, turning)
