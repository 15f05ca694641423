"""The safety filter. The node and the simulator both call it, and it is told the time."""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.control.clearance import Clearance
from ptcbf_ros.control.detour import Detour, Neighbour
from ptcbf_ros.control.program import Program
from ptcbf_ros.control.report import NO_READING, Report, Status
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Fleet
from ptcbf_ros.tubes.base import Demand, Tube

_PATIENCE = 2.0  # Detours end after this many deadlines, so that none circles for ever.


@dataclass
class _Mission:
    """A tube that is being run."""

    tube: Tube
    start: float
    certified: bool
    missed: bool = False
    detour: Detour | None = None


class _Findings:
    """Keeps the gravest status of each robot on one tick, with the first reason given for it."""

    def __init__(self, count: int) -> None:
        self.worst = [(Status.PASSED, "")] * count

    def add(self, robot: int, status: Status, reason: str) -> None:
        if status > self.worst[robot][0]:
            self.worst[robot] = (status, reason)


class SafetyFilter:
    """Changes the fleet's commands as little as it can.

    The priority is: input limits, then collisions, then deadlines, then the planner's wish.
    """

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        self._clearance = Clearance(fleet)
        self._program = Program([r.limits for r in fleet.robots], self._clearance.row_robots)
        self._sizes = [len(robot.model.inputs) for robot in fleet.robots]
        self._missions: dict[int, _Mission] = {}

    def set_tube(self, robot: int, tube: Tube, now: float, *, certified: bool) -> None:
        """Start a tube at the time `now`, in place of the robot's previous one."""
        self._missions[robot] = _Mission(tube, now, certified)

    def clear_tube(self, robot: int) -> bool:
        """End the robot's tube, and return whether it had one."""
        return self._missions.pop(robot, None) is not None

    def step(
        self,
        now: float,
        states: Sequence[Array | None],
        nominals: Sequence[Array | None],
        faults: Mapping[int, str] | None = None,
    ) -> list[Report]:
        """Return a checked command for each robot, to be held for at most one period.

        A robot in `faults`, or whose state or nominal command is missing or not finite, gets its
        stop command.
        """
        began = time.perf_counter()
        faults = dict(faults or {})
        known = self._usable(states, "state", faults)
        lost = [self.fleet.robots[i].name for i in self.fleet.separated if i not in known]
        wishes = self._usable(nominals, "command", faults)
        for i in self.fleet.separated if lost else ():
            faults.setdefault(i, f"the position of {lost[0]} is unknown")

        findings = _Findings(len(states))
        for i, reason in faults.items():
            findings.add(i, Status.STOPPED, reason)
        demands = {
            i: mission.tube.demand(known[i], now - mission.start)
            for i, mission in self._missions.items()
            if i in known
        }
        commands = self._decide(known, wishes, demands, set(faults), findings)
        self._review_missions(now, known, demands, findings)

        solve_time = time.perf_counter() - began
        reports = []
        for i, (status, reason) in enumerate(findings.worst):
            command, mission = commands[i, : self._sizes[i]], self._missions.get(i)
            reports.append(
                Report(
                    command=command,
                    status=status,
                    reason=reason,
                    correction=math.dist(command, wishes[i]) if i in wishes else math.nan,
                    reading=demands[i].reading if i in demands else NO_READING,
                    has_goal=mission is not None,
                    certified=mission is not None and mission.certified,
                    missed=mission is not None and mission.missed,
                    solve_time=solve_time,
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
            elif all(map(math.isfinite, vector)):
                usable[i] = vector
            else:
                names = robot.model.states if what == "state" else robot.model.inputs
                k = int(np.argmin(np.isfinite(vector)))
                faults.setdefault(i, f"{what}: {names[k]} is {vector[k]}")
        return usable

    def _decide(
        self,
        states: dict[int, Array],
        nominals: dict[int, Array],
        demands: dict[int, Demand],
        faulty: set[int],
        findings: _Findings,
    ) -> Array:
        """Return the commands as the rows of an array, and note why they differ from the wishes."""
        robots, program = self.fleet.robots, self._program
        stops = np.zeros((len(robots), max(self._sizes)))
        for i, robot in enumerate(robots):
            stop = robot.model.stop(states.get(i), robot.limits, self.fleet.period)
            stops[i, : len(stop)] = stop
        # A robot without a state is stopped, as are all that could meet it, so any state will do.
        anywhere = [states.get(i, np.zeros(len(r.model.states))) for i, r in enumerate(robots)]
        clearance = self._clearance.rows(anywhere, stops)
        for i, name in clearance.too_close.items():
            findings.add(i, Status.UNSAFE, f"inside the clearance of {name}, or cannot stop short")
        fixed = {i: stops[i] for i in faulty | set(clearance.must_stop)}

        wishes, saturated, fallbacks = stops.copy(), stops.copy(), stops.copy()
        detours = self._detours(states, demands, faulty)
        for i, size in enumerate(self._sizes):
            if i not in fixed:
                wish = detours.get(i, nominals[i])
                wishes[i, :size], saturated[i, :size] = wish, robots[i].limits.project(wish)
                if i in demands:
                    fallbacks[i, :size] = demands[i].fallback
        served = set(demands) - faulty - set(detours)
        rows = [demands[i].rows if i in served else [] for i in range(len(robots))]
        program.load(rows, clearance, fixed)

        if program.admits(saturated):
            commands, unmet, blockers = saturated, [], {}
        else:
            answer = self._correct(wishes, saturated, fallbacks)
            if answer is None:
                for i in range(len(robots)):
                    findings.add(i, Status.STOPPED, "the solver found no safe command")
                return stops
            commands, unmet = answer, np.flatnonzero(program.unmet_tubes(answer)).tolist()
            blockers = self._blockers(commands)
        blockers.update(clearance.must_stop)

        for i in detours:
            findings.add(i, Status.DEADLINE_YIELDED, "on a detour round what blocked the way")
        for i in unmet:
            self._give_way(i, blockers.get(i), findings)
        for i in set(nominals) - faulty:
            if i in blockers and np.any(commands[i, : self._sizes[i]] != nominals[i]):
                findings.add(i, Status.CORRECTED, f"keeping clear of {blockers[i]}")
            elif np.abs(commands[i] - saturated[i]).max() > 1e-9 * robots[i].limits.outer_radius:
                findings.add(i, Status.CORRECTED, "keeping to the tube")
            elif np.any(wishes[i] != saturated[i]):
                findings.add(i, Status.CORRECTED, "input limits")
        return commands

    def _correct(self, wishes: Array, saturated: Array, fallbacks: Array) -> Array | None:
        """Return the best safe commands that can be found; the tubes give way if they must."""
        program = self._program
        commands = program.solve(wishes, tubes_may_yield=False)
        if commands is not None and not program.unmet_tubes(commands).any():
            return commands
        commands = program.solve(saturated, tubes_may_yield=True)
        if commands is not None and not program.unmet_tubes(commands).any():
            return commands
        # A certificate must not depend on the solver: the proofs' own commands may still do.
        return fallbacks if program.admits(fallbacks) else commands

    def _blockers(self, commands: Array) -> dict[int, str]:
        """Return the name of something that each hindered robot is keeping clear of."""
        return {
            robot: self._clearance.partner(row, robot)
            for row in self._program.binding_clearances(commands).tolist()
            for robot in self._clearance.row_robots[row].tolist()
            if robot >= 0
        }

    def _give_way(self, robot: int, blocker: str | None, findings: _Findings) -> None:
        """Report a tube whose rows were not met, and start a detour if something is in the way."""
        if blocker is None:
            findings.add(robot, Status.DEADLINE_AT_RISK, "no command was found that keeps the tube")
            return
        findings.add(robot, Status.DEADLINE_YIELDED, f"the deadline gives way to {blocker}")
        mission = self._missions[robot]
        if isinstance(mission.tube.task.goal, Disc):
            mission.detour = Detour(mission.tube.task.goal)

    def _detours(
        self, states: dict[int, Array], demands: dict[int, Demand], faulty: set[int]
    ) -> dict[int, Array]:
        """Return the wishes of the robots on a detour, and end the detours that are over."""
        fleet, wishes = self.fleet, {}
        for i, mission in self._missions.items():
            if mission.detour is None or i in faulty:
                continue
            state, robot, task = states[i], fleet.robots[i], mission.tube.task
            time_left = demands[i].reading.time_left
            others = [self._neighbour(j, states[j], j < i) for j in fleet.separated if j != i]
            velocity = mission.detour.velocity(state[:2], fleet.obstacles, others, time_left)
            if velocity is None or task.deadline - time_left > _PATIENCE * task.deadline:
                mission.detour = None
            else:
                room = -task.goal.depth(state)
                wishes[i] = robot.model.steer(state, velocity, room, robot.limits, fleet.period)
        return wishes

    def _neighbour(self, robot: int, state: Array, goes_first: bool) -> Neighbour:
        mission = self._missions.get(robot)
        goal = mission.tube.task.goal if mission else None
        return Neighbour(
            disc=Disc((state[0], state[1]), self.fleet.min_separation),
            destination=goal.center if isinstance(goal, Disc) else None,
            side=mission.detour.side if mission and mission.detour else 0.0,
            goes_first=goes_first,
        )

    def _review_missions(
        self, now: float, states: dict[int, Array], demands: dict[int, Demand], findings: _Findings
    ) -> None:
        for i, demand in demands.items():
            mission = self._missions[i]
            task = mission.tube.task
            if demand.trouble:
                mission.certified = False
                findings.add(i, Status.DEADLINE_AT_RISK, demand.trouble)
            if now - mission.start >= task.deadline and task.goal.barrier(states[i]) < 0:
                mission.missed = True
                worst, why = findings.worst[i]
                cause = f"; {why}" if worst >= Status.DEADLINE_AT_RISK else ""
                findings.add(
                    i, Status.DEADLINE_MISSED, f"outside the goal past the deadline{cause}"
                )
