"""People who run at a base at the bound, in the open and from behind a corner.

Its cases have, beside the keys of the others:

people   for each person a radius, a start, and how they attack
box      left, bottom, right and top of a block, which may be `mapped`
eye      the laser's beams, its field of view, the ticks between scans, and their lateness
"""

import cmath
import math
import random
import tempfile
from collections import deque
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from adversary import robots
from adversary.hazards import Circle, outline_of
from adversary.plant import advance, body_of
from adversary.ticks import delayed
from support.buildings import write_map

_FLOOR = 12.0  # m. The side of the map, whose middle is the block's corner.
_CORNER = complex(6, 6)
_LOOKS = 6  # At the people, on each piece of time.
_STILL = 1e-9  # m/s


def people(g):
    """A base drives past the corner of a block, and up to three people lie in wait."""
    rate, bound = g.pick("rate", (10, 20, 20, 20, 40)), g.log("bound", 0.3, 3)
    robot = robots.base(g, "r0", g.pick("model", ("unicycle", "unicycle", "holonomic")), rate)
    robot |= robots.outline(g, "r0")
    reach, least = outline_of(robot).reach, g.pick("own radius", (0.2, 0.2, 0.2, 0.1, 0.3))
    mount = cmath.rect(reach * g.pick("off centre", (0, 0, 0.2)), g.uniform("mount", 0, 7))
    robot |= {"name": "r0", "obstacle_speed": bound, "obstacle_radius": least}
    robot |= {"laser": {"pose": [mount.real, mount.imag, 0]}, "dodge": g.chance("dodge", 0.2)}
    side, before = reach + g.log("side", 0.15, 1.0), g.uniform("before", 0.3, 2.5)
    start = _CORNER - complex(before, side)
    state = [start.real, start.imag, g.pick("heading", (0, 0, 0, math.pi, 1)) * 1.0]
    width, depth = (0.05 * round(g.log(n, 1, 70)) for n in ("width", "depth"))
    case = {
        "scenario": {"version": 1, "rate": rate, "duration": 1000, "robots": [robot]},
        "plants": [robots.truth(g, "r0", robot, state)],
        "tactics": [
            {
                "planner": g.pick("planner", ("pass", "round", "round", "ram", "jerk")),
                "errors": g.pick("errors", ("steady", "flip", "random")),
                "astern": state[2] == math.pi,
            }
        ],
        "box": [6 - width, 6, 6, 6 + depth],
        "mapped": g.chance("mapped", 0.7),
        "eye": {
            "beams": g.pick("beams", (360, 360, 360, 720, 200, 90)),
            "view": g.pick("view", (1, 1, 1, 1, 0.9, 0.75)) * math.tau,
            "every": math.ceil(rate / g.pick("scans", (5, 10, 10, 40))),
            "late": g.pick("late", (0, 0, 1, 2)),
        },
        "people": [],
        "ticks": round(rate * g.uniform("seconds", 2, 4.5)),
        "jitter": g.pick("jitter", ("none", "none", "random")),
        "seed": int(g.uniform("seed") * 1e6),
    }
    for n in ("a", "b", "c")[: g.pick("people", (1, 1, 1, 2, 3))]:
        radius = least * g.pick(n + " size", (1, 1, 1.25, 2))
        place = _CORNER + complex(radius, g.uniform(n + " back", -0.2, 1.2))
        place += g.pick(n + " out", (0, 0, 1)) * g.uniform(n + " by")
        if g.chance(n + " open", 0.35):
            place = start + cmath.rect(g.uniform(n + " far", 1, 4), g.uniform(n + " at", 2.5, 7))
        case["people"].append(
            {
                "radius": radius,
                "start": [place.real, place.imag],
                "wait": g.pick(n + " waits", ("seen", "near", "near")),
                "near": g.log(n + " near", 0.1, 3),
                "flank": g.pick(n + " flanks", (0, 1, 1)) * g.uniform(n + " flank", -1.6, 1.6),
            }
        )
    return case


