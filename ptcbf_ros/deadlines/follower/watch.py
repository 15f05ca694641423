"""Holds a robot's measured motion against what a plan's proof assumes."""

import math
from itertools import product

import numpy as np

from ptcbf_ros.deadlines.follower.progress import Progress
from ptcbf_ros.fields import Array
from ptcbf_ros.models.mobile_base import MobileBase
from ptcbf_ros.robot import Robot

_ROUNDING = 1e-5
_BETWEEN = 1.1  # A turn between the extreme ones can go a little further along one axis.
_PUSH = 0.05  # In the units of each state. A smaller surprise is noise, and is not reported.


class Watch:
    """`trusted` is cleared when the plan that is being followed may no longer hold."""

    def __init__(self, robot: Robot, longest_tick: float) -> None:
        self.trusted = False
        self.upset = False
        """Whether more than noise or a late tick has happened, so that the plan is no use."""
        self._robot = robot
        self._longest_tick = longest_tick
        self._size = len(robot.model.states)
        self._progress = self._observer = None
        if isinstance(robot.model, MobileBase):
            self._progress = Progress(robot, is_lenient=True)
            if all((robot.uncertainty.state_error or (0,))[:2]):
                self._observer = Progress(robot, is_lenient=False)
        self._last: tuple[float, Array] | None = None
        self._due = longest_tick
        """The longest time to the next tick that the plan allows for."""
        self._command = robot.model.zero_command()
        self._commands = 0
        """How many have been sent since the last state."""
        self._expected: Array | None = None
        self._is_kept = False
        self._moved: Array | None = None
        """How far any command may take each state before the first tick."""

    @property
    def breach(self) -> str:
        """How the robot has left its bounds over time, until it is seen to keep them again."""
        return self._progress.breach if self._progress else ""

    def start(self, state: Array, grace: float) -> None:
        """Take the state that the first plan was made for, up to `grace` before the first tick."""
        state = state[: self._size]
        self._last = 0.0, state
        self._moved = None
        self._due = grace
        self._commands = 0
        if grace:
            model, limits = self._robot.model, self._robot.limits
            commands = product(*zip(limits.lower, 0 * limits.lower, limits.upper, strict=True))
            moves = [model.advance(state, np.array(u), grace) - state for u in commands]
            self._moved = _BETWEEN * np.abs(moves).max(axis=0)

    def renew(self) -> None:
        """Take note of a new plan."""
        self.trusted = True
        self.upset = False

    def check(self, state: Array, time: float) -> str:
        """Take a tick's state. Return a complaint if the robot seems to be pushed or held."""
        state = state[: self._size]
        last = self._last
        is_steady = self._commands == 1
        self._last = time, state
        self._commands = 0
        if last is None:
            return ""
        held = time - last[0]
        if held > self._due + _ROUNDING:
            self.trusted = False
        self._due = self._longest_tick

        expected = self._robot.model.advance(
            last[1], self._command, 0.0 if self._moved is not None else held
        )
        complaint = self._check_tick(state, expected, held)
        if self._progress is None:
            return complaint
        if self._observer and (complaint or not is_steady):
            self._observer.restart(state)
        elif self._observer:
            self._observer.follows(last[1], expected, state, held)
        if complaint or not is_steady:
            self._progress.restart(state)
        elif not self._progress.follows(last[1], expected, state, held):
            self.void()
        return complaint or self.breach

    def estimate(self, state: Array) -> Array:
        """Return a tick's state, with less noise if the earlier ones have ruled some out."""
        return self._observer.estimate(state) if self._observer else state

    def expect(self, command: Array | None, *, is_kept: bool = False) -> None:
        """Note the command that the plan needs on this tick; None if any will do.

        A plan that `is_kept` tells for itself whether it can go on after another command.
        """
        self._is_kept = is_kept
        self._expected = command

    def sent(self, command: Array) -> bool:
        """Take the command that was sent, and return whether it will do for the plan."""
        self._command = command
        self._commands += 1
        tolerance = 1e-7 * self._robot.limits.outer_radius
        if self._expected is not None and np.abs(command - self._expected).max() > tolerance:
            if not self._is_kept:
                self.void()
            return False
        return True

    def void(self) -> None:
        """Take note that the plan is no longer worth following."""
        self.trusted = False
        self.upset = True

    def _check_tick(self, state: Array, expected: Array, held: float) -> str:
        robot = self._robot
        moved = self._moved
        self._moved = None
        if math.dist(state.tolist(), expected.tolist()) <= _ROUNDING:
            return ""
        surprise = robot.model.difference(state, expected)
        span = held if moved is None else self._longest_tick
        leeway = robot.model.leeway(state, span, robot.limits, robot.uncertainty)
        excess = robot.model.harm(surprise) - (leeway if moved is None else leeway + moved)
        worst = int(excess.argmax())
        if excess[worst] > _ROUNDING:
            self.trusted = False
        if excess[worst] <= _PUSH:
            return ""
        self.upset = True
        return f"{robot.model.states[worst]} changed by {surprise[worst]:.2g} more than expected"
