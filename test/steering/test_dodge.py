"""Tracking people, and getting out of their way."""

import numpy as np
import pytest

from ptcbf_ros import Filter, InputError
from ptcbf_ros.models.uncertainty import PoseError
from ptcbf_ros.world.people import Tracker
from ptcbf_ros.world.sighting import Sighting
from support import crowds
from support.rig import Laser, Rig, pole
from support.sensing import fleet

ONCOMING = np.array([[-2, 12.4, 0.05], [12, -4.4, 0.05]])
CROSSING = np.array([[-2, 4.5, -8.4], [12, 4.5, 8.4]])
STANDING = np.array([[-2, 4.0, 0.0], [99, 4.0, 0.0]])


def test_the_tracker_finds_a_velocity_and_gives_none_to_what_only_its_own_motion_uncovers():
    tracker, laser = Tracker(), Laser(noise=0.01)
    (source,) = fleet(**laser.parameters()).robots[0].sources
    still = [[[-5, -2], [9, -2]], pole(4, 2.5, 0.2), pole(2, 1.2, 0.1)]
    for time in np.arange(20) / 10:
        pose, place = np.array([0.8 * time, 0, 0.3 * time]), 6 - 0.5j + time * (-1.2 + 0.3j)
        message = laser.message(time, pose, [*still, pole(place.real, place.imag, 0.25)])
        tracker.look(
            [Sighting.of("", source.see(message, source.pose), time, pose, PoseError())], None
        )
    places, velocities = tracker.tracks(time)
    (moving,) = np.flatnonzero(np.abs(velocities) > 0.2)
    assert places[moving] == pytest.approx(place, abs=0.08)
    assert velocities[moving] == pytest.approx(-1.2 + 0.3j, abs=0.2)


@pytest.mark.parametrize("path", [ONCOMING, CROSSING, STANDING])
def test_it_passes_someone_smoothly_and_untouched(path):
    assert crowds.cross(0j, 8 + 0j, [path], filtered=False).drove_into
    run = crowds.cross(0j, 8 + 0j, [path], obstacle_speed=2, dodge=True)
    assert not run.touched
    assert run.time < 15
    turns = run.commands[np.abs(run.commands[:, 1]) > 0.15, 1]
    assert np.count_nonzero(np.diff(np.sign(turns))) <= 4


def test_a_holonomic_base_steps_aside_without_turning():
    def oncoming(time, _):
        return [pole(6 - time, 0.02, 0.25)]

    rig = Rig(oncoming, Laser(every=2), model="holonomic", obstacle_speed=1.5, dodge=True)
    rig.drive([0.5, 0, 0], 6)
    poses = np.array(rig.poses)
    gaps = np.hypot(6 - np.linspace(0, 6, len(poses)) - poses[:, 0], poses[:, 1] - 0.02)
    assert gaps.min() > 0.5
    assert poses[-1, 0] > 2
    assert not poses[:, 2].any()


def test_a_robot_that_is_told_to_stand_does_not_dodge():
    rig = Rig(lambda time, _: [pole(3 - time, 0, 0.25)], obstacle_speed=2, dodge=True)
    rig.drive([0, 0], 2.4)
    assert not np.any(rig.poses)


def test_it_dodges_someone_whom_only_a_detector_sees():
    def forwards(time, pose):
        rig.filter.detect(time, 0, [[6 - time, 0.02]])
        return [0.5, -2 * pose[2]]

    rig = Rig([], dodge=True)
    rig.drive(forwards, 6)
    poses = np.array(rig.poses)
    assert np.hypot(6 - np.linspace(0, 6, len(poses)) - poses[:, 0], poses[:, 1]).min() > 0.5
    assert "dodging someone" in {report.reason for report in rig.reports}
    with pytest.raises(InputError, match="people: expected rows of finite"):
        rig.filter.detect(6, 0, [[np.nan, 0]])
    with pytest.raises(InputError, match="that has dodge"):
        Filter.from_parameters({}).detect(0, 0, [])
