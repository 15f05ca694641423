"""A base whose odometry, localisation and laser all have real errors, in a world of boxes.

It uses only the public `Filter`, and casts its own rays.
"""

import cmath
import functools
import math
from collections import deque
from types import SimpleNamespace

import numpy as np

from ptcbf_ros import Filter, load_scenario
from support import buildings, geometry
from support.rig import cast, pole

RATE = 20
TRACES = ("depot_stock", "depot_tuned", "tb3_sandbox_stock", "tb3_sandbox_tuned")
TURTLEBOT = buildings.TURTLEBOT | {"state_error": [0.005] * 3}
ROOM = [(0, 0, 10, 0.2), (0, 5.8, 10, 6), (0, 0, 0.2, 6), (9.8, 0, 10, 6)]
_BEAMS, _REACH, _SWEEP = 360, 8.0, 0.1


def outline(box):
    left, bottom, right, top = box
    return [[left, bottom], [right, bottom], [right, top], [left, top], [left, bottom]]


@functools.cache
def recorded_errors(name):
    """Return the way driven, and AMCL's error in x, y and heading along it."""
    rows = np.loadtxt(buildings.DATA / f"amcl/{name}.csv", delimiter=",", skiprows=1)
    errors = rows[:, 4:7] - rows[:, 1:4]
    errors[:, 2] = (errors[:, 2] + math.pi) % math.tau - math.pi
    return np.append(0, np.cumsum(np.hypot(*np.diff(rows[:, 1:3], axis=0).T))), errors


def replayed(name, start):
    """Return a trace's error as a function of the way, from a share of it on, and its bound."""
    ways, errors = recorded_errors(name)

    def error(way):
        return errors[np.searchsorted(ways, (start * ways[-1] + way) % ways[-1])]

    return error, [np.hypot(*errors[:, :2].T).max(), np.abs(errors[:, 2]).max()]


def to_and_fro(name, start):
    """Return what `replayed` does, but turn back at the trace's ends, where that one jumps."""
    error, bound = replayed(name, 0)
    length = recorded_errors(name)[0][-1]

    def reflected(way):
        beyond = abs((start * length + way) % (2 * length) - length)
        return error(min(length - beyond, np.nextafter(length, 0)))

    return reflected, bound


def map_to_odom(localised, odometry):
    """Return the transform that takes a pose of the odometry to the localised one."""
    yaw = localised[2] - odometry[2]
    origin = complex(*localised[:2]) - complex(*odometry[:2]) * cmath.rect(1, yaw)
    return [origin.real, origin.imag, yaw]


def wandering(bound, seed):
    """Return an error that jumps about within a bound every 0.25 m, and that bound."""
    random = np.random.default_rng(seed)
    places = bound[0] * np.exp(1j * np.cumsum(random.normal(0, 0.25, 400)) + 1j * seed)
    turns = bound[1] * np.sin(np.cumsum(random.normal(0, 0.3, 400)))
    errors = np.column_stack([places.real, places.imag, turns])
    return lambda way: errors[int(way / 0.25) % len(errors)], list(bound)


def miss(fit, pose):
    """Return how far a true pose is from the place or the line that an alignment gives, in m."""
    slide = np.array([fit.slide.real, fit.slide.imag])
    if abs(fit.slide) < 1e-6:
        return math.dist(pose[:2], fit.pose[:2])
    return float(geometry.to_line(pose[:2], [fit.pose[:2] - slide, fit.pose[:2] + slide]))


