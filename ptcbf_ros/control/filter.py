"""The safety filter. The node and the simulator both call it, and it is told the time."""

import math
import time
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ptcbf_ros.control.clearance import Clearance
from ptcbf_ros.control.guards import guards_of
from ptcbf_ros.control.missions import Missions
from ptcbf_ros.control.program import Program
from ptcbf_ros.control.report import NO_READING, Findings, Report, Status
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Fleet
from ptcbf_ros.tubes.base import Demand, Row


class SafetyFilter:
    """Changes the fleet's commands as little as it can.

    The priority is: input limits, then collisions, then deadlines, then the planner's wish.
    """

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        self._clearance = Clearance(fleet)
        self._guards = [guards_of(fleet, robot) for robot in fleet.robots]
        limits, counts = [robot.limits for robot in fleet.robots], [len(g) for g in self._guards]
        self._program = Program(limits, self._clearance.row_robots, counts)
        self._sizes = [len(robot.model.inputs) for robot in fleet.robots]
        self.missions = Missions(fleet)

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

        findings = Findings(len(states))
        for i, reason in faults.items():
            findings.add(i, Status.STOPPED, reason)
        demands = self.missions.demands(now, known)
        commands = self._decide(known, wishes, demands, set(faults), findings)
        self.missions.review(demands, findings)

        solve_time = time.perf_counter() - began
        reports = []
        for i, (status, reason) in enumerate(findings.worst):
            command, mission = commands[i, : self._sizes[i]], self.missions.get(i)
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
        findings: Findings,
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

        wishes, saturated = stops.copy(), stops.copy()
        detours = self.missions.detours(states, demands, faulty)
        for i, size in enumerate(self._sizes):
            if i not in fixed:
                wish = detours.get(i, nominals[i])
                wishes[i, :size], saturated[i, :size] = wish, robots[i].limits.project(wish)
        served = set(demands) - faulty - set(detours)
        rows = [demands[i].rows if i in served else [] for i in range(len(robots))]
        program.load(rows, self._guard_rows(states, set(fixed), findings), clearance, fixed)

        if program.admits(saturated):
            commands, unmet, blockers = saturated, set[int](), {}
        else:
            fallbacks = {i: demands[i].fallback for i in served - set(fixed)}
            answer = self._correct(wishes, saturated, stops, fallbacks)
            if answer is None:
                for i in range(len(robots)):
                    findings.add(i, Status.STOPPED, "the solver found no safe command")
                return stops
            commands, unmet = answer
            blockers = self._blockers(commands)
        blockers.update(clearance.must_stop)

        for i in detours:
            findings.add(i, Status.DEADLINE_YIELDED, "on a detour round what blocked the way")
        for i in sorted(unmet):
            self.missions.give_way(i, blockers.get(i), findings)
        for i in set(nominals) - faulty:
            if i in blockers and np.any(commands[i, : self._sizes[i]] != nominals[i]):
                findings.add(i, Status.CORRECTED, f"keeping clear of {blockers[i]}")
            elif np.abs(commands[i] - saturated[i]).max() > 1e-9 * robots[i].limits.outer_radius:
                findings.add(i, Status.CORRECTED, "keeping to the tube")
            elif np.any(wishes[i] != saturated[i]):
                findings.add(i, Status.CORRECTED, "input limits")
        return commands

    def _guard_rows(
        self, states: dict[int, Array], fixed: set[int], findings: Findings
    ) -> list[list[Row]]:
        rows: list[list[Row]] = [[] for _ in self._guards]
        for i in set(states) - fixed:
            for guard in self._guards[i]:
                row, holds = guard.row(states[i])
                rows[i].append(row)
                if not holds:
                    findings.add(i, Status.UNSAFE, f"the barrier '{guard.name}' may not be kept")
        return rows

    def _correct(
        self,
        wishes: Array,
        saturated: Array,
        stops: Array,
        fallbacks: dict[int, Callable[[], Array] | None],
    ) -> tuple[Array, set[int]] | None:
        """Return the best safe commands that can be found, and the tubes that had to give way."""
        program = self._program
        commands = program.solve(wishes, tubes_may_yield=False)
        if commands is not None and not program.unmet_tubes(commands):
            return commands, set()
        commands = program.solve(saturated, tubes_may_yield=True)

        # A certificate must not depend on the solver: the proofs' own commands may still be safe.
        rescue = (stops if commands is None else commands).copy()
        unmet = program.unmet_tubes(rescue)
        rescued = {i: fallback() for i in unmet if (fallback := fallbacks.get(i)) is not None}
        for i, command in rescued.items():
            rescue[i, : len(command)] = command
        if rescued and program.is_safe(rescue):
            return rescue, unmet - set(rescued)
        return None if commands is None else (commands, unmet)

    def _blockers(self, commands: Array) -> dict[int, str]:
        """Return the name of something that each hindered robot is keeping clear of."""
        binding = self._program.binding_guards(commands)
        return {i: f"the barrier '{self._guards[i][k].name}'" for i, k in binding} | {
            robot: self._clearance.partner(row, robot)
            for row in self._program.binding_clearances(commands).tolist()
            for robot in self._clearance.row_robots[row].tolist()
            if robot >= 0
        }
