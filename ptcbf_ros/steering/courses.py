"""Decides which robots leave their straight way, and gives them their wishes meanwhile."""

import cmath
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.deadlines.goals import ActiveGoals
from ptcbf_ros.deadlines.tubes.base import Demand
from ptcbf_ros.fields import Array
from ptcbf_ros.report import Findings, Status
from ptcbf_ros.robot import Fleet
from ptcbf_ros.steering.detour import Detour, sensed_discs
from ptcbf_ros.steering.traffic import Crowd, advise
from ptcbf_ros.world.beacon import Hazard
from ptcbf_ros.world.outlook import Outlook

_PATIENCE = 2.0  # Steering ends after this many deadlines, so that no robot circles for ever.
_RETHINK = 0.075  # s between two looks at the traffic.
_HURRY = 6.0  # The speed in traffic, as a multiple of the average that the deadline needs.
_SLOWEST = 0.35  # The same at least, as a share of the cruising speed.
_HOMING, _RETURN = 2.0, 0.8  # 1/s. It slows for its goal by this, and by that while it makes way.
_LAST_CALL = 1.5  # s. With less to spare than this, a robot no longer makes way.
_NEGLIGIBLE = 0.03  # A share of the cruising speed.
_SIGHT = 6.0  # In separations. A detour goes round the standing robots that are this near.
_DETOUR = "on a detour round what blocked the way"


class Course(NamedTuple):
    velocity: complex
    reason: str


