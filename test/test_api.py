"""The Python filter, used as the node is: built from parameters, with goals that come and go."""

import math
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

from ptcbf_ros import Filter, InputError, System, load_scenario
from support import geometry, oracles

ROOT = Path(__file__).parents[1]
GOAL = {"center": [2, 1], "radius": 0.3}


class Loop:
    """A unicycle whose planner reverses, on the wall clock."""

    def __init__(self, **parameters):
        self.safety = Filter.from_parameters({"rate": 20, **parameters})
        self.ticks, self.pose = 0, np.zeros(3)
        self._under_way = [np.zeros(2)] * round(parameters.get("delay", 0) * 20)

    def run(self, seconds):
        reports = []
        for _ in range(math.ceil(seconds * 20)):
            reports += self.safety.step(1.8e9 + self.ticks / 20, [self.pose], [[-0.3, 0.2]])
            self._under_way.append(reports[-1].command)
            self.pose = geometry.arc(self.pose, self._under_way.pop(0), [0.05])[0]
            self.ticks += 1
        return reports


@pytest.mark.parametrize("given", [False, True])
@pytest.mark.parametrize(
    "parameters",
    [{}, {"acceleration_limits": (1, 2)}, {"delay": 0.1}, {"obstacles": np.array([1, 0.5, 0.2])}],
)
def test_a_goal_that_is_set_while_it_drives_is_met_at_its_t_min(parameters, given):
    loop = Loop(**parameters)
    assert not any(report.has_goal for report in loop.run(1))
    state = {"state": loop.pose} if given else {}
    t_min = loop.safety.certify(GOAL, 99, **state)["t_min"]
    assert not loop.safety.set_goal(GOAL, 0.99 * t_min, **state)["feasible"]
    assert loop.safety.set_goal(GOAL, t_min, **state)["feasible"]
    reports = loop.run(t_min)
    assert reports[0].reading.time_left == pytest.approx(t_min)
    assert all(report.certified and report.status <= 1 for report in reports)
    assert math.dist(loop.pose[:2], GOAL["center"]) <= GOAL["radius"]
    assert (loop.safety.clear_goal(), loop.safety.clear_goal()) == (True, False)
    report = loop.run(1)[-1]
    assert (report.has_goal, report.command[0] < 0, report.command[1]) == (False, True, 0.2)


def test_a_refusal_or_a_bad_request_keeps_the_goal_and_best_effort_replaces_it():
    loop = Loop()
    with pytest.raises(InputError, match="state: none was given"):
        loop.safety.set_goal(GOAL, 30)
    loop.safety.set_goal(GOAL, 30, state=loop.pose)
    loop.run(1)
    assert not loop.safety.set_goal(GOAL, 1)["feasible"]
    for arguments, options, said in (
        (({"center": [1, 1]}, 9), {}, "goal.radius: missing"),
        ((GOAL, math.nan), {}, "deadline"),
        ((GOAL, 9), {"state": [0, 0]}, "state: expected a list of 3"),
        ((GOAL, 9), {"schedule": {"type": "cubic"}}, "schedule.type"),
        ((GOAL, 1), {"best_effort": "false"}, "best_effort: expected True or False"),
        ((GOAL, 9), {"robot": 1}, "robot: expected a number below 1"),
    ):
        with pytest.raises(InputError, match=said):
            loop.safety.set_goal(*arguments, **options)
    assert loop.run(0.05)[0].reading.time_left == pytest.approx(29)
    loop.safety.set_goal(GOAL, 1, best_effort=True)
    (report,) = loop.run(0.05)
    assert (report.certified, report.reading.time_left) == (False, 1)


@pytest.mark.parametrize("lost", [False, True])
def test_a_goal_whose_first_step_comes_late_is_not_certified(lost):
    loop = Loop()
    loop.run(1)
    assert loop.safety.set_goal(GOAL, loop.safety.certify(GOAL, 99)["t_min"])["feasible"]
    for _ in range(10):
        if lost:
            loop.safety.step(1.8e9 + loop.ticks / 20, [None], [[0, 0]])
        else:
            loop.pose = geometry.arc(loop.pose, [-0.5, 0], [0.05])[0]
        loop.ticks += 1
    assert not any(report.certified for report in loop.run(1))


