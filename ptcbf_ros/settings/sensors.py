"""The sources and the masks that a node's parameters describe."""

import math
from typing import Any

from ptcbf_ros import fields
from ptcbf_ros.barriers.footprint import Footprint
from ptcbf_ros.fields import InputError
from ptcbf_ros.registry import kinds
from ptcbf_ros.scenario.document import parse_document
from ptcbf_ros.sensors.base import MEANINGS, Sensor, Source
from ptcbf_ros.sensors.masks import SensorMask
from ptcbf_ros.sensors.transform import Transform
from ptcbf_ros.settings.values import Settings

_MOST_CIRCLES = 32


def read_sources(settings: Settings) -> tuple[Source, ...]:
    """Return those that are enabled. The others are checked too, since they can be switched on."""
    masks = [_mask(settings, name) for name in settings.masks]
    used = tuple(mask for mask in masks if settings.flag(f"{mask.name}.enabled"))
    sources = [_source(settings, name, used) for name in settings.sources]
    return tuple(source for source in sources if settings.flag(f"{source.name}.enabled"))


def read_corners(value: Any, field: str) -> Any:
    """Return a list of [x, y] for either way of writing a polygon in a parameter."""
    if isinstance(value, str):
        try:
            return parse_document(value[:10_000])
        except InputError as error:
            raise InputError(f"{field}: {error}") from None
    if isinstance(value, list) and all(isinstance(corner, list) for corner in value):
        return value
    if not isinstance(value, list) or len(value) % 2:
        raise fields.refuse(field, value, '"[[x, y], ...]" or [x, y, x, y, ...]')
    return [value[k : k + 2] for k in range(0, len(value), 2)]


def read_discs(value: Any, field: str, most: int) -> list[tuple[complex, float]]:
    """Return the centres and radii in [x, y, radius, x, y, radius, ...]."""
    numbers = fields.items(value, field, most=3 * most)
    if len(numbers) % 3:
        raise fields.refuse(field, numbers, "x, y and radius of each disc in the plane")
    return [
        (
            complex(*(fields.number(numbers[i], f"{field}[{i}]") for i in (k, k + 1))),
            fields.positive(numbers[k + 2], f"{field}[{k + 2}]"),
        )
        for k in range(0, len(numbers), 3)
    ]


def _source(settings: Settings, name: str, masks: tuple[SensorMask, ...]) -> Source:
    kind = fields.choice(settings[f"{name}.type"], f"{name}.type", kinds(Sensor))
    sensor, pose = kinds(Sensor)[kind](), settings[f"{name}.pose"]
    mount = None if pose is None else Transform.parse(pose, f"{name}.pose")
    sensor.check(mount, f"{name}.pose")
    meanings: dict[str, Any] = {
        key: fields.choice(value, f"{name}.{key}", options)
        for key, options in MEANINGS.items()
        if (value := settings[f"{name}.{key}"]) is not None
    }
    return Source(
        name=name,
        sensor=sensor,
        topic=settings.text(f"{name}.topic") or name,
        timeout=settings.positive(f"{name}.timeout"),
        pose=mount,
        min_range=settings.non_negative(f"{name}.min_range"),
        masks=masks,
        **meanings | _heights(settings, name),
    )


def _mask(settings: Settings, name: str) -> SensorMask:
    field = f"{name}.circles"
    circles = read_discs(settings[field], field, _MOST_CIRCLES)
    shapes = [(center, Footprint.circle(radius, field)) for center, radius in circles]
    if (polygon := settings[field := f"{name}.polygon"]) not in (None, ""):
        shapes.append((0j, Footprint.polygon(read_corners(polygon, field), field)))
    if not shapes:
        raise InputError(f"{name}: a mask needs {name}.polygon or {name}.circles")
    frame = settings.text(f"{name}.frame").lstrip("/")
    return SensorMask(name=name, shapes=tuple(shapes), frame=frame, **_heights(settings, name))


def _heights(settings: Settings, name: str) -> dict[str, Any]:
    low, high = (
        default if settings[key] is None else fields.number(settings[key], key)
        for key, default in ((f"{name}.min_height", -math.inf), (f"{name}.max_height", math.inf))
    )
    if high <= low:
        raise fields.refuse(f"{name}.max_height", high, f"a number above min_height, {low:g}")
    return {"min_height": low, "max_height": high}
