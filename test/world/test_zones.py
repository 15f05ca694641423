"""Nav2's masks, against the distance to each of their squares."""

import cmath
import math

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ptcbf_ros import Filter, InputError, certify
from ptcbf_ros.simulation.panels import draw_world
from support.masks import write_mask
from support.scenarios import robot, scenario

ORIGIN = (4.6e5, -3.0, 0.7)


def zones_of(**top):
    return scenario(robot("unicycle"), **top).fleet.zones


def offsets(points, shape, resolution):
    """Return how far each point is from each cell, along the mask's two axes."""
    own = (points - complex(*ORIGIN[:2])) * cmath.rect(1, -ORIGIN[2])
    rows, columns = np.indices(shape).reshape(2, -1)
    spokes = own[:, None] - resolution * (columns + 0.5 + 1j * (rows + 0.5))
    return [np.maximum(np.abs(part) - resolution / 2, 0) for part in (spokes.real, spokes.imag)]


def scattered(random, shape, resolution):
    """Return points on a mask and all round it."""
    x, y = (resolution * side * random.uniform(-0.5, 1.5, 800) for side in shape[::-1])
    return complex(*ORIGIN[:2]) + (x + 1j * y) * cmath.rect(1, ORIGIN[2])


@pytest.mark.parametrize("resolution", [0.05, 0.5])
def test_distances_are_from_the_full_cells_and_tight_on_the_mask(tmp_path, resolution):
    random = np.random.default_rng(0)
    cells = random.choice([0, -1, 99, 100], (23, 37), p=[0.77, 0.1, 0.1, 0.03])
    zones = zones_of(keepout=write_mask(tmp_path, "keepout", cells, resolution, ORIGIN))
    points = scattered(random, cells.shape, resolution)
    to_cells = np.hypot(*offsets(points, cells.shape, resolution))
    true = to_cells[:, cells.ravel() == 100].min(axis=1)
    found = zones.keepout.distances(points)
    on_mask = to_cells.min(axis=1) == 0
    assert zones
    assert (true == 0).any()
    assert np.all(found <= true + 1e-9)
    assert np.all(found[on_mask] >= true[on_mask] - 0.71 * min(resolution, 0.1))
    assert np.all(found >= true / math.sqrt(2) - 0.1)


@pytest.mark.parametrize("reach", [0, 0.02, 0.05, 0.13, 0.4, 0.77, 1.5, 1.55, 2.9, 6, 50, math.inf])
def test_a_speed_limit_is_the_lowest_within_the_reach_and_none_from_far_beyond(tmp_path, reach):
    random = np.random.default_rng(1)
    cells = random.integers(1, 100, (45, 71)) * (random.random((45, 71)) < 0.01)
    cells[::44, ::70] = [[30, 50], [70, 90]]
    zones = zones_of(speed_zones=write_mask(tmp_path, "speed", cells, 0.1, ORIGIN))
    points = scattered(random, cells.shape, 0.1)
    across, along = offsets(points, cells.shape, 0.1)
    limits = np.where(cells > 0, 2.0 * (100 - cells) / 100, np.inf).ravel()
    within = np.where(np.hypot(across, along) <= reach, limits, np.inf).min(axis=1)
    nearby = np.where(np.maximum(across, along) <= 1.15 * reach, limits, np.inf).min(axis=1)
    found = zones.speed_limits(points, reach, 2.0)
    assert np.all(found <= within + 1e-12)
    assert np.all(found >= nearby - 1e-12)


@pytest.mark.parametrize(
    ("scale", "limits"),
    [
        ({}, [math.inf, math.inf, 1.8, 0.8, math.inf]),
        ({"type": 1, "base": 0, "multiplier": 1.5}, [math.inf, math.inf, 0.3, 1.8, math.inf]),
        ({"type": "absolute", "base": 0, "multiplier": 0.03}, [math.inf, math.inf, 0.3, 1.8, 3]),
        ({"type": 2, "base": -0.5, "multiplier": 0.01}, [math.inf, math.inf, math.inf, 0.1, 0.5]),
    ],
)
def test_cells_are_scaled_as_nav2s_speed_filter_scales_them(tmp_path, scale, limits):
    mask = write_mask(tmp_path, "speed", [[-1, 0, 10, 60, 100]], 1.0)
    zones = zones_of(speed_zones={"mask": mask, **scale})
    assert zones.speed_limits(np.arange(5) + 0.5 + 0.5j, 0.0, 2.0) == pytest.approx(limits)


