"""The true shapes in a room. Places are complex numbers in the map's frame, in m."""

import math

import numpy as np

from support.buildings import write_map

WALL = 0.1  # m. The thickness of a room's walls, which lie inside its size.


class Box:
    """A rectangle along the axes."""

    def __init__(self, left, bottom, right, top):
        self.low = complex(left, bottom)
        self.high = complex(right, top)
        self.corners = [self.low, complex(right, bottom), self.high, complex(left, top)]

    def nearest(self, z):
        x = min(max(z.real, self.low.real), self.high.real)
        y = min(max(z.imag, self.low.imag), self.high.imag)
        return complex(x, y)

    def distance(self, z):
        """Return the distance of a point from the box, which is negative inside."""
        x = max(self.low.real - z.real, z.real - self.high.real)
        y = max(self.low.imag - z.imag, z.imag - self.high.imag)
        return math.hypot(x, y) if min(x, y) > 0 else max(x, y)

    def distance_to_box(self, other):
        """Return the gap to another box, which is 0 if they overlap."""
        x = max(self.low.real - other.high.real, other.low.real - self.high.real, 0)
        y = max(self.low.imag - other.high.imag, other.low.imag - self.high.imag, 0)
        return math.hypot(x, y)

    def ranges(self, origins, rays):
        """Return how far each beam goes until it meets the box; infinity if it misses."""
        ends = np.array([[self.low], [self.high]]) - origins
        with np.errstate(divide="ignore", invalid="ignore"):
            x = ends.real / rays.real
            y = ends.imag / rays.imag
        enters = np.maximum(x.min(0), y.min(0))
        leaves = np.minimum(x.max(0), y.max(0))
        return np.where((enters >= 0) & (enters <= leaves), enters, np.inf)


class Post:
    """A disc."""

    def __init__(self, x, y, radius):
        self.centre = complex(x, y)
        self.radius = radius

    def distance(self, z):
        return abs(z - self.centre) - self.radius

    def ranges(self, origins, rays):
        """Return how far each beam goes until it meets the post; infinity if it misses."""
        centre = (self.centre - origins) * rays.conj()
        square = self.radius**2 - centre.imag**2
        meets = (square > 0) & (centre.real > 0)
        return np.where(meets, centre.real - np.sqrt(abs(square)), np.inf)


class World:
    """A case's `world`. Each key is optional, and a box is [left, bottom, right, top].

    size     the width and the height of a room, which has walls all round
    cell     the side of the map's cells; without it the filter gets no map
    walls    further boxes, which are on the map and stop beams
    glass    boxes that are on the map, and that no laser sees
    boxes    boxes that stop beams, and are not on the map
    posts    [x, y, radius] of discs that stop beams, and are not on the map
    """

    def __init__(self, entry):
        self._entry = entry
        walls = [*_room(entry.get("size")), *entry.get("walls", ())]
        self._mapped = [*walls, *entry.get("glass", ())]
        self.walls = [Box(*box) for box in walls]
        self.glass = [Box(*box) for box in entry.get("glass", ())]
        self.boxes = [Box(*box) for box in entry.get("boxes", ())]
        self.posts = [Post(*post) for post in entry.get("posts", ())]
        self.visible = [*self.walls, *self.boxes, *self.posts]

    def distance(self, z):
        """Return the distance of a point from the nearest shape."""
        return min((shape.distance(z) for shape in self.visible + self.glass), default=math.inf)

    def ranges(self, origins, rays):
        """Return the true range of each beam, from its origin along its unit vector."""
        return np.min([shape.ranges(origins, rays) for shape in self.visible], axis=0)

    def map_entry(self, folder):
        """Write the map, if there is one, and return the scenario's entry for it."""
        if "cell" not in self._entry:
            return {}
        return {"map": write_map(folder, *self._entry["size"], self._mapped, self._entry["cell"])}


def _room(size):
    if size is None:
        return []
    width, height = size
    return [
        [0, 0, width, WALL],
        [0, height - WALL, width, height],
        [0, 0, WALL, height],
        [width - WALL, 0, width, height],
    ]
