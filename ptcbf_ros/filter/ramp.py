"""The commands that a base with acceleration limits may get on one tick."""

import math

import numpy as np

from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.input_sets.box import Box
from ptcbf_ros.robot import Robot

_LONGEST_STEP = 0.1  # s. A tick later than this and than its jitter earns no larger change.


class RampWindow:
    """Call `open` before each tick, and set `velocity` to the command after it.

    The velocity that it ramps from is the last command, because odometry's is late and noisy.
    """

    def __init__(self, robot: Robot, period: float, longest_tick: float) -> None:
        assert robot.ramp is not None
        self._ramp = robot.ramp
        self._period = period
        self._longest_step = max(longest_tick, _LONGEST_STEP)
        self.limits = robot.limits
        self.velocity = self.stop = robot.model.zero_command()
        self.time = -math.inf
        self.allowed: InputSet = robot.limits
        self.speeding = False
        """Whether the limits were lowered below its velocity, so that it has to brake."""

    def open(self, now: float) -> None:
        limits, period, first = self.limits, self._period, not -math.inf < self.time <= now
        step = period if first else min(now - self.time, self._longest_step)
        low, high = self._ramp.window(self.velocity, step)
        self.stop = np.minimum(np.maximum(self._ramp.braked(self.velocity, step), low), high)
        self.speeding = limits.project(self.stop).tolist() != self.stop.tolist()
        self.allowed = Box(np.maximum(low, limits.lower), np.minimum(high, limits.upper))
        self.time = now
