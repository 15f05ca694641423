"""Mapped walls do not slow a robot that minds people, but whoever may be beside one does."""

import cmath
import math

import numpy as np
import pytest

from ptcbf_ros import Filter, load_scenario
from ptcbf_ros.simulation.simulator import record
from ptcbf_ros.world.grid import Grid
from support import buildings
from support.rig import Laser, Rig
from support.scenarios import constant
from support.sensing import scan, to_discs

BASE = {"limits": [1, 2], "acceleration_limits": [1.5, 3], "radius": 0.25, "obstacle_speed": 2}


def on_a_map(folder, boxes, **changes):
    """Return the speed at each x, for a robot that drives along y = 2."""
    robot = {"name": "r1", "model": "unicycle", "start": [1, 2, 0], "nominal": constant(1, 0)}
    robot |= BASE | {"laser": {"rate": 10, "noise": 0.01}} | changes
    path = buildings.write_map(folder, 12, 6, boxes)
    run = record(
        load_scenario({"version": 1, "rate": 20, "duration": 7, "map": path, "robots": [robot]})
    )
    return run.states[0][:, 0], run.commands[0][:, 0]


ERRORS = {"state_error": [0.03, 0.03, 0.02]}


@pytest.mark.parametrize(
    ("thickness", "errors", "least"),
    [
        (0.05, {}, 1),
        (1, {}, 1),
        (1, ERRORS, 1),
        # Those errors and a cell's depth leave no proof that nobody leans on so thin a wall.
        (0.05, ERRORS, 0.5),
    ],
)
def test_a_mapped_corridor_is_driven_at_speed(tmp_path, thickness, errors, least):
    walls = [(0, 1.4 - thickness, 12, 1.4), (0, 2.6, 12, 2.6 + thickness)]
    x, speeds = on_a_map(tmp_path, walls, **errors)
    assert speeds[x > 1.5].min() >= least


@pytest.mark.parametrize(("side", "thickness"), [(12, 4), (16, 4)])
def test_two_lasers_with_errors_that_each_see_a_part_do_so_too(side, thickness):
    front = Laser(pose=(0.15, 0.1, math.pi / 4), view=1.5 * math.pi, every=2)
    back = Laser("back", (-0.15, -0.1, -3 * math.pi / 4), view=1.5 * math.pi, every=3)
    walls = [[[-4, y], [8, y]] for y in (0.05 * side, -0.05 * side)]
    rig = Rig(walls, front, back, state_error=[0.03, 0.03, 0.02], **BASE)
    cells = np.zeros((120, 240), np.int8)
    cells[60 - side - thickness : 60 - side] = cells[60 + side : 60 + side + thickness] = 100
    rig.filter._fleet.map.put(Grid(cells, 0.05, np.array([-4.0, -3.0, 0.0])))
    rig.drive([1, 0], 2)
    assert {report.command[0] for report in rig.reports[25:]} == {1}


def filter_on(path, start, **changes):
    robot = {"name": "r1", "model": "unicycle", "start": start, "laser": {"pose": [0, 0, 0]}}
    document = {"version": 1, "rate": 20, "duration": 1, "map": path}
    return Filter(load_scenario(document | {"robots": [robot | BASE | changes]}))


def before_a_corner(folder, person, error, *, beams=360, margin=0.05, bias=0.0, unknown=()):
    """Return the report at which a robot settles that heads for someone 1.2 m away.

    The walls are x = 6 and y = 4. The pose is off by all of its error, which moves the person
    towards them. The beams pass on both sides of the person's nearest point.
    """
    way, step = cmath.rect(1, cmath.phase(person - (4 + 2j))), math.tau / beams
    place, rays = person - 1.2 * way, way * np.exp(1j * step * (np.arange(beams) + 0.5))
    with np.errstate(divide="ignore"):
        walls = (6 - place.real) / rays.real, (4 - place.imag) / rays.imag
    ranges = np.min(
        [to_discs([person - place], 0.2, rays), *np.where(np.array(walls) > 0, walls, np.inf)],
        axis=0,
    )
    message = scan(ranges + bias, angle_min=step / 2, angle_increment=step)

    path = buildings.write_map(folder, 8, 6, [(6, 0, 8, 6), (0, 4, 8, 6)], unknown=unknown)
    state = [place.real + error.real, place.imag + error.imag, cmath.phase(way)]
    safety = filter_on(path, state, state_error=[error.real, error.imag, 0], margin=margin)
    for tick in range(20):
        safety.sense(tick / 20, 0, state, message)
        (report,) = safety.step(tick / 20, [state], [[1, 0]])
    return report


