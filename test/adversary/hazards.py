"""Margins in metres, which are negative in a breach, and their least values between ticks.

Each margin is a function of a point z(t) with |z''| <= bend. In a time h, z stays within
bend h^2 / 8 of its chord, so bisection either proves that the margin holds, or finds a time at
which it does not. A breach is thus always the margin of a state that the plant was really in.
"""

import cmath
import math

import numpy as np

from support.buildings import read_map


def _to_segment(a, b):
    """Return the distance from the origin to a segment."""
    along = b - a
    share = -(a / along).real if along else 0.0
    return abs(a + min(1.0, max(0.0, share)) * along)


class Circle:
    def __init__(self, radius):
        self.reach = radius

    def distance(self, z):
        return abs(z) - self.reach

    def chord(self, a, b):
        """Return a lower bound on the distance along a segment."""
        return _to_segment(a, b) - self.reach


class Polygon:
    def __init__(self, corners):
        self.edges = list(zip(corners, corners[1:] + corners[:1], strict=True))
        self.reach = max(map(abs, corners))

    def distance(self, z):
        least, inside = math.inf, False
        for first, second in self.edges:
            a, b = first - z, second - z
            least = min(least, _to_segment(a, b))
            if (a.imag > 0) != (b.imag > 0):
                inside ^= a.real - a.imag * (b.real - a.real) / (b.imag - a.imag) > 0
        return -least if inside else least

    def chord(self, a, b):
        return (self.distance(a) + self.distance(b) - abs(a - b)) / 2


def outline_of(robot):
    if "footprint" in robot:
        return Polygon([complex(*corner) for corner in robot["footprint"]])
    return Circle(robot.get("radius", 0.0))


class Hazard:
    """`point` maps the first body's state to z, and `place` is where in the plane it is."""

    place = None

    def __init__(self, *bodies):
        self.body, self.bodies = bodies[0], bodies

    def margin(self, state):
        return self.distance(self.point(state))

    def distance(self, z):
        return z

    def chord(self, a, b):
        return min(self.distance(a), self.distance(b))  # The distance is concave.

    def bend(self):
        return sum(body.bend() for body in self.bodies)

    def at(self, time):
        return self.point(self.body.after(time))

    def least(self, duration, rounding):
        """Return the least margin that is seen on a piece. No breach above `rounding` is missed."""
        first, last, bend = self.at(0.0), self.at(duration), self.bend()
        least, pieces = min(self.distance(first), self.distance(last)), [(0, duration, first, last)]
        while pieces and least >= -rounding:
            start, end, a, b = pieces.pop()
            sag = bend * (end - start) ** 2 / 8
            if self.chord(a, b) - sag < -rounding and abs(a - b) + sag > rounding:
                middle = self.at(time := (start + end) / 2)
                least = min(least, self.distance(middle))
                pieces += (start, time, a, middle), (time, end, middle, b)
        return least


class Disc(Hazard):
    promise = "enters a disc"

    def __init__(self, body, place, shape):
        super().__init__(body)
        self.place, self.size = place, shape.reach
        self.distance, self.chord = shape.distance, shape.chord

    def point(self, state):
        return self.place - state[0]


class DiscAgainstBody(Disc):
    """A known disc, grown by the circle round the robot's outline."""

    promise = "overlaps a disc"


class Sensed(Disc):
    """A still point, in the frame of a base."""

    promise = "touches a point"

    def point(self, state):
        return (self.place - state[0]) * cmath.rect(1, -state[1])

    def bend(self):
        *speeds, omega = self.body.input
        return abs(omega * (complex(*speeds) + 1j * omega * self.point(self.body.state)))


class Walls(Hazard):
    """The squares of a map. Its `place` is the nearest."""

    promise = "touches a wall"

    def __init__(self, body, path):
        super().__init__(body)
        self._map, self.size = read_map(path), outline_of(body.robot).reach

    @property
    def place(self):
        return self._map.nearest(self.body.state[0])

    def point(self, state):
        return state[0]

    def distance(self, z):
        return float(self._map.clearance(np.array([z]))) - self.size

    def chord(self, a, b):
        return (self.distance(a) + self.distance(b) - abs(a - b)) / 2


