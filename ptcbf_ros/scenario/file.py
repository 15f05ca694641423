"""The scenario file; docs/scenarios.md describes it."""

import dataclasses
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.background.base import Background
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.timetables.planning import Schedule
from ptcbf_ros.deadlines.tubes.base import Proof
from ptcbf_ros.deadlines.tubes.choice import build_tube
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.planners.nominal import Planner, parse_planner
from ptcbf_ros.robot import (
    LONGEST_DEADLINE,
    MOST_ROBOTS,
    Fleet,
    Joint,
    Task,
)
from ptcbf_ros.safety.barriers import cascades_of
from ptcbf_ros.scenario.document import read_document
from ptcbf_ros.scenario.injection import Injection
from ptcbf_ros.scenario.joint import parse_joint
from ptcbf_ros.scenario.people import People
from ptcbf_ros.scenario.physics import Physics
from ptcbf_ros.scenario.room import Laser, ScanData, parse_walls
from ptcbf_ros.scenario.roster import FILTERS, GAINS, parse_fleet
from ptcbf_ros.scenario.starts import place

VERSION = 1
MOST_SAMPLES = 2_000_000  # Ticks times robots.

_BUNDLED = Path(__file__).parent.parent / "scenarios"
_OPTIONAL = (
    "rate",
    "jitter",
    "deadline",
    "duration",
    "seed",
    "solver",
    "min_separation",
    "obstacles",
    "walls",
    "map",
    "keepout",
    "speed_zones",
    "people",
    "joint",
    "filters",
    "watchdog",
)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """A checked scenario. Pass it to `simulate` or `certify`; its attributes are internal."""

    name: str
    fleet: Fleet
    starts: tuple[Array, ...]
    tasks: tuple[Task | None, ...]
    planners: tuple[Planner, ...]
    duration: float
    walls: Points
    people: People
    lasers: dict[int, Laser]
    injections: dict[int, Injection]
    physics: dict[int, Physics]
    """For the robots that MuJoCo simulates."""
    leads: dict[int, int]
    """By car, the one that it follows."""
    seed: int
    joint: Joint | None = None
    """If it is set, it is run in place of the robots' own tasks."""
    proofs: dict[int, Proof] = dataclasses.field(default_factory=dict, init=False, compare=False)
    """By robot, what a search has proved about its task."""
    schedules: list[Schedule] = dataclasses.field(default_factory=list, init=False, compare=False)
    """The fleet's, once it has been looked for."""

    @property
    def ticks(self) -> int:
        """The number of periods that cover the duration."""
        return max(1, math.ceil(self.duration * self.fleet.rate - 1e-9))

    def scan(self, robot: int, state: Array, tick: int) -> ScanData:
        """Return what a robot's laser sees on a tick."""
        laser, random = self.lasers[robot], np.random.default_rng([self.seed, robot, tick])
        grid = self.fleet.map.grid
        ranges = laser.ranges(self.walls, grid.solid if grid else None, state)
        return laser.report(self.among_people(robot, state, tick, ranges), random)

    def among_people(self, robot: int, state: Array, tick: int, ranges: Array) -> Array:
        """Return the ranges of a robot's laser, cut short by the people."""
        if not self.people:
            return ranges
        met = self.people.ranges(tick / self.fleet.rate, *self.lasers[robot].rays(state))
        return np.minimum(ranges, met)

    def run_in(self, background: Background) -> "Scenario":
        """Return it for a filter with this background. The two share what has been proved."""
        copy = replace(self, fleet=replace(self.fleet, background=background))
        vars(copy).update(proofs=self.proofs, schedules=self.schedules)
        return copy

    def of_one(self, robot: int) -> "Scenario":
        """Return the part that the filter of one robot needs."""
        return replace(
            self,
            fleet=self.fleet.of_one(robot),
            starts=(self.starts[robot],),
            tasks=(self.tasks[robot],),
            planners=(self.planners[robot],),
            lasers={0: self.lasers[robot]} if robot in self.lasers else {},
            injections={},
            physics={},
            leads={},
        )


def bundled() -> list[str]:
    """Return the names of the bundled scenarios."""
    return sorted(path.stem for path in _BUNDLED.glob("*.yaml"))


