"""MuJoCo's robot, and the filter on it with nothing but the bounds of `calibrate`."""

import json
import math

import numpy as np
import pytest
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan

from ptcbf_ros import InputError, certify, load_scenario, simulate
from ptcbf_ros.calibration.result import calibrate
from ptcbf_ros.report import Status
from ptcbf_ros.simulation.plant import Plant
from ptcbf_ros.simulation.rover import Rover
from ptcbf_ros.simulation.simulator import record
from support import buildings, drives, geometry, rig
from support.buildings import document
from support.probe import twist
from support.processes import node

START, GOAL, ROOM = [1, 1, 0], 7 + 1j, [geometry.box(1, 0, 8, 6)]


@pytest.fixture(scope="module")
def trip(tmp_path_factory):
    """A trip round a wall, for the robot as one minute of driving shows it."""
    folder = tmp_path_factory.mktemp("rover")
    floor = buildings.read_map(buildings.write_map(folder, 8, 5, [[3.9, 0, 4.1, 2.2]]))
    robot = drives.calibrated_rover(
        calibrate(drives.rover_bag(folder / "bag", floor), None)["parameters"]
    )
    top = document(robot, START, GOAL, 0.25, map=floor.path)
    return top, certify(load_scenario(top))["t_min"], (floor.length(1 + 1j, GOAL, 0.2) - 0.25) / 0.5


def test_it_keeps_a_tight_deadline_on_a_map(trip):
    top, t_min, floor = trip
    assert floor < t_min < 1.5 * floor
    (verdict,) = simulate(load_scenario(top, deadline=1.05 * t_min))["robots"]
    assert (verdict["deadline_met"], verdict["safe"]) == (True, True)
    assert verdict["ticks"]["deadline_at_risk"] == 0


def test_on_a_slippery_floor_the_status_says_so_before_the_deadline(trip):
    top, t_min, _ = trip
    icy = top | {"robots": [top["robots"][0] | {"plant": {"type": "mujoco", "friction": 0.01}}]}
    run = record(load_scenario(icy, deadline=1.05 * t_min))
    assert buildings.arrival(run, GOAL, 0.25) > 1.05 * t_min
    assert Status.DEADLINE_AT_RISK in run.statuses[: round(20 * t_min / 2)]


def test_its_motors_lag_and_its_odometry_is_that_of_its_wheels():
    physics = {"type": "mujoco", "motor_lag": 0.2, "wheel_error": [0.05, 0.05], "fix_period": 0}
    plant = Plant(load_scenario(document(drives.ROVER | {"plant": physics}, [0, 0, 0], 9, 0.25)))
    for _ in range(80):
        plant.advance([np.array([0.3, 0])])
    assert plant.measured()[0][0] == pytest.approx(0.3 * (4 - 0.2 - 0.03), abs=0.02)
    assert plant.states[0][0] == pytest.approx(1.05 * plant.measured()[0][0], abs=0.01)


def test_its_laser_agrees_with_a_second_ray_caster():
    robot = drives.ROVER | {"laser": {"pose": [0.1, 0, 0.5]}}
    scenario = load_scenario(document(robot, [1, 0.5, 1], 2, 0.25, walls=ROOM))
    eye = 1 + 0.5j + 0.1 * np.exp(1j)
    expected = rig.cast(eye, 1.5 + scenario.lasers[0].angles(), ROOM)
    assert np.asarray(Rover(scenario, 0).scan().ranges) == pytest.approx(expected, abs=0.005)


def test_the_plant_node_serves_it_on_the_usual_topics(probe, tmp_path):
    top = document(drives.ROVER | {"laser": {}}, [0, 0, 0], 2, 0.25, walls=ROOM)
    (path := tmp_path / "rover.yaml").write_text(json.dumps(top))
    with node("plant", scenario=path):
        states, scans = probe.record(Odometry, "r1/odom"), probe.record(LaserScan, "r1/scan")
        assert min(probe.next(scans).ranges) == pytest.approx(3, abs=0.02)
        probe.stream("r1/cmd_vel", twist(0.3))
        pose = probe.next(states, lambda state: state.pose.pose.position.x > 0.2).pose.pose
    assert math.hypot(pose.position.y, pose.orientation.z) < 0.05


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ({"plant": "gazebo"}, r"plant\.type"),
        ({"plant": {"type": "mujoco", "friction": 0}}, r"plant\.friction"),
        ({"plant": {"type": "mujoco", "wheel_error": [0, 0.5]}}, r"wheel_error\[1\]"),
        ({"model": "holonomic", "limits": [1, 1, 1]}, "use a unicycle"),
        ({"inject": {"delay": 0.1}}, "inject"),
    ],
)
def test_a_bad_entry_is_refused_by_name(entry, cause):
    with pytest.raises(InputError, match=cause):
        load_scenario(document({"limits": [1, 1], "plant": "mujoco"} | entry, START, GOAL, 0.25))
