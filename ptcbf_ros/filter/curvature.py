"""Keeps a base on its planner's arc, by only scaling its commands."""

import numpy as np

from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.input_sets.box import Box


def scaled(nominal: Array, limits: InputSet) -> Array:
    """Return the largest share of a command that is within the limits."""
    if not isinstance(limits, Box):
        return limits.project(nominal)
    return limits.project(min(_span(np.zeros(len(nominal)), nominal, limits)[1], 1.0) * nominal)


def on_arc(target: Array, allowed: InputSet, stop: Array) -> Array:
    """Return the allowed command that is nearest to a target on its arc.

    Acceleration limits may not allow any on that arc yet. The command then lies between the stop
    command and the target, so its arc lies between theirs. To reverse, the robot stops first.
    """
    if not isinstance(allowed, Box) or np.array_equal(allowed.project(target), target):
        return target
    if not target.any() or target[:-1] @ stop[:-1] < 0:
        return stop
    least, most = _span(np.zeros(len(target)), target, allowed)
    if max(least, 0.0) <= most:
        return allowed.project(min(max(least, 1.0), most) * target)
    share = min(max(_span(stop, target - stop, allowed)[1], 0.0), 1.0)
    return allowed.project(stop + share * (target - stop))


def _span(start: Array, way: Array, box: Box) -> tuple[float, float]:
    """Return the least and the largest s for which start + s way is in a box."""
    least, most = -np.inf, np.inf
    for x, step, low, high in zip(
        *(a.tolist() for a in (start, way, box.lower, box.upper)), strict=True
    ):
        if step:
            first, last = sorted(((low - x) / step, (high - x) / step))
            least, most = max(least, first), min(most, last)
        elif not low <= x <= high:
            return np.inf, -np.inf
    return least, most
