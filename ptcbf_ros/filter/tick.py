"""The safety filter's tick. The node, the simulator and the replay call it, and tell it the time.

It sends the commands u that minimise |u - wish|^2, subject to, in this order of priority:

    u in U                            the limits, and a base's acceleration limits
    a . u >= b for every hazard       safety/
    d(h + r)/dt >= -alpha (h + r)     deadlines/; these rows give way if they have to

Whatever is given up is reported.
"""

import gc
import math
import time
from collections.abc import Mapping, Sequence
from typing import Any

from ptcbf_ros import hazards, vectors
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.compiled import quick
from ptcbf_ros.deadlines.goals import ActiveGoals
from ptcbf_ros.deadlines.plan import TubeInput
from ptcbf_ros.deadlines.timetables.seat import WAITING
from ptcbf_ros.deadlines.timetables.timekeeper import Timekeeper
from ptcbf_ros.deadlines.tubes.base import Demand
from ptcbf_ros.fields import Array
from ptcbf_ros.filter.check import check
from ptcbf_ros.filter.curvature import on_arc, scaled
from ptcbf_ros.filter.dispatching import Dispatching
from ptcbf_ros.filter.groups import Solution
from ptcbf_ros.filter.holds import Holds
from ptcbf_ros.filter.inputs import Inputs, read_inputs
from ptcbf_ros.filter.limits import Limits
from ptcbf_ros.filter.qp import RobotProblem
from ptcbf_ros.filter.solvers.base import Solver
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.input_sets.segment import Segment
from ptcbf_ros.registry import kinds
from ptcbf_ros.report import (
    KEEPING_CLEAR,
    LIMITS,
    NO_READING,
    TUBE,
    Findings,
    Report,
    Status,
    giving_way,
)
from ptcbf_ros.robot import Fleet
from ptcbf_ros.safety.constraint import Constraint, Rows, Scene, Slowed
from ptcbf_ros.safety.records import Records
from ptcbf_ros.steering.courses import Steering
from ptcbf_ros.steering.dodge import DODGED, DODGING, Dodge
from ptcbf_ros.world.neighbourhood import Neighbourhood
from ptcbf_ros.world.outlook import Outlook
from ptcbf_ros.world.sighting import Sighting
from ptcbf_ros.world.track import Delayed

_MISPLACED = "the deadline is not certified from a wrong pose"
_RAMP = "acceleration limits"
_CORRECTED, _STOPPED = Status.CORRECTED, Status.STOPPED  # An enum is slow to look into.


