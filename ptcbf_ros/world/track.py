"""One robot's measured states and the commands sent since, which give its state at any time."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from ptcbf_ros import vectors
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.models.base import Model
from ptcbf_ros.models.mobile_base import top_speed, turn_rate
from ptcbf_ros.robot import Robot

_HISTORY = 2000  # States and commands that are remembered.
_RECENT = 1.0  # s within which a message's state is looked for among the measured ones.
# Odometry that is merely late or noisy stays within this multiple of the limits, plus _LEAP.
_LEAP_FACTOR = 3.0
_LEAP = 0.3  # m, and rad.


class Delayed(NamedTuple):
    """What a tick needs to know of a robot with a delay, beside its predicted state."""

    state: Array
    """The present one."""
    length: float
    """For a base, the most that its recent commands take it in half of the delay, in m."""
    turn: float
    """The same in rad."""


class Track:
    """After the last measurement, the state is carried forward with the model and the commands.

    That also lets a robot with momentum brake to rest after its state has gone stale.
    """

    def __init__(self, model: Model, lag: float = 0.0) -> None:
        """A command is taken to act `lag` seconds after it is sent."""
        self.lag = lag
        self._model, self._advance = model, model.advance  # It is compiled now, not on a tick.
        self.measured: deque[tuple[float, Array]] = deque(maxlen=_HISTORY)
        self.sent: deque[tuple[float, Array]] = deque()
        """The times from which the commands act."""
        if lag:
            self.sent.append((-math.inf, model.zero_command()))
        self.leapt = -math.inf
        """When the measurements last jumped, which may have been a glitch."""
        self._estimate: tuple[float, Array] | None = None

    @classmethod
    def of(cls, robot: Robot) -> "Track":
        """Return a track that allows for half of the robot's delay."""
        return cls(robot.model, robot.uncertainty.delay / 2)

    def measure(self, stamp: float, state: Array) -> None:
        while self.measured and self.measured[-1][0] >= stamp:
            self.measured.pop()
        self.measured.append((stamp, state))
        self._estimate = (stamp, state)

    def send(self, now: float, command: Array) -> None:
        self.sent.append((now + self.lag, command))
        # No command is dropped while it may still be under way, unless time has stood still.
        while len(self.sent) > _HISTORY and not now - self.lag <= self.sent[1][0] < now + self.lag:
            self.sent.popleft()

    def present(self, now: float) -> Array | None:
        """Return the state on which a command of now would act, if one was ever measured.

        Time must not go back.
        """
        if self._estimate is None:
            return None
        self._estimate = (now + self.lag, self._carry(*self._estimate, now + self.lag))
        return self._estimate[1]

    def delayed(self, now: float) -> Delayed:
        """Return it for a robot that has a measurement. Recent means round now, or round that."""
        length = turn = 0.0
        for middle in {now, self.measured[-1][0]}:
            for start in (middle - self.lag, middle):
                moved = turned = 0.0
                for command, held in self.holds(start, start + self.lag):
                    *speeds, omega = command.tolist()
                    moved, turned = moved + math.hypot(*speeds) * held, turned + abs(omega) * held
                length, turn = max(length, moved), max(turn, turned)
        return Delayed(self.at(now), length, turn)

    def at(self, time: float) -> Array:
        """Return the state at a recent time. There has to be a measurement."""
        later: tuple[float, Array] | None = None
        for stamp, state in reversed(self.measured):
            if stamp <= time:
                if later is None:
                    return self._carry(stamp, state, time)
                share = (time - stamp) / (later[0] - stamp)
                return state + share * self._model.difference(later[1], state)
            later = (stamp, state)
        return self.measured[0][1]

    def path(self, start: float, end: float) -> tuple[Array, Array]:
        """Return the times between two at which the motion may change, and the states then."""
        knots = [(end, self.at(end))]
        time, measured = end, self.measured_until()
        for _, held in self.holds(max(start, measured), end)[:-1]:
            time -= held
            knots.append((time, self.at(time)))
        for stamp, state in reversed(self.measured):
            if stamp <= start:
                break
            if stamp < end:
                knots.append((stamp, state))
        times, states = zip((start, self.at(start)), *reversed(knots), strict=True)
        return np.array(times), np.array(states)

    def when(self, state: Array, latest: float) -> float:
        """Return when a state was last measured, if the robot has left it since; else `latest`."""
        has_left = False
        for stamp, own in reversed(self.measured):
            if stamp < latest - _RECENT:
                break
            if vectors.are_equal(own, state):
                return min(stamp, latest) if has_left else latest
            has_left = True
        return latest

    def leaps(self, stamp: float, pose: Array, limits: InputSet) -> bool:
        """Return whether a base is further from its last pose than it could have driven."""
        if not self.measured:
            return False
        before, last = self.measured[-1]
        dx, dy, turn = self._model.difference(pose, last).tolist()
        if max(abs(dx), abs(dy), abs(turn)) < _LEAP / 2:
            return False
        time = _LEAP_FACTOR * abs(stamp - before)
        distance, angle = top_speed(limits) * time + _LEAP, turn_rate(limits) * time + _LEAP
        return math.hypot(dx, dy) > distance or abs(turn) > angle

    def is_leap(self, before: Array, after: Array) -> bool:
        """Return whether a correction of a base's pose is too large to be believed at once."""
        dx, dy, turn = self._model.difference(after, before).tolist()
        return max(math.hypot(dx, dy), abs(turn)) > _LEAP

    def measured_until(self) -> float:
        return self.measured[-1][0] if self.measured else -math.inf

    def _carry(self, stamp: float, state: Array, end: float) -> Array:
        for command, duration in reversed(self.holds(stamp, end)):
            state = self._advance(state, command, duration)
        return state

    def holds(self, start: float, end: float) -> list[tuple[Array, float]]:
        """Return the commands that act between two times and for how long, the latest first."""
        holds = []
        for sent, command in reversed(self.sent):
            if end <= start:
                break
            if sent < end:
                holds.append((command, end - max(sent, start)))
                end = sent
        return holds
