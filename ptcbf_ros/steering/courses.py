"""Takes a robot that has no route round what blocks its way, and gives it its wishes meanwhile."""

import cmath
from collections.abc import Mapping, Sequence

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.deadlines.goals import ActiveGoals
from ptcbf_ros.deadlines.tubes.base import Demand
from ptcbf_ros.fields import Array
from ptcbf_ros.report import Findings, Status
from ptcbf_ros.robot import Fleet
from ptcbf_ros.steering.detour import Detour, sensed_discs
from ptcbf_ros.world.beacon import Hazard
from ptcbf_ros.world.sighting import Sighting

_PATIENCE = 2.0  # Steering ends after this many deadlines, so that no robot circles for ever.
_SIGHT = 6.0  # In separations. A detour goes round the robots that are this near.
_DETOUR = "on a detour round what blocked the way"


class Steering:
    """Only robots with a goal are steered, and none that follows the fleet's timetable."""

    def __init__(self, fleet: Fleet, goals: ActiveGoals) -> None:
        self._fleet, self._goals = fleet, goals
        self._names = {robot.name for robot in fleet.robots}

    def block(self, robot: int, name: str, peers: Sequence[Hazard], *, yielded: bool) -> bool:
        """Take note of what has held a robot back. Return whether its tube gave way to a robot."""
        active = self._goals.get(robot)
        if active is None or active.timed or not isinstance(goal := active.tube.task.goal, Disc):
            return False
        is_robot = name in self._names or any(name == peer.label for peer in peers)
        if not active.detour and (is_robot or (yielded and not active.tube.covers_obstacles)):
            active.detour = Detour(goal)
        return is_robot

    def wishes(
        self,
        states: Mapping[int, Array],
        demands: Mapping[int, Demand],
        peers: Sequence[Hazard],
        sightings: Mapping[int, Sequence[Sighting]],
        findings: Findings,
    ) -> dict[int, Array]:
        """Return the wishes of the robots that are being steered, of those in `demands`."""
        fleet, wishes = self._fleet, {}
        for i, demand in demands.items():
            if not ((active := self._goals.get(i)) and active.detour):
                continue
            robot, state, task, way = fleet.robots[i], states[i], active.tube.task, None
            if demand.reading.time_left >= (1 - _PATIENCE) * task.deadline:
                sensed = sensed_discs(robot, state, sightings.get(i, ()))
                discs = [*fleet.obstacles, *sensed, *self._robots_near(i, states, peers)]
                way = active.detour.velocity(state[:2], discs, demand.reading.time_left)
            if way is None:
                active.detour = None
                continue
            velocity, room = complex(*way), max(0.0, -task.goal.depth(state.tolist()))
            if fleet.social:
                speed = min(abs(velocity), robot.model.cruise(robot.limits))
                velocity = cmath.rect(speed, cmath.phase(velocity))
            room += fleet.min_separation
            wishes[i] = robot.model.steer(state, velocity, room, robot.limits, fleet.period)
            harmless = demand.free and bool(fleet.social)
            findings.add(i, Status.CORRECTED if harmless else Status.DEADLINE_YIELDED, _DETOUR)
        return wishes

    def _robots_near(
        self, robot: int, states: Mapping[int, Array], peers: Sequence[Hazard]
    ) -> list[Disc]:
        apart, place = self._fleet.min_separation, complex(*states[robot][:2].tolist())
        others = [
            (beacon.position, apart / 2 + beacon.radius + spread) for beacon, spread, *_ in peers
        ]
        known = (i for i in self._fleet.separated if i != robot and i in states)
        others += [(complex(*states[i][:2].tolist()), apart) for i in known]
        return [Disc((p.real, p.imag), r) for p, r in others if abs(p - place) < _SIGHT * r]
