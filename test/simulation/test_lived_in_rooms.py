"""Random rooms, with a laser that has a blind zone and false beams, and people who come and go."""

import math

import numpy as np
import pytest

from support import geometry
from support.rig import RATE, Laser, Rig, pole

HELD = pytest.mark.xfail(
    reason="beams of infinity cross a point in the blind zone of a driver that sends it for both",
    strict=True,
)
SEEDS = [
    pytest.param(s, marks=[pytest.mark.all_seeds] * (s >= 6) + [HELD] * (s == 78))
    for s in range(200)
]
DURATION, VISIT, LEG = 24, 8, 0.08
VIEW = 1.5 * math.pi


class People:
    """Each walks up to the robot from within its view, waits, and walks off again."""

    def __init__(self, shape, random):
        self.shape, self.random, self.visits, self.now = shape, random, {}, []

    def at(self, time, pose):
        number, since = divmod(time, VISIT)
        if number not in self.visits:
            self.visits[number] = [self.random.uniform([-1.5, 0.02, 0.3], [1.5, 0.2, 2]), None]
        (bearing, gap, wait), stand = visit = self.visits[number]
        if stand is None:
            ray = np.outer(np.linspace(0, 1, 200), [math.cos(bearing), math.sin(bearing)])
            near = geometry.from_outline(self.shape, ray[None])[0] > gap + LEG
            far = 1.2 * max(2 - since, 0) + np.linalg.norm(ray[near][0])
            place = geometry.to_world(pose, [far * ray[-1]])[0][0]
            visit[1] = (
                (place, pose[2] + bearing + self.random.uniform(-1, 1)) if since >= 2 else None
            )
        else:
            (place, way), gone = stand, max(0, since - 2 - wait)
            place = place + gone * np.array([math.cos(way), math.sin(way)])
        self.now = [pole(*place, LEG)] * (since < VISIT - 2)
        return self.now


@pytest.mark.parametrize("seed", SEEDS)
def test_it_touches_no_wall_and_drives_on_once_its_way_is_seen_to_be_free(seed):
    random = np.random.default_rng(seed)
    walls = [geometry.box(0, 0, *random.uniform(4, 9, 2))]
    for _ in range(random.integers(1, 6)):
        place = random.uniform(1.2, 3) * np.exp(1j * random.uniform(0, math.tau))
        size, angle = random.uniform(0.05, 0.8, 2), random.uniform(0, math.pi)
        walls.append(geometry.box(place.real, place.imag, *size, angle))
    shape = [0.2, geometry.RECTANGLE][seed % 2]
    outline = {"footprint": shape} if np.ndim(shape) else {"radius": shape}
    ramp = {"acceleration_limits": [0.8, 2]} if seed // 2 % 2 else {}
    blind, people = random.uniform(0.1, 0.3), People(shape, random)

    def glint(time, ranges, angles):
        if random.random() < 0.2:
            ranges[random.integers(len(ranges))] = random.uniform(blind, 1)

    laser = Laser(
        pose=(random.uniform(0, 0.18), 0, 0),
        view=VIEW,
        blind=blind,
        noise=0.005,
        close=[0.0, math.nan, -math.inf, math.inf][seed // 4 % 4],
        edit=glint,
        random=random,
    )
    start = (0, 0, random.uniform(-3, 3))
    rig = Rig(lambda *now: walls + people.at(*now), laser, start=start, **outline | ramp)

    def is_free(wish):
        """The way is what the outline would sweep in the next 0.6 s, and 10 cm round that."""
        poses = geometry.arc(rig.pose, wish, np.linspace(0, 0.6, 7))
        return geometry.from_walls(shape, poses, walls + people.now) > 0.1

    standing = longest = 0.0
    wish = [0.4, 0.0]
    for _ in range(DURATION * 5):
        if random.random() < 0.08:  # It only turns at random, so it keeps heading for walls.
            wish = [0.4, random.choice([0, random.uniform(-1, 1)])]
        if geometry.from_walls(shape, geometry.arc(rig.pose, [0.4, 0], [0.4]), walls) < 0.02:
            wish = [0.0, 1.0] if wish[0] and random.random() < 0.2 else wish
        rig.drive(wish, 5 / RATE)
        stands = np.abs(rig.pose - rig.poses[-6]).max() < 0.004
        standing = (standing + 5 / RATE) * (stands and wish[0] > 0 and is_free(wish))
        longest = max(longest, standing)
    assert rig.clearance(shape, walls) > 0
    assert longest <= 2, rig.reports[-1].reason
    assert np.linalg.norm(np.diff(rig.poses, axis=0)[:, :2], axis=1).sum() > 0.5