class Peer(Hazard):
    promise = "breaks the separation"

    def __init__(self, body, other, separation):
        super().__init__(body, other)
        shape, self._other, self.size = Circle(separation), other, separation
        self.distance, self.chord = shape.distance, shape.chord

    @property
    def place(self):
        return self._other.state[0]

    def point(self, state):
        return self.place - state[0]

    def at(self, time):
        return self._other.after(time)[0] - self.body.after(time)[0]


class PeerAgainstBody(Peer):
    """Another robot, where the two bodies need more room than `min_separation`."""

    promise = "overlaps a robot"


class Lead(Hazard):
    promise = "breaks min_gap"

    def point(self, state):
        return state[1] - self.body.min_gap


class Goal(Hazard):
    """Its margin is the depth in a disc."""

    def __init__(self, body, goal):
        super().__init__(body)
        self.place, self.size = complex(*goal["center"]), goal["radius"]

    def point(self, state):
        return self.place - state[0]

    def distance(self, z):
        return self.size - abs(z)

    def hope(self, measured, time):
        """Return a bound on the margin `time` after a measurement, for any commands."""
        z, (x, y, *_) = self.point(measured), self.body.errors
        nearest = math.hypot(max(0.0, abs(z.real) - x), max(0.0, abs(z.imag) - y))
        return self.size - nearest + self.body.reach(measured, time)


class Headway(Hazard):
    """Its margin is gap - headway * speed."""

    size = 1.0

    def __init__(self, body, goal):
        super().__init__(body)
        self._seconds = goal["headway"]

    def point(self, state):
        return state[1] - self._seconds * state[0]

    def bend(self):
        _, b, c = self.body.drag
        return self.body.bend() * (1 + self._seconds * (b + 2 * c * (self.body.state[0] + 10)))

    def hope(self, measured, time):
        (speed, gap, lead), car = measured, self.body
        if time and car.measures_lead:  # Nothing bounds how fast such a lead pulls away.
            return math.inf
        slowest = max(0.0, speed - car.errors[0] - time * car.hardest_braking(speed))
        return gap + car.errors[1] + (lead - slowest) * time - self._seconds * slowest


def hazards_of(case, body, bodies):
    """Return all that one body has to keep clear of."""
    scenario, robot = case["scenario"], body.robot
    if robot["model"] == "acc":
        return [Lead(body)]
    found = [_known_disc(body, disc) for disc in scenario.get("obstacles", ())]
    if "map" in scenario:
        found.append(Walls(body, scenario["map"]))
    if "laser" in robot:
        points = case.get("points", ())
        found += [Sensed(body, complex(*point), outline_of(robot)) for point in points]
    separation = scenario.get("min_separation", 0.0)
    for other in bodies:
        distance = body_radius(robot, separation) + body_radius(other.robot, separation)
        if other is not body and distance > 0:
            kind = PeerAgainstBody if distance > separation else Peer
            found.append(kind(body, other, distance))
    return found


def body_radius(robot, separation):
    """Return the radius in m that a robot has against other robots."""
    return max(outline_of(robot).reach, separation / 2)


def _known_disc(body, disc):
    reach = outline_of(body.robot).reach
    kind = DiscAgainstBody if reach else Disc
    return kind(body, complex(*disc["center"]), Circle(disc["radius"] + reach))


def goal_of(body):
    goal = body.robot.get("goal")
    return goal and (Headway if "headway" in goal else Goal)(body, goal)


def error_bound(robot):
    """Return a bound in m on how far the measurements can misplace a point of the outline."""
    x, y, turn, *_ = robot.get("state_error", [0.0] * 3)
    offset, twist = robot.get("localisation_error", [0.0, 0.0])
    return math.hypot(x, y) + offset + (turn + twist) * outline_of(robot).reach
