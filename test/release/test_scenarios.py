"""Scenario files of format 1 keep opening, and exact robots keep their tightness."""

import math
from functools import cache
from statistics import median

import pytest
from release.recorded import DATA, ROOT, recorded

from ptcbf_ros import Filter, certify, load_scenario
from ptcbf_ros.msg import Tube

RELEASED = recorded("scenarios")
TIGHTNESS = recorded("tightness")
SHIPPED = [*RELEASED["bundled"], ROOT / "config/scenario.yaml", ROOT / "examples/drone.yaml"]
MOST_LOOSENING = 1.05  # Of T_min, at the median.


@cache
def stored(name):
    """Return a stored scenario. It keeps its certificates, so the tests share those too."""
    return load_scenario(DATA / f"scenarios/{name}.yaml")


def one_robot(robot, **top_level):
    robots = [{"name": "r", **robot}]
    return load_scenario({"version": 1, "deadline": 100, "robots": robots, **top_level})


def t_min(scenario):
    value = certify(scenario)["t_min"]
    return math.inf if value is None else value


@pytest.mark.parametrize("name", RELEASED["files"])
def test_a_stored_file_opens_with_its_robots_and_deadlines(name):
    """An unknown key is an error, so a file that opens has been read whole."""
    released = RELEASED["files"][name]
    unknown = [None] * released["robots"]
    reports = Filter(stored(name)).step(0.0, unknown, unknown)
    assert [report.status for report in reports] == [Tube.STOPPED] * released["robots"]
    if "deadlines" in released:
        robots = certify(stored(name))["robots"]
        assert {robot["name"]: robot["deadline"] for robot in robots} == released["deadlines"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_opens_in_each_encoding(tmp_path, encoding):
    text = "# 20 °C\n" + (DATA / "scenarios/linear.yaml").read_text()
    (tmp_path / "linear.yaml").write_text(text, encoding=encoding)
    assert t_min(load_scenario(tmp_path / "linear.yaml")) == t_min(stored("linear"))


@pytest.mark.parametrize("mode", ["trinary", "scale", "raw"])
def test_a_stored_map_keeps_its_wall_and_its_free_space(mode):
    def is_reachable(x):
        robot = {"model": "unicycle", "start": [1, 2, 0], "limits": [1, 2], "radius": 0.2}
        robot["goal"] = {"center": [x, 2], "radius": 0.3}
        scenario = one_robot(robot, map=str(DATA / f"scenarios/maps/{mode}.yaml"))
        return certify(scenario)["feasible"]

    assert is_reachable(3)
    assert not is_reachable(6)


@pytest.mark.parametrize("source", SHIPPED, ids=lambda source: getattr(source, "name", source))
def test_a_scenario_that_the_manual_names_is_still_shipped(source):
    assert isinstance(load_scenario(source), type(stored("linear")))


def test_the_stored_scenarios_of_exact_robots_keep_their_tightness():
    ratios = [t_min(stored(name)) / old for name, old in TIGHTNESS["scenarios"].items()]
    assert median(ratios) <= MOST_LOOSENING


@pytest.mark.parametrize("model", TIGHTNESS["models"])
def test_an_exact_model_keeps_its_tightness_in_free_space(model):
    ratios = [
        t_min(one_robot({"model": model, **case["robot"]})) / case["t_min"]
        for case in TIGHTNESS["models"][model]
    ]
    assert median(ratios) <= MOST_LOOSENING
