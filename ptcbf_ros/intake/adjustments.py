"""The footprint and the speed limit that come on topics."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.barriers.footprint import MOST_CORNERS, Footprint
from ptcbf_ros.fields import InputError
from ptcbf_ros.input_sets.ball import Ball
from ptcbf_ros.input_sets.box import Box
from ptcbf_ros.intake.ports import Port
from ptcbf_ros.models.mobile_base import top_speed
from ptcbf_ros.robot import Fleet, Robot, require_base, with_sources
from ptcbf_ros.sensors.frames import Frames
from ptcbf_ros.sensors.motion import finite, sent_at
from ptcbf_ros.settings.values import Settings

NO_LIMIT = (math.inf, 1.0)

_JITTER = 0.005  # m. A footprint that has been through TF and back differs by up to this.
_SLOWEST = 1e-3  # m/s. A lower limit stops the robot.


class Adjustments:
    """Each holds until the next good message. Until the first, the parameters do."""

    def __init__(self, settings: Settings, fleet: Fleet, frames: Callable[[], Frames]) -> None:
        self._frames = frames
        self.footprint: Footprint | None = None
        self._speed, self._share = NO_LIMIT
        self.refusals: dict[str, str] = {}
        """Why the latest message on a topic was not taken."""
        self.ports: list[Port] = []
        for name, types, take in (
            ("footprint", ("geometry_msgs/PolygonStamped", "geometry_msgs/Polygon"), self._outline),
            ("speed_limit", ("nav2_msgs/SpeedLimit", "std_msgs/Float64"), self._limit),
        ):
            if topic := settings.text(field := f"{name}_topic"):
                require_base(fleet.robots[0].model, field)
                if fleet.alone:
                    raise InputError(f"{field}: in a fleet, neighbours rely on fixed values")
                handle = partial(self._take, name, take)
                self.ports.append(Port(topic, types, handle, name, lossless=True))

    @property
    def stop(self) -> str:
        """Why the robot has to stand, if it has to."""
        return "the speed limit is 0" * (self._speed < _SLOWEST)

    @property
    def speed_limit(self) -> tuple[float, float]:
        """In m/s, and as a share of the robot's own limits."""
        return self._speed, self._share

    def limited(self, fleet: Fleet) -> Fleet:
        """Return a fleet under the speed limit. It is the same one if that restricts nothing."""
        robot = fleet.robots[0]
        if self.speed_limit == NO_LIMIT or (
            self._share == 1 and self._speed >= top_speed(robot.limits)
        ):
            return fleet
        return replace(fleet, robots=(_slowed(robot, max(self._speed, _SLOWEST), self._share),))

    def _take(
        self, name: str, take: Callable[[Any, float], bool], message: Any, now: float
    ) -> bool:
        self.refusals.pop(name, None)
        try:
            if isinstance(message, InputError):
                raise message
            return take(message, now)
        except InputError as error:
            self.refusals[name] = f"bad {name}: {error}; the last one holds"
            return False

    def _outline(self, message: Any, now: float) -> bool:
        points = fields.items(getattr(message, "polygon", message).points, "points", MOST_CORNERS)
        corners = np.reshape([finite(p, f"points[{k}]") for k, p in enumerate(points)], (-1, 3)).T
        if hasattr(message, "header") and (frame := message.header.frame_id.lstrip("/")):
            corners = (
                self._frames().from_robot(frame, sent_at(message, now)).inverse().apply(corners)
            )
        new = Footprint.polygon(corners[:2].T, "points")
        old = self.footprint
        is_alike = old and len(old.corners) == len(new.corners)
        if old and is_alike and np.abs(old.corners - new.corners).max() <= _JITTER:
            return False
        self.footprint = new
        return True

    def _limit(self, message: Any, now: float) -> bool:
        before, speed, share = (self._speed, self._share), math.inf, 1.0
        if hasattr(message, "data"):
            speed = speed if message.data == speed else fields.number(message.data, "data", low=0)
        elif limit := fields.number(message.speed_limit, "speed_limit", low=0):  # 0 lifts it.
            speed, share = (speed, min(limit / 100, 1.0)) if message.percentage else (limit, share)
        self._speed, self._share = speed, max(share, _SLOWEST)
        return before != (self._speed, self._share)


def with_footprint(fleet: Fleet, footprint: Footprint | None) -> Fleet:
    """Return the fleet of one robot with another outline, if there is one."""
    if footprint is None:
        return fleet
    (robot,) = fleet.robots
    robot = with_sources(replace(robot, footprint=footprint), robot.sources)
    return replace(fleet, robots=(robot,))


def _slowed(robot: Robot, speed: float, share: float) -> Robot:
    """Return a base with a share of its limits, and no faster than `speed`.

    Its slip is a share of its speed, so its disturbance shrinks alike.
    """
    limits, factors = robot.limits, np.full(len(robot.model.inputs), share)
    factors[:-1] = min(share, speed / top_speed(limits))
    limits = (
        Box(limits.lower * factors, limits.upper * factors)
        if isinstance(limits, Box)
        else Ball(limits.outer_radius * float(factors[0]), len(factors))
    )
    disturbance = tuple(d * float(factors[0]) for d in robot.uncertainty.disturbance[:-1])
    uncertainty = replace(
        robot.uncertainty, disturbance=(*disturbance, *robot.uncertainty.disturbance[-1:])
    )
    return replace(robot, limits=limits, uncertainty=uncertainty)
