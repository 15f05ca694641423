"""A Nav2 parameter file, and what is noted while the filter's is made from it."""

import math
import re
from pathlib import Path
from typing import Any

from ptcbf_ros.fields import InputError
from ptcbf_ros.settings import writing
from ptcbf_ros.settings.file import ParameterFile

UNKNOWN = "FILL IN"
"""Stands for a value whose default would be a hazard. The nodes refuse it by name."""

_NODES = ("controller_server", "local_costmap", "velocity_smoother", "collision_monitor")


class Section:
    """One node's or one plugin's parameters. A value of the wrong kind counts as not set."""

    def __init__(self, name: str, values: dict[str, Any]) -> None:
        self.name, self.values = name, values

    def __bool__(self) -> bool:
        return bool(self.values)

    def part(self, name: str) -> "Section":
        own = {k[len(name) + 1 :]: v for k, v in self.values.items() if k.startswith(f"{name}.")}
        return Section(name, own)

    def number(self, *keys: str) -> float | None:
        """Return the first of these that is set."""
        return next((float(self.values[k]) for k in keys if _is_number(self.values.get(k))), None)

    def numbers(self, key: str) -> list[float] | None:
        values = self.values.get(key)
        sound = isinstance(values, list) and all(map(_is_number, values))
        return list(map(float, values)) if values and sound else None

    def is_on(self, key: str) -> bool:
        """Return whether a switch is set to true."""
        return self.values.get(key) is True

    def text(self, key: str) -> str:
        return value if isinstance(value := self.values.get(key), str) else ""

    def names(self, key: str) -> list[str]:
        """Return a list of names, which Nav2 also writes as one string with spaces."""
        value = self.values.get(key)
        return list(map(str, value)) if isinstance(value, list) else self.text(key).split()

    def topic(self, key: str) -> str:
        return topic_name(self.text(key))


class Nav2File:
    def __init__(self, path: Path) -> None:
        self._sections = ParameterFile(path).sections
        self.lines: list[str] = []
        self.missing: list[str] = []
        """What the file does not tell, and what to do about it."""
        self.doubts: list[str] = []
        """What could not be carried over as it is, for the user to check."""
        self.complete = True
        """Whether the nodes can start with the result."""
        if not any(map(self.node, _NODES)):
            raise InputError(f"expected Nav2's parameters, with one of {', '.join(_NODES)}")

    def node(self, name: str) -> Section:
        """Return a node's parameters, in whichever namespace it is."""
        own = {key: v for key, v in self._sections.items() if key.rpartition("/")[2] == name}
        if len(homes := [key for key in own if "*" not in key]) > 1:
            raise InputError(f"expected the parameters of one robot, got {' and '.join(homes)}")
        return Section(name, {k: v for values in own.values() for k, v in values.items()})

    def layer(self, kind: str) -> Section | None:
        """Return a costmap's plugin or filter of this class, if there is one."""
        layers = (
            costmap.part(name)
            for costmap in map(self.node, ("global_costmap", "local_costmap"))
            for name in costmap.names("plugins") + costmap.names("filters")
        )
        return next((layer for layer in layers if kind in layer.text("plugin")), None)

    def heading(self, text: str) -> None:
        self.lines += [""] * bool(self.lines) + [writing.comment(text, " " * 4)]

    def put(self, name: str, value: Any, remark: str = "") -> None:
        self.lines.append(writing.entry(name, value, remark))

    def require(self, name: str, what: str) -> None:
        """Leave a gap that the user has to fill."""
        self.put(name, UNKNOWN, what)
        self.missing.append(f"{name}: {what}; the nodes do not start without it")
        self.complete = False


def topic_name(text: str) -> str:
    """Return it without a launch file's placeholder for the namespace; empty if it is no name."""
    name = re.sub(r"^/?<\w*namespace\w*>/?", "", text)
    return name if re.fullmatch(r"/?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", name, re.ASCII) else ""


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
