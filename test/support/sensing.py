"""Messages from sensors, and a supervised base that takes them. It needs no ROS."""

import math
from types import SimpleNamespace

import numpy as np

from ptcbf_ros.sensors.frames import Frames, Tree
from ptcbf_ros.sensors.image import seen_outright
from ptcbf_ros.settings.fleet import read_fleet
from ptcbf_ros.settings.values import Settings
from ptcbf_ros.supervision.supervisor import Supervisor


def fleet(**parameters):
    """Return the fleet for a node's parameters, with __ in place of each dot."""
    given = {name.replace("__", "."): value for name, value in parameters.items()}
    return read_fleet(Settings("filter", given))[0]


def scan(ranges, frame="base_link", **changes):
    fields = {"angle_min": 0.0, "range_min": 0.1, "range_max": 8.0, "ranges": ranges}
    fields["angle_increment"] = math.tau / max(1, len(ranges))
    return SimpleNamespace(header=SimpleNamespace(frame_id=frame), **fields | changes)


def cloud(points, kind="<f4", rows=1, padding=0, **changes):
    """The fields are in the order z, intensity, x, y, and each row ends in `padding` bytes."""
    size, table = np.dtype(kind).itemsize, np.reshape(points, (rows, -1, 3))
    packed = np.insert(table[:, :, [2, 0, 1]], 1, 7, axis=2).astype(kind)
    fields = {
        "fields": [
            SimpleNamespace(name=name, offset=k * size, datatype={4: 7, 8: 8}[size])
            for k, name in enumerate(("z", "intensity", "x", "y"))
        ],
        "data": b"".join(row.tobytes() + bytes(padding) for row in packed),
        "height": rows,
        "width": table.shape[1],
        "point_step": 4 * size,
        "row_step": 4 * size * table.shape[1] + padding,
        "is_bigendian": kind[0] == ">",
    }
    return SimpleNamespace(header=SimpleNamespace(frame_id="base_link"), **fields | changes)


def read(message, tree=None, **parameters):
    """Return the points in a message as rows, or the error."""
    name = "scan" if hasattr(message, "ranges") else "cloud"
    own = {f"{name}.{key}": value for key, value in {"enabled": True, **parameters}.items()}
    (source,) = fleet(radius=0, limits=[0.01, 1], **own).robots[0].sources
    seen = Frames(tree or Tree()).read(source, message, 0.0)
    if isinstance(seen, Exception) or seen.blindness:
        return getattr(seen, "blindness", seen)
    points = np.append(seen.points, seen.fences)
    return np.column_stack([points.real, points.imag])


class Base:
    """A base with a laser, whose inputs are given by hand."""

    def __init__(self, **parameters):
        self.fleet = fleet(**{"scan__enabled": True, **parameters})
        self.supervisor = Supervisor(self.fleet, state_timeout=0.5, command_timeout=0.5)
        self.now = 10.0

    def show(self, points, name="scan", age=0.0):
        """Hand it bare points, as complex numbers."""
        source = next(each for each in self.fleet.robots[0].sources if each.name == name)
        seen = seen_outright(np.array(points, dtype=complex), source)
        self.supervisor.receive_points(0, name, seen, self.now - age, self.now)

    def step(self, command, points=None, pose=(0, 0, 0), after=None):
        """Return the report of the next tick. Points are [x, y] in the robot's frame."""
        self.now = now = self.now + (after or self.fleet.period)
        if pose is not None:
            self.supervisor.receive_state(0, np.array(pose, dtype=float), now, now)
        if command is not None:
            self.supervisor.receive_command(0, np.array(command, dtype=float), now, now)
        if points is not None:
            self.show(np.reshape(points, (-1, 2)) @ np.array([1, 1j]))
        return self.supervisor.tick(now)[0]


def to_discs(centres, radius, rays):
    """Return the range along each ray from the origin to the first of these discs."""
    seen = np.array(centres)[:, None] / rays
    square = radius**2 - seen.imag**2
    ranges = np.where((square > 0) & (seen.real > 0), seen.real - np.sqrt(abs(square)), np.inf)
    return ranges.min(axis=0)
