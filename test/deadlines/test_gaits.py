"""Claim 13: on a timed route, a true robot stays in its discs under the worst that is declared."""

import cmath
import itertools
import math

import numpy as np
import pytest
from adversary.plant import advance, body_of

from ptcbf_ros import Filter, load_scenario
from ptcbf_ros.deadlines.timetables.discs import Discs, clashes
from ptcbf_ros.deadlines.timetables.members import gait_of
from ptcbf_ros.deadlines.timetables.motion import Motion
from ptcbf_ros.deadlines.timetables.pilot import Pilot
from ptcbf_ros.deadlines.timetables.reservations import Board
from ptcbf_ros.deadlines.timetables.segments import between_segments
from ptcbf_ros.scenario.certification import schedule_of
from ptcbf_ros.world.beacon import Progress, Reservation
from support import buildings, grids

BOX = {"min": [-1, -2], "max": [1, 2]}
ROBOTS = {
    "carrier": {"limits": BOX, "radius": 0.3},
    "ramped": {"limits": BOX, "acceleration_limits": [1.5, 3], "radius": 0.2},
    "noisy": {"limits": BOX, "state_error": [0.01, 0.01, 0.02], "disturbance": [0.03, 0.05]},
    "turtlebot": buildings.TURTLEBOT,
    "holonomic": {"model": "holonomic", "limits": {"norm": 1.5}, "delay": 0.07},
    "point": {
        "model": "double_integrator",
        "limits": {"norm": 2},
        "state_error": [0.005, 0.005, 0, 0],
    },
}
MAZE = grids.Cells(["...@...", ".@.@...", ".@.....", "......@"])


class Asleep(Pilot):
    def command(self, *_):
        return None


def trip(name, deadline=5000):
    """The other robot only stands by, since it takes two to have a timetable."""
    document = MAZE.fleet([0.5 + 3.5j, 6.5 + 3.5j], [5.5 + 2.5j] * 2, [2.5, 0], ROBOTS[name])
    document["robots"][1].pop("goal")
    for entry in document["robots"] if name == "point" else ():
        entry["start"][2:] = [0, 0]
    return document | {"deadline": deadline, "min_separation": 0.4}


def itinerary(document):
    return schedule_of(load_scenario(document)).timetable.itineraries["r0"]


@pytest.mark.parametrize("name", ROBOTS)
@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(k, marks=pytest.mark.all_seeds) for k in range(1, 20))]
)
def test_a_robot_that_takes_no_reservation_stays_in_its_discs(name, seed):
    document = trip(name, schedule_of(load_scenario(trip(name))).arrivals["r0"] + 1e-6)
    discs, safety = itinerary(document).discs, Filter(load_scenario(document))
    for seat in safety._filter.timekeeper.seats.values():
        seat.pilot = Asleep(seat.follower(), seat.command)
    random, entry = np.random.default_rng(seed), document["robots"][0]
    size, delay = len(entry["start"]), entry.get("delay", 0) * random.choice([1, 0.3, 0])
    bounds = np.array(entry.get("state_error", [0] * size))
    body = body_of(entry, {"delay": delay, "error": bounds * random.choice([-1, 1], size)})
    time, worst, error = 0.0, [], None

    def watch(now, duration):
        due = discs.where((discs.begins <= now) & (discs.ends >= now))
        worst.append((np.abs(due.centers - body.state[0]) - (due.radii - 0.2)).min())

    while time < document["deadline"] + 1:
        if error is None or random.random() < 0.03:  # Errors that last do most harm.
            error, body.push = (
                bounds * random.choice([-1, 1], size),
                random.choice([-1, 1], body.inputs),
            )
        seen = body.vector(body.shifted(body.state, error) if time else body.start)
        wishes = [[0.0] * body.inputs] * 2
        report = safety.step(time, [seen, document["robots"][1]["start"]], wishes)[0]
        assert report.certified
        body.send(time, tuple(report.command.tolist()))
        advance([body], time, time := time + min(random.uniform(0, 0.1), 0.05), [], watch)
    assert max(worst) <= 0
    assert abs(body.state[0] - (5.5 + 2.5j)) <= grids.GOAL


