"""The safety filter. The node, the simulator and the replay call it, and tell it the time."""

import math
import time
from collections.abc import Mapping, Sequence

import numpy as np

from ptcbf_ros.deadlines.certificate import certify_task
from ptcbf_ros.deadlines.goals import ActiveGoals
from ptcbf_ros.fields import Array
from ptcbf_ros.filter.arbiter import Arbiter
from ptcbf_ros.filter.joint_tick import JointTick
from ptcbf_ros.report import NO_READING, Findings, Report, Status
from ptcbf_ros.robot import Fleet, Joint, Task
from ptcbf_ros.safety.drive import Drive
from ptcbf_ros.world.beacon import Beacon
from ptcbf_ros.world.neighbourhood import Neighbourhood
from ptcbf_ros.world.sighting import Sighting


class SafetyFilter:
    """Changes the fleet's commands as little as it can.

    The priority is: input limits, then collisions, then deadlines, then the planner's wish.
    """

    def __init__(self, fleet: Fleet, neighbours: Neighbourhood | None = None) -> None:
        """A filter with peers may take over the `neighbours` of the one that it replaces."""
        self.fleet, self._separated = fleet, fleet.separated
        self.goals = ActiveGoals(fleet)
        self.drives = {
            i: Drive(fleet, r) for i, r in enumerate(fleet.robots) if r.ramp or r.sources
        }
        self._arbiter = Arbiter(fleet, self.goals, self.drives)
        self._shortcut: JointTick | None = None
        if neighbours is None and fleet.peering and fleet.alone:
            neighbours = Neighbourhood(fleet.robots[0].name, fleet.peering)
        self.neighbours = neighbours

    def beacon(self, now: float, state: Array, command: Array) -> Beacon | None:
        """Return what to tell the neighbours after a tick, if there is anything."""
        keepout, crowd = self._arbiter.keepout, self._arbiter.steering.crowd
        if keepout is None or self.neighbours is None or not np.isfinite(state).all():
            return None
        beacon = keepout.beacon(now, state, command)._replace(
            intent=complex(crowd.intents[0]),
            trip=float(crowd.trips[0]),
            pressing=bool(crowd.pressing[0]),
            yielding=bool(crowd.yielding[0]),
        )
        return self.neighbours.sign(beacon)

    def extent(self) -> Beacon | None:
        """Return a beacon that shows only what the neighbours rely on: its size and its speed."""
        robot, keepout = self.fleet.robots[0], self._arbiter.keepout
        state = np.zeros(len(robot.model.states))
        return keepout.beacon(0.0, state, robot.limits.upper) if keepout else None

    def greeting(self, now: float, state: Array) -> Beacon | None:
        """Return the beacon of a simulated robot that has been standing among the others."""
        beacon = self.beacon(now, state, self.fleet.robots[0].model.zero_command())
        return beacon and beacon._replace(heard=dict.fromkeys(beacon.heard, now))

    def start(self, robot: int, task: Task, state: Array, now: float) -> None:
        """Start a task from this state, whether it is certified or not."""
        tube, certificate = certify_task(self.fleet, robot, task, state)
        self.goals.start(robot, tube, now, certified=certificate.feasible)

    def start_joint(self, joint: Joint, states: Sequence[Array], now: float) -> None:
        """Start one tube that all the robots share. It ends when any of them leaves it."""
        self.goals.start_joint(joint, states, now)
        if JointTick.applies(self.fleet):
            self._shortcut = JointTick(
                self.fleet, self.goals, self._arbiter.clearance, self._arbiter.solver
            )

    def step(
        self,
        now: float,
        states: Sequence[Array | None],
        nominals: Sequence[Array | None],
        faults: Mapping[int, str] | None = None,
        sightings: Mapping[int, Sequence[Sighting]] | None = None,
    ) -> list[Report]:
        """Return a checked command for each robot, to be held for at most one period.

        A robot in `faults`, or whose state or nominal command is missing or not finite, gets its
        stop command.
        """
        began, shortcut = time.perf_counter(), self._shortcut
        if shortcut and not faults and (reports := shortcut.step(now, states, nominals, began)):
            return reports
        faults = dict(faults or {})
        known = self._usable(states, "state", faults)
        lost = [self.fleet.robots[i].name for i in self._separated if i not in known]
        wishes = self._usable(nominals, "command", faults)
        for i in self._separated if lost else ():
            faults.setdefault(i, f"the position of {lost[0]} is unknown")

        hazards = []
        if self.neighbours:
            if reason := self.neighbours.review(now):
                faults.setdefault(0, reason)
            hazards = self.neighbours.hazards(now)

        findings = Findings(len(states))
        for i, reason in faults.items():
            findings.add(i, Status.STOPPED, reason)
        for i, drive in self.drives.items():
            drive.begin(now, known.get(i), (sightings or {}).get(i, ()))
        stops = self._arbiter.stops(known)
        inputs = {
            i: self._arbiter.given(i, state, None if i in faults else wishes[i], stops[i])
            for i, state in known.items()
            if self.goals.get(i)
        }
        demands = self.goals.demands(now, inputs)
        commands = self._arbiter.decide(
            now, known, wishes, stops, demands, set(faults), findings, hazards
        )
        self.goals.review(demands, commands, findings)
        for i, drive in self.drives.items():
            drive.velocity = commands[i].copy()

        solve_time = time.perf_counter() - began
        reports = []
        for i, (status, reason) in enumerate(findings.worst):
            command, active = commands[i], self.goals.get(i)
            reports.append(
                Report(
                    command,
                    status,
                    reason,
                    math.dist(command.tolist(), wishes[i].tolist()) if i in wishes else math.nan,
                    demands[i].reading if i in demands else NO_READING,
                    active is not None,
                    active is not None and active.certified,
                    active is not None and active.missed,
                    solve_time,
                )
            )
        return reports

    def _usable(
        self, vectors: Sequence[Array | None], what: str, faults: dict[int, str]
    ) -> dict[int, Array]:
        """Return the finite vectors by robot, and enter a fault for each of the others."""
        usable = {}
        for i, (robot, vector) in enumerate(zip(self.fleet.robots, vectors, strict=True)):
            if vector is None:
                faults.setdefault(i, f"no {what}")
            elif all(sound := list(map(math.isfinite, vector.tolist()))):
                usable[i] = vector
            else:
                names = robot.model.states if what == "state" else robot.model.inputs
                k = sound.index(False)
                faults.setdefault(i, f"{what}: {names[k]} is {vector[k]}")
        return usable
