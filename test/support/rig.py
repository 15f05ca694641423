"""A base in closed loop with sensors that cast rays of their own, through the public `Filter`."""

import itertools
import math
from types import SimpleNamespace

import numpy as np

from ptcbf_ros import Filter
from support import geometry
from support.sensing import cloud, scan

RATE = 25


def cast(origin, angles, walls):
    """Return how far each ray goes. Walls are lines through [x, y] points."""
    ends = [pair for wall in walls for pair in itertools.pairwise(wall)]
    if not ends:
        return np.full(len(angles), np.inf)
    a, b = (np.array(side) @ [1, 1j] - origin for side in zip(*ends, strict=True))
    rays = np.exp(-1j * np.asarray(angles))[:, None]
    with np.errstate(all="ignore"):
        share = (a * rays).imag / ((a - b) * rays).imag
        ranges = ((a + share * (b - a)) * rays).real
    return np.where((share >= 0) & (share <= 1) & (ranges > 0), ranges, np.inf).min(axis=1)


def pole(x, y, radius):
    angles = np.linspace(0, math.tau, 9)
    return np.column_stack([x + radius * np.cos(angles), y + radius * np.sin(angles)]).tolist()


class Sensor(SimpleNamespace):
    """`pose` is its mount, and it reports on every so many ticks."""

    def parameters(self):
        return {f"{self.name}.{key}": value for key, value in self.settings.items()}

    def eye(self, pose):
        x, y, *_, yaw = self.settings["pose"]
        return complex(*pose[:2]) + complex(x, y) * np.exp(1j * pose[2]), pose[2] + yaw


class Laser(Sensor):
    """`edit(time, ranges, angles)` spoils a scan, and `close` is sent for what is too close."""

    def __init__(self, name="scan", pose=(0, 0, 0), settings=(), **options):
        usual = {"view": math.tau, "blind": 0.12, "reach": 8.0, "noise": 0.0, "close": 0.0}
        usual |= {"every": 5, "edit": None, "random": np.random.default_rng(0)}
        own = {"enabled": True, "pose": list(pose), **dict(settings)}
        super().__init__(name=name, settings=own, **usual | options)

    def message(self, time, pose, walls):
        count, (eye, heading) = round(math.degrees(self.view)), self.eye(pose)
        angles = self.view * (np.arange(count) / count - 0.5)
        ranges = cast(eye, heading + angles, walls) + self.random.normal(0, self.noise, count)
        ranges[ranges > self.reach] = np.inf
        ranges[ranges < self.blind] = self.close
        if self.edit:
            self.edit(time, ranges, angles)
        shape = {"angle_min": angles[0], "angle_increment": self.view / count}
        return scan(ranges, range_min=self.blind, range_max=self.reach, **shape)


class Camera(Sensor):
    """It looks level over a floor, and leaves out what is too close. All walls are `tall` m high.

    With `low`, the first wall is that high instead, and has a flat top 0.3 m deep.
    """

    def __init__(self, height=0.3, settings=(), **options):
        usual = {"blind": 0.3, "every": 5, "tall": 1.7, "low": None, "floor": True}
        own = {"enabled": True, "pose": [0.1, 0, height, 0, 0, 0], "min_height": 0.04}
        super().__init__(name="cloud", settings=own | dict(settings), **usual | options)

    def message(self, time, pose, walls):
        angles, (eye, heading) = np.radians(np.arange(-43, 43.1, 0.7)), self.eye(pose)
        slopes, height = np.tan(np.radians(np.arange(-29, 29.1, 1.3))), self.settings["pose"][2]
        with np.errstate(all="ignore"):
            ground = np.where(slopes < 0, -height / slopes, np.inf)[:, None]
            ranges = np.broadcast_to(ground if self.floor else np.inf, (len(slopes), len(angles)))
            for k, wall in enumerate(walls):
                top = self.low if self.low and not k else self.tall
                face = cast(eye, heading + angles, [wall])
                lid = np.broadcast_to(((top - height) / slopes)[:, None], ranges.shape)
                level = height + slopes[:, None] * face
                hit = np.where((level <= top) & (level >= 0), face, np.inf)
                hit = np.where((top < height) & (lid > face) & (lid < face + 0.3), lid, hit)
                ranges = np.minimum(ranges, hit)
            points = ranges * np.array(
                np.broadcast_arrays(np.cos(angles), np.sin(angles), slopes[:, None])
            )
        seen = points[:, (points[0] >= self.blind) & (ranges < 6)].T
        return cloud(seen) if len(seen) else cloud([], width=0)


class Rig:
    """`walls` and a command may be functions of the time and the true pose."""

    def __init__(self, walls, *sensors, start=(0, 0, 0), slip=0.0, **parameters):
        """The odometry takes each move for 1 + `slip` times what it is."""
        self.walls, self.sensors, self.slip = walls, sensors or (Laser(),), slip
        given = {name.replace("__", "."): value for name, value in parameters.items()}
        given = {"rate": RATE, "sources": [each.name for each in self.sensors]} | given
        for sensor in self.sensors:
            given = sensor.parameters() | given
        self.filter, self.ticks = Filter.from_parameters(given), 0
        self.poses, self.odometry, self.reports = (
            [np.array(start, float)],
            np.array(start, float),
            [],
        )

    @property
    def time(self):
        return self.ticks / RATE

    @property
    def pose(self):
        return self.poses[-1]

    def drive(self, command, seconds):
        """Return the last report."""
        for _ in range(round(seconds * RATE)):
            time, pose = self.time, self.pose
            for sensor in self.sensors:
                if self.ticks % sensor.every == 0:
                    walls = self.walls(time, pose) if callable(self.walls) else self.walls
                    message = sensor.message(time, pose, walls)
                    self.filter.sense(time, 0, self.odometry, message, sensor.name)
            wish = command(time, pose) if callable(command) else command
            self.reports += self.filter.step(time, [self.odometry], [wish])
            sent, self.ticks = self.reports[-1].command, self.ticks + 1
            self.poses.append(geometry.arc(pose, sent, [1 / RATE])[0])
            self.odometry = geometry.arc(self.odometry, sent * (1 + self.slip), [1 / RATE])[0]
        return self.reports[-1]

    def clearance(self, shape, walls=None):
        return geometry.from_walls(shape, np.array(self.poses), walls or self.walls)
