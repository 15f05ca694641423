"""Maps: their files, their distances, and the robots that they stop."""

import math
import re

import numpy as np
import pytest
import yaml
from PIL import Image
from scipy.spatial import cKDTree

from ptcbf_ros import InputError, certify, load_scenario, simulate
from ptcbf_ros.scenario.map_file import read_map
from ptcbf_ros.simulation.plant import Plant
from ptcbf_ros.world.grid import Grid
from support.buildings import Map, document, write_map
from support.scenarios import constant

SHADES = [0, 60, 100, 180, 200, 210, 254, 255]


def file(folder, pixels, name="plan.png", **changes):
    Image.fromarray(pixels).save(folder / name)
    top = {"image": name, "resolution": 0.1, "origin": [0, 0, 0], "negate": 0}
    top |= {"occupied_thresh": 0.65, "free_thresh": 0.196} | changes
    (folder / "plan.yaml").write_text(yaml.dump({k: v for k, v in top.items() if v is not None}))
    return read_map("plan.yaml", folder)


def walls(grid, count=8):
    return "".join(".#"[int(each)] for each in grid.is_wall(0.05 + 0.05j + 0.1 * np.arange(count)))


@pytest.mark.parametrize("name", ["plan.png", "plan.pgm"])
@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, "#####..."),
        ({"free_thresh": 0.25}, "####...."),
        ({"negate": 1}, ".#######"),
        ({"negate": True, "free_thresh": 0.3}, "..######"),
        ({"mode": "scale"}, "###....."),  # 180 and 200 scale to 22 and 4 of 100.
        ({"mode": "Raw"}, ".#######"),
    ],
)
def test_modes_thresholds_and_negation(tmp_path, name, changes, expected):
    assert walls(file(tmp_path, np.array([SHADES], np.uint8), name, **changes)) == expected


@pytest.mark.parametrize(("mode", "expected"), [("trinary", ".#."), ("scale", "...")])
def test_the_grey_that_savers_write_for_unknown_is_no_free_space(tmp_path, mode, expected):
    image = np.array([[204, 205, 254]], np.uint8)
    assert walls(file(tmp_path, image, free_thresh=0.25, mode=mode), 3) == expected


def test_colour_is_averaged_and_a_pixel_that_is_not_opaque_is_unknown(tmp_path):
    pixels = [[255, 255, 255, 255], [255, 0, 0, 255], [255, 255, 150, 255], [255, 255, 255, 0]]
    assert walls(file(tmp_path, np.array([pixels], np.uint8)), 4) == ".#.#"


def test_sixteen_bits_are_read_to_scale(tmp_path):
    assert walls(file(tmp_path, np.array([SHADES], np.uint16) * 257)) == "#####..."


def test_the_top_row_is_the_far_one_and_the_origin_turns_the_map(tmp_path):
    image = np.array([[0, 254], [254, 254]], np.uint8)
    grid = file(tmp_path, image, resolution=1, origin=[10, 5, math.pi / 2])
    places = np.array([8.5 + 5.5j, 9.5 + 5.5j, 8.5 + 6.5j, 10.5 + 5.5j])
    assert grid.is_wall(places).tolist() == [True, False, False, True]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"resolution": 0}, "resolution: expected a number above 0"),
        ({"resolution": None}, "resolution: missing"),
        ({"origin": [0, 0]}, "origin: expected a list of 3"),
        ({"mode": "binary"}, "mode: expected one of raw, scale, trinary"),
        ({"negate": 2}, "negate: expected 0, 1"),
        ({"free_thresh": 0.9}, "free_thresh: expected a number of at most 0.65"),
        ({"image": "gone.pgm"}, "image: there is no file"),
        ({"image": "plan.yaml"}, "is not a whole PGM or PNG file"),
        ({"free_thresh": 0}, "it has no free cell"),
    ],
)
def test_a_bad_file_is_refused_by_name(tmp_path, changes, said):
    with pytest.raises(InputError, match=f"map: plan.yaml: .*{re.escape(said)}"):
        file(tmp_path, np.array([SHADES], np.uint8), **changes)


@pytest.mark.parametrize(
    ("header", "said"), [("9000 9000", "cells"), ("90000 90000", "cells"), ("50 50", "not a whole")]
)
def test_an_oversized_or_cut_image_is_refused_from_its_header(tmp_path, header, said):
    (tmp_path / "big.pgm").write_bytes(f"P5 {header} 255\n".encode() + bytes(9))
    with pytest.raises(InputError, match=said):
        file(tmp_path, np.array([SHADES], np.uint8), image="big.pgm")


