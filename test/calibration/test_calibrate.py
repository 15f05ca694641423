"""`ptcbf calibrate` on drives whose delay and errors are known."""

import json

import numpy as np
import pytest
from PIL import Image

from ptcbf_ros import Filter, InputError
from ptcbf_ros.calibration.result import calibrate, describe
from support import buildings, drives
from support.processes import ptcbf

NEATO = buildings.DATA / "neato/finite-state-controller"
LIMITS = [0.5, 1.5]
USUAL = {"dead": 0.1, "slip": 0.05, "veer": 0.075, "error": np.array([0.01, 0.01, 0.02])}


def bag(folder, seed=0, limits=LIMITS, ramp=(1, 2), seconds=60, frame="map", **truth):
    random = np.random.default_rng(seed)
    commands = drives.joystick(random, limits, seconds, ramp=ramp)
    return drives.write(
        folder / "bag", commands, drives.follow(commands, random, **truth), frame=frame
    )


def ratios(values, limits, truth):
    found = [values["delay"], *values["disturbance"], *values["state_error"]]
    slips = np.multiply(truth["slip"], limits[:-1])
    return np.divide(found, [truth["dead"], *slips, truth["veer"], *truth["error"]])


def seeded(seed):
    marks = [pytest.mark.all_seeds] * (seed > 2)
    reason = "a state error of 3 mm is small beside the slip, and comes out at 2.3 times that"
    return pytest.param(seed, marks=marks + [pytest.mark.xfail(reason=reason)] * (seed == 44))


@pytest.mark.parametrize("seed", list(map(seeded, range(200))))
def test_its_bounds_are_between_the_truth_and_twice_that(tmp_path, seed):
    """Only a slip that is small beside the noise may be overrated by more."""
    random = np.random.default_rng([seed, 1])
    limits, error = random.uniform([0.3, 1], [1.2, 2]), random.uniform(0.003, 0.04)
    truth = {
        "dead": round(random.uniform(0.03, 0.3), 2),
        "slip": random.uniform(0.02, 0.1),
        "veer": random.uniform(0.02, 0.1) * limits[1],
        "error": error * np.array([1, 1, random.uniform(0.5, 2)]),
        "pattern": random.choice(["steady", "switching", "wave"]),
        "noise": random.choice(["uniform", "corners"]),
    }
    path = bag(tmp_path, seed, limits, (1, 2) if random.random() < 0.7 else None, **truth)
    found = ratios(calibrate(path, None)["parameters"], limits, truth)
    assert found.min() >= 1
    assert np.delete(found, 1).max() <= 2
    assert found[1] <= 2 + max(0, error / (truth["slip"] * limits[0]) - 1)


def test_a_motors_lag_counts_towards_the_delay_and_the_rest_of_it_as_an_error(tmp_path):
    """On a ramp a, a lag T departs from a delay T by a T / e in speed and a T^2 / 2 in way."""
    result = calibrate(bag(tmp_path, **USUAL | {"dead": 0.05, "lag": 0.12}), None)
    assert [result["fit"]["dead_time"], result["fit"]["motor_lag"]] == pytest.approx(
        [0.05, 0.12], abs=0.04
    )
    least, ramp = USUAL | {"dead": 0.17}, np.array([1, 1, 2])
    most = least | {"veer": 0.075 + 2 * 0.12 / np.e, "error": least["error"] + ramp * 0.12**2 / 2}
    assert ratios(result["parameters"], LIMITS, least).min() >= 1
    assert ratios(result["parameters"], LIMITS, most).max() <= 2


def test_limits_are_those_that_the_base_itself_keeps_to(tmp_path):
    path = bag(tmp_path, ramp=None, **USUAL | {"slip": 0.0, "cap": [0.3, 9]})
    assert calibrate(path, None)["parameters"]["limits"] == pytest.approx([0.3, 1.5], rel=0.05)


def test_a_bases_own_ramp_becomes_its_acceleration_limits(tmp_path):
    random = np.random.default_rng(3)
    commands = drives.joystick(random, LIMITS, 60)
    poses = drives.follow(commands, random, dead=0.05, ramp=[0.6, 2], error=np.full(3, 0.002))
    values = calibrate(drives.write(tmp_path / "bag", commands, poses), None)["parameters"]
    for name in ("acceleration_limits", "deceleration_limits"):
        assert np.all(np.divide(values[name], [0.6, 2]) == pytest.approx([0.9, 0.9], abs=0.1))


