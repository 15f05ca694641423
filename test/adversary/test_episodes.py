"""Checks that an episode's plant keeps the assumptions, so that what it finds is a true fault."""

import cmath
import math
import random

import numpy as np
import pytest

from adversary.episodes.buildings import localised
from adversary.episodes.contacts import contacts_of
from adversary.episodes.localiser import Localiser
from adversary.episodes.scanner import Scanner
from adversary.episodes.world import World
from adversary.genes import Genes
from adversary.plant import body_of

EXACT = {"delay": 0, "error": [0, 0, 0]}
BASE = {"model": "unicycle", "limits": [1, 2], "start": [2, 2, 0]}


@pytest.mark.parametrize("view", [math.tau, -math.tau])
def test_each_beam_of_a_swept_scan_ends_on_a_shape_from_the_pose_at_its_own_time(view):
    laser = {"pose": [0.1, -0.05, 1.0], "beams": 90, "range": 8.0, "rate": 5}
    body = body_of(BASE | {"laser": laser}, EXACT)
    body.input = [1.0, 2.0]
    world = World({"size": [4, 4], "posts": [[3, 2, 0.2]]})
    entry = {"view": view, "sweep": 1.0, "latency": 0.05, "unstamped": False, "noise": 0.0}
    scanner = Scanner(entry, body, world, seed=0)
    scanner.record(0.0, EXACT["error"])
    assert not list(scanner.arrivals(0.24))
    (scan,) = scanner.arrivals(0.26)
    message = scan.message
    for k, distance in enumerate(message.ranges):
        position, heading = body.after(scan.time + k * message.time_increment)
        beam = cmath.rect(distance, 1.0 + message.angle_min + k * message.angle_increment)
        end = position + (0.1 - 0.05j + beam) * cmath.rect(1, heading)
        assert world.distance(end) == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("depth", [1e-3, -1e-3])
def test_a_corner_that_grazes_a_box_between_ticks_is_noticed(depth):
    footprint = [[0.4, 0.3], [-0.4, 0.3], [-0.4, -0.3], [0.4, -0.3]]
    body = body_of(BASE | {"footprint": footprint}, EXACT)
    body.input = [0.0, 1.5]  # Its corners turn on a circle of 0.5 m.
    (wall,) = contacts_of(World({"walls": [[0, 2.5 - depth, 4, 3]]}), body)
    assert min(wall.margin(body.state), wall.margin(body.after(1.0))) > 0.05
    assert (wall.least(1.0, 1e-11) < 0) == (depth > 0)


def test_a_fix_stays_within_its_bound_while_the_robot_moves():
    rng = random.Random(0)
    for _ in range(40):
        case = localised(Genes(rng))
        body = body_of(case["scenario"]["robots"][0], case["plants"][0])
        distance, angle = body.robot["localisation_error"]
        localiser = Localiser(case["localiser"], body, 0.1, rng)
        transform = None
        for tick in range(50):
            transform = localiser.fix(tick, hazard=0j) or transform
            body.input = body.disturbed(body.high, rng.choices((-1, 1), k=body.inputs))
            for time in (0.0, 0.1):
                position, heading = body.after(time)
                x, y, theta = localiser.odometry((position, heading), EXACT["error"])
                place = complex(*transform[:2]) + complex(x, y) * cmath.rect(1, transform[2])
                assert abs(place - position) <= distance + 1e-9
                assert abs(math.remainder(theta + transform[2] - heading, math.tau)) <= angle + 1e-9
            body.state = body.after(0.1)


def test_glass_stands_off_from_all_that_a_laser_sees():
    rng = random.Random(0)
    gaps = []
    for _ in range(100):
        world = World(localised(Genes(rng))["world"])
        for glass in world.glass:
            gaps += [glass.distance_to_box(wall) for wall in world.walls]
            gaps += [glass.distance(post.centre) - post.radius for post in world.posts]
    assert np.min(gaps) == pytest.approx(0.15)
