"""`ptcbf calibrate` on drives whose true poses, odometry and localisation all differ."""

import numpy as np
import pytest

from support import buildings, drives
from support.drives import calibrated

AMCL = buildings.DATA / "amcl"
WALLS = [[-4, -3, 7, -2.8], [-4, 7.8, 7, 8], [-4, -3, -3.8, 8], [6.8, -3, 7, 8]]
HALL = [*WALLS, [-3, -2, -2.2, -1.4], [5, 6, 6, 6.6], [-3, 6.4, -2.4, 7], [5.4, -2, 6, -1]]
CORRIDOR = [[-30, 0.8, 30, 1], [-30, 3, 30, 3.2]]
OFF = (0.3, 0.08)
"""The most by which the localisation is wrong, in m and rad."""


def laps():
    """Return 36 s of commands round a square, which stop at each corner."""
    side = [[0.5, 0]] * 80 + [[0, 0]] * 8 + [[0, 1.5]] * 21 + [[0, 0]] * 11
    return np.array([[0, 0]] * 10 + side * 6, float)


def like_amcl(true, off=OFF):
    """Return poses whose error swells and fades, in a jump each half second."""
    phase = np.arange(len(true)) // 10 * 0.15
    size = np.sin(phase / 2)[:, None] ** 2
    return true + size * np.column_stack(
        [off[0] * np.cos(phase), off[0] * np.sin(phase), np.full(len(true), off[1])]
    )


def bag(folder, true=None, boxes=HALL, off=OFF, seen_from=None, commands=None, **laser):
    """The wheels do as they are told. The robot does too, unless `true` says otherwise."""
    random = np.random.default_rng(0)
    commands = laps() if commands is None else commands
    wheels = drives.follow(commands, random, dead=0.1)
    true = wheels if true is None else true
    placements = drives.placements(wheels, like_amcl(true, off))
    odometry = wheels + random.uniform(-0.002, 0.002, wheels.shape)
    streams = [drives.records(commands, odometry, frame="odom", placements=placements)]
    if boxes:
        eyes = true if seen_from is None else seen_from
        streams.append(drives.laser_records(eyes, boxes, random, **laser))
    return drives.write_merged(folder / "bag", *streams)


def driven(commands=None, **truth):
    commands = laps() if commands is None else commands
    return drives.follow(commands, np.random.default_rng(0), dead=0.1, **truth)


def says(result, words):
    return any(words in note for note in result["notes"])


def test_the_two_errors_come_apart_and_neither_noise_nor_a_wrong_fit_counts(tmp_path):
    """The walls are off by up to a cell, and two scans seem to be taken from 0.4 m away."""
    world = HALL + np.tile(np.random.default_rng(1).uniform(-0.04, 0.04, (len(HALL), 2)), 2)
    seen_from = driven()
    seen_from[400:409] -= [0.4, 0, 0]
    result = calibrated(bag(tmp_path, world=world, seen_from=seen_from))
    values = result["parameters"]
    assert result["localisation"]["source"] == "scans"
    assert result["localisation"]["worst"] == pytest.approx(OFF, rel=0.15)
    assert np.all(np.less(OFF, values["localisation_error"]))
    assert max(values["state_error"]) <= 0.004
    assert np.all(np.less(values["disturbance"], [0.006, 0.015]))
    assert values["odometry_drift"] < 0.015


def test_slip_that_the_wheels_do_not_feel_is_measured_by_the_scans(tmp_path):
    values = calibrated(bag(tmp_path, driven(gain=np.array([0.92, 0.95]))))["parameters"]
    assert np.divide(values["disturbance"], [0.04, 0.075]) == pytest.approx(1.5, abs=0.3)
    assert 0.08 <= values["odometry_drift"] <= 0.14
    assert max(values["state_error"]) <= 0.004


