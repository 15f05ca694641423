"""The parts of a route's proof, each against a plain simulation or a second formula."""

import math

import numpy as np
import pytest
from scipy.interpolate import BSpline

from ptcbf_ros.deadlines.laws import cells, path
from ptcbf_ros.deadlines.laws.corrections import Sideways, Turning
from ptcbf_ros.deadlines.laws.pivot import Pivot


@pytest.mark.parametrize("seed", range(5))
def test_a_cells_bounds_hold_for_scipys_spline(seed):
    random = np.random.default_rng(seed)
    links = random.uniform(0.04, 0.07, 30) * np.exp(1j * random.normal(0, 0.15, 30).cumsum())
    controls = links.cumsum()
    count = len(controls) - 3
    table = cells.blank(count)
    path.measure(controls, table, count)
    spline = BSpline(np.arange(-3, count + 4), controls, 3)

    for j in range(count):
        places = np.linspace(j, j + 1, 400)
        points = spline(places)
        first = spline(places, 1)
        curvatures = (first.conj() * spline(places, 2)).imag / np.abs(first) ** 3
        steps = np.abs(np.diff(points))
        assert complex(table[j]["x"], table[j]["y"]) == pytest.approx(points[0])
        assert table[j]["shortest"] <= steps.sum() <= table[j]["longest"]
        assert np.abs(curvatures).max() <= table[j]["curvature"] * (1 + 1e-9)
        assert (np.abs(np.diff(curvatures)) / steps).max() <= table[j]["sharpness"] * (1 + 1e-6)


def sideways_run(drifts, way, length):
    """Return the offset, the aim and the curvature after each tick of a robot that obeys."""
    law = Sideways(0.0, length)
    rows = []
    for drift in drifts:
        law.advance(way)
        law.explain(math.copysign(1e9, drift), way, length, abs(drift))
        rows.append((law.offset, law.aim, law.curvature))
    return np.array(rows).T


@pytest.mark.parametrize("hold", [1, 50, 100, 200, 1000])
def test_corrections_keep_their_bounds_however_the_drift_switches(hold):
    most = 0.2
    length = 0.5
    way = length / 100
    drifts = most * (-1.0) ** (np.arange(1000) // hold)
    offsets, aims, curvatures = sideways_run(drifts, way, length)

    assert np.abs(offsets).max() <= most * length + 1e-9
    assert np.abs(aims).max() <= most + 1e-9
    assert np.abs(curvatures).max() <= 2 * most / length + 1e-9
    assert np.abs(np.diff(curvatures)).max() / way <= 4 * most / length**2 + 1e-6
    # They are the motion of a robot: each is the integral of the next, with the drift.
    assert np.diff(offsets) / way == pytest.approx(
        drifts[1:] + (aims[1:] + aims[:-1]) / 2, abs=1e-4
    )
    assert np.diff(aims) / way == pytest.approx((curvatures[1:] + curvatures[:-1]) / 2, abs=1e-4)


def test_a_drift_is_gone_after_two_correction_lengths():
    offsets, aims, _ = sideways_run([0.2] * 10 + [0.0] * 201, 0.005, 0.5)
    assert offsets[9] == pytest.approx(0.01, rel=0.01)
    assert (offsets[-1], aims[-1]) == pytest.approx((0, 0), abs=1e-12)


def test_a_steady_veer_leaves_the_heading_half_a_window_behind():
    law = Turning(0.0, 0.4)
    for _ in range(100):
        law.advance(0.02)
        law.explain(math.inf, 0.02, 0.1)
    assert (law.error, law.rate) == pytest.approx((0.1 * 0.4 / 2, -0.1))


@pytest.mark.parametrize("has_ramp", [False, True])
@pytest.mark.parametrize("seed", range(20))
def test_a_turn_on_the_spot_ends_within_its_bound(seed, has_ramp):
    random = np.random.default_rng(seed)
    top, acceleration, veer, period, angle = random.uniform(
        [0.8, 1, 0, 0.02, 0.1], [2.5, 5, 0.1, 0.1, math.pi]
    )
    pivot = Pivot.of(top, acceleration, veer, period, 4 * period + 5 * veer / acceleration + 0.2)
    if not has_ramp:
        pivot = pivot._replace(acceleration=math.inf)

    for drift in (-veer, veer):
        left = angle
        rate = time = 0.0
        while True:
            wanted = pivot.rate(left)
            most = pivot.acceleration * period
            rate += np.clip(wanted - rate, -most, most)
            assert rate <= wanted + 1e-9
            if rate == pytest.approx(wanted) and abs(left) <= pivot.last_angle:
                break
            left -= (rate + drift) * period
            time += period
            assert time <= pivot.duration(angle)
