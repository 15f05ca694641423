"""The trials of the public benchmarks: robots, floors, and a planner that finds its way.

Nothing here uses the package's own maps, distances or routes.
"""

import cmath
import functools
import gzip
import itertools
import json
import math
from pathlib import Path

import numpy as np
import yaml
from PIL import Image
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from ptcbf_ros import load_scenario
from ptcbf_ros.simulation.simulator import record
from support.scenarios import with_planners

DATA = Path(__file__).parents[3] / "shared/data"
MAPS = ("tb3_sandbox", "depot", "warehouse")
HOMES = ("downstairs", "house", "lab", "upstairs")
JACKAL = {
    "limits": [1, 2],
    "acceleration_limits": [2, 4],
    "state_error": [0.02, 0.02, 0.02],
    "disturbance": [0.05, 0.1],
    "delay": 0.1,
    "radius": 0.267,
}
TURTLEBOT = {
    "limits": {"min": [0, -1.5], "max": [0.5, 1.5]},
    "acceleration_limits": [1, 2],
    "state_error": [0.05, 0.05, 0.05],
    "disturbance": [0.025, 0.075],
    "delay": 0.1,
    "radius": 0.2,
}
HOUSEHOLD = {
    "limits": [0.3, 1.9],
    "acceleration_limits": [1, 2],
    "state_error": [0.05, 0.05, 0.05],
    "disturbance": [0.015, 0.095],
    "delay": 0.1,
    "radius": 0.17,
}
GREY = 205  # The shade that map savers write for an unknown cell.
_MOVES = [(i, j) for i in range(4) for j in range(-3, 4) if math.gcd(i, j) == 1 and (i or j > 0)]


def document(robot, start, goal, radius, **top):
    entry = {"name": "r1", "model": "unicycle", "start": list(map(float, start))}
    entry["goal"] = {"center": [float(goal.real), float(goal.imag)], "radius": radius}
    return {"version": 1, "rate": 20, "deadline": 1000, "robots": [entry | robot], **top}


class Floor:
    """A lattice of places, with each one's distance from the walls."""

    def __init__(self, places, distances):
        self.places, self.distances = places, distances
        self.step = abs(places[0, 1] - places[0, 0])
        self._graphs = {}

    def node(self, place):
        offset = (place - self.places[0, 0]) / self.step
        return np.rint(offset.imag).astype(int), np.rint(offset.real).astype(int)

    def _graph(self, keep):
        free = self.distances >= keep
        numbers = np.pad(
            np.where(free, np.cumsum(free).reshape(free.shape) - 1, -1), 3, constant_values=-1
        )
        rows, columns = np.nonzero(free)
        ends = np.array([numbers[rows + 3 + i, columns + 3 + j] for i, j in _MOVES])
        moves, firsts = np.nonzero(ends >= 0)
        lengths = self.step * np.hypot(*np.transpose(_MOVES))[moves]
        graph = sparse.csr_matrix((lengths, (firsts, ends[moves, firsts])), shape=[len(rows)] * 2)
        return graph + graph.T, numbers[3:-3, 3:-3], self.places[free]

    def way(self, start, goal, keep):
        """Return the corners of about the shortest line that keeps this far from the walls."""
        if keep not in self._graphs:
            self._graphs[keep] = self._graph(keep)
        graph, numbers, places = self._graphs[keep]
        last, first = numbers[self.node(goal)], numbers[self.node(start)]
        lengths, following = dijkstra(graph, indices=last, return_predecessors=True)
        if min(first, last) < 0 or math.isinf(lengths[first]):
            return None
        chain = [first]
        while chain[-1] != last:
            chain.append(following[chain[-1]])
        chain, corners = [start, *places[chain[1:-1]], goal], [start]
        for here, ahead in itertools.pairwise(chain[1:]):
            line = np.linspace(
                corners[-1], ahead, 2 + int(2 * abs(ahead - corners[-1]) / self.step)
            )
            if self.distances[self.node(line)].min() < keep - self.step / 2:
                corners.append(here)
        return np.array([*corners, goal])

    def length(self, start, goal, keep):
        way = self.way(start, goal, keep)
        return math.inf if way is None else np.abs(np.diff(way)).sum()


