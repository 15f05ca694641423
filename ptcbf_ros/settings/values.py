"""The values of one node's parameters, and the checks on each."""

import difflib
from collections.abc import Collection, Mapping
from typing import Any

from ptcbf_ros import fields
from ptcbf_ros.fields import InputError
from ptcbf_ros.sensors.base import MOST_SOURCES
from ptcbf_ros.sensors.masks import MOST_MASKS
from ptcbf_ros.settings.table import (
    BUILT_IN_SOURCES,
    FAMILIES,
    MASK,
    NAV2_NAMES,
    SOURCE,
    TABLES,
    Parameter,
    source_table,
)

_OF_ROS = ("use_sim_time", "start_type_description_service", "qos_overrides")


class Settings:
    """Whole numbers do for real ones, and an empty list counts as not set."""

    def __init__(self, kind: str, overrides: Mapping[str, Any]) -> None:
        self._kind, self._overrides = kind, overrides
        given = {k: v for k, v in overrides.items() if not is_unset(v)}
        listed = _names(given.get("sources"), "sources", MOST_SOURCES, ())
        given = {f"{name}.enabled": True for name in listed} | given
        self.sources = list(dict.fromkeys([*BUILT_IN_SOURCES, *listed]))
        self.masks = _names(given.get("masks"), "masks", MOST_MASKS, (*self.sources, "map"))
        sources = {k: v for name in self.sources for k, v in source_table(name).items()}
        sources |= {f"{name}.{k}": v for name in self.masks for k, v in MASK.items()}
        members = {
            name: Parameter(None, "See docs/scenarios.md.")
            for name in given
            if name.partition(".")[0] in FAMILIES
        }
        self.table = TABLES[kind] | (sources | members if "model" in TABLES[kind] else {})
        if given.get("scenario") and "zero_stops" in self.table:  # It has its own, which is false.
            self.table["zero_stops"] = self.table["zero_stops"]._replace(default=False)
        if "jitter" in self.table and (given.get("scenario") or given.get("lockstep") is True):
            self.table["jitter"] = self.table["jitter"]._replace(default=0.0)
        self._values = {name: given.get(name, entry.default) for name, entry in self.table.items()}
        self.changed = {k for k, entry in self.table.items() if self._values[k] != entry.default}
        """The parameters that do not have their defaults."""

        # One file may serve several nodes, so a key that none of them knows is the only suspect.
        known = {*sources, *members, *(name for table in TABLES.values() for name in table)}
        self.ignored = sorted(n for n in given.keys() - known if n.partition(".")[0] not in _OF_ROS)
        for name in self.ignored:
            if name not in NAV2_NAMES:
                self._suspect(name, {*known, *_OF_ROS})
            elif "model" in self.table and not given.keys() & {*NAV2_NAMES[name], "scenario"}:
                raise InputError(f"{name}: that is Nav2's name; set {NAV2_NAMES[name][0]}")

    def __getitem__(self, name: str) -> Any:
        return self._values[name]

    def updated(self, changes: Mapping[str, Any]) -> "Settings":
        """Return these settings with some values replaced."""
        return Settings(self._kind, {**self._overrides, **changes})

    def flag(self, name: str) -> bool:
        return fields.flag(self._values[name], name)

    def text(self, name: str) -> str:
        value = self._values[name]
        if not isinstance(value, str):
            raise fields.refuse(name, value, "a string")
        return value

    def positive(self, name: str) -> float:
        return fields.positive(self._values[name], name)

    def non_negative(self, name: str) -> float:
        return fields.number(self._values[name], name, low=0)

    def stamped(self) -> tuple[bool | None, bool | None]:
        """Return whether the nominal commands and the safe ones use the stamped type.

        None is for the type of the node at the other end.
        """

        def read(name: str) -> bool | None:
            follows = self._kind == "filter" and self._values[name] == "auto"
            return None if follows else self.flag(name)

        both = read("stamped")
        nominal, safe = (
            both if self._values.get(name) is None else read(name)
            for name in ("stamped_in", "stamped_out")
        )
        return nominal, safe

    def lockstep(self) -> bool:
        if self.flag("lockstep") and not all(self.stamped()):
            raise InputError("lockstep: it pairs messages by their stamps, so set stamped too")
        return self.flag("lockstep")

    def wants_map(self) -> bool:
        """A sensor that is called `map` keeps that name's parameters."""
        return "map" not in self.sources and self.flag("map.enabled")

    def timeouts(self) -> dict[str, float]:
        return {name: self.positive(name) for name in ("state_timeout", "command_timeout")}

    def _suspect(self, name: str, known: set[str]) -> None:
        """Refuse an unknown name that was probably meant to do something."""
        owner, _, key = name.partition(".")
        if owner in self.masks:
            raise InputError(f"{name}: unknown parameter; a mask has {', '.join(MASK)}")
        if key in ("polygon", "circles"):
            raise InputError(f"{name}: '{owner}' is not a mask; list it in masks")
        if f"scan.{key}" in known:
            raise InputError(f"{name}: '{owner}' is not a source; list it in sources")
        if close := difflib.get_close_matches(name, known, n=1, cutoff=0.8):
            raise InputError(f"{name}: unknown parameter; did you mean '{close[0]}'?")
        if owner in self.sources:
            raise InputError(f"{name}: unknown parameter; a source has {', '.join(SOURCE)}")


def is_unset(value: Any) -> bool:
    """`ros2 param dump` writes null for such a value, which rcl and `load` read as strings."""
    return value in (None, "null", "None", [], "[]")


def _names(value: Any, field: str, most: int, taken: Collection[str]) -> list[str]:
    names = fields.items([value] if isinstance(value, str) else value, field, most)
    ours = {key.partition(".")[0] for key in TABLES["filter"]} - {
        "map",
        "topics",
        "keepout",
        "speed_zones",
    }
    for k, name in enumerate(names):
        if fields.identifier(name, f"{field}[{k}]") in (*FAMILIES, *ours, *taken):
            raise fields.refuse(f"{field}[{k}]", name, "a name that is not a parameter's")
    return names
