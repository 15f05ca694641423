"""Reads a map or a mask in the format of Nav2's map server."""

import os
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ptcbf_ros import fields
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.scenario.document import read_document
from ptcbf_ros.world.grid import MOST_CELLS, RESOLUTIONS, Grid, Mask, Raster, check_size
from ptcbf_ros.world.zones import SCALE_KEYS, KeepoutMask, SpeedMask, SpeedScale, Zones

Result = TypeVar("Result")

_REQUIRED = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_MODES = ("trinary", "scale", "raw")
_FORMATS = ("PPM", "PNG", "BMP")  # Pillow counts PGM as PPM.
_UNKNOWN, _OCCUPIED = -1, 100
_GREY = 205  # Every map saver writes it for unknown, though Humble's thresholds read it as free.


def read_map(name: Any, folder: Path) -> Grid:
    """Return the map whose YAML file has this name, relative to the folder."""
    return _load(name, "map", folder, lambda raster: Grid(*raster))


def read_zones(top: Mapping[str, Any], folder: Path) -> Zones:
    """Return the masks that a scenario's top level names, relative to the folder."""
    zones = Zones()
    if top.get("keepout") is not None:
        zones.keepout = _load(top["keepout"], "keepout", folder, KeepoutMask.of)
    if top.get("speed_zones") is not None:
        zones.speed = _speed_mask(top["speed_zones"], "speed_zones", folder)
    return zones


def _speed_mask(value: Any, field: str, folder: Path) -> SpeedMask | None:
    if not isinstance(value, Mapping):
        return _load(value, field, folder, partial(_with_limits, SpeedScale()))
    fields.mapping(value, field, required=("mask",), optional=SCALE_KEYS)
    scale = SpeedScale.parse(dict(value), field)
    return _load(value["mask"], f"{field}.mask", folder, partial(_with_limits, scale))


def _with_limits(scale: SpeedScale, raster: Raster) -> SpeedMask | None:
    mask = SpeedMask.of(raster, scale)
    if mask is None and raster.occupancy.any():
        raise InputError(
            "none of its marked cells gives a speed limit; its mode has to be scale or raw, and"
            " base + multiplier * occupancy above 0 and at most 100 %"
        )
    return mask


def _load(name: Any, field: str, folder: Path, build: Callable[[Raster], Result]) -> Result:
    if not isinstance(name, str) or not name:
        raise fields.refuse(field, name, "the name of a map's YAML file")
    try:
        return build(_read(_file(name, folder)))
    except InputError as error:
        raise InputError(f"{field}: {name}: {error}") from None


def _file(name: str, folder: Path) -> Path:
    path = folder / os.path.expanduser(name)
    if not os.path.isfile(path):
        raise InputError(f"there is no file '{path}'")
    return path


def _read(path: Path) -> Raster:
    if path.suffix.lower() in (".pgm", ".png", ".bmp"):
        raise InputError("expected the map's YAML file, which names this image")
    top = read_document(path)
    if not isinstance(top, Mapping):
        raise fields.refuse("its content", top, f"a mapping (keys: {', '.join(_REQUIRED)}, mode)")
    for key in _REQUIRED:  # Other keys are ignored, as Nav2 ignores them.
        if key not in top:
            raise InputError(f"{key}: missing; it is required")
    mode = top.get("mode", _MODES[0])
    mode = fields.choice(mode.lower() if isinstance(mode, str) else mode, "mode", _MODES)
    if top["negate"] not in (0, 1):
        raise fields.refuse("negate", top["negate"], "0, 1, false or true")
    occupied = fields.number(top["occupied_thresh"], "occupied_thresh", 0, 1)
    free = fields.number(top["free_thresh"], "free_thresh", 0, occupied)
    origin = fields.vector(top["origin"], "origin", ("x", "y", "yaw"))
    resolution = fields.positive(top["resolution"], "resolution")
    fields.number(resolution, "resolution", *RESOLUTIONS)
    if not isinstance(top["image"], str) or not top["image"]:
        raise fields.refuse("image", top["image"], "the name of a PGM or PNG file")
    levels, white, opaque = _pixels(top["image"], path.parent)
    shades = np.arange(white + 1) / white
    if mode == "raw":
        values = np.rint(shades * 255)
        values[values > _OCCUPIED] = _UNKNOWN
    else:
        values = _thresholded(shades if top["negate"] else 1 - shades, free, occupied, mode)
        if mode == "trinary" and not top["negate"]:
            values[(np.rint(shades * 255) == _GREY) & (values == 0)] = _UNKNOWN
    occupancy = values.astype(np.int8)[levels]
    if opaque is not None and mode != "raw":
        occupancy[~opaque] = _UNKNOWN
    return Raster(occupancy[::-1], resolution, origin)


def _thresholded(chances: Array, free: float, occupied: float, mode: str) -> Array:
    between = np.rint(_OCCUPIED * (chances - free) / ((occupied - free) or 1.0))
    values = np.where(chances < free, 0, between if mode == "scale" else _UNKNOWN)
    return np.where(chances > occupied, _OCCUPIED, values)


def _pixels(name: str, folder: Path) -> tuple[NDArray[Any], int, Mask | None]:
    """Return each pixel's level, the level of white, and which pixels are opaque if not all."""
    from PIL import Image  # Only a scenario with a map needs it.

    try:
        path = _file(name, folder)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(path, formats=_FORMATS)
        with image:
            check_size(*image.size, "its size")
            if image.mode.startswith("I"):
                return np.asarray(image).astype(np.uint16), 2**16 - 1, None
            if image.mode == "L" and "transparency" not in image.info:
                return np.asarray(image), 255, None
            colours = np.asarray(image.convert("RGBA"))
            return colours[..., :3].sum(axis=2, dtype=np.uint16), 3 * 255, colours[..., 3] == 255
    except Image.DecompressionBombError:
        raise InputError(f"image: '{name}' has more than {MOST_CELLS:,} cells") from None
    except InputError as error:
        raise InputError(f"image: {error}") from None
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(f"image: '{name}' is not a whole PGM or PNG file ({error})") from None
