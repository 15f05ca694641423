"""Reads a ROS parameter file as rcl does, without ROS.

Where rcl would refuse a file whose meaning is plain, it is read all the same, and says so.
"""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from ptcbf_ros.fields import InputError
from ptcbf_ros.scenario.document import read_text, reading_yaml

_SECTION = "ros__parameters"
_DEEPEST = 16
_MOST_ENTRIES = 100_000
_WORDS = {
    spelling: value
    for value, words in ((True, ("y", "yes", "true", "on")), (False, ("n", "no", "false", "off")))
    for word in words
    for spelling in (word, word.title(), word.upper())
}
_WHOLE = {10: "[1-9][0-9]*", 8: "0[0-7]*", 16: "0[xX][0-9a-fA-F]+"}


class ParameterFile:
    """The sections of a file, by the pattern of node names that each is for."""

    def __init__(self, path: Path) -> None:
        self.sections: dict[str, dict[str, Any]] = {}
        self.objections: list[str] = []
        """Why a node would refuse the file."""
        self._seen: set[int] = set()
        self._visits = 0
        with reading_yaml():
            documents = list(yaml.compose_all(read_text(path), yaml.BaseLoader))
        for root in documents:
            self._walk(root, ())
        if b"\0" not in (raw := path.read_bytes()) and "\ufffd" in raw.decode(errors="replace"):
            self.objections.append("it is not UTF-8")

    def of(self, node: str) -> dict[str, Any]:
        """Return what reaches a node of this full name. A later section wins."""
        return {
            name: value
            for pattern, values in self.sections.items()
            if re.fullmatch(_regex(pattern), node)
            for name, value in values.items()
        }

    def addressee(self, namespace: str = "") -> str:
        """Return the full name of the filter that the file is for.

        Where it is for several, that is the one in `namespace`.
        """
        homes = [
            home
            for home, _, name in (pattern.rpartition("/") for pattern in self.sections)
            if name in ("filter", "*", "**") and (home or name != "**")
        ]
        named = {f"{home}/filter" for home in homes if "*" not in home}
        if (own := f"{namespace.rstrip('/')}/filter") in named:
            return own
        if len(named) == 1:
            return named.pop()
        if not named and (homes or "/**" in self.sections):
            return (
                own if self.of(own) or not homes else re.sub(r"\*+", "robot", homes[0]) + "/filter"
            )
        if len(self.sections) == 1:
            return re.sub(r"\*+", "robot", next(iter(self.sections)))
        names = ", ".join(pattern.lstrip("/") for pattern in self.sections)
        raise InputError(f"expected one node named filter, or /**; it has {names or 'none'}")

    def _walk(self, node: yaml.Node, keys: tuple[str, ...]) -> None:
        self._visit(node, len(keys))
        inside = _SECTION in keys
        split = keys.index(_SECTION) if inside else 0
        if inside:
            pattern = "/" + "/".join(key.strip("/") for key in keys[:split])
            section = self.sections.setdefault(pattern, {})
        if isinstance(node, yaml.MappingNode):
            merged_first = sorted(node.value, key=lambda pair: pair[0].value != "<<")
            for key, inner in merged_first:
                if key.value != "<<":
                    self._walk(inner, (*keys, str(key.value)))
                    continue
                for each in inner.value if isinstance(inner, yaml.SequenceNode) else [inner]:
                    self._walk(each, keys)
        elif not split:
            raise InputError(f"expected each parameter under a node's name and then {_SECTION}")
        elif name := ".".join(keys[split + 1 :]):
            section[name] = self._value(node, name, 0)
        else:
            self._object(node, f"{_SECTION} is empty")

    def _value(self, node: yaml.Node, name: str, depth: int) -> Any:
        if isinstance(node, yaml.ScalarNode):
            if not node.value and not node.style:
                self._object(node, f"{name} has no value")
                return None
            return node.value if node.style in ("'", '"') else _scalar(node.value)
        if not isinstance(node, yaml.SequenceNode):
            raise InputError(f"{name}: expected a list of numbers or of strings")
        values = []
        for each in node.value:
            self._visit(each, depth)
            values.append(self._value(each, name, depth + 1))
        if any(isinstance(value, list) for value in values):
            self._object(node, f"{name} is a list of lists; put it in quotes")
        elif len(set(map(type, values))) > 1:
            self._object(node, f"{name} mixes types; write each number with a point, as in 1.0")
        return values

    def _visit(self, node: yaml.Node, depth: int) -> None:
        self._visits += 1
        if self._visits > _MOST_ENTRIES or depth > _DEEPEST:
            raise InputError(f"expected at most {_MOST_ENTRIES} entries, {_DEEPEST} levels deep")
        if id(node) in self._seen and not self.objections:
            self._object(node, "an alias refers to this")
        self._seen.add(id(node))

    def _object(self, node: yaml.Node, problem: str) -> None:
        self.objections.append(f"line {node.start_mark.line + 1}: {problem}")


def read_parameters(path: Path) -> dict[str, Any]:
    """Return the parameters of the one filter that a file is for."""
    file = ParameterFile(path)
    return file.of(file.addressee())


def flattened(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """Return parameters under their dotted names, with lists in place of tuples and arrays."""

    def plain(value: Any) -> Any:
        value = (
            value.tolist() if hasattr(value, "tolist") and not isinstance(value, type) else value
        )
        return [plain(each) for each in value] if isinstance(value, list | tuple) else value

    return {".".join(keys): plain(value) for keys, value in _leaves(parameters, ()) if keys}


def _leaves(value: Any, keys: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    if isinstance(value, Mapping) and value and len(keys) < _DEEPEST:
        for key, inner in value.items():
            yield from _leaves(inner, (*keys, str(key)))
    else:
        yield keys, value


def _regex(pattern: str) -> str:
    wildcards = {"**": r"(/\w+)*", "*": r"/\w+"}
    return "".join(wildcards.get(part, "/" + re.escape(part)) for part in pattern.split("/")[1:])


def _scalar(text: str) -> Any:
    """Return what rcl makes of a value without quotes. It reads numbers as C does."""
    if text in _WORDS or text in ("~", "Null", "NULL"):
        return _WORDS.get(text)
    for base, digits in _WHOLE.items():
        if re.fullmatch(f"[-+]?{digits}", text) and len(text) < 20:
            return int(text, base)
    try:
        return text if "_" in text else float(re.sub(r"(?i)\.(inf|nan)$", r"\1", text))
    except ValueError:
        return text
