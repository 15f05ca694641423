"""A case that is being drawn. `n` prefixes the names of genes, and places are complex numbers."""

import cmath
import math

import numpy as np

from adversary import robots
from adversary.episodes.world import World
from adversary.hazards import error_bound, outline_of

MARGIN = 0.05  # m. The filter's default distance from what a laser sees.
_JITTERS = ("none", "none", "none", "random", "alternate", "rare")
_TIME_LIMIT = 20  # s. Few searches come near it, so a verdict seldom depends on the load.


def room_needed(robot):
    """Return how far from any shape a robot's centre starts, so that it is free to turn, in m."""
    return outline_of(robot).reach + robot.get("margin", MARGIN) + error_bound(robot)


def top_speed(robot):
    """Return the limit of a robot's first input."""
    return robot["limits"].get("norm") or robot["limits"]["max"][0]


def direction(g, name):
    """Return a unit vector."""
    return cmath.rect(1, g.uniform(name, -math.pi, math.pi))


def snap(length, cell=0.1):
    """Return the next whole number of cells, in m."""
    return round(math.ceil(length / cell - 1e-9) * cell, 6)


class Draft:
    """`case` is the result. It runs for `seconds` at one of the `rates`."""

    def __init__(self, g, seconds, rates=(10, 10, 20)):
        self._g = g
        self.rate = g.pick("rate", rates)
        self.scenario = {"version": 1, "rate": self.rate, "duration": 1000, "robots": []}
        self.world = {}
        self.case = {
            "scenario": self.scenario,
            "world": self.world,
            "plants": [],
            "tactics": [],
            "scanners": [],
            "events": [],
            "ticks": round(seconds * self.rate),
            "jitter": g.pick("jitter", _JITTERS),
            "seed": int(g.uniform("seed") * 1e6),
        }

    def add_robot(self, robot, place, heading, *, aim=None, planners=None, silence=0.1):
        """Add a robot at rest.

        Its planner goes for the hazards whose promise is `aim`, or else for the nearest of any
        kind. `planners` are drawn from in place of the attack's usual ones.
        """
        g = self._g
        n = f"r{len(self.case['plants'])}"
        rest = [0.0, 0.0] if robot["model"] == "double_integrator" else [heading]
        robot |= {"name": n, "time_limit": _TIME_LIMIT}
        tactics = robots.tactics(g, n, silence) | {"aim": aim}
        if planners:
            tactics["planners"] = [g.pick(f"{n}planner{k}", planners) for k in range(2)]
        self.scenario["robots"].append(robot)
        self.case["plants"].append(robots.truth(g, n, robot, [place.real, place.imag, *rest]))
        self.case["tactics"].append(tactics)
        self.case["scanners"].append(None)

    def add_laser(self, *, view=math.tau, swept=False, yaw=None, rates=(5, 10, 15), reach=8.0):
        """Give the last robot a laser, inside its outline.

        Its beams are at most a degree apart, and at that outline less than a fifth of the margin.
        So what they leave out of a shape is well within the margin (A4).
        """
        g = self._g
        robot = self.scenario["robots"][-1]
        n = robot["name"] + "laser "
        outline = outline_of(robot)
        depth = -outline.distance(0j) * g.pick(n + "off centre", (0, 0.4, 0.8))
        mount = depth * direction(g, n + "mount")
        if yaw is None:
            yaw = g.pick(n + "yaw", (0.0, math.pi, g.uniform(n + "any yaw", -3, 3)))
        step = min(math.radians(1), MARGIN / 5 / (outline.reach + depth))
        robot["laser"] = {
            "pose": [mount.real, mount.imag, yaw],
            "beams": math.ceil(view / step),
            "range": reach,
            "rate": g.pick(n + "rate", rates),
        }
        self.case["scanners"][-1] = {
            "view": view * g.pick(n + "sense", (1, -1)),
            "sweep": view / math.tau if swept else 0.0,
            "latency": g.pick(n + "late", (0, 1)) * g.uniform(n + "latency", 0.01, 0.1),
            "unstamped": swept and g.chance(n + "unstamped", 0.5),
            "noise": g.pick(n + "noise", (0.0, 0.001, 0.003)),
        }

    def add_post(self, centre, radius, seen_from):
        """Add an unmapped disc, unless it would touch a shape or spoil the view of a post (A4)."""
        world = World(self.world)
        if world.distance(centre) < radius:
            return
        if any(glass.distance(centre) < radius + 0.15 for glass in world.glass):
            return
        spoke = centre - seen_from
        ray = np.array([spoke / abs(spoke)])
        if world.ranges(seen_from, ray)[0] < abs(spoke):
            return
        for post in world.posts:
            other = post.centre - seen_from
            widths = radius / abs(spoke) + post.radius / abs(other)
            if abs(cmath.phase(spoke / other)) < widths:
                return
        self.world.setdefault("posts", []).append([centre.real, centre.imag, radius])

    def add_disc(self, centre, radius):
        """Add a disc that the filter is told of."""
        disc = {"center": [centre.real, centre.imag], "radius": radius}
        self.scenario.setdefault("obstacles", []).append(disc)

    def goal(self, n, index, centre):
        """Return a goal that is wide enough for a robot's errors."""
        robot = self.scenario["robots"][index]
        least = 0.15 + 3 * error_bound(robot) + top_speed(robot) * robot.get("delay", 0)
        return {
            "center": [centre.real, centre.imag],
            "radius": least * self._g.log(n + "goal", 1, 2),
        }

    def set_goal(self, n, index, tick, centre, deadline, best_effort=0.2):
        """Give a robot a goal on a tick after the first. `best_effort` is a probability."""
        self.case["events"].append(
            {
                "tick": tick,
                "robot": index,
                "goal": self.goal(n, index, centre),
                "deadline": deadline,
                "with state": self._g.chance(n + "with state", 0.5),
                "best effort": self._g.chance(n + "best effort", best_effort),
            }
        )

    def clear_goal(self, index, tick):
        self.case["events"].append({"tick": tick, "robot": index, "goal": None})

    def any_tick(self, name, latest=0.8):
        """Return a tick after the first, within this share of the run."""
        return 1 + int(self._g.uniform(name) * latest * self.case["ticks"])