class Steering:
    """A robot presses for a way once others hold it up, or once its tube is driving it.

    Only robots with a goal are steered, and none that follows the fleet's timetable. A `Detour`
    takes them round those that cannot make way.
    """

    def __init__(self, fleet: Fleet, goals: ActiveGoals) -> None:
        self._fleet, self._goals = fleet, goals
        self._names = {robot.name for robot in fleet.robots}
        self._outlooks: Mapping[int, Outlook] = {}
        robots = [fleet.robots[i] for i in fleet.social]
        self._tops = [robot.model.cruise(robot.limits) for robot in robots]
        self.crowd = Crowd(
            names=[robot.name for robot in robots],
            positions=np.zeros(len(robots), dtype=complex),
            radii=np.array([fleet.body(i) for i in fleet.social]),
            intents=np.zeros(len(robots), dtype=complex),
            trips=np.full(len(robots), np.inf),
            pressing=np.zeros(len(robots), dtype=bool),
            yielding=np.zeros(len(robots), dtype=bool),
        )
        """The filter's own robots, at the last look."""
        self._courses: dict[int, Course] = {}
        self._hindered: set[int] = set()
        self._looked = -math.inf

    def is_robot(self, name: str, peers: Sequence[Hazard]) -> bool:
        """Return whether what has held a robot back is another robot."""
        return name in self._names or any(name == peer.label for peer in peers)

    def block(self, robot: int, name: str, peers: Sequence[Hazard], *, yielded: bool) -> None:
        """Take note of what has held a robot back, and whether its tube gave way for it."""
        active = self._goals.get(robot)
        if active is None or active.timed or not isinstance(goal := active.tube.task.goal, Disc):
            return
        if self.is_robot(name, peers):
            self._hindered.add(robot)
        elif not active.detour and (
            robot in self._courses or (yielded and not active.tube.covers_obstacles)
        ):
            active.detour = Detour(goal)

    def wishes(
        self,
        now: float,
        states: Mapping[int, Array],
        demands: Mapping[int, Demand],
        hazards: Sequence[Hazard],
        outlooks: Mapping[int, Outlook],
        findings: Findings,
    ) -> dict[int, Array]:
        """Return the wishes of the robots that are being steered, of those in `demands`."""
        fleet, wishes, self._outlooks = self._fleet, {}, outlooks
        if not demands and not fleet.alone:
            self._courses = {}
        elif not fleet.social:
            found = ((i, self._detour(i, states[i], demand, [])) for i, demand in demands.items())
            self._courses = {i: Course(way, _DETOUR) for i, way in found if way is not None}
        elif not 0 <= now - self._looked < _RETHINK:
            self._look(now, states, demands, _crowd_of(hazards) if hazards else None)
        for i, (velocity, reason) in self._courses.items():
            if i in demands and (active := self._goals.get(i)):
                robot, depth = fleet.robots[i], active.tube.task.goal.depth(states[i].tolist())
                room = max(0.0, -depth) + 2 * fleet.body(i)
                wishes[i] = robot.model.steer(states[i], velocity, room, robot.limits, fleet.period)
                harmless = demands[i].free and reason != _DETOUR
                findings.add(i, Status.CORRECTED if harmless else Status.DEADLINE_YIELDED, reason)
        return wishes

    def _look(
        self,
        now: float,
        states: Mapping[int, Array],
        demands: Mapping[int, Demand],
        others: Crowd | None,
    ) -> None:
        own, members, elapsed = self.crowd, self._fleet.social, now - self._looked
        hindered, steered, self._hindered, self._courses = self._hindered, self._courses, set(), {}
        if not all(i in states for i in members):
            return
        positions, self._looked = [complex(*states[i].tolist()[:2]) for i in members], now
        intents = ((positions - own.positions) * (1 / elapsed if 0 < elapsed < 1 else 0.0)).tolist()
        own.positions[:], own.trips[:], able = positions, np.inf, []
        pressed, own.pressing[:], own.yielding[:] = own.pressing.tolist(), False, False
        for k, i in enumerate(members):
            if (goal := self._goal(i, demands.get(i))) is None:
                continue
            demand, spoke = demands[i], complex(*goal.center) - positions[k]
            held_up = i in hindered or (pressed[k] and i in steered)
            pressing = abs(spoke) > goal.radius and (held_up or demand.wish is not None)
            yielding = demand.free and demand.reading.time_to_spare > _LAST_CALL
            own.pressing[k], own.yielding[k] = pressing, yielding
            if yielding or (pressing and (demand.free or held_up)):
                able.append(k)
            if pressing or i in steered:
                way = spoke if demand.waypoint is None else demand.waypoint - positions[k]
                speed = _HURRY * abs(spoke) / max(demand.reading.time_left, 1.0)
                speed = min(max(speed, _SLOWEST * self._tops[k]), self._tops[k])
                speed = min(speed, (_HOMING if pressing else _RETURN) * abs(spoke))
                intents[k] = cmath.rect(speed, cmath.phase(way))
                own.trips[k] = max(abs(way) - goal.radius, 1e-3) / max(speed, 1e-9)
        own.intents[:] = intents
        if not able:
            return
        self._go_round([k for k in able if own.pressing[k]], states, demands, own.joined(others))
        crowd = own.joined(others)
        if len(crowd.names) < 2:
            return
        velocities, causes, knotted = (x.tolist() for x in advise(crowd, np.array(self._tops)))
        for k in able:
            if knotted[k]:
                self._hindered.add(members[k])
            if abs(velocities[k] - own.intents[k]) > _NEGLIGIBLE * self._tops[k]:
                verb = "steering round" if own.pressing[k] else "making way for"
                self._courses[members[k]] = Course(
                    velocities[k], f"{verb} {crowd.names[causes[k]]}"
                )

    def _go_round(
        self,
        places: list[int],
        states: Mapping[int, Array],
        demands: Mapping[int, Demand],
        crowd: Crowd,
    ) -> None:
        """Turn these robots' intents past the standing robots, and past what has blocked them."""
        own, standing = self.crowd, np.flatnonzero(~(crowd.yielding | crowd.pressing))
        centers, radii = crowd.positions[standing], crowd.radii[standing]
        for k in places:
            i, discs = self._fleet.social[k], []
            active, position, radius = self._goals.get(i), own.positions[k], own.radii[k]
            assert active is not None
            if len(standing):
                # Seen along its intent, which is cheaper than asking a detour if the way is free.
                seen = (centers - position) * cmath.rect(1, -cmath.phase(own.intents[k]))
                near = np.abs(seen) < 2 * _SIGHT * radius
                if (
                    active.detour
                    or (near & (seen.real > 0) & (np.abs(seen.imag) < radii + radius)).any()
                ):
                    pairs = zip(centers[near].tolist(), radii[near].tolist(), strict=True)
                    discs = [Disc((p.real, p.imag), r + radius) for p, r in pairs]
                    assert isinstance(active.tube.task.goal, Disc)
                    active.detour = active.detour or Detour(active.tube.task.goal)
            if (velocity := self._detour(i, states[i], demands[i], discs)) is not None:
                own.intents[k] = cmath.rect(abs(own.intents[k]), cmath.phase(velocity))
                self._courses[i] = Course(
                    complex(own.intents[k]), "steering round what stands in the way"
                )

    def _detour(
        self, robot: int, state: Array, demand: Demand, robots: list[Disc]
    ) -> complex | None:
        """Return the velocity of the robot's detour, or end that."""
        active, velocity = self._goals.get(robot), None
        if not (active and active.detour):
            return None
        if self._goal(robot, demand):
            seen = self._outlooks[robot].scenery() if robot in self._outlooks else ()
            sensed = sensed_discs(self._fleet.robots[robot], state, seen)
            discs = [*self._fleet.obstacles_of(self._fleet.robots[robot]), *sensed, *robots]
            velocity = active.detour.velocity(state[:2], discs, demand.reading.time_left)
        if velocity is None:
            active.detour = None
        return None if velocity is None else complex(*velocity)

    def _goal(self, robot: int, demand: Demand | None) -> Disc | None:
        """Return the goal of a robot that may be steered."""
        if not (demand and (active := self._goals.get(robot))):
            return None
        task = active.tube.task
        patient = demand.reading.time_left >= (1 - _PATIENCE) * task.deadline
        return task.goal if patient and isinstance(task.goal, Disc) else None


def _crowd_of(hazards: Sequence[Hazard]) -> Crowd:
    """A robot that is not heard is taken to stand."""
    rows = [
        (
            label,
            b.position,
            b.radius + spread,
            b.intent * heard,
            b.trip,
            b.pressing and heard,
            b.yielding and heard,
        )
        for b, spread, label, heard in hazards
    ]
    names, *columns = zip(*rows, strict=True)
    return Crowd(names, *map(np.array, columns))
