"""What a model states about itself. Everything else is derived from its expressions."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar

import casadi as ca
import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.background.base import Resident
from ptcbf_ros.barriers.base import Goal
from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.models.uncertainty import Uncertainty
from ptcbf_ros.symbolic import Compiled, Expression

_RUNGE_KUTTA_STEPS = 8


class Model(ABC, Resident):
    """A control-affine system with a way to stop."""

    name: str
    states: tuple[str, ...]
    inputs: tuple[str, ...]
    messages: ClassVar[str] = "vector"
    """Which ROS messages carry its state and command; a key of `nodes.wire.WIRES`."""
    pd_gains: ClassVar[tuple[float, float] | None] = None
    """The slow PD planner's default kp and kd, if the model has such a planner."""
    planar: ClassVar[bool] = False
    """Whether its first two states are a position among the obstacles and the other robots."""
    region: Any = None
    """The default for a robot's `region` entry."""

    def __init__(self, parameters: Mapping[str, Any], field: str = "parameters") -> None:
        fields.mapping(parameters, field)
        self.x = ca.SX.sym("x", len(self.states))
        self.u = ca.SX.sym("u", len(self.inputs))
        self.f, self.g = self.dynamics(self.x)

    @abstractmethod
    def dynamics(self, x: Expression) -> tuple[Expression, Expression]:
        """Return f(x) and g(x)."""

    def parse_goal(self, value: Any, field: str) -> Goal:
        """Return the goal that a `goal` entry describes."""
        return Disc.parse(value, field)

    def stop(self, state: Array | None, limits: InputSet, period: float) -> Array:
        """Return the admissible command that stops the robot. The state may be unknown."""
        return self.zero_command()

    def pd(self, state: Array, goal: Any, kp: float, kd: float) -> Array:
        """Return the command of a PD planner that heads for the goal."""
        raise NotImplementedError(f"{self.name} has no PD planner")

    def stall_state(self, goal: Any, limits: InputSet) -> Array | None:
        """Return a state on the wall of the paper's tube that has no authority, if one is known."""
        return None

    def safety_barriers(self) -> Mapping[str, Goal]:
        """Return further barriers, by name, that have to stay at 0 or above."""
        return {}

    def steer(
        self, state: Array, velocity: complex, room: float, limits: InputSet, period: float
    ) -> Array:
        """Return a command that makes a planar robot approach a velocity, with `room` m to go."""
        raise NotImplementedError(f"{self.name} does not move in the plane")

    def cruise(self, limits: InputSet) -> float:
        """Return the highest speed at which a planar robot should be steered among others."""
        raise NotImplementedError(f"{self.name} does not move in the plane")

    def default_limits(self) -> InputSet | None:
        """Return the limits to use when none are given, if the model has any."""
        return None

    def check_limits(self, limits: InputSet, period: float, field: str) -> None:
        """Refuse limits under which `stop` or its sweep would not hold."""
        return

    def check_disturbance(self, limits: InputSet, bounds: Sequence[float], field: str) -> None:
        """Refuse a disturbance against which the robot could not stop."""
        return

    def leeway(
        self, state: Array, held: float, limits: InputSet, uncertainty: Uncertainty
    ) -> Array | float:
        """Bound how far a measured state may be from the prediction that the last one gave."""
        return 0.0

    def describe(self, limits: InputSet, uncertainty: Uncertainty) -> str:
        """Return what its declared disturbance means, for a certificate."""
        return f"a disturbance of {list(uncertainty.disturbance)}"

    def harm(self, surprise: Array) -> Array:
        """Return how much of a departure from the predicted state can endanger a deadline."""
        return np.abs(surprise)

    def disturbed(self, command: Array, disturbance: Array, limits: InputSet) -> Array:
        """Return the input that acts on the robot."""
        return command + disturbance

    def parse_state(self, value: Any, field: str) -> Array:
        """Return a checked state."""
        return fields.vector(value, field, self.states)

    def plausible(self, state: Array) -> Array:
        """Return the nearest state that a sensor could report."""
        return state

    def parse_start(self, value: Any, field: str) -> Array:
        """Return the checked state for a scenario's `start` entry."""
        return self.parse_state(value, field)

    def scripted(self, state: Array, time: float) -> Array:
        """Return a simulated state, with whatever the scenario prescribes at this time."""
        return state

    def difference(self, state: Array, other: Array) -> Array:
        """Return state - other, the short way round for an angle."""
        return state - other

    def place(self, states: Array) -> Array:
        """Return the position in the plane of its sweep, as a row, for each column of states."""
        return states[:2].T

    def own_obstacles(self) -> dict[str, Disc]:
        """Return obstacles, by name, that only this robot has, in the plane of its sweep."""
        return {}

    def flow(self, x: Expression, u: Expression, duration: Expression) -> Expression:
        """Return the state after holding u for `duration`, by the classic Runge-Kutta method."""
        rate = ca.Function("rate", [self.x, self.u], [self.f + self.g @ self.u])
        step = duration / _RUNGE_KUTTA_STEPS
        for _ in range(_RUNGE_KUTTA_STEPS):
            k1 = rate(x, u)
            k2 = rate(x + step / 2 * k1, u)
            k3 = rate(x + step / 2 * k2, u)
            k4 = rate(x + step * k3, u)
            x = x + step / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
        return x

    @cached_property
    def advance(self) -> Compiled:
        """`flow` as a function of a state, a command and a duration."""
        duration = ca.SX.sym("duration")
        return Compiled([self.x, self.u, duration], [self.flow(self.x, self.u, duration)])

    def zero_command(self) -> Array:
        """Return the command whose every input is zero."""
        return np.zeros(len(self.inputs))
