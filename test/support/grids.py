"""Fleets on maps with cells of 1 m, as in the public benchmark. The floor is worked out here."""

import functools
import math
import tempfile
from pathlib import Path

import numpy as np
import yaml
from PIL import Image
from scipy import ndimage

from support.buildings import DATA, Floor

MAPS = ("random-32-32-10", "room-32-32-4", "warehouse-10-20-10-2-1")
LARGE = "warehouse-20-40-10-2-2"
CARRIER = {"limits": [1, 2], "radius": 0.3}
SEPARATION, GOAL = 0.6, 0.2
_FOLDER = tempfile.TemporaryDirectory()


class Cells:
    """Rows of text from the top, in which `.` is free."""

    def __init__(self, rows):
        self.free = np.array([[cell == "." for cell in row] for row in rows])[::-1]
        folder = Path(tempfile.mkdtemp(dir=_FOLDER.name))
        Image.fromarray(254 * self.free[::-1].astype(np.uint8)).save(folder / "map.pgm")
        settings = {"image": "map.pgm", "resolution": 1.0, "origin": [0, 0, 0], "negate": 0}
        settings |= {"occupied_thresh": 0.65, "free_thresh": 0.196}
        (folder / "map.yaml").write_text(yaml.safe_dump(settings))
        self.path = str(folder / "map.yaml")

    def fleet(self, starts, goals, headings, robot=CARRIER, **top):
        robots = [
            {
                "name": f"r{k}",
                "model": "unicycle",
                "start": [float(start.real), float(start.imag), float(heading)],
                "goal": {"center": [float(goal.real), float(goal.imag)], "radius": GOAL},
                **robot,
            }
            for k, (start, goal, heading) in enumerate(zip(starts, goals, headings, strict=True))
        ]
        shared = {"version": 1, "rate": 20, "deadline": 5000, "min_separation": SEPARATION}
        return {**shared, "map": self.path, **top, "robots": robots}

    def random_fleet(self, count, seed, **options):
        regions = ndimage.label(self.free)[0]
        rows, columns = np.nonzero(regions == np.bincount(regions[self.free]).argmax())
        random, centres = np.random.default_rng(seed), columns + 0.5 + 1j * (rows + 0.5)
        starts, goals = (random.choice(centres, count, replace=False) for _ in range(2))
        return self.fleet(starts, goals, random.uniform(-math.pi, math.pi, count), **options)

    def clearance(self, points):
        """Return each point's distance from the walls, up to 1 m."""
        walls, least = np.pad(~self.free, 2, constant_values=True), np.ones(points.shape)
        column, row = np.floor(points.real).astype(int), np.floor(points.imag).astype(int)
        for i, j in np.ndindex(3, 3):
            spokes = points - (column + j - 0.5 + 1j * (row + i - 0.5))
            gaps = np.hypot(*(np.maximum(np.abs(x) - 0.5, 0) for x in (spokes.real, spokes.imag)))
            least = np.where(walls[row + i + 1, column + j + 1], np.minimum(least, gaps), least)
        return least

    def floor(self, document):
        """Return the longest of the shortest ways into the goals, at 1 m/s."""
        ends = [
            (complex(*r["start"][:2]), complex(*r["goal"]["center"])) for r in document["robots"]
        ]
        ends.sort(key=lambda pair: -self._steps(*pair))
        return max(self._floor.length(*pair, CARRIER["radius"]) for pair in ends[:8]) - GOAL

    def _steps(self, start, goal):
        return self._coarse.length(start, goal, 0.25)

    @functools.cached_property
    def _floor(self):
        return self._lattice(10)

    @functools.cached_property
    def _coarse(self):
        return self._lattice(2)

    def _lattice(self, parts):
        rows, columns = np.indices(np.multiply(self.free.shape, parts))
        places = (columns + 1j * rows) / parts
        return Floor(places, self.clearance(places) + 1e-9)


@functools.cache
def public(name):
    return Cells((DATA / f"mapf/{name}.map").read_text().splitlines()[4:])
