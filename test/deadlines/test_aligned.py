"""A base with a laser keeps a deadline through a door that its localisation's error would close."""

import numpy as np
import pytest

from support import buildings, closed_loop, localised, trips
from support.closed_loop import Conditions, Run

BOUND = [0.35, 0.1]


@pytest.fixture
def door(tmp_path):
    wall = [(3, 0, 3.1, 1.5), (3, 2.5, 3.1, 4)]
    lattice = buildings.FineMap(buildings.write_map(tmp_path, 6, 4, wall, 0.05))
    trip = trips.on_map("hall", lattice, buildings.TURTLEBOT, [1, 1.4, 0], 5 + 2j)
    return trip.with_robot(**localised.TURTLEBOT, localisation_error=BOUND)


def circling(seed):
    """Return an error that jumps by 0.06 m every 0.25 m, which is what the certificate allows."""

    def error(way):
        angle = 2 * seed + (-1) ** seed * 0.2 * (way // 0.25)
        return np.array([0.3 * np.cos(angle), 0.3 * np.sin(angle), 0.05 * np.sin(2 * angle)])

    return error


def settled(trip, error, **options):
    run = Run(trip, Conditions("random"), localisation=error, **options)
    run.drive(closed_loop.idle, 0.5)
    return run


@pytest.mark.parametrize("seed", range(3))
def test_it_is_in_time_and_says_what_that_rests_on(door, seed):
    run = settled(door, circling(seed))
    certificate = run.certify()
    assert "the localisation's corrections" in certificate["ignores"]
    assert certificate["t_min"] <= 2 * door.floor

    run.meet(1.1 * certificate["t_min"], closed_loop.idle)
    assert run.arrival <= run.due
    assert run.clearances().min() > 0


def test_without_a_laser_the_whole_error_has_to_fit(door):
    assert settled(door, circling(0), laser_rate=0).certify()["t_min"] is None


@pytest.mark.parametrize("seed", range(2))
def test_larger_corrections_may_cost_the_deadline_but_no_contact(door, seed):
    run = settled(door, localised.wandering([0.3, 0.09], seed)[0])
    run.meet(1.1 * run.certify()["t_min"], closed_loop.idle)
    assert run.clearances().min() > 0
    last = next(tick for tick in run.ticks if tick.time >= run.due - 0.1)
    assert run.arrival <= run.due or not last.report.certified
