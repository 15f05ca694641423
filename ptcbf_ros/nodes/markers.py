"""What RViz shows: goals, routes, tubes, obstacles, people, and where both commands lead."""

import cmath
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, PoseStamped
from nav_msgs.msg import Path
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.nodes.runtime import ManagedNode
from ptcbf_ros.nodes.wire import to_stamp
from ptcbf_ros.report import Report
from ptcbf_ros.sensors.frames import Frames
from ptcbf_ros.supervision.supervisor import Supervisor
from ptcbf_ros.world.people import RADIUS, Tracks
from ptcbf_ros.world.poses import from_frame

_COLOURS = {
    "goal": (0.1, 0.8, 0.2),
    "funnel": (0.2, 0.6, 1.0),
    "tube": (0.2, 0.6, 1.0),
    "obstacles": (1.0, 0.2, 0.2),
    "sensed": (1.0, 0.2, 0.2),
    "people": (0.9, 0.3, 0.9),
    "footprint": (0.9, 0.9, 0.9),
    "nominal_command": (1.0, 0.6, 0.0),
    "safe_command": (0.1, 0.8, 0.2),
}
_CIRCLE = np.exp(1j * np.linspace(0, 2 * np.pi, 33))
_HORIZON = np.linspace(0, 1, 11)  # s
# Each point is a Python object, and building them delays the next tick. So the nearest are shown.
_MOST_POINTS = 360
_MOST_DISCS = 20
_MOST_PLACES = 60


class Markers:
    """Nothing is built while nobody listens."""

    def __init__(self, node: ManagedNode, supervisor: Supervisor, frames: list[Frames]) -> None:
        self._supervisor, self._frames = supervisor, frames
        self._publisher = node.advertise(MarkerArray, "~/markers")
        single = len(frames) == 1
        self._routes = {
            i: node.advertise(Path, "~/route" if single else f"~/{robot.name}/route")
            for i, robot in enumerate(supervisor.fleet.robots)
            if robot.model.planar and (single or supervisor.fleet.obstacles or supervisor.fleet.map)
        }

    def publish(self, reports: list[Report], now: float) -> None:
        for i, publisher in self._routes.items():
            if publisher.get_subscription_count():
                publisher.publish(_path(self._frames[i].odometry, self._route(i)[0], now))
        if not self._publisher.get_subscription_count():
            return
        markers = [Marker(action=Marker.DELETEALL)]
        for i, (robot, track) in enumerate(
            zip(self._supervisor.fleet.robots, self._supervisor.tracks, strict=True)
        ):
            if robot.model.planar and track.measured:
                for name, points in self._shapes(
                    i, self._supervisor.state_at(i, now), reports[i], now
                ).items():
                    markers.append(_marker(name, i, self._frames[i].odometry, points))
        self._publisher.publish(MarkerArray(markers=markers))

    def _route(self, robot: int) -> tuple[Points, Array]:
        """Return some of the places ahead on a robot's route, and the funnel's width at each."""
        own = self._supervisor.filter
        route = active.tube.route() if (active := own.goals.get(robot)) else None
        if (follower := own.timekeeper.follower(robot)) and follower.goal:
            route = follower.itinerary.outline(own.fleet.body(robot), own.timekeeper.time)
        if not route:
            return np.zeros(0, dtype=complex), np.zeros(0)
        places, widths = route
        chosen = np.unique(np.linspace(0, len(places) - 1, _MOST_PLACES).astype(int))
        return places[chosen], widths[chosen]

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
        places, widths = self._route(i)
        if len(places) > 1:
            sides = 1j * widths * np.exp(1j * np.angle(np.gradient(places)))
            shapes["funnel"] = np.append(_lines(places + sides), _lines(places - sides))
        if discs := sorted(
            supervisor.fleet.obstacles_of(robot), key=lambda disc: -disc.depth(state)
        ):
            shapes["obstacles"] = np.concatenate([_circle(disc) for disc in discs[:_MOST_DISCS]])
        if sightings := supervisor.sightings(i):
            points = np.concatenate([sighting.places() for sighting in sightings])
            shapes["sensed"] = points[np.argsort(np.abs(points - position))[:_MOST_POINTS]]
        if i in supervisor.perceptions:
            tracks = supervisor.perceptions[i].tracker.tracks(now)
            shapes["people"] = _people(tracks, supervisor.localisations[i].frame, position)
        return {name: p for name, p in shapes.items() if len(p) and np.isfinite(p).all()}


def _lines(path: Points) -> Points:
    return np.repeat(path, 2)[1:-1]


def _circle(disc: Disc) -> Points:
    return _lines(complex(*disc.center) + disc.radius * _CIRCLE)


def _people(tracks: Tracks, frame: Array, position: complex) -> Points:
    """Return a ring for each of the nearest that move, and a line to where they are in a second."""
    moving = tracks.velocities != 0
    places = from_frame(tracks.places[moving], frame)
    ends = from_frame((tracks.places + tracks.velocities)[moving], frame)
    chosen = np.argsort(np.abs(places - position))[:_MOST_DISCS, None]
    rings = places[chosen] + RADIUS * _lines(_CIRCLE[::4])
    return np.hstack([rings, places[chosen], ends[chosen]]).ravel()


def _path(frame: str, places: Points, now: float) -> Any:
    path = Path()
    path.header.frame_id, path.header.stamp = frame, to_stamp(now)
    for place in places.tolist():
        pose = PoseStamped(header=path.header)
        pose.pose.position.x, pose.pose.position.y = place.real, place.imag
        path.poses.append(pose)
    return path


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
