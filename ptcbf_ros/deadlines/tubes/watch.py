"""Checks from tick to tick that a robot does what a plan's proof assumes."""

import math
from itertools import product

import numpy as np

from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Robot

_ROUNDING = 1e-5
_BETWEEN = 1.1  # A turn between the extreme ones can go a little further along one axis.
_PUSH = 0.05  # In the units of each state. A smaller surprise is noise, and is not reported.


class Watch:
    """`trusted` is cleared when the plan that is being followed may no longer hold."""

    def __init__(self, robot: Robot, period: float) -> None:
        self._robot, self._period, self._size = robot, period, len(robot.model.states)
        self.trusted = False
        self.upset = False
        """Whether more than noise has happened, so that the plan is not worth following."""
        self._last: tuple[float, Array] | None = None
        self._due = period
        """The longest time to the next tick that the plan allows for."""
        self._command = robot.model.zero_command()
        self._expected: Array | None = None
        self._moved: Array | None = None
        """How far any command may take each state before the first tick."""

    def start(self, state: Array, grace: float) -> None:
        """Take the state that the first plan was made for, up to `grace` before the first tick."""
        self._last, self._moved, self._due = (0.0, state[: self._size]), None, grace
        if grace:
            model, limits, state = self._robot.model, self._robot.limits, state[: self._size]
            commands = product(*zip(limits.lower, 0 * limits.lower, limits.upper, strict=True))
            moves = [model.advance(state, np.array(u), grace) - state for u in commands]
            self._moved = _BETWEEN * np.abs(moves).max(axis=0)

    def renew(self) -> None:
        """Take note of a new plan."""
        self.trusted, self.upset = True, False

    def check(self, state: Array, time: float) -> str:
        """Take a tick's state. Return a complaint if the robot seems to have been pushed."""
        robot, state, last = self._robot, state[: self._size], self._last
        self._last, moved, self._moved = (time, state), self._moved, None
        if last is None:
            return ""
        held = time - last[0]
        expected = robot.model.advance(last[1], self._command, held * (moved is None))
        if held > self._due + _ROUNDING:
            self.trusted = False
        self._due = self._period
        if math.dist(state.tolist(), expected.tolist()) <= _ROUNDING:
            return ""
        surprise = robot.model.difference(state, expected)
        span = held if moved is None else self._period
        leeway = robot.model.leeway(state, span, robot.limits, robot.uncertainty)
        leeway = leeway if moved is None else leeway + moved
        excess = robot.model.harm(surprise) - leeway
        worst = int(excess.argmax())
        if excess[worst] > _ROUNDING:
            self.trusted = False
        if excess[worst] > _PUSH:
            self.upset = True
            return (
                f"{robot.model.states[worst]} changed by {surprise[worst]:.2g} more than expected"
            )
        return ""

    def expect(self, command: Array | None) -> None:
        """Note the command that the plan needs on this tick; None if any will do."""
        self._expected = command

    def sent(self, command: Array) -> bool:
        """Take the command that was sent, and return whether it will do for the plan."""
        self._command, expected = command, self._expected
        tolerance = 1e-7 * self._robot.limits.outer_radius
        if expected is not None and np.abs(command - expected).max() > tolerance:
            self.void()
            return False
        return True

    def void(self) -> None:
        """Take note that the plan is no longer worth following."""
        self.trusted, self.upset = False, True
