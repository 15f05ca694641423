"""One input of a node."""

from collections.abc import Callable
from typing import Any, NamedTuple

from ptcbf_ros.sensors.base import Source

Handler = Callable[[Any, float], bool]
"""Takes a message or an InputError, and the time. Returns whether the filter has to tick now."""


class Port(NamedTuple):
    topic: str
    types: tuple[str, ...]
    """As package/Type. The first that is installed is taken, unless the publisher has another."""
    handle: Handler
    role: str
    robot: int = 0
    name: str = ""
    """For a source, its name."""
    lossless: bool = False
    """Whether best effort will not do, because its messages are large or are sent only once."""

    @classmethod
    def of_source(cls, source: Source, prefix: str, robot: int, handle: Handler) -> "Port":
        sensor, topic = source.sensor, prefix + source.topic
        return cls(topic, (sensor.message,), handle, "points", robot, source.name, sensor.lossless)