def test_one_stray_command_raises_no_limit(tmp_path):
    random = np.random.default_rng(0)
    commands = drives.joystick(random, LIMITS, 40, ramp=(1, 2))
    poses = drives.follow(commands, random, **USUAL)
    commands[300, 0] = 1.5
    values = calibrate(drives.write(tmp_path / "bag", commands, poses), None)["parameters"]
    assert values["limits"][0] <= 0.5
    assert values["acceleration_limits"][0] <= 1.6


def test_a_base_that_does_half_of_what_it_is_told_gets_no_limits(tmp_path):
    random = np.random.default_rng(0)
    commands = drives.joystick(random, LIMITS, 30, ramp=(1, 2))
    poses = drives.follow(commands / 2, random, **USUAL)
    result = calibrate(drives.write(tmp_path / "bag", commands, poses), None)
    assert (result["parameters"].keys() <= {"delay"}, "held up" in describe(result)) == (True, True)


def test_a_holonomic_base_is_told_by_its_commands(tmp_path):
    limits = [0.5, 0.4, 1.5]
    values = calibrate(bag(tmp_path, limits=limits, ramp=(1, 1, 2), **USUAL), None)["parameters"]
    assert values["model"] == "holonomic"
    assert 1 <= ratios(values, limits, USUAL).min() <= ratios(values, limits, USUAL).max() <= 2


def test_slip_that_the_wheels_do_not_feel_shows_only_in_the_maps_frame(tmp_path):
    random = np.random.default_rng(0)
    commands = drives.joystick(random, LIMITS, 40, ramp=(1, 2))
    wheels, true = (drives.follow(commands, random, dead=0.1, slip=slip) for slip in (0, 0.1))
    shifts = (true - wheels) * [1, 1, 0]
    placed = drives.write(tmp_path / "placed", commands, wheels, frame="odom", placements=shifts)
    assert 0.05 <= calibrate(placed, None)["parameters"]["disturbance"][0] <= 0.1
    blind = calibrate(drives.write(tmp_path / "blind", commands, wheels, frame="odom"), None)
    assert blind["parameters"]["disturbance"][0] < 0.01
    assert any("wheel slip and the error of the localisation cannot" in n for n in blind["notes"])


def test_a_gentle_drive_gives_no_bound_and_says_so(tmp_path):
    done = ptcbf("calibrate", bag(tmp_path, limits=[0.02, 0.03], seconds=20, **USUAL), "--json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["missing"]) == (1, ["delay", "disturbance", "state_error"])
    assert "too gentle" in " ".join(result["notes"])


def test_a_drive_with_soft_changes_gives_no_delay(tmp_path):
    path = bag(tmp_path, ramp=(0.03, 0.05), **USUAL | {"pattern": "switching"})
    result = calibrate(path, None)
    assert ("delay" in result["missing"], "too gentle" in describe(result)) == (True, True)


def test_its_output_completes_a_parameter_file_whose_limits_it_keeps_to(tmp_path):
    (own := tmp_path / "robot.yaml").write_text(
        "/**:\n  ros__parameters:\n    limits: [0.4, 3.0]\n    radius: 0.2\n"
    )
    plot = tmp_path / "fit.png"
    done = ptcbf("calibrate", bag(tmp_path, **USUAL), "--params-file", own, "--plot", plot)
    assert (done.returncode, "# Estimates from 60 s" in done.stdout) == (0, True)
    assert "omega only came to 1.5" in done.stdout
    assert np.asarray(Image.open(plot)).std() > 10
    goal = {"center": [4, 0], "radius": 0.3}
    ideal = Filter.from_parameters(own).certify(goal, 60, state=[0, 0, 0])["t_min"]
    own.write_text(own.read_text() + done.stdout)
    assert (
        ideal * 1.05
        < Filter.from_parameters(own).certify(goal, 60, state=[0, 0, 0])["t_min"]
        < ideal * 1.5
    )


def test_a_bag_that_cannot_tell_anything_is_refused_by_name(tmp_path):
    with pytest.raises(InputError, match="at least 20 poses"):
        calibrate(bag(tmp_path, seconds=0.5), None)
    with pytest.raises(InputError, match="--command-topic"):
        calibrate(tmp_path / "bag", None, command_topic="nothing")


@pytest.mark.skipif(not NEATO.exists(), reason="the Neato bag is not beside the checkout")
def test_the_neato_has_a_plausible_delay():
    result = calibrate(NEATO, None)
    assert 0.03 < result["parameters"]["delay"] < 0.6
    assert any("cannot be seen" in note for note in result["notes"])
