"""Scenario files: what is read, and how mistakes are reported."""

import copy
import math
import re
from pathlib import Path

import numpy as np
import pytest

from ptcbf_ros import InputError, certify, load_scenario, simulate
from ptcbf_ros.scenario.document import parse_document
from ptcbf_ros.scenario.file import bundled, parse_scenario
from support.scenarios import document, robot, scenario

TEXT = """\
# Café
version: 1
deadline: 17
robots:
  - name: no
    model: unicycle
    start: [4, 3, 1e-3]
    limits: [1.5, 2.0]
    goal: {center: [0, 0], radius: 0.5}
"""


def unicycle(**changes):
    return document(robot("unicycle", **changes))


@pytest.mark.parametrize(
    ("content", "field"),
    [
        (unicycle(start=[1, 2]), "robots[0].start"),
        (unicycle(start=[1, math.nan, 0]), "robots[0].start[1] (y)"),
        (unicycle(start={"min": [0, 0, 0], "max": [-1, 0, 0]}), "robots[0].start.max"),
        (unicycle(colour="red"), "robots[0].colour"),
        (unicycle(name="two words"), "robots[0].name"),
        (document({**robot("unicycle"), "model": "boat"}), "robots[0].model"),
        (unicycle(parameters={"mass": 1}), "robots[0].parameters.mass"),
        (unicycle(limits=None), "robots[0].limits"),
        (unicycle(limits=[-1, 2]), "robots[0].limits[0] (v)"),
        (unicycle(limits=[1, 1000]), "robots[0].limits"),
        (unicycle(limits={"min": [1, -1], "max": [2, 1]}), "robots[0].limits.min[0] (v)"),
        (unicycle(limits={"norm": 0}), "robots[0].limits.norm"),
        (unicycle(goal={"headway": 1}), "robots[0].goal.headway"),
        (unicycle(goal={"center": [0, 0]}), "robots[0].goal.radius"),
        (unicycle(goal=None, deadline=3), "robots[0].goal"),
        (unicycle(deadline=True), "robots[0].deadline"),
        (unicycle(schedule="linear"), "robots[0].schedule"),
        (unicycle(schedule={"type": "polynomial", "power": 0.5}), "robots[0].schedule.power"),
        (unicycle(schedule={"type": "linear", "offset": 1}), "robots[0].schedule.offset"),
        (unicycle(nominal={"type": "constant", "command": [1]}), "robots[0].nominal.command"),
        (
            document(robot("double_integrator", schedule={"type": "polynomial", "power": 1.5})),
            "robots[0].schedule",
        ),
        (document(robot("acc", start=[-3, 30])), "robots[0].start[0] (speed)"),
        (document(robot("acc"), robot("acc")), "robots[1].name"),
        (document(robot("acc"), min_separation=1), "min_separation"),
        (document(robot("acc", parameters={"mass": 0.01})), "rate"),
        (unicycle(nominal={"type": "mpc", "step": 1e-5}), "robots[0].nominal.horizon"),
        (unicycle(region={"x": [0, 1]}), "robots[0].region.y"),
        (unicycle() | {"joint": {"headings": [0]}}, "joint.schedule"),
        (document(), "robots"),
        (unicycle() | {"deadline": 0}, "deadline"),
        (unicycle() | {"deadline": 10**400}, "deadline"),
        (unicycle() | {"deadlin": 1}, "deadlin"),
        (unicycle() | {"duration": 5}, "duration"),
        (unicycle() | {"rate": "fast"}, "rate"),
        (unicycle() | {"version": 2, "new_key": 1}, "version"),
        (unicycle() | {"obstacles": [{"center": [0, 0], "radius": -1}]}, "obstacles[0].radius"),
        ([1, 2], "scenario"),
    ],
)
def test_a_mistake_gets_one_line_that_names_the_field(content, field):
    with pytest.raises(InputError, match=rf"^{re.escape(field)}: [^\n]+$"):
        parse_scenario(content)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_windows_files_and_plain_numbers_are_read(encoding, tmp_path):
    path = tmp_path / "a.yaml"
    path.write_bytes(TEXT.replace("\n", "\r\n").replace("17", "017").encode(encoding))
    loaded = load_scenario(path)
    assert loaded.starts[0].tolist() == [4, 3, 0.001]
    assert (loaded.tasks[0].deadline, loaded.fleet.robots[0].name) == (17, "no")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXT + "deadline: 3\n", "line 10, column 1: found duplicate key, at 'deadline: 3'"),
        (TEXT + "    <<: {margin: 0.1}\n    model: acc\n", "line 11.*duplicate key.*model"),
        (TEXT + "    <<: 3\n", "line 5.*expected a mapping .* after <<"),
        pytest.param("[" * 1500, "not YAML text", id="nested"),
        (TEXT.replace("    model", "\tmodel"), "line 6.*tabs"),
        (TEXT.replace("17", "1:30"), "deadline: expected a number"),
        (TEXT.replace("17", "!!python/name:os.system"), "line 3"),
        ("\0\1", "not YAML text"),
        (TEXT.replace("17", "!!bool x"), "not YAML text"),
        ("", "expected a mapping"),
    ],
)
def test_a_broken_file_is_refused_with_its_place(text, message, tmp_path):
    (tmp_path / "a.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / "a.yaml")


@pytest.mark.parametrize("directive", ["", "%YAML 1.1\n---\n"])
def test_scalars_are_those_of_yaml_1_2(directive):
    text = "{x:[.5e3, 1e-3, 017, on, 1_0, 1:30, 2024-01-01, ~]}"
    values = [500, 0.001, 17, "on", "1_0", "1:30", "2024-01-01", None]
    assert parse_document(directive + text) == {"x": values}


def test_a_merge_gives_way_to_own_keys_and_to_earlier_merges():
    text = "[&a {x: 1, y: [1]}, &b {<<: *a, x: 2, z: 2}, {z: 3, <<: [*a, *b]}]"
    assert parse_document(text) == [
        {"x": 1, "y": [1]},
        {"x": 2, "y": [1], "z": 2},
        {"x": 1, "y": [1], "z": 3},
    ]


def test_a_seed_fixes_the_random_starts():
    first, again, other = (load_scenario("hexagon", seed=s).starts for s in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_a_longer_deadline_extends_the_run():
    assert load_scenario("double_integrator", deadline=50).duration > 50


def test_a_run_too_long_to_record_is_refused_but_can_be_certified():
    base = scenario(robot("unicycle"), deadline=1e6)
    assert certify(base)["feasible"]
    with pytest.raises(InputError, match="duration"):
        simulate(base)


ROOT = Path(__file__).parents[2]
SHIPPED = [*bundled(), ROOT / "config/scenario.yaml", ROOT / "examples/drone.yaml"]


@pytest.mark.parametrize("source", SHIPPED)
def test_every_scenario_that_we_ship_meets_its_deadline(source):
    verdict = simulate(load_scenario(source))
    if source == "paper_pendulum":  # It is there to show a system whose authority runs out.
        assert verdict["robots"][0]["t_min"] is None
        return
    assert (verdict["deadline_met"], verdict["safe"]) == (True, True)


def test_a_copy_of_a_used_scenario_runs_as_the_original_does():
    original = load_scenario("reach_avoid")
    verdict = simulate(original)
    twin = copy.deepcopy(original)
    assert certify(twin) == certify(original)
    assert simulate(twin)["robots"] == verdict["robots"]
