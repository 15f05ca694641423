"""Aligning one scan with a map. The scans are cast from the true pose, by the tests' own code."""

import cmath
import math

import numpy as np
import pytest

from ptcbf_ros.models.uncertainty import PoseError
from ptcbf_ros.world.alignment import Fit, NoFit, align
from ptcbf_ros.world.grid import Grid
from support import geometry
from support.localised import ROOM, miss, outline
from support.rig import cast, pole

BOUND = PoseError(0.4, 0.15)
FURNISHED = [*ROOM, (3, 0, 3.1, 2.5), (6, 3.5, 7.5, 4.2), (1, 4.5, 1.6, 6)]
CORRIDOR = [(0, 2.2, 40, 2.4), (0, 3.6, 40, 3.8)]
ANGLES = np.radians(np.arange(360))


def grid_of(boxes, size=(10, 6), cell=0.05, origin=(0, 0, 0)):
    cells = np.zeros((round(size[1] / cell), round(size[0] / cell)), np.int8)
    for left, bottom, right, top in np.rint(np.divide(boxes, cell)).astype(int):
        cells[bottom:top, left:right] = 100
    return Grid(cells, cell, np.array(origin, float))


def returns(outlines, pose, random):
    ranges = cast(complex(*pose[:2]), pose[2] + ANGLES, outlines) + random.normal(0, 0.01, 360)
    return ranges[ranges < 8] * np.exp(1j * ANGLES[ranges < 8])


def misplaced(pose, random, bound=BOUND):
    shift = cmath.rect(bound.position * random.uniform() ** 0.5, random.uniform(0, math.tau))
    return pose + np.array([shift.real, shift.imag, random.uniform(-1, 1) * bound.heading])


def covers(fit, pose):
    """Return whether the true pose is within what a fit claims."""
    turned = abs(math.remainder(pose[2] - fit.pose[2], math.tau))
    return miss(fit, pose) <= fit.error.position and turned <= fit.error.heading


@pytest.mark.parametrize(("cell", "origin"), [(0.05, (0, 0, 0)), (0.025, (5e5, -40, 0.7))])
def test_it_finds_the_pose_among_things_that_are_not_on_the_map(cell, origin):
    grid, random = grid_of(FURNISHED, cell=cell, origin=origin), np.random.default_rng(0)
    for _ in range(40):
        pose = random.uniform([3.8, 0.8, -3], [9, 2.8, 3])
        discs = [pole(*(pose[:2] + random.choice([-1, 1], 2) * random.uniform(0.5, 3, 2)), 0.25)]
        seen = returns([*map(outline, FURNISHED), *discs], pose, random)
        true = np.append(geometry.to_world(origin, [pose[:2]])[0, 0], pose[2] + origin[2])
        fit = align(grid, seen, misplaced(true, random), BOUND)
        assert fit.pose == pytest.approx(true, abs=0.015, rel=0)
        assert (fit.slide, fit.breaks_bound) == (0, False)
        assert fit.error.position < 0.08


def test_a_bare_corridor_leaves_the_declared_bound_along_it():
    grid, random = grid_of(CORRIDOR, (40, 6)), np.random.default_rng(1)
    for _ in range(30):
        pose = random.uniform([15, 2.7, -3], [25, 3.3, 3])
        localised = misplaced(pose, random)
        fit = align(grid, returns([*map(outline, CORRIDOR)], pose, random), localised, BOUND)
        assert abs(fit.slide.real) == pytest.approx(BOUND.position, abs=0.001)
        assert fit.pose[0] == pytest.approx(localised[0], abs=0.02)
        assert fit.pose[1] == pytest.approx(pose[1], abs=0.01)
        assert covers(fit, pose)


def test_a_person_in_a_corridor_does_not_pass_for_a_mapped_pillar():
    pillar = (20.0, 2.4, 20.3, 2.6)  # It has been taken down.
    grid, random = grid_of([*CORRIDOR, pillar], (40, 6)), np.random.default_rng(2)
    pose = np.array([18.5, 3.0, 0.0])
    seen = returns([*map(outline, CORRIDOR), pole(20.45, 2.55, 0.15)], pose, random)
    assert covers(align(grid, seen, pose, BOUND), pose)


@pytest.mark.parametrize("depth", [0.2, 0.3, 0.4])
def test_a_wall_that_has_moved_gives_no_wrong_pose(depth):
    """Shelves cover one whole end of a room, so either end could be the one that is mapped."""
    grid, random = grid_of(ROOM), np.random.default_rng(3)
    real = [*map(outline, [*ROOM, (9.8 - depth, 0, 10, 6)])]
    for _ in range(30):
        pose = random.uniform([3, 1, -3], [7, 5, 3])
        fit = align(grid, returns(real, pose, random), misplaced(pose, random), BOUND)
        assert isinstance(fit, NoFit) or covers(fit, pose)


def test_a_kidnapped_robot_gets_no_pose_and_is_mostly_reported():
    grid, random = grid_of(FURNISHED), np.random.default_rng(4)
    results = []
    for _ in range(60):
        pose = random.uniform([3.8, 0.8, -3], [9, 2.8, 3])
        believed = random.uniform([0.8, 0.8, -3], [2.4, 3.8, 3])
        results.append(
            align(grid, returns([*map(outline, FURNISHED)], pose, random), believed, BOUND)
        )
    assert not any(isinstance(each, Fit) for each in results)
    assert sum(each.breaks_bound for each in results) > 40


def test_a_localisation_beyond_its_bound_is_found_and_flagged():
    grid, random = grid_of(FURNISHED), np.random.default_rng(5)
    pose = np.array([5.0, 2.0, 0.3])
    seen = returns([*map(outline, FURNISHED)], pose, random)
    for offset, breaks in (([0.3, 0, 0], True), ([0, 0, 0.12], True), ([0.05, 0, 0.02], False)):
        fit = align(grid, seen, pose + offset, PoseError(0.1, 0.03))
        assert (fit.breaks_bound, covers(fit, pose)) == (breaks, True)


@pytest.mark.parametrize("localised", [[5, 3, 0], [1e8, -1e8, 1e8]])
@pytest.mark.parametrize("seen", [[], [0j] * 50, [1e8j, 1, 2j], 3 * np.exp(1j * ANGLES)])
def test_what_pins_nothing_down_gives_no_pose(seen, localised):
    fit = align(grid_of(ROOM), np.array(seen, complex), np.array(localised, float), BOUND)
    assert isinstance(fit, NoFit)
