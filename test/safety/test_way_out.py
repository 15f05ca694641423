"""From any pose with no contact, some command moves the robot away."""

import itertools
import math

import numpy as np
import pytest

from ptcbf_ros.report import Status
from support import geometry
from support.rig import Laser, Rig

SHAPE = [[0.3, 0.2], [-0.2, 0.2], [-0.2, -0.2], [0.3, -0.2]]
ERRORS = {"state_error": [0.03, 0.03, 0.03], "disturbance": [0.02, 0.03]}
WEDGED = pytest.mark.xfail(reason="two corners are within a beam's spacing of walls", strict=True)
SEEDS = [
    pytest.param(s, marks=[pytest.mark.all_seeds] * (s >= 8) + [WEDGED] * (s == 28))
    for s in range(100)
]


def beside(gap, slope=0.0):
    return [[[x, 0.2 + gap + slope * x] for x in (-9, 9)]]


@pytest.mark.parametrize("wish", [[0.2, 0], [-0.2, 0], [0.2, -0.3]], ids=str)
@pytest.mark.parametrize(("gap", "noise"), [(0.01, 0.005), (0.002, 0)])
def test_a_rectangle_drives_along_a_wall_that_it_almost_touches(gap, noise, wish):
    rig = Rig(beside(gap), Laser(noise=noise), footprint=SHAPE, acceleration_limits=[1, 2])
    rig.drive(wish, 5)
    assert math.hypot(*rig.pose[:2]) > 0.4
    assert rig.clearance(SHAPE) > 0.3 * gap


@pytest.mark.parametrize("noise", [0, 0.005])
@pytest.mark.parametrize("slope", [-0.003, -0.02])
def test_sliding_along_a_wall_that_closes_in_ends_before_it_touches(slope, noise):
    rig = Rig(beside(0.012, slope), Laser(noise=noise), footprint=SHAPE, keep_curvature=True)
    rig.drive([0.5, 0], 20)
    assert rig.clearance(SHAPE) > 0


@pytest.mark.parametrize("seed", SEEDS)
def test_some_command_gets_it_away_from_a_corner(seed):
    random = np.random.default_rng(seed)
    shape = [SHAPE, 0.2][seed % 4 == 3]
    outline = {"footprint": shape} if np.ndim(shape) else {"radius": shape}
    heading = random.choice([0, random.normal(0, 0.03), random.uniform(-3, 3)])
    corners = geometry.to_world([0, 0, heading], SHAPE)[0] if np.ndim(shape) else [[0.2, 0.2]]
    x, y = np.max(corners, axis=0) + random.uniform(0.002, [0.3, 0.03])
    walls = [[[-9, y], [x, y], [x, -9]]]
    for wish in itertools.product((-0.2, 0.2, -0.03, 0.03), (0, 0.3, -0.3)):
        rig = Rig(walls, start=(0, 0, heading), **outline | (ERRORS if seed % 2 else {}))
        for command in (wish, (-0.2, 0), (0.2, 0)):
            rig.drive(command, 5)
            assert rig.clearance(shape) > 0
            if math.hypot(*rig.pose[:2]) > 0.05:
                return
    pytest.fail(f"it is stranded at the heading {heading}, by {walls}")


def test_creeping_out_without_a_proof_is_reported():
    rig = Rig(beside(0.01), footprint=SHAPE, **ERRORS)
    assert rig.drive([0.3, 0], 1.9).command[0] < 1e-8
    report = rig.drive([0.3, 0], 1)
    assert (report.status, "no proof" in report.reason) == (Status.UNSAFE, True)
    assert report.command[0] == pytest.approx(0.05)


def test_a_robot_that_is_held_says_by_what_and_where():
    rig = Rig([[[1, -3], [1, 3]]], start=(0.7, 0.5, 0))
    assert "held" not in rig.drive([0.5, 0], 2.9).reason
    assert "by what 'scan' sees at (1.00, 0.50), which is (0.25, " in rig.drive([0.5, 0], 2).reason
    assert rig.drive([0, 0], 0.1).reason == ""
