"""Where a base comes to rest from a measured state, after any commands during a grace.

It stops on an arc, as in claim 1. That gives the longest way; the shortest holds no command.
"""

import cmath
import math
from typing import NamedTuple

from ptcbf_ros.deadlines.laws.law import Resting
from ptcbf_ros.deadlines.plan import Start
from ptcbf_ros.models.mobile_base import base_errors, errors_after
from ptcbf_ros.robot import Robot


class Past(NamedTuple):
    """Bounds on the commands of a base's last `delay` seconds."""

    speed: float
    """Along its heading, and across that, in m/s."""
    aside: float
    yaw_rate: float
    changes: list[float]
    """By input, how far they are from its present velocity."""


def past_of(robot: Robot, period: float, start: Start) -> Past:
    largest = robot.limits.largest.tolist()
    changes = [2 * each for each in largest]
    if ramp := robot.ramp:
        time = robot.uncertainty.delay + period * (1 if start.first is None else 2)
        changes = [
            time * max(each) for each in zip(ramp.acceleration, ramp.deceleration, strict=True)
        ]
        sizes = zip(start.state[3:].tolist(), changes, largest, strict=True)
        largest = [min(abs(u) + change, limit) for u, change, limit in sizes]
    return Past(largest[0], sum(largest[1:-1]), largest[-1], changes)


def rest_of(robot: Robot, period: float, start: Start) -> Resting:
    bounds = robot.uncertainty
    x, y, heading = start.state[:3].tolist()
    free = start.grace + start.age
    lows, highs = _commands(robot, period, start)
    largest = [max(-low, high) for low, high in zip(lows, highs, strict=True)]
    smallest = [max(low, -high, 0.0) for low, high in zip(lows, highs, strict=True)]
    past = past_of(robot, period, start)
    _, _, slip, veer = base_errors(robot.limits, bounds)
    error = 0.0
    if bounds:
        error = errors_after(bounds, slip, 0.0, past.yaw_rate * bounds.delay / 2).heading

    # The stop lasts as long as its command would take, for between these two times.
    least = 0.0
    most = duration = free
    recent_speed = math.hypot(max(largest[0], past.speed), max(sum(largest[1:-1]), past.aside))
    recent_yaw_rate = max(largest[-1], past.yaw_rate)
    if ramp := robot.ramp:
        rates = ramp.deceleration
        braking = max(u / rate for u, rate in zip(largest, rates, strict=True))
        least = (
            max(u / rate for u, rate in zip(smallest, rates, strict=True)) / 2 * bool(start.grace)
        )
        most = max(free, period) + braking / 2
        duration = max(free, braking) + 2 * period if braking else free
        recent_speed = min(recent_speed, math.hypot(*rates[:-1]) * (bounds.delay + period))
        recent_yaw_rate = min(recent_yaw_rate, rates[-1] * (bounds.delay + period))

    shortest, longest = _products(lows[0], highs[0], least, most)
    right, left = _products(lows[-1], highs[-1], least, most)
    way = (1 + slip) * max(-shortest, longest)
    turn = max(-right, left)
    sway = error + veer * duration
    # Each direction of travel is within half of the turn of the chord's.
    spread = (left - right) / 4 + sway
    along = (longest - shortest) / 2 + way * (slip + min((spread + turn / 2) ** 2 / 2, 2.0))
    across = way * min(spread + slip * turn / 2, 1.0)

    late = past.speed * bounds.delay / 2
    along += late * (1 + 2 * slip + error)
    across += late * (
        (1 + 2 * slip) * min(error + past.yaw_rate * bounds.delay + turn / 2, 1.0) + error
    )
    aside = (1 + 2 * slip + error) * (past.aside * bounds.delay / 2 + sum(largest[1:-1]) * most)
    direction = cmath.rect(1, heading + (left + right) / 4)
    return Resting(
        position=complex(x, y) + direction * (shortest + longest) / 2,
        direction=direction,
        along=along + aside,
        across=across + aside,
        box=(bounds.state_error or (0.0, 0.0))[:2],
        heading=heading + (left + right) / 2,
        sway=sway + (left - right) / 2,
        duration=duration,
        recent_speed=recent_speed,
        recent_yaw_rate=recent_yaw_rate,
    )


def _commands(robot: Robot, period: float, start: Start) -> tuple[list[float], list[float]]:
    """Return the corners of a box round the last command before the stop."""
    limits = robot.limits
    if not robot.ramp:
        return limits.lower.tolist(), limits.upper.tolist()
    velocity = start.state[3:]
    if not start.grace:
        return velocity.tolist(), velocity.tolist()
    if start.allowed and start.grace <= period:
        return start.allowed.lower.tolist(), start.allowed.upper.tolist()
    lows, highs = robot.ramp.window(velocity, start.grace + period)
    return lows.clip(limits.lower).tolist(), highs.clip(None, limits.upper).tolist()


def _products(low: float, high: float, least: float, most: float) -> tuple[float, float]:
    """Return the range of a rate in one interval times a duration in another."""
    return min(low * least, low * most), max(high * least, high * most)
