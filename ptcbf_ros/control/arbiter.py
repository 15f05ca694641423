"""Settles one tick: gathers the rows, solves for the commands, and notes what had to give way."""

from collections.abc import Callable, Sequence

import numpy as np

from ptcbf_ros.control.clearance import Clearance
from ptcbf_ros.control.drive import MOST_CUTS, Drive
from ptcbf_ros.control.guards import guards_of
from ptcbf_ros.control.missions import Missions
from ptcbf_ros.control.program import Program
from ptcbf_ros.control.report import Findings, Status
from ptcbf_ros.control.solvers.direct import solve_directly
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.robot import Fleet
from ptcbf_ros.tubes.base import Demand, Row

Fallbacks = dict[int, Callable[[], Array] | None]


class Arbiter:
    """Holds the fleet's one QP and everything that gives it rows."""

    def __init__(self, fleet: Fleet, missions: Missions, drives: dict[int, Drive]) -> None:
        self._fleet, self._missions, self._drives = fleet, missions, drives
        self._clearance = Clearance(fleet)
        self._guards = [guards_of(fleet, robot) for robot in fleet.robots]
        counts = [len(own) + MOST_CUTS * (i in drives) for i, own in enumerate(self._guards)]
        limits = [robot.limits for robot in fleet.robots]
        self._program = Program(limits, self._clearance.row_robots, counts)
        self._sizes = [len(robot.model.inputs) for robot in fleet.robots]
        self._always_rows = len(self._clearance.row_robots) > 0 or any(self._guards)

    def decide(
        self,
        states: dict[int, Array],
        nominals: dict[int, Array],
        demands: dict[int, Demand],
        faulty: set[int],
        findings: Findings,
    ) -> list[Array]:
        """Return the commands, and note why they differ from the nominal ones."""
        robots, drives = self._fleet.robots, self._drives
        stops = [
            drives[i].stop
            if i in drives
            else r.model.stop(states.get(i), r.limits, self._fleet.period)
            for i, r in enumerate(robots)
        ]
        detours = self._missions.detours(states, demands, faulty, drives)
        fixed = faulty | {i for i, drive in drives.items() if drive.speeding}
        served = {i: demands[i] for i in demands.keys() - faulty - detours.keys()}
        wishes, saturated = list(stops), list(stops)
        for i in nominals.keys() - fixed:
            wishes[i] = detours.get(i, nominals[i])
            saturated[i] = self._allowed(i).project(wishes[i])
            if (
                i in drives
                and drives[i].objects(saturated[i])
                and not (i in served and served[i].rows)
            ):
                drives[i].restrain(saturated[i])
        for i, drive in drives.items():
            if danger := drive.danger():
                findings.add(i, Status.UNSAFE, _too_close(danger))

        commands, blockers = saturated, dict[int, str]()
        rows = any(demand.rows for demand in served.values())
        if rows or self._always_rows or any(drive.cuts for drive in drives.values()):
            answer = self._one_by_one(served, fixed, wishes) or self._constrain(
                states, served, fixed, (wishes, saturated, stops), findings
            )
            if answer is None:
                for i in range(len(robots)):
                    findings.add(i, Status.STOPPED, "the solver found no safe command")
                return stops
            commands, blockers = answer

        for i in detours:
            findings.add(i, Status.DEADLINE_YIELDED, "on a detour round what blocked the way")
        for i in nominals.keys() - faulty:
            changed = commands[i].tolist() != nominals[i].tolist()
            if changed and (why := self._why(i, nominals[i], saturated[i], commands[i], blockers)):
                findings.add(i, Status.CORRECTED, why)
        return commands

    def _allowed(self, robot: int) -> InputSet:
        drive = self._drives.get(robot)
        return drive.window if drive else self._fleet.robots[robot].limits

    def _one_by_one(
        self, demands: dict[int, Demand], fixed: set[int], wishes: list[Array]
    ) -> tuple[list[Array], dict[int, str]] | None:
        """Return what `_constrain` would, if no robot needs the solver or has to give way."""
        if self._always_rows or self._missions.joint or fixed & demands.keys():
            return None
        commands, blockers = list(wishes), {}
        for i in set(range(len(wishes))) - fixed:
            drive, own = self._drives.get(i), demands[i].rows if i in demands else []
            while True:  # Each objection uses up a row of the drive, so this ends.
                cuts = drive.cuts if drive else []
                answer = solve_directly(wishes[i], self._allowed(i), [c.row for c in cuts] + own)
                if answer is None:
                    return None
                commands[i], binding = answer
                if not (drive and drive.objects(commands[i])):
                    break
            if drive and drive.checked(commands[i])[1]:
                return None
            if 0 <= binding < len(cuts):
                blockers[i] = cuts[binding].name
        return commands, blockers

    def _why(
        self, i: int, nominal: Array, saturated: Array, command: Array, blockers: dict[int, str]
    ) -> str:
        """Return why a command is not the nominal one; empty if that is only rounding."""
        limits = self._fleet.robots[i].limits
        if i in blockers:
            return f"keeping clear of {blockers[i]}"
        if np.abs(command - saturated).max() > 1e-9 * limits.outer_radius:
            return "keeping to the tube"
        if not np.array_equal(limits.project(nominal), saturated):
            return "acceleration limits"
        return "" if np.array_equal(nominal, saturated) else "input limits"

    def _constrain(
        self,
        states: dict[int, Array],
        demands: dict[int, Demand],
        fixed: set[int],
        candidates: tuple[list[Array], list[Array], list[Array]],
        findings: Findings,
    ) -> tuple[list[Array], dict[int, str]] | None:
        """Return the commands under all rows, and what each hindered robot keeps clear of."""
        robots, program = self._fleet.robots, self._program
        wishes, saturated, stops = map(self._stacked, candidates)
        # A robot without a state is stopped, as are all that could meet it, so any state will do.
        anywhere = [states.get(i, np.zeros(len(r.model.states))) for i, r in enumerate(robots)]
        clearance = self._clearance.rows(anywhere, stops)
        for i, name in clearance.too_close.items():
            findings.add(i, Status.UNSAFE, _too_close(name))
        fixed = fixed | set(clearance.must_stop)
        for i in fixed:
            wishes[i] = saturated[i] = stops[i]
        drives = {i: drive for i, drive in self._drives.items() if i not in fixed}
        program.load(
            [demands[i].rows if i in demands else [] for i in range(len(robots))],
            clearance,
            {i: stops[i] for i in fixed},
            {i: drive.window for i, drive in drives.items()},
        )
        guards = self._guard_rows(states, fixed, findings)
        fallbacks = {i: demands[i].fallback for i in demands.keys() - fixed}

        objections = True
        while objections:  # Each one uses up a row of a drive, so this ends.
            for i, drive in drives.items():
                guards[i] = [cut.row for cut in drive.cuts]
            program.load_guards(guards)
            answer = self._solve(wishes, saturated, stops, fallbacks)
            if answer is None:
                return None
            stacked, unmet = answer
            commands = [stacked[i, :size] for i, size in enumerate(self._sizes)]
            objections = sum(drive.objects(commands[i]) for i, drive in drives.items()) > 0

        blockers = ({} if stacked is saturated else self._blockers(stacked)) | clearance.must_stop
        for i, drive in drives.items():
            commands[i][:], name = drive.checked(commands[i])
            if name:
                blockers[i] = name
                unmet |= {i} & program.unmet_tubes(stacked)
        for i in sorted(unmet):
            self._missions.give_way(i, blockers.get(i), findings)
        return commands, blockers

    def _stacked(self, commands: Sequence[Array]) -> Array:
        """Return the commands in the form that the program takes."""
        rows = np.zeros((len(commands), max(self._sizes)))
        for row, command in zip(rows, commands, strict=True):
            row[: len(command)] = command
        return rows

    def _guard_rows(
        self, states: dict[int, Array], fixed: set[int], findings: Findings
    ) -> list[list[Row]]:
        rows: list[list[Row]] = [[] for _ in self._guards]
        for i in states.keys() - fixed:
            for guard in self._guards[i]:
                row, holds = guard.row(states[i])
                rows[i].append(row)
                if not holds:
                    findings.add(i, Status.UNSAFE, f"the barrier '{guard.name}' may not be kept")
        return rows

    def _solve(
        self, wishes: Array, saturated: Array, stops: Array, fallbacks: Fallbacks
    ) -> tuple[Array, set[int]] | None:
        """Return the best safe commands that can be found, and the tubes that had to give way."""
        program = self._program
        if program.admits(saturated):
            return saturated, set()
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
        blockers = {}
        for i, k in self._program.binding_guards(commands):
            drive = self._drives.get(i)
            blockers[i] = (
                drive.cuts[k].name if drive else f"the barrier '{self._guards[i][k].name}'"
            )
        for row in self._program.binding_clearances(commands).tolist():
            for robot in self._clearance.row_robots[row].tolist():
                if robot >= 0:
                    blockers[robot] = self._clearance.partner(row, robot)
        return blockers


def _too_close(name: str) -> str:
    return f"inside the clearance of {name}, or cannot stop short"