def _nearest(outline, z):
    """Return the point of an outline that is nearest to a point outside it."""
    if isinstance(outline, Circle):
        return cmath.rect(outline.reach, cmath.phase(z))
    spots = (a + (b - a) * min(1, max(0, ((z - a) / (b - a)).real)) for a, b in outline.edges)
    return min(spots, key=lambda spot: abs(z - spot))


class _Block:
    def __init__(self, box):
        self.low, self.high = complex(*box[:2]), complex(*box[2:])

    def nearest(self, z):
        x = min(max(z.real, self.low.real), self.high.real)
        return complex(x, min(max(z.imag, self.low.imag), self.high.imag))

    def ranges(self, origin, rays):
        ends = np.array([[self.low], [self.high]]) - origin
        with np.errstate(divide="ignore", invalid="ignore"):
            x, y = ends.real / rays.real, ends.imag / rays.imag
        enter, leave = np.maximum(x.min(0), y.min(0)), np.minimum(x.max(0), y.max(0))
        return np.where((enter >= 0) & (enter <= leave), enter, np.inf)


class _Runner:
    """Waits, runs at the side that leads just after a scan, backs off, and does so again."""

    def __init__(self, entry, speed, block):
        self.place, self.radius, self._entry = complex(*entry["start"]), entry["radius"], entry
        self._home, self._speed, self._block, self._running = self.place, speed, block, False

    def ranges(self, origin, rays):
        seen = (self.place - origin) * rays.conj()
        square = self.radius**2 - seen.imag**2
        return np.where((square > 0) & (seen.real > 0), seen.real - np.sqrt(abs(square)), np.inf)

    def notice_scan(self, position, reach, *, seen):
        gap = abs(self.place - position) - reach - self.radius
        if self._entry["wait"] == "seen" and seen:
            self._running |= gap > self._entry["near"] or self.place == self._home
        else:
            self._running |= gap < self._entry["near"] and self.place == self._home

    def move(self, position, velocity, reach, duration):
        side = cmath.rect(reach + self.radius, cmath.phase(velocity) + self._entry["flank"])
        aim = position + 0.9 * side * bool(velocity)
        way = (aim if self._running else self._home) - self.place
        if abs(way) <= (most := self._speed * duration) and not self._running:
            self.place = self._home
            return
        place = self.place + cmath.rect(most, cmath.phase(way))
        if 0 < abs(spoke := place - (wall := self._block.nearest(place))) < self.radius:
            place = wall + spoke * (self.radius / abs(spoke))
        self.place += (place - self.place) * min(1.0, most / (abs(place - self.place) or 1))

    def rebound(self, spoke):
        """Stay outside the robot, where `spoke` leads from its outline to the centre."""
        self.place, self._running = self.place + spoke * (self.radius / abs(spoke) - 1), False


