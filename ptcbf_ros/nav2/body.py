"""A robot's outline and sensors, from Nav2's local costmap and its collision monitor."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from ptcbf_ros.barriers.footprint import Footprint
from ptcbf_ros.fields import InputError
from ptcbf_ros.nav2.source import Nav2File, Section, topic_name
from ptcbf_ros.sensors.base import MOST_SOURCES
from ptcbf_ros.settings.sensors import read_corners
from ptcbf_ros.settings.table import BUILT_IN_SOURCES

_FLOOR = 0.05  # m
_COSTMAP_TYPES = {"": "scan", "LaserScan": "scan", "PointCloud2": "cloud"}
_MONITOR_TYPES = {"": "scan", "scan": "scan", "pointcloud": "cloud", "range": "range"}


class _Sensor(NamedTuple):
    name: str
    kind: str | None
    topic: str
    low: float | None = None
    high: float | None = None
    blind: float | None = None


def add_outline(file: Nav2File) -> None:
    """As in Nav2, a footprint wins over a radius."""
    file.heading("Its outline.")
    for costmap in map(file.node, ("local_costmap", "global_costmap")):
        if costmap.values.get("footprint") not in (None, "", "[]", []):
            try:
                corners = read_corners(costmap.values["footprint"], "footprint")
                Footprint.polygon(corners, "footprint")
            except InputError:
                file.require("footprint", f"that of {costmap.name} is not a list of corners")
            else:
                padding, origin = _padding(file, costmap)
                padded = [[_padded(value, padding) for value in corner] for corner in corners]
                file.put("footprint", str(padded), origin)
            return
        if (radius := costmap.number("robot_radius") or 0.0) > 0:
            padding, origin = _padding(file, costmap)
            file.put("radius", radius + padding, origin)
            return
    file.require("radius", "the radius of a circle round the robot, in m")


def _padding(file: Nav2File, costmap: Section) -> tuple[float, str]:
    """Return the padding in m, and a remark for the outline. The margin covers Nav2's default."""
    padding = costmap.number("footprint_padding")
    if padding is not None and padding > 0:
        return padding, f"From {costmap.name}, with its footprint_padding of {padding:g} m."
    if padding != 0 and "footprint_padding" in costmap.values:
        file.doubts.append(
            f"the outline: {costmap.name}.footprint_padding is no positive number, and is left out"
        )
    return 0.0, f"From {costmap.name}."


def _padded(coordinate: float, padding: float) -> float:
    """Return a corner's x or y, moved away from the axis as Nav2 moves it."""
    if not coordinate:
        return coordinate
    return round(coordinate + math.copysign(padding, coordinate), 6)


def add_sensors(file: Nav2File) -> None:
    sensors: dict[str, _Sensor] = {}
    for sensor in (
        *_of_costmap(file.node("local_costmap")),
        *_of_monitor(file.node("collision_monitor")),
    ):
        if sensor.kind and sensor.topic and len(sensors) < MOST_SOURCES:
            sensors.setdefault(sensor.topic.lstrip("/"), sensor)
        else:
            file.missing.append(
                f"the topic or the type of the source {sensor.name}; it is left out"
            )
    if not sensors:
        file.missing.append("a sensor: without one, the filter sees only the map")
        return
    file.heading("Its sensors. Their mounts come from TF.")
    kinds = [str(sensor.kind) for sensor in sensors.values()]
    counts = (kinds[: k + 1].count(kind) for k, kind in enumerate(kinds))
    names = [
        kind if count == 1 and kind in BUILT_IN_SOURCES else f"{kind}_{count}"
        for kind, count in zip(kinds, counts, strict=True)
    ]
    if others := [name for name in names if name not in BUILT_IN_SOURCES]:
        file.put("sources", others)
    for name, sensor in zip(names, sensors.values(), strict=True):
        file.put(*((f"{name}.type", sensor.kind) if name in others else (f"{name}.enabled", True)))
        file.put(f"{name}.topic", sensor.topic)
        if sensor.blind and sensor.blind > 0:
            file.put(f"{name}.min_range", sensor.blind)
        if sensor.kind == "cloud":
            low = max(sensor.low or 0.0, _FLOOR)
            file.put(f"{name}.min_height", low, "Lower points are floor.")
            if sensor.high and sensor.high > low:
                file.put(f"{name}.max_height", sensor.high)
    if "scan" in kinds:
        file.missing.append(
            "what the laser sends for no return: if it is zero, as on a TurtleBot 3, add"
            " 'scan.zero_means: free'"
        )


def _of_costmap(costmap: Section) -> Iterator[_Sensor]:
    for layer in map(costmap.part, costmap.names("plugins") or ["obstacle_layer"]):
        if layer.values.get("enabled") is False:
            continue
        for source in map(layer.part, layer.names("observation_sources")):
            if source.values.get("marking") is not False:
                yield _Sensor(
                    source.name,
                    _COSTMAP_TYPES.get(source.text("data_type")),
                    source.topic("topic"),
                    source.number("min_obstacle_height"),
                    source.number("max_obstacle_height"),
                    source.number("obstacle_min_range"),
                )
        for topic in layer.names("topics") if "RangeSensor" in layer.text("plugin") else ():
            yield _Sensor(topic, "range", topic_name(topic))


def _of_monitor(monitor: Section) -> Iterator[_Sensor]:
    for source in map(monitor.part, monitor.names("observation_sources")):
        if source.values.get("enabled") is not False:
            yield _Sensor(
                source.name,
                _MONITOR_TYPES.get(source.text("type")),
                source.topic("topic") if "topic" in source.values else "scan",
                source.number("min_height"),
                source.number("max_height"),
                source.number("min_range"),
            )
