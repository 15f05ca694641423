"""The gains and clips of a steered base, and the limits of its references.

Nothing here is part of a proof: the funnel is worked out for whatever is chosen. The shares were
fitted to give short routes and joins, for the robots of docs/measurements.md.
"""

import math
from dataclasses import dataclass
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


@dataclass(frozen=True)
class Tuning:
    """The shares that give a base its gains, and its references their limits."""

    speed_gain: float = 1.3
    """The highest k of the speed and of the turn, over a step and a period."""
    turn_gain: float = 1.72
    swerving: float = 0.08
    """Of the slew rate: what k allows the reference to use."""
    stiffening: float = 0.996
    """The turn's k, over the one that is best on a straight."""
    closing: float = 0.7
    """The highest g v, of the k / 4 that damps the loop critically."""
    budget: float = 0.86
    """Of the correction that closing an offset takes on a straight."""
    reserve: float = 1.15
    """Of the speed that slip and the heading can lose: what is kept for corrections."""
    turn_reserve: float = 1.5
    """The same for the rate of turn, in budgets."""
    surge: float = 0.213
    """The accelerations of `Design`, as shares of an imperfect robot's ramps."""
    brisk: float = 0.726
    swerve: float = 0.0397
    sharp: float = 0.25
    pivot: float = 0.424
    speed_lag: float = 0.0265
    """Of each limit, the most that a reference may change while a command is late."""
    turn_lag: float = 0.0486
    exact_lag: float = 0.07
    """What a robot with no errors adds to those."""


@dataclass(frozen=True)
class LawTuning:
    """The weights of the terms in `law_of`."""

    gain_budget: float = 0.539
    gain_floor: float = 0.0561
    gain_aim: float = 1.48
    gain_fall: float = 0.113
    gain_rise: float = 0.0399
    aim_offset: float = 0.708
    aim_play: float = 0.399
    aim_bend: float = 0.0325
    aim_rise: float = 1.25
    aim_most: float = 0.547
    speed_slip: float = 1.72
    speed_bend: float = 0.728
    speed_lag: float = 0.991
    speed_excess: float = 0.276
    speed_most: float = 0.762
    turn_aim: float = 1.71
    turn_slope: float = 0.0535
    turn_play: float = 0.129
    turn_opening: float = 0.115
    turn_excess: float = 0.227
    turn_bend: float = 0.0976
    turn_lag: float = 0.134
    turn_budgets: float = 2.01
    turn_ramp: float = 0.169


TUNING = Tuning()
LAW = LawTuning()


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
    wander = veer + TUNING.swerving * min(slew, spin / step) * lag

    def straight(gain: float) -> tuple[float, float, float]:
        """Return about the offset on a straight over 4 v, for a k, with the play and the clip."""
        play = heading + _LEAST_PLAY
        for _ in range(_ROUNDS):
            clip = wander + gain * play / 2
            over = max(0.0, 2 * clip + slew * (period / 2 - (1 - TUNING.swerving) / gain))
            play = heading + _LEAST_PLAY + half * (clip + 2 * wander) + wander / gain
            play = min(play + over**2 / (2 * slew), 1.0)
        return play / gain if clip <= spin / 2 and play < 1 else math.inf, play, clip

    gains = [TUNING.turn_gain / (step + period) * 0.95**k for k in range(120)]
    gain = min(gains, key=straight)
    _, play, clip = straight(gain)
    gain = min(TUNING.stiffening * gain, gains[0])
    closing, lost = TUNING.closing * gain / 4, speed * (slip + (2 * play) ** 2 / 2)
    if lost >= 0.7 * speed:
        raise NoBackupError("the declared errors are too large for a route", unknown=True)
    exact = _exactness(play)
    along = Loop(min(TUNING.speed_gain / (step + period), surge / (2 * lost)), surge)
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
        budget=TUNING.budget * (clip - veer) + exact * 0.1 * min(spin, slew / gain),
    )

    def rate(share: float, ramp: float, limit: float, late: float) -> float:
        share += (1 - share) * exact
        late += TUNING.exact_lag * exact
        return min(0.95 * share * ramp, limit / (2 * step), late * limit / lag)

    return Design(
        drive=drive,
        step=step,
        top=max(0.998 * speed - TUNING.reserve * lost, (speed - lost) / 2),
        spin=min(
            max(spin - veer - TUNING.turn_reserve * drive.budget, (spin - veer) / 2), 1 / step
        ),
        surge=rate(TUNING.surge, surge, speed, TUNING.speed_lag),
        brisk=rate(TUNING.brisk, surge, speed, 2 * TUNING.speed_lag),
        swerve=rate(TUNING.swerve, slew, spin, TUNING.turn_lag),
        sharp=rate(TUNING.sharp, slew, spin, 2 * TUNING.turn_lag),
        pivot=rate(TUNING.pivot, slew, spin, 2 * TUNING.turn_lag),
        gate=play / 4 + exact,
        closing=closing,
        aside=position + speed * play * (3 * half + 1 / closing),
    )


