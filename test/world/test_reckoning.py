"""The robot's pose next to an earlier one, against a plant that uses up its declared errors."""

import cmath
import math

import numpy as np
import pytest

from ptcbf_ros.world.reckoning import Reckoning
from ptcbf_ros.world.sighting import Sighting
from ptcbf_ros.world.track import Track
from support import geometry
from support.sensing import fleet

STEP, PERIOD = 0.005, 0.05


@pytest.mark.parametrize("model", ["unicycle", "holonomic"])
@pytest.mark.parametrize("state_error", [0.0, 0.004, 0.08])
def test_the_true_motion_since_a_message_is_within_its_fix(model, state_error):
    random = np.random.default_rng(0)
    limits = np.array([0.8, 2.0] if model == "unicycle" else [0.8, 0.8, 2.0])
    bounds = {"delay": 0.1, "disturbance": list(0.1 * limits), "state_error": [state_error] * 3}
    (robot,) = fleet(model=model, limits=list(limits), **bounds).robots
    widths = []
    for _ in range(120):
        lateness, taken = random.choice([0, 7, 20]), 10 * random.integers(4, 9)
        slip = 0.1 * random.choice([-1, 1], len(limits))
        commands = np.repeat(random.uniform(-1, 1, (2, len(limits))) * limits, 5, axis=0)
        sent = np.vstack([np.zeros((lateness, len(limits))), np.repeat(commands, 10, axis=0)])
        poses = [np.zeros(3)]
        for command in sent:
            applied = command + slip * np.append(np.abs(command[:-1]), limits[-1])
            poses.append(geometry.arc(poses[-1], applied, [STEP])[0])

        track = Track.of(robot)
        for tick in range(11):
            track.measure(tick * PERIOD, poses[10 * tick] + state_error * random.choice([-1, 1], 3))
            if tick < 10:
                track.send(tick * PERIOD, commands[tick])
        sighting = Sighting("", np.zeros(0, complex), track.at(taken * STEP), np.zeros(0))
        sighting.time, sighting.is_relative = taken * STEP, True
        fix = Reckoning(robot, track).fix(sighting, 10 * PERIOD, track.present(10 * PERIOD))

        # Where the fix puts a point of the message, and where that truly is, seen from the robot.
        point = [[random.uniform(-1, 1), random.uniform(-1, 1)]]
        seems = geometry.to_robot(fix.pose, geometry.to_world(sighting.pose, point)[0])[0, 0]
        truly = geometry.to_robot(poses[-1], geometry.to_world(poses[taken], point)[0])[0, 0]
        turn = math.remainder(
            poses[-1][2] - poses[taken][2] - fix.pose[2] + sighting.pose[2], math.tau
        )
        miss = complex(*truly) * cmath.rect(1, turn) - complex(*seems)
        assert abs(turn) <= fix.error.heading + 1e-9
        assert (
            math.hypot(max(abs(miss.real) - fix.slide, 0), miss.imag) <= fix.error.position + 1e-9
        )
        widths.append(fix.distance)
    assert np.median(widths) < 0.08


def test_a_base_that_was_pushed_is_placed_by_its_odometry():
    (robot,) = fleet(state_error=[0.02] * 3).robots
    track = Track.of(robot)
    track.send(0.0, np.zeros(2))
    sighting = Sighting("", np.zeros(0, complex), np.zeros(3), np.zeros(0))
    sighting.time, sighting.is_relative = 0.0, True
    for push, believed in ((0.03, 0.0), (0.2, 0.2)):
        track.measure(0.1, np.array([push, 0, 0]))
        assert Reckoning(robot, track).fix(sighting, 0.1, track.present(0.1)).pose[0] == believed