def test_a_state_too_large_to_work_with_is_a_fault():
    loop = Loop()
    loop.safety.set_goal(GOAL, 30, state=loop.pose)
    (report,) = loop.safety.step(0, [[1e160, 0, 0]], [[0.5, 0]])
    assert (report.command.tolist(), report.reason) == ([0, 0], "state: x is 1e+160")


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda f: f.step(0, None, [[0, 0]]), "states: expected one vector"),
        (lambda f: f.step(0, [[0, 0, 0]], [["a", 0]]), r"commands\[0\]: expected numbers"),
        (lambda f: f.step(0, [[10**400, 0, 0]], [[0, 0]]), r"states\[0\]: expected numbers"),
        (lambda f: f.observe(0, [0], [0, 0, 0], []), "robot: expected a whole number"),
        (lambda f: f.observe(0, 0, [0, 0, 0], [[1, 2], [3]]), "points: expected rows"),
        (lambda f: f.observe(0, 0, [0, 0, 0], [[1, None]]), "points: expected rows"),
        (lambda f: f.observe(0, 0, [0, 0, 0], [1, 2]), "points: expected rows"),
        (lambda f: Filter("hexagon"), "what load_scenario returns"),
    ],
)
def test_a_bad_call_is_named(call, said):
    with pytest.raises(InputError, match=said):
        call(Filter.from_parameters({"scan.enabled": True}))


def test_a_moving_car_gets_the_papers_tube():
    safety, state = Filter.from_parameters({"model": "acc"}), np.array([24.0, 30.0])
    state = oracles.car(state, safety.step(0, [state], [[0]])[0].command, 0.02)
    certificate = safety.set_goal({"headway": 1.8}, 20, schedule={"type": "linear"})
    assert 18.78 < certificate["t_min"] < 19.1
    assert safety.step(0.02, [state], [[0]])[0].certified


def test_it_takes_a_parameter_file_a_users_model_and_named_sensors():
    class Cart(System):
        states, inputs, region = ("x",), ("v",), {"x": (-1, 9)}

        def dynamics(self, x, u):
            return [u.v]

        def goal(self, x, past):
            return x.x - past

    own = Filter.from_parameters({"model": Cart, "limits": [2]})
    assert own.certify({"past": 4}, 9, state=[0])["t_min"] == pytest.approx(2, rel=0.1)
    assert (
        "scan"
        in Filter.from_parameters(ROOT / "config/diff_drive.yaml")
        .step(0, [[0, 0, 0]], [[0, 0]])[0]
        .reason
    )
    safety = Filter.from_parameters(
        {"sources": ["rear"], "rear": {"timeout": 0.2}, "footprint": geometry.RECTANGLE}
    )
    safety.observe(0, 0, [0, 0, 0], [[-0.3, 0]], source="rear")
    assert safety.step(0, [[0, 0, 0]], [[-0.5, 0]])[0].reason == "keeping clear of what 'rear' sees"
    assert "rear.timeout" in safety.step(0.3, [[0, 0, 0]], [[0.5, 0]])[0].reason


@pytest.mark.parametrize(
    ("parameters", "said"),
    [
        ({"limit": [1, 1]}, "did you mean 'limits'"),
        ({"robot_size": 1}, "robot_size: unknown parameter"),
        ({"fleet.enabled": True}, "only the node"),
        ({"scenario": "hexagon"}, "load_scenario"),
        ("absent.yaml", "absent.yaml: cannot read it"),
        (7, "parameters: expected a mapping"),
    ],
)
def test_bad_parameters_are_named(parameters, said):
    with pytest.raises(InputError, match=said):
        Filter.from_parameters(parameters)


@pytest.mark.parametrize("filters", ["central", "per_robot"])
def test_one_robot_of_a_scenario_gets_another_goal(filters):
    scenario = load_scenario("hexagon", filters=filters)
    safety, idle = Filter(scenario), np.zeros((6, 2))
    assert safety.set_goal(GOAL, 40, state=scenario.starts[2], robot=2)["name"] == "r3"
    assert safety.clear_goal(4)
    left = [report.reading.time_left for report in safety.step(0.0, scenario.starts, idle)]
    assert left == pytest.approx([17, 17, 40, 17, math.nan, 17], nan_ok=True)


def test_the_manuals_loop_prints_what_the_manual_says(tmp_path, capsys):
    code, printed = re.findall(
        r"```(?:python|text)\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S
    )[:2]
    (tmp_path / "loop.py").write_text(code)
    runpy.run_path(str(tmp_path / "loop.py"))
    assert capsys.readouterr().out == printed