class Map(Floor):
    """A map file with Nav2's usual settings, and no turn in its origin."""

    def __init__(self, path):
        path = Path(path)
        self.path, top = str(path), yaml.safe_load(path.read_text())
        self.size, self.origin = top["resolution"], complex(*top["origin"][:2])
        shades = np.asarray(Image.open(path.parent / top["image"]).convert("L"))[::-1]
        self.walls = np.pad(self._are_walls(shades, top["free_thresh"]), 1, constant_values=True)
        rows, columns = np.indices(self.walls.shape)
        centres = self.origin + self.size * (columns - 0.5 + 1j * (rows - 0.5))
        self._edge = centres[self.walls & ndimage.binary_dilation(~self.walls, np.ones((3, 3)))]
        self._tree = cKDTree(np.column_stack([self._edge.real, self._edge.imag]))
        super().__init__(*self._lattice(centres))

    def _are_walls(self, shades, free_threshold):
        return 1 - shades / 255 >= free_threshold

    def _lattice(self, centres):
        """Return places about 6 cm apart, and their distances from the walls."""
        distances = self.size * (ndimage.distance_transform_edt(~self.walls) - 0.5)
        stride = max(1, round(0.06 / self.size))
        return centres[::stride, ::stride], distances[::stride, ::stride]

    def clearance(self, points):
        """Return the least distance of these points from any wall's square."""
        nearest = self._tree.query(np.column_stack([points.real, points.imag]), k=8)[1]
        spokes = points[:, None] - self._edge[nearest]
        parts = (np.maximum(np.abs(part) - self.size / 2, 0) for part in (spokes.real, spokes.imag))
        return np.hypot(*parts).min()

    def faces(self):
        """Return the two ends of each straight line between free cells and walls."""
        corner = self.origin - self.size * (1 + 1j)
        ends = []
        for walls, along, across in ((self.walls, 1, 1j), (self.walls.T, 1j, 1)):
            for borders in (walls[1:] & ~walls[:-1], walls[:-1] & ~walls[1:]):
                changes = np.diff(borders.astype(int), axis=1, prepend=0, append=0)
                rows, firsts = np.nonzero(changes > 0)
                lasts = np.nonzero(changes < 0)[1]
                ends.append(along * np.array([firsts, lasts]) + across * (rows + 1))
        return corner + self.size * np.hstack(ends)

    def nearest(self, point):
        return complex(self._edge[self._tree.query([point.real, point.imag])[1]])

    def trips(self, seed, radius=0.2):
        """Yield a start, a goal and the length of the shortest way, by the benchmark's rules."""
        random, places = (
            np.random.default_rng(seed),
            self.places[self.distances >= 0.55 + self.size],
        )
        # The sandbox has no two such places 2 m apart that are joined at 0.45 m from its walls.
        keep = 0.35 if "sandbox" in self.path else 0.45
        while True:
            start, goal = random.choice(places, 2)
            if abs(goal - start) >= 2:
                length = self.length(start, goal, radius)
                if self.length(start, goal, keep) <= 1.1 * length < math.inf:
                    yield [start.real, start.imag, random.uniform(-np.pi, np.pi)], goal, length


class FineMap(Map):
    """A small map whose grey cells are walls, with exact distances at every half of a cell."""

    def _are_walls(self, shades, free_threshold):
        return super()._are_walls(shades, free_threshold) | (shades == GREY)

    def _lattice(self, centres):
        """The point of a square that is nearest to a place of this lattice is such a place too."""
        rows, columns = np.nonzero(~self.walls)
        window = np.s_[rows.min() - 1 : rows.max() + 2, columns.min() - 1 : columns.max() + 2]
        walls = self.walls[window]
        covered = np.zeros(2 * np.array(walls.shape) - 1, bool)
        covered[::2, ::2] = walls
        covered = ndimage.binary_dilation(covered, np.ones((3, 3)))
        step = self.size / 2
        rows, columns = np.indices(covered.shape)
        places = centres[window][0, 0] + step * (columns + 1j * rows)
        return places, step * ndimage.distance_transform_edt(~covered)


@functools.cache
def home_map(name):
    return FineMap(DATA / f"homes/{name}.yaml")


@functools.cache
def read_map(path):
    return Map(path)


def nav2_map(name):
    return read_map(str(DATA / f"maps/{name}.yaml"))


@functools.cache
def barn():
    with gzip.open(DATA / "barn/worlds.json.gz") as file:
        return {name: np.array(centres) for name, centres in json.load(file).items()}


def barn_document(name, robot=JACKAL):
    discs = [{"center": centre, "radius": 0.075} for centre in barn()[name].tolist()]
    return document(robot, [-2.25, 3, 1.57], -2.25 + 13j, 1.0, obstacles=discs)


