"""The margins in m between a robot's true outline and the shapes of a world."""

import cmath

from adversary.hazards import Hazard, Polygon, outline_of
from adversary.plant import Base

_FAR = 0.5  # m. Beyond this margin, the circle round an outline stands for it.
_FINEST = 1e-4  # m. A contact between two ticks may be missed if it is shallower than this.


class Contact(Hazard):
    """No margin changes faster than the fastest point of the outline moves."""

    def __init__(self, body, shape, name):
        super().__init__(body)
        self.name = name
        self.promise = f"touches {name}"
        self._shape = shape
        self._outline = outline_of(body.robot)
        self.size = self._outline.reach

    def margin(self, state):
        margin = self._shape.distance(state[0]) - self._outline.reach
        if margin > _FAR or not isinstance(self._outline, Polygon):
            return margin
        return min(_FAR, self._polygon_margin(state[0], cmath.rect(1, state[1])))

    def least(self, duration, rounding):
        """Return the least margin that is seen on a piece. It bisects where a contact may be."""
        speed = self._fastest(duration)
        first = self.margin(self.body.state)
        last = self.margin(self.body.after(duration))
        least = min(first, last)
        pieces = [(0.0, duration, first, last)]
        while pieces and least >= -rounding:
            start, end, before, after = pieces.pop()
            if min(before, _FAR) + min(after, _FAR) - speed * (end - start) < -2 * _FINEST:
                time = (start + end) / 2
                middle = self.margin(self.body.after(time))
                least = min(least, middle)
                pieces += (start, time, before, middle), (time, end, middle, after)
        return least

    def _fastest(self, duration):
        body = self.body
        if not isinstance(body, Base):
            return abs(body.state[1]) + body.bend() * duration
        *speeds, omega = body.input
        lever = self._outline.reach if isinstance(self._outline, Polygon) else 0.0
        return abs(complex(*speeds)) + abs(omega) * lever


class BoxContact(Contact):
    @property
    def place(self):
        return self._shape.nearest(self.body.state[0])

    def _polygon_margin(self, position, turn):
        """Two polygons first touch at a corner of one of them."""
        own = (self._shape.distance(position + turn * a) for a, _ in self._outline.edges)
        other = (self._outline.distance((z - position) / turn) for z in self._shape.corners)
        return min(*own, *other)


class PostContact(Contact):
    @property
    def place(self):
        return self._shape.centre

    def _polygon_margin(self, position, turn):
        return self._outline.distance((self.place - position) / turn) - self._shape.radius


def contacts_of(world, body):
    """Return a hazard for each shape that the robot's map or laser can tell it of."""
    found = [BoxContact(body, box, "a wall") for box in world.walls]
    found += [BoxContact(body, box, "glass") for box in world.glass]
    if "laser" in body.robot:
        found += [BoxContact(body, box, "a box") for box in world.boxes]
        found += [PostContact(body, post, "a post") for post in world.posts]
    return found