def _exactness(play: float) -> float:
    """Return nearly 1 for a robot that follows a heading exactly, and nearly 0 for a real one."""
    return _EXACT / (_EXACT + play)


def law_of(drive: Drive, ref: Reference, old: Bounds, nodes: list[Pose]) -> Law:
    """Return a step's law. Any whose clips are within the limits would be sound.

    Closing an offset b at the angle g b takes about 2 g^2 v b of the rate of turn, so g is what the
    budget allows. Each clip is its error's drift, and more while its bound is unusually high.
    """
    node, after = nodes[1:3]
    offset, slope, _, mixed = old.lateral
    last = old.recent.gain
    v = ca.fmax(ref.fast, 0)
    seen = ca.fmax(offset - old.noise, 0)
    sideways = ref.spin * old.along

    span = seen + LAW.gain_floor * drive.along
    gain = ca.sqrt(LAW.gain_budget * drive.budget / (after.cruise * span))
    gain = ca.fmax(ca.fmin(gain, LAW.gain_aim / span), last / (1 + LAW.gain_fall))
    gain = ca.fmin(gain, ca.fmin(last * (1 + LAW.gain_rise), after.gain))

    angle = LAW.aim_offset * gain * seen + LAW.aim_play * drive.play
    angle += LAW.aim_bend * sideways / after.cruise
    angle = ca.fmin(angle, old.recent.angle + LAW.aim_rise * drive.budget * node.length)
    angle = ca.fmax(ca.fmin(angle, LAW.aim_most) * node.steers, node.angle)

    # It stays well below the speed, since only a robot that is sure to move can close an offset.
    speeding = LAW.speed_slip * v * (drive.slips[0] + slope**2 / 2)
    speeding += LAW.speed_bend * ref.spin * offset + LAW.speed_lag * ref.lag * ref.surge
    speeding += LAW.speed_excess * drive.loops[0].gain * ca.fmax(old.along - drive.along, 0)
    speeding = ca.fmax(ca.fmin(speeding, LAW.speed_most * ref.slow) * node.steers, node.speeding)
    speeding = ca.fmax(ca.fmin(speeding, ca.fmin(drive.limits[0], node.ceiling) - v), 0)

    closing = 2 * last * offset - mixed
    k = drive.loops[1].gain
    aimed = LAW.turn_aim * angle + LAW.turn_slope * ca.fmax(slope + closing, 0)
    turning = gain * ((v + speeding) * aimed + LAW.turn_bend * sideways * node.steers)
    turning += k * LAW.turn_play * drive.play
    turning += k * LAW.turn_opening * ca.fmax(-closing, 0) * node.steers
    turning += k * LAW.turn_excess * ca.fmax(slope - angle - drive.play, 0)
    most = ca.fmax(LAW.turn_budgets * drive.budget, LAW.turn_ramp * drive.loops[1].slew / k)
    late = LAW.turn_lag + (1 - LAW.turn_lag) * _exactness(drive.play)
    turning = drive.veer + late * ref.lag * ref.swerve + ca.fmin(turning, most)
    turning = ca.fmax(ca.fmin(ca.fmax(turning, node.turning), drive.limits[1] - ref.spin), 0)
    return Law(last, gain, speeding, angle, turning)