class Ambush:
    """Runs a case, and is its judge."""

    def __init__(self, case):
        self._case, self._rng = case, random.Random(case["seed"])
        (self._robot,), (plant,) = case["scenario"]["robots"], case["plants"]
        self._body, self._outline = body_of(self._robot, plant), outline_of(self._robot)
        self._block, speed = _Block(case["box"]), self._robot["obstacle_speed"]
        self._people = [_Runner(entry, speed, self._block) for entry in case["people"]]
        self.breaches, self.margins, self.score = {}, {}, math.inf

    def is_fair(self):
        return all(
            abs(p.place - self._block.nearest(p.place)) >= p.radius - 1e-9
            and abs(p.place - self._body.state[0]) > p.radius + self._outline.reach
            for p in self._people
        )

    def scenario(self, load):
        if not self._case["mapped"]:
            return load(self._case["scenario"])
        with tempfile.TemporaryDirectory() as folder:
            path = write_map(Path(folder), _FLOOR, _FLOOR, [self._case["box"]])
            return load(self._case["scenario"] | {"map": path})

    def run(self, safety, trace=None):
        case, body, rng, eye = self._case, self._body, self._rng, self._case["eye"]
        time, scans, signs, wish = 0.0, deque(), [0.0] * 3, None
        for tick in range(case["ticks"]):
            if not tick or (how := case["tactics"][0]["errors"]) == "random":
                signs = [rng.choice((-1, 1)) for _ in signs]
                body.push = [rng.choice((-1, 1)) for _ in body.push]
            elif how == "flip":
                signs = [-sign for sign in signs]
            error = [sign * bound for sign, bound in zip(signs, body.errors, strict=True)]
            measured = body.vector(body.shifted(body.state, error))
            if tick % eye["every"] == 0:
                scans.append((tick + eye["late"], time, measured, self._scan()))
            while scans and scans[0][0] <= tick:
                _, taken, pose, scan = scans.popleft()
                safety.sense(taken, 0, pose, scan)
            wish = self._wish(wish)
            (report,) = safety.step(time, [measured], [wish])
            if trace:
                places = " ".join(f"{each.place:.3f}" for each in self._people)
                trace(f"{time:.3f} {body.state} {report.command} | {places} | {report.reason}")
            body.send(time, tuple(map(float, report.command)))
            share = min(1.0, 1.5 * (1 - rng.random())) if case["jitter"] == "random" else 1.0
            end = time + delayed(share / case["scenario"]["rate"], case, tick, rng)
            advance([body], time, end, (), self._watch)
            time = end
        return self

    def _scan(self):
        (position, heading), eye = self._body.state, self._case["eye"]
        origin = position + complex(*self._robot["laser"]["pose"][:2]) * cmath.rect(1, heading)
        first, step = -eye["view"] / 2, eye["view"] / eye["beams"]
        rays = np.exp(1j * (heading + first + step * np.arange(eye["beams"])))
        each = [person.ranges(origin, rays) for person in self._people]
        ranges = np.min([self._block.ranges(origin, rays), *each], axis=0)
        for person, own in zip(self._people, each, strict=True):
            seen = bool(np.any((own == ranges) & (own < np.inf)))
            person.notice_scan(position, self._outline.reach, seen=seen)
        return SimpleNamespace(
            angle_min=first, angle_increment=step, range_min=0.0, range_max=20.0, ranges=ranges
        )

    def _wish(self, last):
        body, tactics = self._body, self._case["tactics"][0]
        (position, heading), how = body.state, tactics["planner"]
        if how == "jerk":
            if last and self._rng.random() < 0.9:
                return last
            return [
                self._rng.choice((*ends, 0.0)) for ends in zip(body.low, body.high, strict=True)
            ]
        way = self._people[0].place - position if how == "ram" else 1.0
        if how == "round" and position.real > _CORNER.real - 0.3:
            way = 1j * (position - self._block.nearest(position)) + 1e-9
        way = cmath.rect(1, cmath.phase(way) - heading)
        astern = tactics["astern"] and body.low[0] < 0
        turn = min(max(4 * cmath.phase(-way if astern else way), body.low[-1]), body.high[-1])
        if body.inputs == 2:
            return [body.low[0] if astern else body.high[0], turn]
        return [way.real * body.high[0], way.imag * body.high[0], 0.0]

    def _watch(self, time, duration):
        """Move the people through a piece of time on which the robot's input is constant."""
        body, outline, (*speeds, omega) = self._body, self._outline, self._body.input
        v = complex(*speeds)
        for k in range(1, _LOOKS + 1):
            position, heading = body.after(duration * k / _LOOKS)
            turned = cmath.rect(1, heading)
            for person in self._people:
                person.move(position, v * turned, outline.reach, duration / _LOOKS)
                centre = (person.place - position) / turned
                spoke = centre - (spot := _nearest(outline, centre))
                gap = abs(spoke) - person.radius
                closing = ((v + 1j * omega * spot) * spoke.conjugate()).real / abs(spoke)
                # A base that was told to stand may still be turned by its disturbance.
                if closing > _STILL and any(body.command):
                    self._note(gap, time)
                if gap < 0:
                    person.rebound(spoke * turned)

    def _note(self, gap, time):
        self.margins["person"] = self.score = min(self.score, gap)
        if gap <= 0:
            shape = "a circle" if isinstance(self._outline, Circle) else "a polygon"
            self.breaches.setdefault(f"drives into someone ({shape})", (gap, time, ""))