def test_the_greys_of_nav2s_tutorial_are_percentages(tmp_path):
    Image.fromarray(np.array([[255, 153, 102]], np.uint8)).save(tmp_path / "speed.pgm")
    (tmp_path / "speed.yaml").write_text(
        "{image: speed.pgm, mode: scale, resolution: 1, origin: [0, 0, 0], negate: 0,"
        " occupied_thresh: 1.0, free_thresh: 0.0}"
    )
    zones = zones_of(speed_zones=str(tmp_path / "speed.yaml"))
    found = zones.speed_limits(np.arange(3) + 0.5 + 0.5j, 0.0, 1.0)
    assert found == pytest.approx([math.inf, 0.6, 0.4])


def test_a_speed_mask_that_lost_its_greys_is_refused(tmp_path):
    with pytest.raises(InputError, match="none of its marked cells gives a speed limit; its mode"):
        zones_of(speed_zones=write_mask(tmp_path, "trinary", [[0, -1, 100]]))


def test_blank_masks_are_no_zones(tmp_path):
    blank = write_mask(tmp_path, "blank", [[0, 0]])
    zones = zones_of(keepout=blank, speed_zones=blank)
    assert not zones
    assert zones.keepout is None
    assert zones.speed_limits(np.zeros(2, complex), 1.0, 1.0).tolist() == [math.inf] * 2


@pytest.mark.parametrize(
    ("top", "said"),
    [
        ({"keepout": "none.yaml"}, "keepout: none.yaml: there is no file"),
        ({"keepout": True}, "keepout: expected the name of"),
        ({"speed_zones": ["a.yaml"]}, "speed_zones: expected the name of"),
        ({"speed_zones": {"base": 100}}, "speed_zones.mask: missing"),
        ({"speed_zones": {"mask": "a.yaml", "type": 0}}, "speed_zones.type: "),
        ({"speed_zones": {"mask": "a.yaml", "type": "absolute"}}, "speed_zones.base: missing"),
        ({"speed_zones": {"mask": "a.yaml", "multiplier": 0.01}}, "speed_zones.type: missing"),
        ({"speed_zones": {"mask": "a.yaml", "type": 1, "base": "x"}}, "speed_zones.base: "),
        ({"speed_zones": {"mask": "a.yaml", "multipler": 1}}, "speed_zones.multipler: "),
    ],
)
def test_a_bad_entry_is_refused_by_name(top, said):
    with pytest.raises(InputError, match=f"^{said}"):
        zones_of(**top)


def test_the_collision_check_ignores_the_masks(tmp_path):
    full = write_mask(tmp_path, "full", [[100]], 10.0)
    slow = write_mask(tmp_path, "slow", [[90]], 10.0)
    safety = Filter(scenario(robot("unicycle", goal=None), keepout=full, speed_zones=slow))
    (report,) = safety.step(0.0, [[4, 3, 0]], [[1.5, 0]])
    assert report.command.tolist() == [1.5, 0]


def test_a_timetable_says_that_it_leaves_the_zones_out(tmp_path):
    robots = [
        robot("unicycle", name=name, start=[0, y, 0], goal={"center": [3, y], "radius": 0.3})
        for name, y in (("a", 0), ("b", 2))
    ]
    mask = write_mask(tmp_path, "keepout", [[100]], origin=(9, 9, 0))
    verdict = certify(scenario(*robots, min_separation=0.5, keepout=mask))
    assert verdict["robots"][0]["ignores"] == ["the keep-out and speed zones"]


def test_a_picture_has_each_zone_in_its_place(tmp_path):
    turned = (3, 0, math.pi / 2)
    keepout = write_mask(tmp_path, "keepout", [[100, 0], [0, 0]], 1.0, turned)
    speed = write_mask(tmp_path, "speed", [[0, 50], [0, 0]], 1.0, turned)
    canvas = FigureCanvasAgg(Figure())
    axes = canvas.figure.add_subplot()
    draw_world(axes, scenario(robot("unicycle"), keepout=keepout, speed_zones=speed))
    axes.update_datalim([(0, 0), (4, 3)])
    axes.autoscale()
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())[::-1]

    def full_channels(x, y):
        column, row = axes.transData.transform((x, y)).astype(int)
        return (pixels[row, column, :3] > 230).tolist()

    assert full_channels(2.1, 0.9) == [True, False, False]
    assert full_channels(2.1, 1.1) == [True, True, False]
    assert full_channels(1.9, 0.9) == [True, True, True]
