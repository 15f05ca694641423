"""Prepares one tick for its settlement, and notes what had to give way."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ptcbf_ros.deadlines.backups.base import TubeInput
from ptcbf_ros.deadlines.goals import ActiveGoals
from ptcbf_ros.deadlines.tubes.base import Demand
from ptcbf_ros.fields import Array
from ptcbf_ros.filter.groups import Settlement, stacked
from ptcbf_ros.filter.qp import RobotProblem
from ptcbf_ros.filter.solvers.base import Solver
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.registry import kinds
from ptcbf_ros.report import KEEPING_CLEAR, LIMITS, TUBE, Findings, Status, giving_way
from ptcbf_ros.robot import Fleet
from ptcbf_ros.safety.clearance import NO_CONTACTS, Bound, Clearance, Contacts
from ptcbf_ros.safety.drive import Drive
from ptcbf_ros.safety.guards import guards_of
from ptcbf_ros.safety.keepout import Keepout
from ptcbf_ros.steering.courses import Steering
from ptcbf_ros.world.beacon import Hazard


class Arbiter:
    """Holds the solver, and everything that gives it rows."""

    def __init__(self, fleet: Fleet, goals: ActiveGoals, drives: dict[int, Drive]) -> None:
        self._fleet, self._goals, self._drives = fleet, goals, drives
        self.clearance, self.solver = Clearance(fleet), kinds(Solver)[fleet.solver]()
        self._guards = [guards_of(fleet, robot) for robot in fleet.robots]
        self._scales = [float(r.limits.largest.max()) for r in fleet.robots]
        self.steering = Steering(fleet, goals, drives)
        self.keepout = Keepout(fleet) if fleet.alone else None
        self._names = {robot.name for robot in fleet.robots}
        self._width = max(len(robot.model.inputs) for robot in fleet.robots)

    def stops(self, states: Mapping[int, Array]) -> list[Array]:
        """Return each robot's stop command for this tick."""
        period, drives = self._fleet.period, self._drives
        return [
            drives[i].stop if i in drives else robot.stop(states.get(i), period)
            for i, robot in enumerate(self._fleet.robots)
        ]

    def given(self, robot: int, state: Array, nominal: Array | None, stop: Array) -> TubeInput:
        """Return this tick for a robot's tube. Without a nominal command, the wish is to stop."""
        allowed = self._allowed(robot)
        if self._fleet.robots[robot].ramp:
            state = np.concatenate([state, self._drives[robot].velocity])
        return TubeInput(
            state, stop if nominal is None else allowed.project(nominal), allowed, stop
        )

    def decide(
        self,
        now: float,
        states: dict[int, Array],
        nominals: dict[int, Array],
        stops: list[Array],
        demands: dict[int, Demand],
        faulty: set[int],
        findings: Findings,
        hazards: Sequence[Hazard],
    ) -> list[Array]:
        """Return the commands, and note why they differ from the nominal ones."""
        robots, drives = self._fleet.robots, self._drives
        served = {i: demand for i, demand in demands.items() if i not in faulty}
        detours = self.steering.wishes(now, states, served, hazards, findings)
        for i in detours:
            del served[i]
        contacts = self._contacts(states, stops, served) if self.clearance.needed else NO_CONTACTS
        wishes = nominals | {i: d.wish for i, d in served.items() if d.wish is not None} | detours
        if hazards and not faulty:
            contacts = self._among_peers(contacts, states[0], wishes[0], stops[0], hazards)
        for i, name in contacts.too_close.items():
            findings.add(i, Status.UNSAFE, _too_close(name))

        members = []
        for i, (robot, stop, scale) in enumerate(zip(robots, stops, self._scales, strict=True)):
            demand, drive = served.get(i), drives.get(i)
            tube, fallback = (demand.rows, demand.fallback) if demand else ((), None)
            if i in faulty or i in contacts.must_stop or (drive and drive.speeding):
                members.append(RobotProblem(robot.name, stop, stop, None, scale, (), tube, None))
            else:
                if drive:
                    drive.expect(wishes[i], demand)
                bounds = contacts.bounds.get(i, [])
                if self._guards[i]:
                    bounds = bounds + self._guard_rows(i, states[i], findings)
                members.append(
                    RobotProblem(
                        robot.name, wishes[i], stop, self._allowed(i), scale, bounds, tube, fallback
                    )
                )
            if drive and (danger := drive.danger()):
                findings.add(i, Status.UNSAFE, _too_close(danger))

        joint = self._goals.joint is not None
        answer = Settlement(members, contacts, drives, self.solver, joint=joint)
        for i in answer.failed:
            findings.add(i, Status.STOPPED, "the solver found no safe command")
        for i in answer.unmet:
            findings.add(i, *giving_way(answer.blockers.get(i)))
        for i, name in answer.blockers.items():
            self.steering.block(
                i,
                by_robot=name in self._names or any(name == h.label for h in hazards),
                yielded=i in answer.unmet,
            )
        for i in nominals.keys() - faulty:
            if findings.worst[i][0]:
                continue
            command = answer.commands[i]
            changed = command.tolist() != nominals[i].tolist()
            if changed and (why := self._why(i, nominals[i], command, answer.blockers)):
                findings.add(i, Status.CORRECTED, why)
        return answer.commands

    def _allowed(self, robot: int) -> InputSet:
        drive = self._drives.get(robot)
        return drive.window if drive else self._fleet.robots[robot].limits

    def _why(self, i: int, nominal: Array, command: Array, blockers: dict[int, str]) -> str:
        """Return why a command is not the nominal one; empty if that is only rounding."""
        if i in blockers:
            return KEEPING_CLEAR + blockers[i]
        limits, saturated = self._fleet.robots[i].limits, self._allowed(i).project(nominal)
        if i in self._drives and self._drives[i].speeding:
            return LIMITS
        if math.dist(command.tolist(), saturated.tolist()) > 1e-9 * limits.outer_radius:
            return TUBE
        if limits.project(nominal).tolist() != saturated.tolist():
            return "acceleration limits"
        return "" if nominal.tolist() == saturated.tolist() else LIMITS

    def _contacts(
        self, states: dict[int, Array], stops: list[Array], demands: dict[int, Demand]
    ) -> Contacts:
        # A robot without a state is stopped, as are all that could meet it, so any state will do.
        anywhere = [
            states[i] if i in states else np.zeros(len(robot.model.states))
            for i, robot in enumerate(self._fleet.robots)
        ]
        guides = {i: demand.guide for i, demand in demands.items() if demand.guide}
        return self.clearance.contacts(anywhere, stacked(stops, self._width), guides)

    def _among_peers(
        self, contacts: Contacts, state: Array, wish: Array, stop: Array, hazards: Sequence[Hazard]
    ) -> Contacts:
        """Return the only robot's contacts, with those of its neighbours added."""
        assert self.keepout is not None
        allowed = self._allowed(0)
        wish = np.minimum(np.maximum(wish, allowed.lower), allowed.upper)
        bounds, must_stop, too_close = self.keepout.verdict(state, wish, stop, hazards)
        return contacts._replace(
            bounds={0: [*bounds, *contacts.bounds.get(0, ())]},
            must_stop={0: must_stop} if must_stop else contacts.must_stop,
            too_close={0: too_close} if too_close else contacts.too_close,
        )

    def _guard_rows(self, robot: int, state: Array, findings: Findings) -> list[Bound]:
        bounds = []
        for guard in self._guards[robot]:
            row, holds = guard.row(state)
            bounds.append(Bound(row, f"the barrier '{guard.name}'"))
            if not holds:
                findings.add(robot, Status.UNSAFE, f"{bounds[-1].name} may not be kept")
        return bounds


def _too_close(name: str) -> str:
    return f"inside the clearance of {name}, or cannot stop short"
