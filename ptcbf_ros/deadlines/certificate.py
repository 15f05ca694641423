"""The verdict on a deadline, from the proof of the tube that the filter will run."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.deadlines.follower.following import SENSED
from ptcbf_ros.deadlines.tubes.base import Proof, Tube
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Fleet, Robot, Task
from ptcbf_ros.safety.sweep import drifts, sweep_of
from ptcbf_ros.symbolic import Compiled

OTHER_ROBOTS, PEOPLE = "other robots", "people"
PLANNER = "the planner's commands"

_UNTURNED = "the walls where Nav2 has them, which leaves out the yaw of the map's origin"
_PUNCTUAL = "no tick is late, since this proof does not cover the jitter"
_DRIFTS = (
    "it hits nothing, which is not proved for a point mass with a disturbance, a velocity error or"
    " a delay"
)


@dataclass(frozen=True, kw_only=True)
class Certificate:
    """What is proved about one robot's deadline; see msg/Certificate.msg."""

    name: str
    deadline: float
    feasible: bool
    reason: str
    t_min: float | None
    r0: float
    sigma_min: float | None
    method: str
    assumptions: tuple[str, ...]
    ignores: tuple[str, ...]
    unknown: bool
    margin: float
    worst_state: tuple[float, ...]
    gap: float | None

    @property
    def verdict(self) -> str:
        """What a goal that is taken with it can rely on, and why."""
        kind = "conditional" if self.ignores else "certified"
        return f"{kind if self.feasible else 'best effort'}: {self.reason}"

    def noting(self, remark: str) -> "Certificate":
        return replace(self, reason=f"{self.reason}; {remark}") if remark else self

    def as_dict(self) -> dict[str, Any]:
        """Return its entry in the output of `ptcbf certify --json`."""
        return {k: list(v) if isinstance(v, tuple) else v for k, v in vars(self).items()}


def certify_tube(
    fleet: Fleet,
    index: int,
    tube: Tube,
    state: Array,
    grace: float = 0.0,
    unknown_walls: bool = False,
    crowded: bool = False,
) -> Certificate:
    """Return the certificate for a tube that starts with the robot in this state."""
    proof, margin = tube.proof_from(state, grace)
    robot, ignores = fleet.robots[index], []
    known = robot.model.planar and (fleet.obstacles or fleet.map)
    if known and (drifts(robot) or not tube.covers_obstacles):
        ignores.append("obstacles")
    ignores += proof.ignores if tube.covers_obstacles else [SENSED] * bool(robot.sources)
    ignores += ["walls"] * unknown_walls
    ignores += [PEOPLE] * (robot.minds_people or (crowded and robot.model.planar))
    if fleet.social and robot.model.planar:
        ignores.append(OTHER_ROBOTS)
    if robot.model.safety_barriers():
        ignores.append("safety barriers")
    if not robot.steer:
        ignores.append(PLANNER)
    return certificate_of(
        fleet, robot, tube.task, state, proof, ignores, tube.r0, margin, hold=tube.period
    )


def certificate_of(
    fleet: Fleet,
    robot: Robot,
    task: Task,
    state: Array,
    proof: Proof,
    ignores: Sequence[str],
    r0: float,
    margin: float = 0.0,
    *,
    hold: float,
) -> Certificate:
    """Return the verdict on a task's deadline, given a proof and what that leaves out.

    The proof is for commands that are held for up to `hold` seconds.
    """
    t_min, obstacle, unknown = proof.t_min, proof.obstacle, proof.unknown
    if hazard := _unavoidable(fleet, robot, state):
        t_min, obstacle = None, f"the robot is too close to {hazard} to stop short of it"
    if isinstance(goal := task.goal, Disc):
        for k, disc in enumerate(fleet.obstacles_of(robot)):
            if disc.depth(goal.center) > goal.radius:
                t_min, obstacle = None, f"the goal is unreachable: it is inside obstacle {k}"
                unknown = False
        ends = np.array([complex(*state[:2]), complex(*goal.center)])
        if fleet.map.grid and fleet.map.grid.is_ambiguous(ends):
            ignores = [*ignores, _UNTURNED]
    feasible = t_min is not None and task.deadline >= t_min
    if t_min is None:
        reason = f"{'unknown' if unknown else 'no T_min'}: {obstacle}"
    elif feasible:
        reason = f"the deadline of {task.deadline:g} s is at least T_min = {t_min:.3f} s"
    else:
        reason = f"the deadline of {task.deadline:g} s is below T_min = {t_min:.3f} s"
    if t_min is not None and ignores:
        reason += f", leaving {' and '.join(ignores)} out of account"

    assumptions = (
        *_about_the_robot(robot, hold),
        *[_PUNCTUAL] * (hold < fleet.longest_tick),
        "the state and the nominal commands keep arriving",
        *["the planner sends no zero on the way"] * robot.zero_stops,
        *proof.assumptions,
        *_about_what_moves(robot, sees=bool(robot.sources or (robot.model.planar and fleet.map))),
        *[_DRIFTS] * (drifts(robot) and bool({"obstacles", OTHER_ROBOTS} & set(ignores))),
        *(f"the tube never has to give way to {hazards}" for hazards in ignores),
    )
    return Certificate(
        name=robot.name,
        deadline=task.deadline,
        feasible=feasible,
        reason=reason,
        t_min=t_min,
        r0=r0,
        sigma_min=proof.sigma_min,
        method=proof.method,
        assumptions=assumptions,
        ignores=tuple(ignores),
        unknown=unknown,
        margin=margin,
        worst_state=() if proof.worst_state is None else tuple(proof.worst_state.tolist()),
        gap=proof.gap,
    )


def _about_the_robot(robot: Robot, hold: float) -> list[str]:
    model, bounds = robot.model, robot.uncertainty
    errors, delay = bounds.of_odometry.state_error, bounds.delay
    follows = (
        f"up to {model.describe(robot.limits, bounds)}" if any(bounds.disturbance) else "exactly"
    )
    known = f" to within {list(errors)}" if any(errors) else ""
    if any(bounds.localisation):
        position, heading = bounds.localisation
        known += f"; its localisation is off by at most {position:g} m and {heading:g} rad more"
    effect = f"after a constant delay of at most {delay:g} s" if delay else "at once"
    return [
        f"the robot follows the {model.name} model {follows}, and its state is known{known}",
        f"each command takes effect {effect} and is held for at most {hold:g} s",
    ]


def _about_what_moves(robot: Robot, *, sees: bool) -> list[str]:
    if not robot.obstacle_speed:
        return ["nothing moves into the space that the map or the sensors show to be free"] * sees
    return [
        f"what is not on the map moves at {robot.obstacle_speed:g} m/s at most, and has a radius of"
        f" at least {robot.obstacle_radius:g} m; the robot never moves towards what it touches",
        "T_min has no time for slowing at blind corners, or near what is not on the map",
    ]


def _unavoidable(fleet: Fleet, robot: Robot, state: Array) -> str | None:
    """Return an obstacle of the model's own that the robot cannot stay clear of, if any."""
    model = robot.model
    if not (obstacles := model.own_obstacles()):
        return None
    sweep = sweep_of(robot, fleet.longest_tick)
    assert sweep is not None
    ends = Compiled([model.x], [sweep.position, sweep.position + sweep.rest])(state).reshape(2, 2)
    return next(
        (name for name, disc in obstacles.items() if max(map(disc.depth, ends)) > 1e-9), None
    )