def barn_lattice(name):
    places = np.arange(-4.5, 0, 0.03) + 1j * np.arange(2.4, 13.3, 0.03)[:, None]
    distances = cKDTree(barn()[name]).query(np.stack([places.real, places.imag], axis=2))[0]
    return Floor(places, distances - 0.075)


def barn_floor(name):
    """Return it in s. The goal's disc is nearest along the last line, which is free."""
    return barn_lattice(name).length(-2.25 + 3j, -2.25 + 13j, 0.267) - 1


def resampled(corners, spacing):
    """Return points along a line, at most `spacing` m apart."""
    stations = np.append(0, np.cumsum(np.abs(np.diff(corners))))
    count = 2 + int(stations[-1] / spacing)
    return np.interp(np.linspace(0, stations[-1], count), stations, corners)


class Pursuit:
    """A planner that follows a line by pure pursuit, and stops at its end."""

    def __init__(self, corners, speed, spin, look=0.4):
        self._line = resampled(corners, 0.02)
        self._speed, self._spin, self._look, self._index = speed, spin, round(look / 0.02), 0

    def __call__(self, time, state):
        position, ahead = complex(*state[:2]), self._line[self._index : self._index + 100]
        self._index += int(np.abs(ahead - position).argmin())
        target = self._line[min(self._index + self._look, len(self._line) - 1)]
        distance, bearing = cmath.polar((target - position) * cmath.rect(1, -state[2]))
        if target == self._line[-1] and (distance < 0.05 or (distance < 0.15 and abs(bearing) > 1)):
            return np.zeros(2)
        speed = min(self._speed, 1.5 * distance) * max(0.0, 1 - (bearing / 1.2) ** 2)
        return np.array([speed, np.clip(2.5 * bearing, -self._spin, self._spin)])


def alone(top, way):
    """Return the time from which a pursuer without a deadline stays in the goal."""
    (robot,), duration = top["robots"], 10 + 3 * np.abs(np.diff(way)).sum()
    aimless = top | {"robots": [{k: v for k, v in robot.items() if k != "goal"}]}
    scenario, goal = load_scenario(aimless | {"duration": duration}), robot["goal"]
    run = record(with_planners(scenario, Pursuit(way, 0.5, 1.5)))
    return arrival(run, complex(*goal["center"]), goal["radius"])


def arrival(run, goal, radius):
    """Return the time from which the robot stays in the goal."""
    outside = np.abs(run.states[0][:, 0] + 1j * run.states[0][:, 1] - goal) > radius
    return math.inf if outside[-1] else (np.flatnonzero(outside)[-1] + 1) / 20


def freedom(top, way, deadline):
    """Return the share of ticks until arrival on which a pursuer is untouched, and the run."""
    robot, planner, wishes = top["robots"][0], Pursuit(way, 0.5, 1.5), []

    def wish(time, state):
        wishes.append(planner(time, state))
        return wishes[-1]

    scenario = load_scenario(top | {"deadline": deadline, "duration": deadline})
    run, goal = record(with_planners(scenario, wish)), robot["goal"]
    commands, step = run.commands[0], np.divide(robot.get("acceleration_limits", np.inf), 20)
    before = np.vstack([[0, 0], commands[:-1]])
    kept = np.abs(np.clip(wishes, before - step, before + step) - commands).max(axis=1) < 1e-6
    under_way = np.hypot(*(run.states[0][:, :2] - goal["center"]).T) > goal["radius"]
    return kept[under_way].mean(), run


def write_map(folder, width, height, boxes, size=0.05, unknown=()):
    """Write a map with a wall in each box of (left, bottom, right, top), and return its path."""
    cells = np.full((round(height / size), round(width / size)), 254, np.uint8)
    for shade, each in ((128, unknown), (0, boxes)):
        for left, bottom, right, top in np.rint(np.reshape(each, (-1, 4)) / size).astype(int):
            cells[bottom:top, left:right] = shade
    Image.fromarray(cells[::-1]).save(folder / "plan.pgm")
    top = {"image": "plan.pgm", "resolution": size, "origin": [0, 0, 0], "negate": 0}
    (folder / "plan.yaml").write_text(
        yaml.dump(top | {"occupied_thresh": 0.65, "free_thresh": 0.2})
    )
    return str(folder / "plan.yaml")