class Drive:
    """`seen` are the outlines that the laser meets. `mapped` are boxes, or None for no map."""

    def __init__(self, folder, seen, mapped, start, error, *, size=(10, 6), seed=0, **settings):
        self.seen, (self.error, bound) = seen, error
        self.noise = settings.pop("noise", 0.01)
        self.is_swept = settings.pop("swept", True)
        self.view = settings.pop("view", math.tau)
        self._scale = settings.pop("odometry_scale", 1)
        goal = settings.pop("goal", None)
        robot = TURTLEBOT | {"localisation_error": bound, "laser": {"rate": 10}} | settings
        entry = {"name": "r", "model": "unicycle", "start": list(start), **robot}
        entry = {key: value for key, value in entry.items() if value is not None}
        top = {"version": 1, "rate": RATE, "duration": 1, "robots": [entry]}
        if mapped is not None:
            top["map"] = buildings.write_map(folder, *size, mapped)
        self.robot, self.filter = entry, Filter(load_scenario(top))
        self.random = np.random.default_rng(seed)
        self.poses, self.reports, self.way = [np.array(start, float)], [], 0.0
        self._odometry = np.array([-3.0, 40.0, 2.0])
        self._measured = deque(maxlen=3)
        self._under_way = deque([np.zeros(2)] * round(robot.get("delay", 0) * RATE))
        self._goal = goal

    @property
    def pose(self):
        return self.poses[-1]

    def run(self, planner, seconds, until=lambda pose: False):
        """Return the last report. A planner is a command, or a function of time and pose."""
        for _ in range(round(seconds * RATE)):
            self._tick(planner)
            if until(self.pose):
                break
        return self.reports[-1]

    def clearance(self, outlines):
        return geometry.from_walls(self.robot["radius"], np.array(self.poses), outlines)

    def _tick(self, planner):
        tick, robot = len(self.reports), self.robot
        time, pose = tick / RATE, self.pose
        signs = self.random.choice([-1, 1], 3)
        state = self._odometry + signs * robot.get("state_error", 0)
        self._measured.append(state)
        self.filter.localise(time, 0, map_to_odom(pose + self.error(self.way), self._odometry))
        if tick % 2 == 0 and "laser" in robot:
            self._scan(time)
        if self._goal and not tick:
            self.certificate = self.filter.set_goal(*self._goal, state=state)
        wish = planner(time, pose) if callable(planner) else planner
        self.reports += self.filter.step(time, [state], [wish])

        self._under_way.append(self.reports[-1].command)
        v, omega = self._under_way.popleft()
        limits = robot["limits"]
        top = (limits["max"] if isinstance(limits, dict) else limits)[0]
        slip, veer = np.divide(robot.get("disturbance", [0, 0]), [top, 1])
        applied = [v * (1 + slip), omega + veer * (-1) ** (tick // 14)]
        self.poses.append(geometry.arc(pose, applied, [1 / RATE])[0])
        counted = [self._scale * applied[0], applied[1]]
        self._odometry = geometry.arc(self._odometry, counted, [1 / RATE])[0]
        self.way += abs(applied[0]) / RATE

    def _scan(self, time):
        """A swept scan began two ticks ago."""
        is_swept = self.is_swept and len(self._measured) == 3
        recent = np.array(self.poses[-3:] if is_swept else self.poses[-1:] * 3)
        shares = 2 * np.arange(_BEAMS) / _BEAMS
        x, y, theta = (np.interp(shares, range(3), column) for column in recent.T)
        angles = self.view * (np.arange(_BEAMS) / _BEAMS - 0.5)
        ranges = cast((x + 1j * y)[:, None], theta + angles, self.seen)
        ranges += self.random.normal(0, self.noise, _BEAMS)
        message = SimpleNamespace(
            angle_min=angles[0],
            angle_increment=self.view / _BEAMS,
            time_increment=_SWEEP / _BEAMS if is_swept else 0.0,
            range_min=0.05,
            range_max=_REACH,
            ranges=ranges,
        )
        first = self._measured[0 if is_swept else -1]
        self.filter.sense(time - _SWEEP if is_swept else time, 0, first, message)


def along(y, speed):
    """Return a planner that keeps to a line."""
    return lambda _, pose: [speed, np.clip(-4 * (pose[1] - y) - 2.5 * pose[2], -1.5, 1.5)]


def gap_share(folder, error, *, depth, spare=0.1, speed=0.5, with_map=True, seed=0, **settings):
    """Return the mean command through a gap over the planner's, the clearance, and the drive.

    The real walls are off the mapped ones by up to a cell, and six discs are on no map.
    """
    random = np.random.default_rng(seed)
    half = settings.get("radius", TURTLEBOT["radius"]) + spare
    real = [*ROOM, (4, 0, 4 + depth, 3 - half), (4, 3 + half, 4 + depth, 6)]
    mapped = (np.array(real) + random.uniform(-0.025, 0.025, (len(real), 4))).clip(0)
    places = random.uniform([0.8, 0.8], [3.2, 2], (6, 2)) + [[0, 0], [0, 3.2], [5.5, 0]] * 2
    seen = [*map(outline, real), *(pole(x, y, 0.2) for x, y in places)]
    drive = Drive(
        folder, seen, mapped if with_map else None, (2, 3, 0), error, seed=seed, **settings
    )
    end = 4.5 + depth
    drive.run(along(3, speed), 10 + 8 * depth, lambda pose: pose[0] > end)
    x = np.array(drive.poses)[:, 0]
    speeds = [report.command[0] for report in drive.reports]
    within = x[1:] > 3.5
    share = float(np.mean(speeds, where=within)) / speed if x[-1] > end else 0.0
    return share, drive.clearance(seen), drive