@pytest.mark.parametrize(
    ("person", "error", "changes"),
    [
        *((5.8 + 2j, complex(error), {}) for error in (0.05, 0.15, 0.25)),
        (5.8 + 2j, 0.15 + 0j, {"beams": 24}),
        (5.8 + 2j, 0.1 + 0j, {"margin": 0.35, "bias": 0.104}),
        (5.8 + 2j, 0j, {"unknown": [(5.55, 1.8, 5.75, 2.2)]}),
        (5.8 + 3.8j, 0.12 + 0.12j, {"beams": 48}),
        (5.8 + 3.8j, 0.135 + 0.135j, {"margin": 0.01}),
    ],
)
def test_someone_who_leans_on_a_wall_is_not_taken_for_it(tmp_path, person, error, changes):
    report = before_a_corner(tmp_path, person, error, **changes)
    v = report.command[0]
    assert 2 * (0.05 + v / 1.5) + v * (0.05 + v / 3) < 1.2 - 0.25 - 0.2
    assert report.reason.endswith(("which may move", "who may lean on a wall"))


@pytest.mark.parametrize(
    ("error", "said"),
    [(0.05, "which may move"), (0.15, "which may move"), (0.25, "who may lean on a wall")],
)
def test_nor_is_someone_at_a_wall_beside_it(tmp_path, error, said):
    """The pose is off by all of its error, which moves them into the wall."""
    path, state = buildings.write_map(tmp_path, 12, 6, [(0, 3, 12, 4)]), [4, 2 + error, 0]
    safety = filter_on(path, state, state_error=[0, error, 0], acceleration_limits=[3, 6])
    rays = np.exp(1j * np.radians(np.arange(360) + 0.5))
    person = to_discs([0.3 + 0.8j], 0.2, rays)  # The wall is 1 m to the left.
    ranges = np.minimum(person, np.where(rays.imag > 0, 1 / rays.imag, np.inf))
    message = scan(ranges, angle_min=math.pi / 360, angle_increment=math.tau / 360)
    for tick in range(20):
        safety.sense(tick / 20, 0, state, message)
        (report,) = safety.step(tick / 20, [state], [[1, 0]])
    assert 2 * (0.05 + report.command[0] / 3) < abs(0.3 + 0.8j) - 0.45
    assert said in report.reason


def test_it_does_not_back_out_of_a_gap_that_nobody_fits_into_someone_at_its_mouth(tmp_path):
    path = buildings.write_map(tmp_path, 9, 4.6, [(1, 0, 6, 2), (1, 2.6, 6, 4.6)])
    safety = filter_on(path, [3, 2.3, math.pi], radius=0.2, obstacle_radius=0.35, limits=[1.5, 2])
    walls = [[[1, 0], [1, 2], [6, 2], [6, 0]], [[1, 4.6], [1, 2.6], [6, 2.6], [6, 4.6]]]
    laser, x = Laser(view=1.5 * math.pi), 3.0
    for tick in range(160):
        state = [x, 2.3, math.pi]
        safety.sense(tick / 20, 0, state, laser.message(tick / 20, state, walls))
        x -= safety.step(tick / 20, [state], [[-1.5, 0]])[0].command[0] / 20
    # Unseen behind it, a disc may touch both corners.
    assert 5 < x < 6 + math.sqrt(0.35**2 - 0.3**2) - 0.35 - 0.2


@pytest.mark.filterwarnings("error")
def test_a_laser_on_a_boom_may_be_right_at_a_wall(tmp_path):
    path, state = buildings.write_map(tmp_path, 6, 4, [(3, 0, 3.05, 4)]), [2.65, 2, 0]
    safety = filter_on(path, state, radius=0, laser={"pose": [0.2, 0, 0]})
    laser = Laser(pose=(0.2, 0, 0), view=1.5 * math.pi)
    safety.sense(0.0, 0, state, laser.message(0.0, state, [[[3, 0], [3, 4]]]))
    assert not safety.step(0.0, [state], [[0.5, 0]])[0].command.any()


def test_a_blind_corner_is_passed_with_care(tmp_path):
    x, speeds = on_a_map(tmp_path, [(0, 2.6, 5, 6)])
    assert speeds[(x > 1.5) & (x < 2.5)].min() == speeds[x > 5.5].min() == 1
    # Someone may stand just round the corner, with their centre at (5.2, 3.15) or so.
    assert 2 * (0.05 + np.interp(4.4, x, speeds) / 1.5) < math.hypot(0.8, 1.15) - 0.45


def test_someone_may_step_out_of_a_passage_that_they_only_just_fit(tmp_path):
    x, speeds = on_a_map(tmp_path, [(0, 2.6, 5, 6), (5.45, 2.6, 12, 6)], obstacle_radius=0.215)
    assert speeds[(x > 4) & (x < 5.2)].min() < 0.6


def test_only_unknown_cells_that_free_ones_lead_to_may_hide_someone():
    cells = np.zeros((40, 40), dtype=np.int8)
    cells[4:16, 4:16], cells[5:15, 5:15], cells[25:] = 100, -1, -1
    grid, places = Grid(cells, 0.1, np.zeros(3)), np.array([1 + 1j, 1 + 3j])
    assert grid.is_wall(places).all()
    assert grid.solid.is_wall(places).tolist() == [True, False]
