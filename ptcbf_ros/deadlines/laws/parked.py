"""The plan of a base that is in its goal already: it stops, and wheels that stand do not slip."""

import math

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.deadlines.plan import Plan, TubeInput
from ptcbf_ros.fields import Array
from ptcbf_ros.models.mobile_base import base_errors, errors_after, top_speed, turn_rate
from ptcbf_ros.robot import Robot

_ROUNDING = 1e-6  # m


class Parked(Plan):
    """It only is a plan if its depth is not negative."""

    time = 0.0

    def __init__(self, robot: Robot, period: float, goal: Disc, state: Array, grace: float) -> None:
        limits, bounds, self._grace = robot.limits, robot.uncertainty, grace
        errors, top = base_errors(limits, bounds), top_speed(limits)
        travel = top * grace
        if ramp := robot.ramp:
            velocity = [abs(u) for u in state[3:].tolist()]
            rates = list(map(max, ramp.acceleration, ramp.deceleration))
            past, next_ = (
                [u + rate * time for u, rate in zip(velocity, rates, strict=True)]
                for time in (bounds.delay + period, grace)
            )
            if bounds:
                length, turn = min(math.hypot(*past[:-1]), top), min(past[-1], turn_rate(limits))
                errors = errors_after(
                    bounds, errors.slip, length * bounds.delay / 2, turn * bounds.delay / 2
                )
            braking = max(u / rate for u, rate in zip(next_, ramp.deceleration, strict=True))
            travel = math.hypot(*next_[:-1]) * (grace + period + braking / 2)
        reach = errors.position + travel * (1 + errors.slip) + _ROUNDING
        self.depth = (goal.depth(state.tolist()) - reach) / top

    def command(self, given: TubeInput, elapsed: float, slack: float = 0.0) -> Array:
        if elapsed or not self._grace:
            return given.stop
        command = given.stop.copy()
        command[-1] = given.wish[-1]  # Turning does not take it out.
        return given.allowed.project(command)
