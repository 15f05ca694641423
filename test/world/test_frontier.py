"""The frontier, against a search for every disc that no beam meets."""

import math

import numpy as np
import pytest

from ptcbf_ros.barriers.footprint import Footprint
from ptcbf_ros.world.frontier import Frontier
from support.sensing import fleet, scan


def fan_of(message, pose):
    (source,) = fleet(**{"scan.enabled": True, "scan.pose": pose}).robots[0].sources
    return source.see(message, source.pose).fan


def missed(centres, radius, origin, ends):
    """Return whether no segment from the origin to an end meets the disc round each centre."""
    spokes = ends - origin
    seen = (centres[:, None] - origin) / spokes
    return (np.abs((seen - np.clip(seen.real, 0, 1)) * spokes) >= radius).all(axis=1)


@pytest.mark.parametrize("seed", range(12))
def test_it_holds_every_hidden_disc_and_its_points_cover_its_boundary(seed):
    random = np.random.default_rng(seed)
    count, view = random.choice([24, 181, 360, 1000]), random.choice([math.tau, 4.7, 2.0])
    ranges = np.repeat(random.uniform(0.6, 4, 20), math.ceil(count / 20))[:count]
    ranges[np.repeat(random.random(count) < 0.03, 3)[:count]] = math.nan
    ranges[5::11] = math.nan
    (x, y), yaw, flipped = random.uniform(-0.1, 0.1, 2), random.uniform(-3, 3), seed % 2
    message = scan(ranges, angle_min=-view / 2, angle_increment=view / count)
    pose = [x, y, 0.2, math.pi * flipped, 0, yaw]
    fan, radius = fan_of(message, pose), random.uniform(0.05, 0.3)
    frontier, origin = Frontier(fan, Footprint.circle(0.2), radius), complex(x, y)

    angles = yaw + (-1) ** flipped * view * (np.arange(count) / count - 0.5)
    ends = (origin + ranges * np.exp(1j * angles))[~np.isnan(ranges)]
    centres = random.uniform(-3.5, 3.5, (3000, 2)) @ [1, 1j]
    possible = missed(centres, radius, origin, ends) & (np.abs(centres) >= 0.2 + radius)
    assert possible.any()
    assert frontier.holds(centres[possible]).all()
    if count >= 360:  # Nor does it hold much else.
        sure = ~missed(centres, max(radius - 0.15, 0.005), origin, ends)
        assert frontier.holds(centres[sure]).mean() < 0.05

    inside = centres[~frontier.holds(centres)][:200]
    outside = random.choice(centres[frontier.holds(centres)], len(inside))
    for _ in range(30):
        middle = (inside + outside) / 2
        held = frontier.holds(middle)
        inside, outside = np.where(held, inside, middle), np.where(held, middle, outside)
    points, blurs = frontier.points(6.0)
    assert ((np.abs(inside[:, None] - points) - blurs).min(axis=1) < 1e-6).all()


def test_a_tilted_laser_shows_nothing_to_be_free():
    fan = fan_of(scan([5.0] * 360), [0, 0, 1, 0, 0.3, 0])
    assert Frontier(fan, Footprint.circle(0.2), 0.2).holds(np.array([0.41 + 0j])).all()
