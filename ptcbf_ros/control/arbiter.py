"""Settles one tick: gathers the rows, solves for the commands, and notes what had to give way."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ptcbf_ros.backups.base import Moment
from ptcbf_ros.control.clearance import Clearance, ClearanceRows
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
Answer = tuple[list[Array], dict[int, str]]
"""The commands, and what each hindered robot keeps clear of."""


class _Tick(NamedTuple):
    states: dict[int, Array]
    demands: dict[int, Demand]
    """Of the tubes that are being served."""
    fixed: set[int]
    """The robots that get their stop commands."""
    wishes: list[Array]
    stops: list[Array]
    findings: Findings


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
        self._coupled = bool(fleet.separated) or any(self._guards)

    def moment(self, robot: int, state: Array, nominal: Array | None) -> Moment:
        """Return this tick for a robot's tube. Without a nominal command, the wish is to stop."""
        allowed, stop = self._allowed(robot), self._stop(robot, state)
        if self._fleet.robots[robot].ramp:
            state = np.concatenate([state, self._drives[robot].velocity])
        return Moment(state, stop if nominal is None else allowed.project(nominal), allowed, stop)

    def decide(
        self,
        states: dict[int, Array],
        nominals: dict[int, Array],
        demands: dict[int, Demand],
        faulty: set[int],
        findings: Findings,
    ) -> list[Array]:
        """Return the commands, and note why they differ from the nominal ones."""
        drives, everyone = self._drives, range(len(self._sizes))
        stops = [self._stop(i, states.get(i)) for i in everyone]
        detours = self._missions.detours(states, demands, faulty, drives)
        fixed = faulty | {i for i, drive in drives.items() if drive.speeding}
        served = {i: demands[i] for i in demands.keys() - faulty - detours.keys()}
        wishes = list(stops)
        for i in nominals.keys() - fixed:
            demand, wishes[i] = served.get(i), detours.get(i, nominals[i])
            if demand and demand.wish is not None:
                wishes[i] = demand.wish
            if i in drives:
                drives[i].expect(wishes[i], demand)
        for i, drive in drives.items():
            if danger := drive.danger():
                findings.add(i, Status.UNSAFE, _too_close(danger))

        tick = _Tick(states, served, fixed, wishes, stops, findings)
        clearance = self._clear(tick) if len(self._clearance.row_robots) else None
        answer = self._one_by_one(tick, clearance) or self._together(tick, clearance)
        if answer is None and clearance and clearance.gentle is not None:
            answer = self._together(tick, clearance._replace(lower=clearance.gentle))
        if answer is None:
            for i in everyone:
                findings.add(i, Status.STOPPED, "the solver found no safe command")
            return stops

        commands, blockers = answer
        for i in detours:
            findings.add(i, Status.DEADLINE_YIELDED, "on a detour round what blocked the way")
        for i in nominals.keys() - faulty:
            changed = commands[i].tolist() != nominals[i].tolist()
            if changed and (why := self._why(i, nominals[i], commands[i], blockers)):
                findings.add(i, Status.CORRECTED, why)
        return commands

    def _allowed(self, robot: int) -> InputSet:
        drive = self._drives.get(robot)
        return drive.window if drive else self._fleet.robots[robot].limits

    def _stop(self, robot: int, state: Array | None) -> Array:
        if robot in self._drives:
            return self._drives[robot].stop
        entry = self._fleet.robots[robot]
        return entry.model.stop(state, entry.limits, self._fleet.period)

    def _why(self, i: int, nominal: Array, command: Array, blockers: dict[int, str]) -> str:
        """Return why a command is not the nominal one; empty if that is only rounding."""
        if i in blockers:
            return f"keeping clear of {blockers[i]}"
        limits, saturated = self._fleet.robots[i].limits, self._allowed(i).project(nominal)
        if i in self._drives and self._drives[i].speeding:
            return "input limits"
        if math.dist(command, saturated) > 1e-9 * limits.outer_radius:
            return "keeping to the tube"
        if limits.project(nominal).tolist() != saturated.tolist():
            return "acceleration limits"
        return "" if nominal.tolist() == saturated.tolist() else "input limits"

    def _clear(self, tick: _Tick) -> ClearanceRows:
        """Return the clearance rows, and stop the robots that have to."""
        # A robot without a state is stopped, as are all that could meet it, so any state will do.
        robots = enumerate(self._fleet.robots)
        anywhere = [tick.states.get(i, np.zeros(len(r.model.states))) for i, r in robots]
        guides = {i: demand.guide for i, demand in tick.demands.items() if demand.guide}
        clearance = self._clearance.rows(anywhere, self._stacked(tick.stops), guides)
        for i, name in clearance.too_close.items():
            tick.findings.add(i, Status.UNSAFE, _too_close(name))
        for i in clearance.must_stop:
            tick.fixed.add(i)
            tick.wishes[i] = tick.stops[i]
        return clearance

    def _one_by_one(self, tick: _Tick, clearance: ClearanceRows | None) -> Answer | None:
        """Return what `_together` would, if no robot needs the solver or has to give way."""
        if self._coupled or self._missions.joint or tick.fixed & tick.demands.keys():
            return None
        commands, blockers = list(tick.wishes), dict(clearance.must_stop if clearance else {})
        for i in set(range(len(commands))) - tick.fixed:
            drive, allowed = self._drives.get(i), self._allowed(i)
            near = self._clearance.own_rows(clearance, i, allowed) if clearance else []
            own = tick.demands[i].rows if i in tick.demands else []
            while True:  # Each objection uses up a row of the drive, so this ends.
                safety = near + drive.cuts if drive else near
                answer = solve_directly(tick.wishes[i], allowed, [row for row, _ in safety] + own)
                if answer is None:
                    return None
                commands[i], binding = answer
                if not (drive and drive.objects(commands[i])):
                    break
            if drive and drive.checked(commands[i])[1]:
                return None
            if 0 <= binding < len(safety):
                blockers[i] = safety[binding][1]
        return commands, blockers

    def _together(self, tick: _Tick, clearance: ClearanceRows | None) -> Answer | None:
        """Return the commands under all rows."""
        program, demands, fixed = self._program, tick.demands, tick.fixed
        within = [
            w if i in fixed else self._allowed(i).project(w) for i, w in enumerate(tick.wishes)
        ]
        wishes, saturated, stops = map(self._stacked, (tick.wishes, within, tick.stops))
        drives = {i: drive for i, drive in self._drives.items() if i not in fixed}
        program.load(
            [demands[i].rows if i in demands else [] for i in range(len(wishes))],
            clearance,
            {i: stops[i] for i in fixed},
            {i: drive.window for i, drive in drives.items()},
        )
        guards = self._guard_rows(tick.states, fixed, tick.findings)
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

        blockers = {} if stacked is saturated else self._blockers(stacked)
        blockers |= clearance.must_stop if clearance else {}
        for i, drive in drives.items():
            commands[i][:], name = drive.checked(commands[i])
            if name:
                blockers[i] = name
                unmet |= {i} & program.unmet_tubes(stacked)
        for i in sorted(unmet):
            self._missions.give_way(i, blockers.get(i), tick.findings)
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
