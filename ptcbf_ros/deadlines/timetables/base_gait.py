"""The gait of a base: it drives forwards, and turns on the spot where a corner is too sharp.

With the errors (x, y, psi) in the reference's frame, its law is

    v = v_r - clip(k x, U_x),        omega = omega_r - clip(k (psi + clip(g y, Phi)), U).

`_bounds` finds constant bounds that this keeps for any reference of its style. docs/timetables.md
proves them as claim 13.
"""

import cmath
import math
from typing import Any, NamedTuple

import numpy as np

from ptcbf_ros.deadlines.backups.base import NoBackupError
from ptcbf_ros.deadlines.routes.tracker import clipped
from ptcbf_ros.deadlines.timetables.gait import (
    BEND,
    BEND_CHANGE,
    BEND_SPEED,
    FORGIVEN,
    PEAK,
    SHORTEST,
    Gait,
    Halt,
    Reference,
    Setting,
    Style,
    choices,
)
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.box import Box
from ptcbf_ros.input_sets.ramp import Ramp
from ptcbf_ros.models.mobile_base import NORM_SPLIT, MobileBase, base_errors, slips
from ptcbf_ros.robot import Robot

_SPEEDS = (0.975, 0.95, 0.92, 0.87, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2)  # Of the limit.
_AGILITIES = (0.8, 0.55, 0.33, 0.18)  # Of the limit on the turn, and of its ramp.
_SURGES = (0.65, 0.3, 0.1)  # Of the ramp.
_AIMS = np.geomspace(0.25, 8, 9)  # g, times the pitch.
_GAINS = (0.7, 0.4, 0.25, 0.12)  # k, times the period.
_ROUNDS, _SPARE = 40, 1.004  # Each round overshoots, so that the last ends beyond the fixed point.
_WIDEST = 0.9  # rad
_STEERING, _HOMING = 3.0, 2.0  # 1/s, for `towards`.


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
        self._speed, self._spin = float(limits.upper[0]), float(limits.inner_axes()[-1])
        if not isinstance(limits, Box):
            self._speed *= math.cos(NORM_SPLIT)
            self._spin *= math.sin(NORM_SPLIT)
        if not self._speed or not self._spin:
            raise NoBackupError("its limits have to let it drive forwards and turn both ways")
        rates = self.calm + 1e-9
        if ramp:
            rates = np.minimum(rates, np.minimum(ramp.acceleration, ramp.deceleration))
        brakes = np.minimum(self.calm + 1e-9, ramp.deceleration if ramp else math.inf)
        self._rates, self._braking = rates, Ramp(*[tuple(brakes.tolist())] * 2)
        # An exact base needs no ramp to be calm, since its corrections stay small.
        self._slews = rates.tolist() if ramp or robot.uncertainty else [math.inf] * len(rates)
        self._worst, self.lead = base_errors(limits, robot.uncertainty), 1.5 * dt

        plan, old = self._plans(choice), _Bounds(*np.zeros((6, 1)))
        with np.errstate(all="ignore"):
            for _ in range(_ROUNDS):
                old = _Bounds(*(_SPARE * x + 1e-6 for x in self._bounds(plan, old)[0]))
            new, styles, sound, errors = self._bounds(plan, old)
            sound &= np.all(np.array(new) <= np.array(old), axis=0)
        row = self._choose(styles, sound, choice)
        self._own = _Bounds(*(float(each[row]) for each in old))
        self._aim, self._gain = float(plan.aim[row]), float(plan.gain[row])
        self.error, self._askew = (float(each[row]) for each in errors)
        self.idle, self._slope = self.error, self._own.play + self._own.angle
        if not robot.uncertainty:
            self.skew = self._slope + self._own.turn * (dt + self.style.settle + self.style.surge)

    def _plans(self, choice: int | None) -> _Plan:
        pitch, rates = self.setting.pitch, self._rates
        speeds, agility, surges, bends, aims, gains = choices(
            choice, _SPEEDS, _AGILITIES, _SURGES, (1.0, 0.0), _AIMS, _GAINS
        )
        surge = surges * rates[0]
        top = speeds * np.minimum(self._speed, np.sqrt(pitch * surge / PEAK))
        turns = agility * self._spin, agility * rates[-1]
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
        (top, spin, swerve, surge, bends, g, k), (slew, *_, twist) = plan, self._slews
        slip, veer, half = slips(robot.limits, bounds)[0][0], self._worst.veer, bounds.delay / 2

        # The reference in a bend, and the way in which the errors of a pivot have to die down.
        bend, slowest = pitch / top, BEND_SPEED * top * math.cos(BEND / 2)
        curl, ratio = 2 * math.tan(BEND / 2) / BEND_SPEED * bends, BEND_CHANGE * top / slowest
        bending, lurch = PEAK * curl / bend, curl * (4.5 * ratio + 2 / ratio) / bend**2
        surge = np.maximum(surge, PEAK * BEND_CHANGE * top / bend * bends)
        lurch = np.maximum(lurch, swerve)
        run = np.where(bends, BEND_SPEED / 2, SHORTEST) * pitch

        fast = np.minimum(self._speed, top + old.push)
        turning = np.minimum(self._spin, np.maximum(spin, bending) + old.turn)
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

        sound = (surge < self._rates[0]) & (lurch < self._rates[-1]) & (slope < _WIDEST)
        sound &= (driven > 0) & (closing < 1) & ((bends == 0) | (low > bending * old.aside))
        sound &= self._speed * (1 - slip) * np.cos(slope) >= top + needed
        sound &= np.maximum(spin, bending) + old.turn - lurch * dt / 2 <= self._spin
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

    def halt(self, state: Array, command: Array) -> Halt:
        (x, y, theta), (*speeds, omega) = state.tolist(), command.tolist()
        (position, heading, slip, veer), v = self._worst, complex(*speeds)
        braking, place = self._braking.braking_time(command), complex(x, y)
        tau, time = self.period + braking / 2, 2 * self.period + braking
        time += self.robot.uncertainty.delay
        turn, length = abs(omega) * tau + heading + veer * time, abs(v) * tau * (1 + slip)
        skew = math.pi if slip >= 1 else math.asin(slip) * (len(speeds) > 1)
        spread = position + length * math.sin(min(turn + skew, math.pi / 2))
        tip = place + cmath.rect(length, theta + cmath.phase(v))
        return Halt(place, tip, spread, time, turn + self._askew)

    def brake(self, last: Array, elapsed: float) -> Array:
        return self._braking.braked(last, elapsed)

    def follow(
        self, state: Array, now: Reference, ahead: Reference, last: Array, elapsed: float
    ) -> Array | None:
        (x, y, theta), own, k = state.tolist(), self._own, self._gain
        error = (complex(x, y) - now.place) * cmath.rect(1, -now.heading)
        psi = math.remainder(theta - now.heading, math.tau)
        if (
            abs(error) > self.style.width + self.error + FORGIVEN
            or abs(psi) > self._slope + self._askew + FORGIVEN
        ):
            return None
        v = (abs(ahead.velocity) - clipped(k * error.real, own.push)) * now.drives
        aim = clipped(self._aim * error.imag, own.angle)
        omega = ahead.turning - clipped(k * (psi + aim), own.turn)
        command, (v0, *_, omega0), (slew, *_, twist) = 0 * last, last.tolist(), self._slews
        v, omega = min(max(v, 0.0), self._speed), clipped(omega, self._spin)
        if math.isfinite(slew):
            v, omega = (
                v0 + clipped(v - v0, slew * elapsed),
                omega0 + clipped(omega - omega0, twist * elapsed),
            )
        command[0], command[-1] = v, omega
        return command

    def towards(self, state: Array, target: complex, speed: float) -> Array:
        (x, y, theta), command = state.tolist(), self.robot.model.zero_command()
        distance, bearing = cmath.polar((target - complex(x, y)) * cmath.rect(1, -theta))
        if distance > self.style.rest + self.error:
            stopping = math.sqrt(distance * self._rates[0])
            speed = min(speed, self._speed, stopping, _HOMING * distance)
            turning = min(_STEERING * abs(bearing), math.sqrt(self._rates[-1] * abs(bearing)))
            command[0] = speed * max(math.cos(bearing), 0.0) ** 4
            command[-1] = math.copysign(min(turning, self._spin), bearing)
        return command

    def in_place(self, state: Array, wish: Array) -> Array:
        return np.append(np.zeros(len(wish) - 1), wish[-1])

    def speed_of(self, state: Array, wish: Array) -> float:
        return math.hypot(*wish.tolist()[:-1])

    def heading(self, state: Array) -> float:
        return float(state[2])
