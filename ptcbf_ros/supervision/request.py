"""A request for a goal, its states, and what the life cycle needs to know of a robot."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, NamedTuple, Protocol

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.certificate import Certificate
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.filter.swarm import Swarm
from ptcbf_ros.filter.tick import SafetyFilter
from ptcbf_ros.robot import LONGEST_DEADLINE, Joint, Task
from ptcbf_ros.world.localisation import Localisation
from ptcbf_ros.world.perception import Perception


class GoalState(IntEnum):
    """docs/goals.md describes them. The first seven are the outcomes of ReachGoal.action."""

    ARRIVED = 1
    MISSED = 2
    REFUSED = 3
    INVALID = 4
    CANCELED = 5
    PREEMPTED = 6
    INTERRUPTED = 7
    WAITING = 8
    CERTIFYING = 9
    ACCEPTED = 10
    ACTIVE = 11
    ARRIVED_LATE = 12

    @property
    def label(self) -> str:
        """Its name as users read it."""
        return self.name.lower()


class NotReadyError(InputError):
    """No goal can start just now, though one might later."""


class Origin(NamedTuple):
    """Where and when a new goal would start."""

    state: Array
    """In the map's frame. For a base with acceleration limits, its velocity follows its pose."""
    time: float
    """That of the goal's first tick, in s."""
    grace: float = 0.0
    """How long the robot may go on moving until then, in s."""
    later: Array | None = None
    """Where its last command takes it meanwhile."""


class Measurement(NamedTuple):
    """What is known of where a robot has been, in the map's frame."""

    stamp: float
    state: Array
    state_at: Callable[[float], Array | None]
    """Gives the state at a recent time, if that is known."""
    jumped: float
    """When its pose last jumped."""
    fault: str
    """Why no more states come, if none do."""


class Home(NamedTuple):
    """The filter that has a robot, and the robot's number there."""

    filter: SafetyFilter
    robot: int

    @classmethod
    def all_of(cls, owner: SafetyFilter | Swarm) -> list["Home"]:
        if isinstance(owner, Swarm):
            return [cls(each, 0) for each in owner.filters]
        return [cls(owner, robot) for robot in range(len(owner.fleet.robots))]

    def cancel_booking(self) -> None:
        """Keep the fleet's timetable from starting a goal on the next tick."""
        self.filter.timekeeper.booked.pop(self.robot, None)

    @property
    def path(self) -> Points | None:
        """Its planner's latest path."""
        return self.filter.paths.get(self.robot)

    def with_velocity(self, state: Array) -> Array:
        """Return a state as a tube takes it."""
        ramp = self.filter.limits.ramps.get(self.robot)
        return np.concatenate([state, ramp.velocity]) if ramp else state


class Host(Protocol):
    """Whatever feeds the filter: the supervisor of a node, or the user's own loop."""

    def origin(self, robot: int, now: float, *, ticking: bool) -> Origin:
        """Return the origin on the tick that is being made, or else for the next one.

        It raises NotReadyError.
        """

    def senses(self, robot: int) -> tuple[Perception, Localisation] | None:
        """Return what a robot with sensors sees, and where its odometry is on the map."""

    def measurement(self, robot: int, now: float) -> Measurement | None: ...


@dataclass(eq=False, kw_only=True)
class GoalRequest:
    """One goal of one robot, from when it is asked for until it is over."""

    robot: int
    task: Task
    due: float | None = None
    """On the filter's clock. Without it, the task's deadline counts from the goal's first tick."""
    deadline_for: Callable[[float], float] | None = None
    """Gives the deadline from T_min, in place of the task's."""
    best_effort: bool = False
    origin: Origin | None = None
    """If it is known better than the host knows it."""
    joint: Joint | None = None
    """The task that the whole fleet shares, in place of its own."""
    is_scripted: bool = False
    """Whether it is a scenario's, which waits for its robot's inputs."""
    ends_with: Collection[GoalState] = ()
    """The verdicts after which the planner has the robot again. Otherwise the goal goes on."""
    on_change: Callable[["GoalRequest"], None] = lambda _: None

    state: GoalState = GoalState.WAITING
    message: str = ""
    certificate: Certificate | None = None
    is_over: bool = False

    @property
    def is_decided(self) -> bool:
        """Whether it has been taken, or is over."""
        return self.state not in (GoalState.WAITING, GoalState.CERTIFYING)

    def task_from(self, time: float, period: float) -> Task:
        """Return its task with the deadline that is left at a time, which is at least a period."""
        if self.due is None:
            return self.task
        return replace(self.task, deadline=max(self.due - time, period))

    def enter(self, state: GoalState, message: str, *, is_over: bool = False) -> None:
        self.state = state
        self.message = message
        self.is_over = is_over
        self.on_change(self)


def scripted_requests(tasks: Sequence[Task | None], joint: Joint | None) -> list[GoalRequest]:
    """Return a scenario's goals, which start whether or not they are certified."""
    return [
        GoalRequest(
            robot=robot,
            task=joint.task if joint else task,
            joint=joint,
            is_scripted=True,
            best_effort=True,
        )
        for robot, task in enumerate(tasks)
        if task is not None
    ]


def deadline_until(due: float, deadline: Any, now: float) -> float:
    """Return the seconds to a time that a request gives in place of its deadline."""
    if deadline:
        raise InputError("due: give either this or deadline, not both")
    if not 0 < due - now <= LONGEST_DEADLINE:
        raise InputError(
            f"due: expected a time up to {LONGEST_DEADLINE:g} s after the filter's own, which is"
            f" {now:.3f} s; got {due:.3f}"
        )
    return due - now


def explain(error: Exception) -> str:
    """Return the message for a request that failed."""
    return str(error) if isinstance(error, InputError) else f"internal error: {error!r}"