def load_scenario(
    source: str | os.PathLike[str] | Mapping[str, Any],
    *,
    deadline: float | None = None,
    seed: int | None = None,
    filters: str | None = None,
) -> Scenario:
    """Load a scenario from a file, from a bundled name, or from a mapping with a file's content.

    `deadline` replaces every robot's deadline, `seed` the seed of the random starts, and `filters`
    the file's "central" or "per_robot". Raises InputError, which names the field at fault.
    """
    if deadline is not None:
        fields.positive(deadline, "deadline", high=LONGEST_DEADLINE)
    if seed is not None:
        fields.integer(seed, "seed")
    if filters is not None:
        fields.choice(filters, "filters", FILTERS)
    if isinstance(source, Mapping):
        return parse_scenario(source, deadline=deadline, seed=seed, filters=filters)
    name = os.fspath(source)
    path = Path(os.path.expanduser(name))
    if name in bundled() and not os.path.isfile(path):
        path = _BUNDLED / f"{name}.yaml"
    if not os.path.exists(path):
        raise InputError(f"scenario: '{name}' is neither a file nor one of {', '.join(bundled())}")
    try:
        return parse_scenario(
            read_document(path), path, deadline=deadline, seed=seed, filters=filters
        )
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def parse_scenario(
    document: Any,
    path: Path = Path("scenario"),
    *,
    deadline: float | None = None,
    seed: int | None = None,
    filters: str | None = None,
) -> Scenario:
    """Return the scenario that the content of a file describes."""
    if isinstance(document, Mapping):
        version = document.get("version", VERSION)
        if isinstance(version, bool) or version != VERSION:
            raise fields.refuse(
                "version", version, f"{VERSION}, the format that this release reads"
            )
    top = fields.mapping(document, "", required=("version", "robots"), optional=_OPTIONAL + GAINS)
    entries = fields.items(top["robots"], "robots", most=MOST_ROBOTS)
    if not entries:
        raise fields.refuse("robots", top["robots"], "a list of at least one robot")
    fleet, lasers, leads = parse_fleet(
        {**top, **({"filters": filters} if filters else {})}, entries, path.parent
    )
    file_seed = fields.integer(top.get("seed", 0), "seed")
    seed, walls = file_seed if seed is None else seed, parse_walls(top.get("walls"))
    starts = place(fleet, [e["start"] for e in entries], seed, walls)
    for follower, lead in leads.items():
        starts[follower][2] = starts[lead][0]

    shared = _deadline(top, "")
    tasks, planners, injections, physics = [], [], {}, {}
    for i, (robot, entry) in enumerate(zip(fleet.robots, entries, strict=True)):
        field, task = f"robots[{i}]", None
        own = _deadline(entry, field)
        if "goal" in entry:
            goal = robot.model.parse_goal(entry["goal"], f"{field}.goal")
            seconds = deadline or own or shared
            if seconds is None:
                raise InputError(f"deadline: missing; {robot.name} has a goal, so it needs one")
            task = Task(goal=goal, deadline=float(seconds), schedule=robot.schedule)
        elif own is not None:
            raise InputError(f"{field}.goal: missing; the robot has a deadline, so it needs one")
        try:  # Some mistakes only show once the derivatives are taken.
            cascades_of(fleet, robot)
            if task is not None:
                build_tube(fleet, robot, task, starts[i])
        except InputError as error:
            raise InputError(f"{field}.{error}") from None
        tasks.append(task)
        if "plant" in entry:
            if "inject" in entry:
                raise InputError(f"{field}.inject: a robot with a plant has that plant's errors")
            physics[i] = Physics.parse(entry["plant"], f"{field}.plant", robot)
        elif injection := Injection.parse(
            entry.get("inject"), f"{field}.inject", robot, task, fleet.period
        ):
            injections[i] = injection
        planners.append(parse_planner(entry.get("nominal"), f"{field}.nominal", fleet, robot, task))

    last = max((task.deadline for task in tasks if task), default=None)
    if last is None and "duration" not in top:
        last = deadline or shared
    duration = _duration(top, last, overridden=deadline is not None)
    return Scenario(
        name=path.stem,
        fleet=fleet,
        starts=tuple(starts),
        tasks=tuple(tasks),
        planners=tuple(planners),
        duration=duration,
        walls=walls,
        people=People.parse(top.get("people")),
        lasers=lasers,
        injections=injections,
        physics=physics,
        leads=leads,
        seed=seed,
        joint=parse_joint(top["joint"], fleet, tasks) if "joint" in top else None,
    )


def check_length(scenario: Scenario) -> None:
    """Refuse to run a scenario whose record would not fit in memory. It can still be certified."""
    longest = MOST_SAMPLES / (scenario.fleet.rate * len(scenario.fleet.robots))
    if scenario.duration > longest:
        expected = f"at most {longest:g} s for this rate and number of robots"
        raise fields.refuse("duration", scenario.duration, expected)


def _deadline(entry: Mapping[str, Any], field: str) -> float | None:
    if "deadline" not in entry:
        return None
    return fields.positive(entry["deadline"], fields.child(field, "deadline"), LONGEST_DEADLINE)


def _duration(top: Mapping[str, Any], deadline: float | None, *, overridden: bool) -> float:
    """Return the file's duration, or one that lasts somewhat past the last deadline."""
    if "duration" in top:
        duration = fields.positive(top["duration"], "duration")
        if deadline is None or duration > deadline or (duration == deadline and not overridden):
            return duration
        if not overridden:
            raise fields.refuse("duration", duration, f"at least the deadline, {deadline:g} s")
    if deadline is None:
        raise InputError("duration: missing; it is required when there is no deadline")
    return deadline + max(3.0, 0.15 * deadline)
