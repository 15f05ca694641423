"""The loops over beams and cells, against plain NumPy."""

import math

import numpy as np
import pytest

from ptcbf_ros.sensors.beams import Beams, bearing
from ptcbf_ros.sensors.cells import is_near
from ptcbf_ros.sensors.fan import Fan
from ptcbf_ros.sensors.transform import IDENTITY


def test_a_bearing_is_within_its_stated_error():
    points = np.exp(1j * np.linspace(-3.14159, 3.14159, 20_001)) * np.geomspace(1e-9, 1e8, 20_001)
    found = [bearing(each.imag, each.real) for each in points.tolist()]
    assert np.abs(found - np.angle(points)).max() < 1e-8


@pytest.mark.parametrize("count", [7, 360, 2000])
def test_the_beams_round_a_disc_are_all_that_cross_it_and_one_on_each_side(count):
    random, step = np.random.default_rng(count), math.tau / count
    reach, is_open = random.uniform(1, 9, (1, count)), random.random((1, count)) < 3 / count
    beams = Beams(Fan(reach=reach, open=is_open, first=0.3, step=step, mount=IDENTITY))
    for place, radius in zip(
        random.normal(size=(300, 2)) @ [1, 1j], random.uniform(0.01, 0.5, 300), strict=True
    ):
        beams.look(place, 0.0, radius)
        off = np.abs(np.angle(np.exp(1j * (0.3 + step * np.arange(count))) / place))
        around = off < math.asin(min(radius / abs(place), 1)) + step
        assert beams.around == reach[0, around].min()
        assert beams.reach == reach[0, off < step].min()
        assert beams.returned == (not is_open[0, around].any())


def test_points_are_near_within_one_cell_and_never_beyond_two():
    points, others = np.random.default_rng(0).uniform(-1, 1, (2, 500, 2)) @ [1, 1j] + 5e6
    spokes = points[:, None] - others
    gaps = np.maximum(np.abs(spokes.real), np.abs(spokes.imag)).min(axis=1)
    near = is_near(points, others, 0.03)
    assert near[gaps < 0.03].all()
    assert not near[gaps > 0.06].any()