@pytest.mark.parametrize("size", [0.05, 0.4])
def test_distances_are_just_below_the_true_ones(size):
    random = np.random.default_rng(0)
    cells = np.pad(100 * (random.uniform(size=(20, 30)) < 0.04), 1, constant_values=100)
    grid = Grid(cells.astype(np.int8), size, np.array([3, -2, 0.7]))
    own = size * (random.uniform(1, 31, 2000) + 1j * random.uniform(1, 21, 2000))
    rows, columns = np.nonzero(cells)
    spokes = own[:, None] - size * (columns + 0.5 + 1j * (rows + 0.5))
    parts = (np.maximum(np.abs(part) - size / 2, 0) for part in (spokes.real, spokes.imag))
    exact, found = np.hypot(*parts).min(axis=1), grid.distances(3 - 2j + own * np.exp(0.7j))
    assert np.all(found <= exact + 1e-9)
    assert (exact - found)[exact > 0.2].max() < min(size / 2, 0.05)


@pytest.mark.parametrize(("size", "radius"), [(0.05, 0.2), (0.05, 0.08), (0.1, 0.13), (0.025, 0.1)])
def test_the_way_to_where_a_disc_fits_is_just_below_that_of_a_search(size, radius):
    random = np.random.default_rng(1)
    cells = np.pad(
        random.uniform(size=(24, 24)) < 0.25 * (size / radius) ** 2,
        1,
        "constant",
        constant_values=True,
    )
    rows, columns = np.nonzero(cells)
    tries = size * random.uniform(1, 25, (40_000, 2))
    spokes = np.abs(tries[:, None] - size * (np.column_stack([columns, rows]) + 0.5))
    fitting = tries[np.hypot(*np.maximum(spokes - size / 2, 0).T).min(axis=0) >= radius]
    own = size * random.uniform(-2, 28, (2000, 2))
    searched = cKDTree(fitting).query(own)[0]

    grid = Grid(100 * cells.astype(np.int8), size, np.array([3, -2, 0.7]))
    found = grid.from_centres(3 - 2j + own @ [1, 1j] * np.exp(0.7j), radius)
    assert np.all(found <= searched + 1e-6)
    assert np.median((searched - found)[(searched > size) & (searched < 2 * radius)]) < size / 2


def test_a_map_in_which_no_disc_fits_has_no_place_for_one():
    grid = Grid(np.zeros((4, 4), np.int8), 0.05, np.zeros(3))
    assert grid.from_centres(np.array([0.1 + 0.1j]), 0.2) > 0.4


def test_a_laser_sees_the_map(tmp_path):
    path = write_map(tmp_path, 6, 4, [(4, 0, 4.2, 4)])
    robot = {"limits": [1, 1], "laser": {"beams": 8, "range": 2.8}}
    scan = Plant(load_scenario(document(robot, [1.5, 1, 0], 3 + 1j, 0.3, map=path))).scans()[0]
    root = math.sqrt(2)
    assert scan.ranges == pytest.approx([1.5, root, 1, root, 2.5, np.inf, np.inf, 1.5 * root], 1e-4)


@pytest.mark.parametrize(
    "robot",
    [
        {"radius": 0.25, "acceleration_limits": [1, 2], "nominal": constant(1, 0.1)},
        {"radius": 0, "nominal": constant(1, 0)},
        {"footprint": [[0.4, 0.2], [-0.2, 0.2], [-0.2, -0.2], [0.4, -0.2]]},
        {"model": "holonomic", "limits": [1, 1, 1], "radius": 0.2, "nominal": constant(1, 0.3, 0)},
        {"model": "double_integrator", "start": [1, 2, 0, 0], "nominal": constant(1, 0.1)},
    ],
)
def test_a_robot_that_is_driven_at_a_thin_wall_stops_short(tmp_path, robot):
    path = write_map(tmp_path, 6, 4, [(4, 0, 4.05, 4)])
    top = document(
        {"limits": [1, 1], "nominal": constant(1, 0)} | robot, [1, 2, 0], 0j, 1, map=path
    )
    del top["robots"][0]["goal"]
    result = simulate(load_scenario(top | {"duration": 8}))["robots"][0]
    assert 0 <= result["min_clearance"] < 0.2
    assert (result["safe"], result["ticks"]["unsafe"]) == (True, 0)


def test_the_verdict_sees_a_start_in_a_wall_and_the_certifier_refuses_it(tmp_path):
    path = write_map(tmp_path, 6, 4, [(4, 0, 4.5, 4)])
    top = document({"limits": [1, 1]}, [4.2, 2, 0], 1 + 1j, 0.3, map=path, deadline=1)
    assert "touches a wall" in certify(load_scenario(top))["reason"]
    assert not simulate(load_scenario(top))["safe"]
    assert Map(path).clearance(np.array([3.5 + 2j])) == pytest.approx(0.5)
