"""What `ptcbf calibrate` says that its bounds mean, against tasks that are set up here."""

import pytest

from ptcbf_ros import Filter, certify, load_scenario
from ptcbf_ros.calibration.meaning import explained, meaning
from ptcbf_ros.settings.fleet import read_fleet
from ptcbf_ros.settings.values import Settings
from ptcbf_ros.simulation.simulator import record
from support import buildings

VALUES = {
    "limits": [0.5, 1.5],
    "min_limits": [-0.5, -1.5],
    "acceleration_limits": [2.0, 3.0],
    "delay": 0.05,
    "disturbance": [0.005, 0.02],
    "state_error": [0.003, 0.003, 0.005],
}
BODY = {"rate": 20.0, "radius": 0.2}


def meant(values, **declared):
    settings = Settings("filter", BODY | declared)
    return meaning(values, settings, read_fleet(settings, "")[0].robots[0])


def entry(values):
    return {key: value for key, value in values.items() if key != "min_limits"} | {"radius": 0.2}


@pytest.fixture(scope="module")
def poorly_localised():
    values = VALUES | {"localisation_error": [0.2, 0.05]}
    return values, meant(values)


def test_the_smallest_goal_is_certified_and_a_smaller_one_is_not(poorly_localised):
    values, found = poorly_localised
    safety = Filter.from_parameters(values | BODY)
    verdicts = [
        safety.certify({"center": [2 + radius, 0], "radius": radius}, 999, state=[0, 0, 0])
        for radius in (found.smallest_goal_radius, 0.7 * found.smallest_goal_radius)
    ]
    assert [verdict["feasible"] for verdict in verdicts] == [True, False]


def test_the_certified_door_is_the_narrowest_in_another_building(poorly_localised, tmp_path):
    values, found = poorly_localised

    def t_min(door):
        path = buildings.write_map(tmp_path, 9, 6, [[4, 0, 4.2, 2], [4, 2 + door, 4.2, 6]])
        middle = 2 + door / 2
        robot = entry(values) | {"time_limit": 0.5}
        top = buildings.document(robot, [2, middle, 0], 7 + middle * 1j, 0.8, map=path)
        return certify(load_scenario(top))["t_min"]

    assert t_min(found.narrowest_certified_door + 0.1) is not None
    assert t_min(found.narrowest_certified_door - 0.15) is None


def test_the_plain_filter_passes_its_door_in_the_simulator_and_no_narrower_one(poorly_localised):
    def passes(door):
        walls = [[[1, side * door / 2], [1, side * 2]] for side in (-1, 1)]
        robot = entry(VALUES) | {
            "name": "r1",
            "model": "unicycle",
            "start": [0, 0, 0],
            "laser": {"rate": 20},
            "nominal": {"type": "constant", "command": [0.3, 0]},
            "inject": {"disturbance": [0, 0], "state_error": [0, 0, 0]},
        }
        top = {"version": 1, "rate": 20, "duration": 7, "robots": [robot], "walls": walls}
        return record(load_scenario(top)).states[0][-1][0] > 1.2

    door = poorly_localised[1].narrowest_door
    assert door <= 0.4 + 2 * 0.1
    assert [passes(door + 0.02), passes(door - 0.04)] == [True, False]


def test_the_quantity_that_dwarfs_the_others_is_the_one_to_improve(poorly_localised):
    found = poorly_localised[1]
    assert found.improve_first == "localisation_error"
    assert found.improved_door < found.narrowest_certified_door
    assert "improve the localisation_error first" in explained(found)[1]


def test_a_slow_polygon_is_told_its_own_width_and_to_shorten_its_delay():
    found = meant(
        VALUES | {"delay": 0.4},
        footprint="[[0.3, 0.25], [-0.3, 0.25], [-0.3, -0.25], [0.3, -0.25]]",
    )
    assert (found.robot_width, found.improve_first) == (0.5, "delay")
    assert 0.5 < found.narrowest_door < 1.0
