"""The trips of benchmarks/plans.py. A seed and an index name a trip."""

import functools
import itertools
import math
import tempfile
import time
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from ptcbf_ros import certify, load_scenario
from support import buildings

GOAL_RADIUS = 0.25
DOOR_ROBOTS = {"TurtleBot": buildings.TURTLEBOT, "Jackal": buildings.JACKAL}
DOOR_GAPS = (0.09, 0.10, 0.12, 0.14, 0.16, 0.20)
DOORS = tuple(itertools.product(DOOR_ROBOTS, DOOR_GAPS))


def top_speeds(robot):
    """Return a robot's highest speed forwards in m/s, and its highest yaw rate in rad/s."""
    limits = robot["limits"]
    return limits["max"] if isinstance(limits, dict) else limits


@dataclass(frozen=True)
class Trip:
    """A scenario with one base and its goal."""

    name: str
    document: dict
    lattice: buildings.Floor
    """The walls, as the trial knows them."""

    @property
    def robot(self):
        return self.document["robots"][0]

    @property
    def start(self):
        return complex(*self.robot["start"][:2])

    @property
    def goal(self):
        return complex(*self.robot["goal"]["center"])

    @functools.cached_property
    def floor(self):
        """The shortest way of the robot's disc into the goal over the top speed, in s."""
        length = self.lattice.length(self.start, self.goal, self.robot["radius"])
        return (length - self.robot["goal"]["radius"]) / top_speeds(self.robot)[0]

    def way(self, spare):
        """Return the corners of a way with `spare` m on each side, or None if there is none."""
        return self.lattice.way(self.start, self.goal, self.robot["radius"] + spare)

    def roomy_way(self):
        """Return the roomiest of a few ways that is at most 1.2 times the shortest."""
        shortest = self.way(0)
        longest = 1.2 * np.abs(np.diff(shortest)).sum()
        for spare in (0.25, 0.13, 0.07):
            way = self.way(spare)
            if way is not None and np.abs(np.diff(way)).sum() <= longest:
                return way
        return shortest

    def pursuit(self, way):
        """Return a planner that follows a way at the robot's top speeds."""
        return buildings.Pursuit(way, *top_speeds(self.robot))

    def with_keys(self, **keys):
        """Return the trip with these keys at the top level of its scenario."""
        return replace(self, document=self.document | keys)

    def with_robot(self, **keys):
        """Return the trip with these keys in its robot's entry."""
        return self.with_keys(robots=[self.robot | keys])

    def with_goal_radius(self, radius):
        return self.with_robot(goal=self.robot["goal"] | {"radius": radius})


@dataclass(frozen=True)
class Verdict:
    """What `certify` says of a trip, and the processor time that it took in s."""

    t_min: float | None
    reason: str
    seconds: float


def verdict(trip):
    scenario = load_scenario(trip.document)
    began = time.process_time()
    result = certify(scenario)
    return Verdict(result["t_min"], result["reason"], time.process_time() - began)


def least_goal_radius(trip, low, high):
    """Return the least radius from `low` to `high` m with a T_min, within 3 %, or infinity."""
    if verdict(trip.with_goal_radius(high)).t_min is None:
        return math.inf
    while high > 1.03 * low:
        middle = math.sqrt(low * high)
        if verdict(trip.with_goal_radius(middle)).t_min is None:
            low = middle
        else:
            high = middle
    return high


def on_map(name, lattice, robot, start, goal):
    """Return a trip on a `buildings.Map`, from a pose to a goal's centre."""
    document = buildings.document(robot, start, goal, GOAL_RADIUS, map=lattice.path)
    return Trip(name, document, lattice)


def home(seed, index):
    """Return a Household's trip of at least 2 m. The homes take turns.

    A way with 0.13 m to spare on each side joins its ends, and is at most 1.2 times the shortest.
    """
    name = buildings.HOMES[index % len(buildings.HOMES)]
    lattice = buildings.home_map(name)
    radius = buildings.HOUSEHOLD["radius"]
    keep = radius + 0.13
    places = lattice.places[lattice.distances >= keep]
    random = np.random.default_rng([seed, index])
    while True:
        start, goal = random.choice(places, 2)
        if abs(goal - start) < 2:
            continue
        roomy = lattice.length(start, goal, keep)
        if math.isfinite(roomy) and roomy <= 1.2 * lattice.length(start, goal, radius):
            pose = [start.real, start.imag, random.uniform(-math.pi, math.pi)]
            return on_map(name, lattice, buildings.HOUSEHOLD, pose, goal)


def barn(seed, index):
    """Return the Jackal's trip through one of BARN's worlds, in an order that the seed gives."""
    names = np.random.default_rng(seed).permutation(list(buildings.barn()))
    name = str(names[index % len(names)])
    return Trip(f"barn {name}", buildings.barn_document(name), buildings.barn_lattice(name))


@functools.cache
def _draws(name, seed):
    """Return the trips drawn so far on one of Nav2's maps, and the source of more."""
    return [], buildings.nav2_map(name).trips(seed)


def nav2(name, seed, index):
    """Return a TurtleBot's trip on one of Nav2's maps."""
    drawn, source = _draws(name, seed)
    while len(drawn) <= index:
        drawn.append(next(source))
    start, goal, _ = drawn[index]
    return on_map(name, buildings.nav2_map(name), buildings.TURTLEBOT, start, goal)


@functools.cache
def _scratch():
    """Return a folder that lasts as long as the process."""
    return tempfile.TemporaryDirectory(prefix="ptcbf-trips-")


def door(label, gap):
    """Return a trip 3 m along a corridor 1.2 m wide, and through a door in its left wall.

    The door leaves exactly `gap` m on each side, since its width is a whole number of cells of
    about 2 cm. The wall is 0.1 m thick, and the goal is 1.7 m beyond its near face.
    """
    robot = DOOR_ROBOTS[label]
    width = 2 * (robot["radius"] + gap)
    size = width / round(width / 0.02)
    left = size * round((4 - width / 2) / size)
    middle = left + width / 2
    boxes = [(0, 1.2, left, 1.3), (left + width, 1.2, 6, 1.3)]
    folder = Path(tempfile.mkdtemp(dir=_scratch().name))
    lattice = buildings.FineMap(buildings.write_map(folder, 6, 4, boxes, size))
    return on_map(f"{label} {gap:.2f} m", lattice, robot, [middle - 3, 0.6, 0], middle + 2.9j)


def doors(seed, index):
    """Return the trip through one of the `DOORS`, which is the same for every seed."""
    return door(*DOORS[index % len(DOORS)])


WORLDS = {
    "homes": home,
    "barn": barn,
    "sandbox": functools.partial(nav2, "tb3_sandbox"),
    "depot": functools.partial(nav2, "depot"),
    "warehouse": functools.partial(nav2, "warehouse"),
    "doors": doors,
}
