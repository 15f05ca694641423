"""The gait of a base: it drives forwards, and turns on the spot where a corner is too sharp.

`_bounds` finds constant bounds that its `BaseLaw` keeps for any reference of its style. The docs
proves them as claim 13.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ptcbf_ros.deadlines.plan import NoBackupError
from ptcbf_ros.deadlines.timetables.base_law import BaseLaw
from ptcbf_ros.deadlines.timetables.gait import (
    BEND,
    BEND_CHANGE,
    BEND_SPEED,
    SHORTEST,
    Gait,
    Setting,
    Style,
    choices,
)
from ptcbf_ros.deadlines.timetables.law import PEAK
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.box import Box
from ptcbf_ros.models.mobile_base import NORM_SPLIT, MobileBase, base_errors, slips
from ptcbf_ros.robot import Robot

_SPEEDS = (0.975, 0.95, 0.92, 0.87, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2)  # Of the limit.
_AGILITIES = (0.8, 0.55, 0.33, 0.18)  # Of the limit on the turn, and of its ramp.
_SURGES = (0.65, 0.3, 0.1)  # Of the ramp.
_AIMS = np.geomspace(0.25, 8, 9)  # g, times the pitch.
_GAINS = (0.7, 0.4, 0.25, 0.12)  # k, times the period.
_ROUNDS, _SPARE = 40, 1.004  # Each round overshoots, so that the last ends beyond the fixed point.
_WIDEST = 0.9  # rad


class _Plan(NamedTuple):
    """A choice of gaits."""

    top: Array
    spin: Array
    swerve: Array
    surge: Array
    """The highest acceleration along the way."""
    bends: Array
    aim: Array
    gain: Array


class _Bounds(NamedTuple):
    push: Any
    """U_x, and U."""
    turn: Any
    along: Any
    aside: Any
    play: Any
    """On psi + clip(g y, Phi), less what the error in y makes of that."""
    angle: Any
    """Phi."""


class BaseGait(Gait):
    name = "base"
    stands = True

    @classmethod
    def applies(cls, robot: Robot) -> bool:
        return isinstance(robot.model, MobileBase)

    def __init__(self, robot: Robot, setting: Setting, choice: int | None = None) -> None:
        super().__init__(robot, setting)
        limits, ramp, dt = robot.limits, robot.ramp, setting.period
        self.speed, self.spin = float(limits.upper[0]), float(limits.inner_axes()[-1])
        if not isinstance(limits, Box):
            self.speed *= math.cos(NORM_SPLIT)
            self.spin *= math.sin(NORM_SPLIT)
        if not self.speed or not self.spin:
            raise NoBackupError("its limits have to let it drive forwards and turn both ways")
        rates = self.calm + 1e-9
        if ramp:
            rates = np.minimum(rates, np.minimum(ramp.acceleration, ramp.deceleration))
        self.rates = rates
        self.brakes = np.minimum(self.calm + 1e-9, ramp.deceleration if ramp else math.inf)
        # An exact base needs no ramp to be calm, since its corrections stay small.
        self.slews = rates.tolist() if ramp or robot.uncertainty else [math.inf] * len(rates)
        self.worst, self.lead = base_errors(limits, robot.uncertainty), 1.5 * dt

        plan, old = self._plans(choice), _Bounds(*np.zeros((6, 1)))
        with np.errstate(all="ignore"):
            for _ in range(_ROUNDS):
                old = _Bounds(*(_SPARE * x + 1e-6 for x in self._bounds(plan, old)[0]))
            new, styles, sound, errors = self._bounds(plan, old)
            sound &= np.all(np.array(new) <= np.array(old), axis=0)
        row = self._choose(styles, sound, choice)
        self.own = _Bounds(*(float(each[row]) for each in old))
        self.aim, self.gain = float(plan.aim[row]), float(plan.gain[row])
        self.error, self.askew = (float(each[row]) for each in errors)
        self.idle, slope = self.error, self.own.play + self.own.angle
        if not robot.uncertainty:
            self.skew = slope + self.own.turn * (dt + self.style.settle + self.style.surge)
        self.law = BaseLaw(self)

    def _plans(self, choice: int | None) -> _Plan:
        pitch, rates = self.setting.pitch, self.rates
        speeds, agility, surges, bends, aims, gains = choices(
            choice, _SPEEDS, _AGILITIES, _SURGES, (1.0, 0.0), _AIMS, _GAINS
        )
        surge = surges * rates[0]
        top = speeds * np.minimum(self.speed, np.sqrt(pitch * surge / PEAK))
        turns = agility * self.spin, agility * rates[-1]
        return _Plan(top, *turns, surge, bends, aims / pitch, gains / self.period)

    def _bounds(self, plan: _Plan, old: _Bounds) -> tuple[_Bounds, Style, Any, tuple[Any, Any]]:
        """Return what the bounds have to be if they are `old`, and the styles that they give.

        The last two results say whether each is within the limits, and give the errors of a pose.
        """
        robot, dt, pitch, bounds = (
            self.robot,
            self.period,
            self.setting.pitch,
            self.robot.uncertainty,
        )
        (top, spin, swerve, surge, bends, g, k), (slew, *_, twist) = plan, self.slews
        slip, veer, half = slips(robot.limits, bounds)[0][0], self.worst.veer, bounds.delay / 2

        # The reference in a bend, and the way in which the errors of a pivot have to die down.
        bend, slowest = pitch / top, BEND_SPEED * top * math.cos(BEND / 2)
        curl, ratio = 2 * math.tan(BEND / 2) / BEND_SPEED * bends, BEND_CHANGE * top / slowest
        bending, lurch = PEAK * curl / bend, curl * (4.5 * ratio + 2 / ratio) / bend**2
        surge = np.maximum(surge, PEAK * BEND_CHANGE * top / bend * bends)
        lurch = np.maximum(lurch, swerve)
        run = np.where(bends, BEND_SPEED / 2, SHORTEST) * pitch

        fast = np.minimum(self.speed, top + old.push)
        turning = np.minimum(self.spin, np.maximum(spin, bending) + old.turn)
        *offset, heading = bounds.state_error or (0.0,)
        heading = heading + turning * half + veer * bounds.delay
        position = math.hypot(*offset) + fast * half * (1 + 2 * slip + heading)
        rest, slope = np.hypot(old.along, old.aside), old.play + old.angle

        def band(noise: Any, clip: Any, slack: Any) -> Any:
            """Bound an error whose drift is at most the clip on its correction."""
            if math.isinf(slack.max()):
                return noise + clip / k
            over = np.maximum(2 * clip - slack * (1 / k - dt / 2), 0)
            return noise + clip / k + over * over / (2 * slack)

        start = old.along if math.isinf(slew) else position
        closing = np.maximum(rest - start, 0) / run
        needed = np.maximum(bending * old.aside, closing * top)
        push = fast * (slip + (1 + slip) * slope**2 / 2) + needed + surge * dt / 2
        low = (slowest - old.push - surge * dt / 2) * (1 - slip)
        driven = run - rest - old.along
        lean = np.maximum(
            bending * old.along / np.where(bends, low, 1), (rest - old.aside) / driven
        )
        sideways = np.maximum(fast * (1 + slip) * slope + bending * old.along, spin * rest)
        turn = veer + g * sideways + lurch * dt / 2
        new = _Bounds(
            push,
            turn,
            band(position, old.push, slew - surge),
            position + old.angle / g,
            band(heading, old.turn, twist - lurch),
            old.play + np.arcsin(lean),
        )

        sound = (surge < self.rates[0]) & (lurch < self.rates[-1]) & (slope < _WIDEST)
        sound &= (driven > 0) & (closing < 1) & ((bends == 0) | (low > bending * old.aside))
        sound &= self.speed * (1 - slip) * np.cos(slope) >= top + needed
        sound &= np.maximum(spin, bending) + old.turn - lurch * dt / 2 <= self.spin
        longest = rest + old.along - start
        width = np.maximum(np.hypot(longest, old.aside), np.hypot(old.along, rest))
        stop = 0 * top
        if ramp := robot.ramp:
            braking = np.maximum(fast / ramp.deceleration[0], turning / ramp.deceleration[-1])
            stop = fast * (1 + slip) * (dt + braking / 2)
        coast = np.minimum(surge * self.setting.coasting / 2, top) * self.setting.coasting
        settle = dt + old.push / slew
        starting = PEAK * top / plan.surge
        styles = Style(
            top,
            starting,
            bend * bends,
            width,
            rest,
            stop,
            coast,
            self._travel,
            settle,
            spin,
            swerve,
        )
        return new, styles, sound, (position + 0 * top, heading + 0 * top)
