"""The closed-form contacts against densely sampled arcs."""

import numpy as np
import pytest

from ptcbf_ros import InputError
from ptcbf_ros.barriers.footprint import Footprint
from support import geometry

SHAPES = {"circle": 0.25, "rectangle": geometry.RECTANGLE, "fork": geometry.FORK[::-1]}


def footprint(shape):
    return Footprint.polygon(shape, "footprint") if np.ndim(shape) else Footprint.circle(shape)


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_distances_are_signed_and_exact(shape):
    points = np.random.default_rng(0).uniform(-0.6, 0.6, (500, 2))
    expected = geometry.from_outline(shape, points)
    assert footprint(shape).distances(points @ [1, 1j]) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)
def test_the_first_contact_is_where_a_sampled_arc_first_comes_too_close(shape):
    random, times, met = np.random.default_rng(1), np.linspace(0, 3, 1501), 0
    for k in range(150):
        command = random.uniform(-1, 1, 3) * [1, k % 2, [0, 1e-12, 1e-6, 1, 4][k % 5]]
        command[:2] *= k % 7 > 0
        points, gap = random.uniform(-0.9, 0.9, (8, 2)), random.choice([0, 0.05])
        points = points[geometry.from_outline(shape, points) > gap]
        time, point, normal = footprint(shape).first_contact(
            points @ [1, 1j], np.full(len(points), gap), complex(*command[:2]), command[2]
        )

        def seen(at, command=command, points=points):
            return geometry.to_robot(geometry.arc([0, 0, 0], command, at), points)

        assert geometry.from_outline(shape, seen(times[times < time])).min() >= gap - 1e-9
        if time < 3:
            met += 1
            touching = seen([time])[0, point]
            outwards = touching + 1e-6 * np.array([normal.real, normal.imag])
            distances = geometry.from_outline(shape, np.array([touching, outwards]))
            assert distances == pytest.approx([gap, gap + 1e-6], abs=1e-9)
    assert met > 40


@pytest.mark.parametrize(
    "corners", [[], [[0, 0], [1, 1]], [[0, 0], [1, 1], [2, 2]], [[0, 0], [2, 2], [2, 0], [0, 1]]]
)
def test_a_polygon_without_a_simple_area_is_refused(corners):
    with pytest.raises(InputError, match="footprint: expected 3 or more corners"):
        Footprint.polygon(corners, "footprint")


def test_a_closing_corner_is_accepted():
    closed = Footprint.polygon([*geometry.RECTANGLE, geometry.RECTANGLE[0]], "footprint")
    assert len(closed.corners) == 4
