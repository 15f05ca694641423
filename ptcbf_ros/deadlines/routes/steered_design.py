"""The gains of a steered base, and the limits of its references.

Nothing here is part of a proof: the funnel is worked out for whatever is chosen. The shares were
fitted to give short routes for robots from exact ones to the TurtleBot of docs/measurements.md.
"""

import math
from typing import NamedTuple

from ptcbf_ros.deadlines.backups.base import NoBackupError
from ptcbf_ros.deadlines.routes.band import NO_RAMP, TILT, Loop
from ptcbf_ros.deadlines.routes.steered_funnel import SURPLUS, Drive
from ptcbf_ros.input_sets.box import Box
from ptcbf_ros.models.mobile_base import NORM_SPLIT, slips
from ptcbf_ros.robot import Robot

_ROUNDS = 20
_LEAST_PLAY = 0.002  # rad
_ANGLE = 0.68  # The widest approach, beyond what the errors take, as a share of those.
_CLOSING = 0.127  # Of sqrt(slew / play): the rate at which an offset is closed, in 1/s.
_RAMP_USE = 1.38  # The corrections may ask for this multiple of the slew rate, and so lag a little.
_EXACT = 0.008  # rad. A robot with much less play than this needs none of its ramp for corrections.
_SURGE, _SWERVE, _PIVOT = 0.35, 0.1, 0.45  # Of the ramps, for any other: driving, and on the spot.
_LAG = (0.075, 0.05)  # Of each limit, the most that a reference may change while a command is late.
_SLOWING = (0.32, 0.62)  # The powers of top / speed by which the angle and the gain grow.
_BEND, _WIDEST = 0.6, 0.1  # Of that error in a bend, and the most that it adds in rad.
_CREEP = 0.09  # Of the top speed. Below it they grow no further.


class Design(NamedTuple):
    drive: Drive
    top: float
    spin: float
    surge: float
    """The reference's accelerations. It swerves while it drives, and pivots while it stands."""
    swerve: float
    pivot: float
    gate: float
    """The error in its heading at which a reference that stands does not set off, in rad."""
    closing: float
    """g v at the top speed, in 1/s."""
    angle: float
    """The least value for the widest approach."""
    aside: float
    """About the bound on y at the top speed, in m."""

    def gains(self, speed: float, curvature: float) -> tuple[float, float]:
        """Return g and the widest approach. A slower robot can afford more of both.

        In a bend, the error along the route is one in the heading too, which has to be outweighed.
        """
        share = (1 + _CREEP) / (speed / self.top + _CREEP)
        angle = self.drive.play * (1 + _ANGLE * share ** _SLOWING[0])
        angle += min(_BEND * curvature * self.drive.along, _WIDEST)
        return self.closing / self.top * share ** _SLOWING[1], max(angle, self.angle)


def design(robot: Robot, period: float, step: float, way: int) -> Design:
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
    surge = slew = NO_RAMP
    brakes = NO_RAMP, NO_RAMP
    if ramp:
        surge, *_, slew = map(min, ramp.acceleration, ramp.deceleration)
        brakes = min(ramp.deceleration[:-1]), ramp.deceleration[-1]

    # The corrections that the errors call for add to the play, and have to fit the ramp.
    gain = steepest = 1 / (step + period)
    clip = veer
    for _ in range(_ROUNDS):
        play = heading + half * (clip + 2 * veer) + _LEAST_PLAY
        play += (veer + 0.1 * period * min(slew, spin / step)) / gain
        closing = min(gain / 4, _CLOSING * math.sqrt(slew / play), (spin - veer) / (12 * play))
        drift = veer + TILT * closing * (2 + _ANGLE) * play
        clip = drift + SURPLUS * gain * play
        gain = min(steepest, _RAMP_USE * slew / (clip + drift))
    lost = speed * (slip + ((2 + _ANGLE) * play) ** 2 / 2)
    if (top := 0.995 * speed - 4 / 3 * lost) <= 0.1 * speed:
        raise NoBackupError("the declared errors are too large for a route", unknown=True)
    along_gain = min(steepest, surge / (2 * lost))
    drive = Drive(
        period=period,
        delay=bounds.delay,
        limits=(speed, spin),
        loops=(Loop(along_gain, surge), Loop(gain, slew)),
        brakes=brakes,
        position=position,
        heading=heading,
        slips=(slip, max(map(max, shares))),
        veer=veer,
        play=play,
        along=position + lost * (4 * half + 1 / along_gain) + 0.002,
    )
    exact, lag = _EXACT / (_EXACT + play), half + period / 2

    def rate(share: float, ramp: float, limit: float, late: float) -> float:
        return min(
            0.9 * (share + (1 - share) * exact) * ramp, limit / (2 * step), late * limit / lag
        )

    return Design(
        drive=drive,
        top=top,
        spin=min(max(spin - clip, (spin - veer) / 2), 1 / step),
        surge=rate(_SURGE, surge, speed, _LAG[0]),
        swerve=rate(_SWERVE, slew, spin, _LAG[1]),
        pivot=rate(_PIVOT, slew, spin, 2 * _LAG[1]),
        gate=2 * play + exact,
        closing=closing,
        angle=min((0.15 * min(spin, slew / gain) - veer) / (TILT * closing) - play, 0.25),
        aside=position + speed * play * (3 * half + 1 / closing),
    )