@pytest.mark.parametrize("name", ["carrier", "ramped"])
def test_a_reference_is_a_motion_of_a_unicycle(name):
    own, robot = itinerary(trip(name, 60)), load_scenario(trip(name)).fleet.robots[0]
    motion, h = Motion(gait_of(robot, own.setting, own.choice), own.stops, 2.5), 1e-6
    times = np.arange(0.01, own.stops[-1].arrival + 1, 0.013)
    assert np.allclose(motion.places(times), [motion.at(t).place for t in times])
    for before, now, after in ((motion.at(t + k * h) for k in (-1, 0, 1)) for t in times):
        assert (after.place - before.place) / (2 * h) == pytest.approx(
            cmath.rect(abs(now.velocity), now.heading), abs=1e-5
        )
        assert math.remainder(after.heading - before.heading, math.tau) / (2 * h) == pytest.approx(
            now.turning, abs=1e-4
        )


@pytest.mark.parametrize("seed", range(5))
def test_the_check_finds_the_same_pairs_as_a_search_over_all(seed):
    random, owners = np.random.default_rng(seed), np.arange(600) // 20
    begins, spans = random.uniform(0, 30, 600), random.choice([0.2] * 20 + [9, math.inf], 600)
    discs = Discs(
        random.uniform(0, 20, (600, 2)) @ [1, 1j],
        random.uniform(0.1, 0.5, 600),
        begins,
        begins + spans,
    )
    (p, r, a, b), pairs = discs, itertools.combinations(range(600), 2)
    hits = (
        (i, j) for i, j in pairs if abs(p[i] - p[j]) < r[i] + r[j] and a[i] <= b[j] and a[j] <= b[i]
    )
    expected = {(owners[i], owners[j]) for i, j in hits if owners[i] != owners[j]}
    assert set(map(tuple, clashes(discs, owners).tolist())) == expected != set()


def test_the_distance_between_segments_is_that_of_their_nearest_points():
    ends, shares = (
        np.random.default_rng(0).uniform(-1, 1, (2, 60, 2)) @ [1, 1j],
        np.linspace(0, 1, 300),
    )
    ends[1, :5] = ends[0, :5]
    lines = ends[0][:, None] + (ends[1] - ends[0])[:, None] * shares
    for k in (0, 9, 10):
        sampled = np.abs(lines[:, :, None] - lines[k]).min(axis=(1, 2))
        found = [between_segments(*ends[:, k], *other) for other in ends.T]
        assert found == pytest.approx(sampled, abs=0.01)


def test_the_room_for_a_reservation_is_that_of_a_search_over_all():
    timetable, random = schedule_of(load_scenario("swap")).timetable, np.random.default_rng(0)
    (own, *others), board, held, kinds = timetable.itineraries, Board(timetable), [], set()

    def way():
        points = random.uniform(-5, 5, 2) @ [1, 1j] + random.normal(0, 0.4, (3, 2)) @ [1, 1j]
        line = np.concatenate([np.linspace(*pair, 60) for pair in itertools.pairwise(points)])
        return Reservation(*points.tolist(), random.uniform(0.3, 1.5), random.uniform(0, 30)), line

    for name in others:
        reservation, line = way()
        board.post(name, Progress(reservations=(reservation,)))
        held.append(Discs(line, np.full(120, reservation.radius), np.zeros(120), np.full(120, 99)))
    discs = Discs.joined([*held, *(timetable.itineraries[name].discs for name in others)])
    for _ in range(200):
        (reservation, line), now = way(), random.uniform(0, 20)
        live = discs.where((discs.ends > now) & (discs.begins <= reservation.until + 0.1))
        gap = (np.abs(live.centers - line[:, None]) - live.radii).min()
        room, blocker = board.room(own, reservation, now, 0.1)
        assert room == pytest.approx(min(gap, reservation.radius), abs=0.02)
        kinds.add(bool(blocker))
    assert kinds == {True, False}
