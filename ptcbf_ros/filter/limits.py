"""What each robot may be told on one tick, and how it stops."""

import numpy as np

from ptcbf_ros.fields import Array
from ptcbf_ros.filter.inputs import Inputs
from ptcbf_ros.filter.ramp import RampWindow
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.input_sets.box import Box
from ptcbf_ros.models.mobile_base import MobileBase, slips
from ptcbf_ros.robot import Fleet


class Limits:
    """Call `open` before each tick, and `close` after it."""

    def __init__(self, fleet: Fleet) -> None:
        self._fleet = fleet
        self.present = [robot.limits for robot in fleet.robots]
        """Each robot's limits, under any speed limit."""
        self.ramps = {
            i: RampWindow(robot, fleet.period, fleet.longest_tick)
            for i, robot in enumerate(fleet.robots)
            if robot.ramp
        }
        self._zeros = [robot.model.zero_command() for robot in fleet.robots]
        for zero in self._zeros:
            zero.flags.writeable = False
        self._coasting = [
            i for i, robot in enumerate(fleet.robots) if not isinstance(robot.model, MobileBase)
        ]
        """The robots whose stop commands may depend on their states."""
        self._slippery = [
            (i, axis, sign)
            for i, robot in enumerate(fleet.robots)
            if isinstance(robot.model, MobileBase) and robot.uncertainty
            for sign, shares in zip((1, -1), slips(robot.limits, robot.uncertainty), strict=True)
            for axis, share in enumerate(shares)
            if share >= 1
        ]
        """The directions in which a base may go the other way than it is told."""
        self._states: dict[int, Array] = {}
        self._time, self.sent = 0.0, list[Array]()

    def restrict(self, robot: int, limits: InputSet) -> None:
        """Take limits that lie within a base's own, for which all its checks hold too."""
        self.present[robot] = limits
        if robot in self.ramps:
            self.ramps[robot].limits = limits

    def open(self, now: float, given: Inputs) -> tuple[list[InputSet], list[Array], set[int]]:
        """Return the allowed commands, the stop commands, and the robots that get those."""
        robots = self._fleet.robots
        stopped = set(given.faults)
        self._states = states = self._reckon(now, given.states) if stopped else given.states
        allowed, stops = self.present.copy(), self._zeros.copy()
        for i in self._coasting:
            stops[i] = robots[i].stop(states.get(i), self._fleet.longest_tick)
        for i, ramp in self.ramps.items():
            ramp.open(now)
            allowed[i], stops[i] = ramp.allowed, ramp.stop
            if ramp.speeding:
                stopped.add(i)
        # A sweep holds for all that is allowed. So such a direction is only allowed when wanted.
        for i, axis, sign in self._slippery:
            if i not in stopped and max(sign * u[axis] for u in (given.nominals[i], stops[i])) <= 0:
                low, high = allowed[i].lower.copy(), allowed[i].upper.copy()
                low[axis], high[axis] = (sign * min(sign * end[axis], 0) for end in (low, high))
                allowed[i] = Box(low, high)
        return allowed, stops, stopped

    def close(self, now: float, commands: list[Array]) -> None:
        self._time, self.sent = now, commands
        for i, ramp in self.ramps.items():
            ramp.velocity = commands[i].copy()

    def _reckon(self, now: float, states: dict[int, Array]) -> dict[int, Array]:
        """Carry a lost robot's last state forward, since one with momentum needs it to brake."""
        robots, held, states = self._fleet.robots, max(0.0, now - self._time), dict(states)
        for i in self._states.keys() - states.keys() if self.sent else ():
            state = robots[i].model.advance(self._states[i], self.sent[i], held)
            if np.isfinite(state).all():
                states[i] = state
        return states
