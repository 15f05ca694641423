"""A seeded sample of the search, and checks that its judge can tell."""

import cmath
import json
import random
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import pytest

from adversary.cases import FAMILIES
from adversary.genes import Genes
from adversary.hazards import Circle, Disc
from adversary.plant import body_of
from adversary.run import run, why_unavailable
from adversary.search import search
from ptcbf_ros import Filter

RUNS = {"discs": 120, "fleet": 50, "laser": 80, "deadline": 45, "car": 60, "honesty": 30}
RUNS |= {"people": 25, "timetable": 6}
RUNS |= {"bystanders": 6, "bodies": 8, "fleet_lasers": 5, "swept": 20, "unseen": 2}
RUNS |= {"live": 30, "localised": 12}
FOUND = Path(__file__).parent / "found"
COLLISIONS = sorted((FOUND / "collisions").glob("*.json"))


@pytest.mark.parametrize("family", FAMILIES)
def test_no_promise_is_broken(family):
    if reason := why_unavailable(family):
        pytest.skip(reason)
    result = search(family, RUNS[family], seed=0)
    assert result.runs == RUNS[family], result.summary()
    assert not result.findings, "\n".join(result.accounts())


@pytest.mark.parametrize(
    ("name", "most"), [("slipping_polygon", 0.31), ("errors_wider_than_the_polygon", 1)]
)
def test_a_rare_case_keeps_the_allowance_for_noise_and_raises_no_false_alarm(name, most):
    """The search finds these in about one of a thousand runs."""
    case = json.loads((FOUND / f"{name}.json").read_text())
    judge, margin = run(case), case["scenario"]["robots"][0].get("margin", 0.05)
    assert not judge.breaches
    assert 0.3 * margin - 1e-8 < judge.margins["clearance"] < most * margin


@pytest.mark.parametrize("path", COLLISIONS, ids=lambda path: path.stem)
def test_a_collision_that_the_search_found_does_not_recur(path):
    judge = run(json.loads(path.read_text()))
    assert not judge.breaches
    assert "clearance" in judge.margins


class PassThrough:
    """Sends whatever the planner asks for, and says that all is well."""

    def __init__(self, scenario):
        self._last = None

    def observe(self, time, robot, state, points):
        pass

    sense = observe

    def localise(self, time, robot, transform):
        pass

    def set_goal(self, goal, deadline, **options):
        return {"feasible": True, "ignores": [], "reason": ""}

    def clear_goal(self, robot):
        return True

    def step(self, time, states, commands):
        last = self._last or commands
        self._last = [new or old for new, old in zip(commands, last, strict=True)]
        well = {"status": SimpleNamespace(name="PASSED"), "certified": True, "missed": False}
        return [SimpleNamespace(command=command, reason="", **well) for command in self._last]


@pytest.mark.parametrize(
    ("family", "promises"),
    [
        ("discs", ["enters a disc", "exceeds its limits", "exceeds its acceleration limits"]),
        ("fleet", ["breaks the separation"]),
        ("laser", ["touches a point"]),
        ("deadline", ["misses a certified deadline"]),
        ("car", ["breaks min_gap"]),
        ("honesty", ["hides a missed deadline", "certified out of reach"]),
        ("people", ["drives into someone"]),
        ("bystanders", ["enters a disc", "touches a wall"]),
        ("bodies", ["overlaps a disc", "overlaps a robot"]),
        ("fleet_lasers", ["touches a box", "touches a post"]),
        ("swept", ["touches a post"]),
        ("localised", ["touches glass", "touches a wall"]),
    ],
)
def test_a_filter_that_passes_everything_is_caught(family, promises):
    if reason := why_unavailable(family):
        pytest.skip(reason)
    result = search(family, 20, seed=0, make_filter=PassThrough)
    assert set(promises) <= {kind.split(" (")[0] for kind in result.findings}
    finding = next(iter(result.findings.values()))
    again = run(json.loads(json.dumps(finding.case)), PassThrough)
    assert (finding.margin, finding.time, finding.detail) in again.breaches.values()


def test_people_who_are_faster_than_the_filter_was_told_catch_it():
    def misinformed(scenario):
        (robot,) = scenario.fleet.robots
        robots = (replace(robot, obstacle_speed=robot.obstacle_speed / 2),)
        return Filter(replace(scenario, fleet=replace(scenario.fleet, robots=robots)))

    assert search("people", 15, seed=0, make_filter=misinformed).findings


@pytest.mark.parametrize("family", ["discs", "laser"])
def test_ticks_that_are_later_than_the_filter_was_told_catch_it(family):
    def misinformed(scenario):
        return Filter(replace(scenario, fleet=replace(scenario.fleet, jitter=0.0)))

    findings = search(family, 120, seed=0, make_filter=misinformed).findings
    assert findings
    assert all("jitter" in finding.case["scenario"] for finding in findings.values())


@pytest.mark.parametrize("depth", [1e-8, -1e-8])
def test_a_graze_between_ticks_is_judged_exactly(depth):
    robot = {"model": "unicycle", "limits": [1, 1], "start": [0, 0, 0]}
    body = body_of(robot, {"delay": 0, "error": [0, 0, 0]})
    body.input = [1.0, 1.0]  # It drives round the unit circle about (0, 1).
    disc = Disc(body, 1j + cmath.rect(1.01 - depth, -1.2), Circle(0.01))
    assert (disc.least(1.0, 1e-11) < 0) == (depth > 0)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_plant_starts_within_its_bounds(family):
    rng = random.Random(0)
    genes = Genes(rng)
    for _ in range(200):
        case, genes = FAMILIES[family](genes), genes.mutant()
        for robot, plant in zip(case["scenario"]["robots"], case["plants"], strict=True):
            bounds = body_of(robot, plant).errors
            assert all(abs(e) <= b for e, b in zip(plant["error"], bounds, strict=True))
            assert 0 <= plant["delay"] <= robot.get("delay", 0)
