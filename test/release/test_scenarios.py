"""Scenario files of format 1 keep loading, and their T_min does not rise."""

import math

import pytest
from release.recorded import DATA, ROOT, recorded

from ptcbf_ros import Filter, certify, load_scenario

RELEASED = recorded("scenarios")
FILES = RELEASED["files"]
SHIPPED = {name: name for name in RELEASED["bundled"]} | {
    "scenario": ROOT / "config/scenario.yaml",
    "drone": ROOT / "examples/drone.yaml",
}
# Robots with declared errors or acceleration limits among obstacles: their bounds were unsound.
UNSOUND = {("u_trap", "r1"), ("mixed_fleet", "cart2"), ("every_key", "base")}


def check_scenario(name, source):
    scenario, released = load_scenario(source), FILES[name]
    unknown = [None] * released["robots"]
    reports = Filter(scenario).step(0.0, unknown, unknown)
    assert [report.status.name for report in reports] == ["STOPPED"] * released["robots"]
    if "goals" not in released:
        return
    present = {robot["name"]: robot for robot in certify(scenario)["robots"]}
    assert list(present) == list(released["goals"])
    for robot, old in released["goals"].items():
        new = present[robot]
        assert new["deadline"] == old["deadline"], robot
        covers_more = set(old.get("ignores", ())) - set(new["ignores"])
        if old["t_min"] is not None and not covers_more and (name, robot) not in UNSOUND:
            t_min = math.inf if new["t_min"] is None else new["t_min"]
            assert t_min <= old["t_min"] + 1e-5, robot


@pytest.mark.parametrize("name", FILES)
def test_a_stored_file_loads_and_its_t_min_does_not_rise(name):
    check_scenario(name, DATA / f"scenarios/{name}.yaml")


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_scenario_stays_and_its_t_min_does_not_rise(name):
    check_scenario(name, SHIPPED[name])
