"""Settings that change while a robot moves at a disc, through the node's own handler."""

import numpy as np
import pytest

from ptcbf_ros.intake.handler import Intake
from ptcbf_ros.replay.tree import BagTree
from ptcbf_ros.report import Status
from ptcbf_ros.settings.fleet import read_fleet
from ptcbf_ros.settings.values import Settings

BASE = {"limits": [1.0, 1.0], "acceleration_limits": [2.5, 3.2]}
MASS = {"model": "double_integrator", "limits": [2.0, 2.0]}


def approach(given, change, at):
    """Return the places and the reports. The disc is touched at x = 4."""
    settings = Settings("filter", given | {"obstacles": [4.5, 0, 0.3]})
    intake = Intake(read_fleet(settings)[0], settings, BagTree(), named=False)
    supervisor, is_mass = intake.supervisor, "model" in given
    x, speed, places, reports = 0.0, 0.0, [], []
    for tick in range(1, 500):
        now = tick / 50
        supervisor.receive_state(0, np.array([x, 0, speed, 0] if is_mass else [x, 0, 0]), now, now)
        supervisor.receive_command(0, np.array([1.0, 0]), now, now)
        if change and x > at:
            intake.live.take(intake.live.build(read_fleet(settings.updated(change))[0]), now)
            change = None
        reports += intake.tick(now)
        command = reports[-1].command[0]
        x += (speed + command / 100 if is_mass else command) / 50
        speed += command / 50
        places.append(x)
    return np.array(places), reports, supervisor.fleet.robots[0]


@pytest.mark.parametrize("at", [3.0, 3.3, 3.6])
def test_weaker_brakes_wait_until_their_stop_is_safe(at):
    places, reports, robot = approach(BASE, {"deceleration_limits": [0.4, 3.2]}, at)
    assert 3.9 < places.max() <= 4
    assert not any(report.status == Status.UNSAFE for report in reports)
    assert any("settings with a longer stop" in report.reason for report in reports)
    assert robot.ramp.deceleration == (0.4, 3.2)


def test_so_do_a_point_masss_lower_limits():
    places, _, robot = approach(MASS, {"limits": [0.3, 0.3]}, 1.5)
    assert 3.5 < places.max() <= 4
    assert robot.limits.upper.tolist() == [0.3, 0.3]


def test_with_room_for_that_stop_they_hold_at_once():
    places, reports, robot = approach(BASE, {"deceleration_limits": [0.8, 3.2]}, 0.3)
    assert places.max() <= 4
    assert max(report.status for report in reports) == Status.CORRECTED
    assert robot.ramp.deceleration == (0.8, 3.2)