def test_scans_that_are_stamped_late_show_no_slip(tmp_path):
    commands = laps()
    commands[:, 1] += np.where(commands[:, 0], np.resize(np.repeat([0.25, -0.25], 20), 730), 0)
    values = calibrated(bag(tmp_path, commands=commands, late=0.15))["parameters"]
    assert np.all(np.less(values["disturbance"], [0.015, 0.02]))


def test_wheels_that_spin_once_are_an_event(tmp_path):
    obeyed = laps()
    obeyed[280:300] = 0
    result = calibrated(bag(tmp_path, driven(obeyed)))
    (event,) = result["events"]
    assert event["time"] == pytest.approx(14.6, abs=1)
    assert result["parameters"]["disturbance"][0] < 0.01 < 0.2 < event["disturbance"][0]


def test_along_a_bare_corridor_it_says_what_it_cannot_see(tmp_path):
    there = [[0.5, 0]] * 120 + [[0, 0]] * 10 + [[0, np.pi / 2]] * 40 + [[0, 0]] * 10
    commands = np.array([[0, 0]] * 10 + [[0, -0.3]] * 20 + there * 3, float)
    result = calibrated(bag(tmp_path, boxes=CORRIDOR, commands=commands))
    true = driven(commands)
    across = np.abs(like_amcl(true) - true)[:, 1].max()
    assert result["localisation"]["worst"][0] == pytest.approx(across, abs=0.03)
    assert says(result, "the error along them cannot be seen")
    assert says(result, "wheel slip cannot be seen")
    assert "odometry_drift" not in result["parameters"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"boxes": None}, "the bag has no map"),
        ({"world": [[-1, -1, 4.5, 5.5]]}, "scans fit the map"),
    ],
)
def test_without_fits_the_corrections_give_a_lower_bound(tmp_path, options, cause):
    result = calibrated(bag(tmp_path, **options))
    true = driven()
    jumps = np.diff(like_amcl(true) - true, axis=0)
    position, heading = result["parameters"]["localisation_error"]
    assert np.hypot(*jumps.T[:2]).max() / 2 <= position <= OFF[0]
    assert np.abs(jumps[:, 2]).max() / 2 <= heading <= OFF[1]
    assert any(cause in note and "only a lower bound" in note for note in result["notes"])
    assert result["parameters"]["disturbance"][0] < 0.004


def test_a_lower_bound_does_not_replace_a_larger_declared_error(tmp_path):
    own = tmp_path / "robot.yaml"
    own.write_text("/**:\n  ros__parameters:\n    localisation_error: [0.4, 0.2]\n")
    result = calibrated(bag(tmp_path, boxes=None), own)
    assert result["parameters"]["localisation_error"] == [0.4, 0.2]


def test_without_a_map_frame_it_says_what_cannot_be_seen(tmp_path):
    result = calibrated(drives.write(tmp_path / "bag", laps(), driven(), frame="odom"))
    assert "localisation_error" not in result["parameters"]
    assert says(result, "wheel slip and the error of the localisation cannot be seen")


@pytest.mark.skipif(not AMCL.exists(), reason="the AMCL recordings are not beside the checkout")
def test_stock_amcl_in_the_depot():
    """The trace goes on after the bag ends. The robot's wheels are 1 and 0.5 % too large."""
    trace = np.loadtxt(AMCL / "depot_stock.csv", delimiter=",", skiprows=1)
    errors = trace[:, 4:] - trace[:, 1:4]
    position = np.hypot(*errors.T[:2]).max()
    heading = np.abs(np.angle(np.exp(1j * errors[:, 2]))).max()
    result = calibrated(AMCL / "bag_depot")
    values = result["parameters"]
    assert result["localisation"]["worst"][0] == pytest.approx(position, abs=0.03)
    assert np.divide(values["localisation_error"], [position, heading]) == pytest.approx(
        1.3, abs=0.3
    )
    assert 0.0075 <= values["disturbance"][0] / values["limits"][0] <= 0.02
    assert max(values["state_error"]) < 0.01
