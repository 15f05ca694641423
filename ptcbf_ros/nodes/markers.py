"""What RViz shows: goals, tubes, obstacles, footprints, and where both commands lead."""

import cmath
from typing import Any

import numpy as np
from geometry_msgs.msg import Point
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.nodes.runtime import ManagedNode
from ptcbf_ros.report import Report
from ptcbf_ros.sensors.frames import Frames
from ptcbf_ros.supervision.supervisor import Supervisor

_COLOURS = {
    "goal": (0.1, 0.8, 0.2),
    "tube": (0.2, 0.6, 1.0),
    "obstacles": (1.0, 0.2, 0.2),
    "sensed": (1.0, 0.2, 0.2),
    "footprint": (0.9, 0.9, 0.9),
    "nominal_command": (1.0, 0.6, 0.0),
    "safe_command": (0.1, 0.8, 0.2),
}
_CIRCLE = np.exp(1j * np.linspace(0, 2 * np.pi, 33))
_HORIZON = np.linspace(0, 1, 11)  # s
# Each point is a Python object, and building them delays the next tick. So the nearest are shown.
_MOST_POINTS = 360
_MOST_DISCS = 20


class Markers:
    """Nothing is built while nobody listens."""

    def __init__(self, node: ManagedNode, supervisor: Supervisor, frames: list[Frames]) -> None:
        self._supervisor, self._frames = supervisor, frames
        self._publisher = node.advertise(MarkerArray, "~/markers")

    def publish(self, reports: list[Report], now: float) -> None:
        if not self._publisher.get_subscription_count():
            return
        markers = [Marker(action=Marker.DELETEALL)]
        for i, (robot, track) in enumerate(
            zip(self._supervisor.fleet.robots, self._supervisor.tracks, strict=True)
        ):
            if robot.model.planar and track.measured:
                for name, points in self._shapes(i, track.at(now), reports[i], now).items():
                    markers.append(_marker(name, i, self._frames[i].odometry, points))
        self._publisher.publish(MarkerArray(markers=markers))

    def _shapes(self, i: int, state: Array, report: Report, now: float) -> dict[str, Points]:
        """Return each shape's points, in pairs for the lines."""
        supervisor, position = self._supervisor, complex(*state[:2])
        robot, shapes = supervisor.fleet.robots[i], {}
        corners = robot.footprint.corners
        outline = np.append(corners, corners[0]) * cmath.rect(1, state[2])
        shapes["footprint"] = _lines(
            position + (outline if len(corners) > 1 else robot.footprint.radius * _CIRCLE)
        )
        commands, nominal = {"safe_command": report.command}, supervisor.commands[i]
        if nominal.value is not None and not nominal.fault(now):
            commands["nominal_command"] = nominal.value
        for name, command in commands.items():
            path = np.array([robot.model.advance(state, command, t) for t in _HORIZON])
            shapes[name] = _lines(path[:, 0] + 1j * path[:, 1])

        active = supervisor.filter.goals.get(i)
        if active and isinstance(goal := active.tube.task.goal, Disc):
            shapes["goal"] = _circle(goal)
            if extent := active.tube.extent(report.reading):
                shapes["tube"] = _circle(Disc(goal.center, extent))
        if discs := sorted(supervisor.fleet.obstacles, key=lambda disc: -disc.depth(state)):
            shapes["obstacles"] = np.concatenate([_circle(disc) for disc in discs[:_MOST_DISCS]])
        if i in supervisor.perceptions and (sightings := supervisor.perceptions[i].sightings()):
            points = np.concatenate([sighting.in_odometry() for sighting in sightings])
            shapes["sensed"] = points[np.argsort(np.abs(points - position))[:_MOST_POINTS]]
        return {name: p for name, p in shapes.items() if len(p) and np.isfinite(p).all()}


def _lines(path: Points) -> Points:
    return np.repeat(path, 2)[1:-1]


def _circle(disc: Disc) -> Points:
    return _lines(complex(*disc.center) + disc.radius * _CIRCLE)


def _marker(name: str, robot: int, frame: str, points: Points) -> Any:
    """Its stamp is zero, which makes RViz use the newest transform."""
    r, g, b = _COLOURS[name]
    marker = Marker(ns=name, id=robot, color=ColorRGBA(r=r, g=g, b=b, a=1.0))
    marker.header.frame_id, marker.lifetime.sec = frame, 1
    marker.type = Marker.POINTS if name == "sensed" else Marker.LINE_LIST
    marker.scale.x = 0.02
    marker.scale.y = 0.02 if name == "sensed" else 0.0
    marker.points = [Point(x=point.real, y=point.imag) for point in points.tolist()]
    return marker