class SafetyFilter:
    """Changes the fleet's commands as little as it can."""

    def __init__(self, fleet: Fleet, neighbours: Neighbourhood | None = None) -> None:
        """A filter with peers may take over the `neighbours` of the one that it replaces."""
        if neighbours is None and fleet.peering and fleet.alone:
            neighbours = Neighbourhood(fleet.robots[0].name, fleet.peering)
        self.fleet, self.neighbours, self.goals = fleet, neighbours, ActiveGoals(fleet)
        self.limits, self.timekeeper = Limits(fleet), Timekeeper(fleet, self.goals)
        homes = {i: (self.timekeeper, i) for i in fleet.separated}
        self.dispatching = Dispatching(fleet, homes) if homes else None
        """For a filter that has a whole fleet."""
        self.steering, self._records = Steering(fleet, self.goals), Records(fleet)
        self.constraints: dict[str, Constraint] = {
            name: kind(fleet, self._records)
            for name, kind in kinds(Constraint).items()
            if kind.applies(fleet)
        }
        self._solver: Solver = kinds(Solver)[fleet.solver]()
        self._sizes = [(robot.name, float(robot.limits.largest.max())) for robot in fleet.robots]
        self._unsteered = {i for i, robot in enumerate(fleet.robots) if robot.keep_curvature}
        self._watched = {i for i, robot in enumerate(fleet.robots) if not robot.steer}
        self.limited = fleet
        """The fleet that new plans are made for, which a speed limit may have slowed."""
        self.paths: dict[int, Points] = {}
        """By robot, its planner's latest path in the map's frame. A new one is another array."""
        self.holds = Holds(fleet)
        self._dodges = {i: Dodge(fleet, r) for i, r in enumerate(fleet.robots) if r.dodge}

    def step(
        self,
        now: float,
        states: Sequence[Array | None],
        nominals: Sequence[Array | None],
        faults: Mapping[int, str] | None = None,
        outlooks: Mapping[int, Outlook] | None = None,
        delayed: Mapping[int, Delayed] | None = None,
        restraints: Mapping[int, str] | None = None,
    ) -> list[Report]:
        """Return a checked command for each robot, to be held for at most the longest tick.

        `states` are those on which the commands will act, in the map's frame. A robot with sensors
        also has an entry in `outlooks`, and one with a delay in `delayed`. One in `faults`, or
        whose state or nominal command is missing or not finite, gets its stop command. The deadline
        of one in `restraints` gives way to what that names.
        """
        # The garbage collector can wait. For a large fleet it would take a third of the tick.
        collects = gc.isenabled()
        gc.disable()
        try:
            faults, restraints = faults or {}, restraints or {}
            return self._tick(
                now, states, nominals, faults, outlooks or {}, delayed or {}, restraints
            )
        finally:
            if collects:
                gc.enable()

    def _tick(
        self,
        now: float,
        states: Sequence[Array | None],
        nominals: Sequence[Array | None],
        faults: Mapping[int, str],
        outlooks: Mapping[int, Outlook],
        delayed: Mapping[int, Delayed],
        restraints: Mapping[int, str],
    ) -> list[Report]:
        began = time.perf_counter()

        # 1. Inputs: who has to stop for a fault.
        given = read_inputs(
            self.fleet, self.neighbours, now, states, nominals, faults, delayed, restraints
        )
        findings = Findings(len(states), given.faults)

        # 2. Limits: what each robot may be told, and how it stops.
        allowed, stops, stopped = self.limits.open(now, given)

        # 3. Deadlines: the timetable's commands, or the tubes' rows. Steering replaces those of a
        # robot that is held up.
        timed, demands = self._ask_tubes(now, given, allowed, stops, outlooks)
        on_time, stopped = self.timekeeper.commands, stopped | self.timekeeper.held
        served = {
            i: demand
            for i, demand in demands.items()
            if i not in given.faults and i not in self._unsteered and i not in given.restraints
        }
        for i in self._watched:
            served.pop(i, None)
        demands |= timed
        for i, why in given.restraints.items():
            if i in demands and i not in self._watched and not demands[i].reading.h >= 0:
                findings.add(i, *giving_way(why))
        steered = self.steering.wishes(now, given.states, served, given.peers, outlooks, findings)
        for i in steered:
            del served[i]
        wishes = given.nominals | {i: d.wish for i, d in served.items() if d.wish is not None}
        wishes |= steered | on_time
        for i in self._dodges:
            if i not in stopped and i not in given.restraints:
                self._dodge(now, i, outlooks[i], stops[i], wishes, served, findings)
        arcs = self._arcs(given, allowed, stops, stopped)
        wishes |= arcs

        # 4. Collisions: the rows of each kind of hazard, but for those that a plan's funnel covers.
        rows = Rows()
        covered = self._covered(served, outlooks)
        pressed = {i for i, demand in served.items() if demand.rows}
        slowed: dict[int, Slowed] = {}
        if self.constraints:
            scene = Scene(
                now=now,
                states=given.states,
                nominals=given.nominals,
                wishes=wishes,
                stops=stops,
                allowed=allowed,
                stopped=stopped,
                covered=covered,
                timed=on_time,
                pressed=pressed,
                outlooks=outlooks,
                peers=self.timekeeper.strangers(given.peers),
                neighbours=given.peers,
                delayed=delayed,
                records=self._records,
            )
            for constraint in self.constraints.values():
                slowed |= constraint.slow(scene)
            for i in slowed:  # Cython 3.0 crashes on a nested target over a dict's items.
                wish, _ = slowed[i]
                served.pop(i, None)
                if i in on_time:  # Its neighbours count on that command, or else on its stop.
                    stopped.add(i)
                else:
                    wishes[i] = wish
                    covered.pop(i, None)
            for constraint in self.constraints.values():
                constraint.add_rows(scene, rows)
        for i, wish in arcs.items():
            rows.narrowed[i] = Segment(
                stops[i], on_arc(wish, rows.narrowed.get(i, allowed[i]), stops[i])
            )

        # 5. The QP, and then the check that every outgoing command has to pass.
        problems = self._pose(wishes, stops, allowed, stopped, served, rows)
        solution = Solution(problems, rows, self._solver, self.goals.joint is not None)
        check(solution, problems, rows, covered)
        for i in slowed:
            _, name = slowed[i]
            solution.blockers.setdefault(i, name)
            if i in pressed:
                solution.judge(i, demands[i].rows)

        # 6. The account.
        sensed = {
            i: name
            for i, name in solution.blockers.items()
            if i in outlooks and not self.steering.is_robot(name, given.peers)
        }
        for i in self.timekeeper.close(solution.commands, sensed):
            if i in demands:
                findings.add(i, *giving_way(solution.blockers.get(i)))
        self._explain(given, allowed, rows, solution, findings)
        for i, outlook in outlooks.items():
            if i in demands and outlook.localisation.breach:
                demands[i] = demands[i]._replace(trouble=_MISPLACED, certified=False)
        self.goals.review(now, given.measured, demands, solution.commands, findings)
        for i, outlook in outlooks.items():
            if why := outlook.localisation.complaint(solution.blockers.get(i)):
                findings.remark(i, why)
        if solution.blockers or self.holds:
            for i in self.holds.review(now, given, solution.blockers, outlooks):
                if findings.worst[i][0]:
                    findings.remark(i, self.holds.warning(i))
        self.limits.close(now, solution.commands)
        if self.dispatching and not self.goals.joint:
            self.dispatching.review(now)
        spent = time.perf_counter() - began
        return self._reports(given.nominals, demands, solution.commands, findings, spent)

    def _covered(
        self, served: dict[int, Demand], outlooks: Mapping[int, Outlook]
    ) -> dict[int, hazards.Hazards]:
        """Return what each plan's command has been proved clear of.

        A plan leaves people out, and says nothing of walls while the localisation is shown wrong.
        """
        covered = self.timekeeper.covered()
        for i, demand in served.items():
            if demand.covered is not None and not self.fleet.robots[i].minds_people:
                covered[i] = demand.covered
        for i, outlook in outlooks.items():
            if i in covered and outlook.localisation.breach:
                covered[i] -= {hazards.WALLS}
        return covered

    def _dodge(
        self,
        now: float,
        i: int,
        outlook: Outlook,
        stop: Array,
        wishes: dict[int, Array],
        served: dict[int, Demand],
        findings: Findings,
    ) -> None:
        """Replace a robot's wish, and its tube's rows, if it is to get out of someone's way."""
        pressed = i in served and bool(served[i].rows)
        wish = self._dodges[i].wish(now, outlook, wishes[i], stop, pressed=pressed)
        if wish is not None:
            wishes[i] = wish
            served.pop(i, None)
            findings.add(i, *(giving_way(DODGED) if pressed else (Status.CORRECTED, DODGING)))

    def _ask_tubes(
        self,
        now: float,
        given: Inputs,
        allowed: list[InputSet],
        stops: list[Array],
        outlooks: Mapping[int, Outlook],
    ) -> tuple[dict[int, Demand], dict[int, Demand]]:
        """Return the demands of the robots in the fleet's timetable, and those of the others."""
        inputs, own, ramps, nominals = {}, {}, self.limits.ramps, given.nominals
        faults, measured = given.faults, given.measured
        for i, state in given.states.items():
            if self.goals.get(i) is not None or i in self.timekeeper.seats:
                if i in ramps:
                    state = vectors.joined([state, ramps[i].velocity])
                nominal, wish, asked = nominals.get(i), stops[i], False
                if i not in faults:
                    wish, asked = allowed[i].project(nominals[i]), not vectors.is_zero(nominals[i])
                seen: Sequence[Sighting] = ()
                placement = None
                if i in outlooks and (goal := self.goals.get(i)) is not None:
                    seen = outlooks[i].scenery(goal.tube.frame)
                    placement = outlooks[i].localisation.placement
                commands = asked, nominal, self.paths.get(i), placement
                inputs[i] = quick.named(
                    TubeInput, (state, wish, allowed[i], stops[i], measured[i], seen, *commands)
                )
        timed = self.timekeeper.step(now, inputs, faults, given.restraints, given.peers)
        for i, each in inputs.items():
            if (goal := self.goals.get(i)) is not None and not goal.timed:
                own[i] = each
        return timed, self.goals.demands(now, own)

    def _arcs(
        self, given: Inputs, allowed: list[InputSet], stops: list[Array], stopped: set[int]
    ) -> dict[int, Array]:
        """Return the wishes of the robots whose commands may only be scaled."""
        return {
            i: on_arc(scaled(given.nominals[i], self.limits.present[i]), allowed[i], stops[i])
            for i in self._unsteered
            if i not in stopped
        }

    def _pose(
        self,
        wishes: dict[int, Array],
        stops: list[Array],
        allowed: list[InputSet],
        stopped: set[int],
        demands: dict[int, Demand],
        rows: Rows,
    ) -> list[RobotProblem]:
        """Return each robot's part of the QP."""
        problems, must_stop, narrowed, bounds = [], rows.must_stop, rows.narrowed, rows.bounds
        for i, (name, scale) in enumerate(self._sizes):
            stop, demand = stops[i], demands.get(i)
            tube, fallback = (demand.rows, demand.fallback) if demand else ((), None)
            if i in stopped or i in must_stop:
                own: tuple[Any, ...] = name, stop, stop, None, scale, (), tube, None
            else:
                limits = narrowed.get(i, allowed[i])
                own = name, wishes[i], stop, limits, scale, bounds.get(i, ()), tube, fallback
            problems.append(quick.named(RobotProblem, own))
        return problems

    def _explain(
        self,
        given: Inputs,
        allowed: list[InputSet],
        rows: Rows,
        solution: Solution,
        findings: Findings,
    ) -> None:
        """Note what was given up, and tell the steering who was held up."""
        blockers, commands, worst = solution.blockers, solution.commands, findings.worst
        for i, reason in rows.unsafe.items():
            findings.add(i, Status.UNSAFE, reason)
        for i in solution.failed:
            findings.add(i, Status.STOPPED, "the solver found no safe command")
        for i in solution.unmet:
            findings.add(i, *giving_way(blockers.get(i)))
        for i, name in blockers.items():
            self.steering.block(i, name, given.peers, yielded=i in solution.unmet)
        for i, nominal in given.nominals.items():
            if worst[i][0] or vectors.are_equal(commands[i], nominal):
                continue
            if blocker := blockers.get(i) or self.timekeeper.blocker(i):
                worst[i] = _CORRECTED, KEEPING_CLEAR + blocker
            elif i in self.timekeeper.held:
                worst[i] = _CORRECTED, WAITING
            elif why := self._other_cause(i, nominal, allowed[i].project(nominal), commands[i]):
                worst[i] = _CORRECTED, why

    def _other_cause(self, i: int, nominal: Array, saturated: Array, command: Array) -> str:
        """Return why a command is not the nominal one; empty if that is only rounding."""
        limits = self.limits.present[i]
        if i in self.limits.ramps and self.limits.ramps[i].speeding:
            return LIMITS
        if i in self._unsteered:
            return LIMITS if vectors.are_equal(command, scaled(nominal, limits)) else _RAMP
        if vectors.distance(command, saturated) > 1e-9 * limits.outer_radius:
            return TUBE
        if not vectors.are_equal(limits.project(nominal), saturated):
            return _RAMP
        return "" if vectors.are_equal(nominal, saturated) else LIMITS

    def _reports(
        self,
        nominals: dict[int, Array],
        demands: dict[int, Demand],
        commands: list[Array],
        findings: Findings,
        spent: float,
    ) -> list[Report]:
        reports = []
        for i, (status, reason) in enumerate(findings.worst):
            command, goal = vectors.scaled(commands[i], 1.0), self.goals.get(i)
            change = vectors.distance(command, nominals[i]) if i in nominals else math.nan
            reading = demands[i].reading if i in demands else NO_READING
            certified = goal is not None and goal.certified and status is not _STOPPED
            missed = goal is not None and goal.missed
            has_goal = goal is not None
            own = command, status, reason, change, reading, has_goal, certified, missed, spent
            reports.append(quick.named(Report, own))
        return reports
