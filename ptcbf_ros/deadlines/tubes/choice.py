"""Builds the tube for a task. The filter and the certifier both get theirs here."""

from collections.abc import Sequence

from ptcbf_ros.deadlines.tubes.base import Tube
from ptcbf_ros.fields import Array
from ptcbf_ros.registry import kinds
from ptcbf_ros.robot import Fleet, Robot, Task
from ptcbf_ros.world.sighting import Sighting


def tube_kind(robot: Robot, task: Task) -> type[Tube]:
    candidates: list[type[Tube]] = [k for k in kinds(Tube).values() if k.applies(robot, task)]
    return max(candidates, key=lambda kind: kind.precedence)


def build_tube(
    fleet: Fleet,
    robot: Robot,
    task: Task,
    state: Array,
    widening: float = 0.0,
    sightings: Sequence[Sighting] = (),
) -> Tube:
    """Return the tube that takes the robot from this state to its goal, given what it sees."""
    tube = tube_kind(robot, task)(fleet, robot, task, widening, sightings)
    tube.start(state if tube.takes_velocity else state[: len(robot.model.states)])
    return tube
