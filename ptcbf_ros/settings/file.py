"""Reads the filter's part of a ROS parameter file, without ROS."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ptcbf_ros.fields import InputError
from ptcbf_ros.scenario.document import read_document

_SECTION = "ros__parameters"
_DEEPEST = 8
_MOST_ENTRIES = 100_000
# ROS reads YAML 1.1, in which these are booleans too.
_WORDS = dict.fromkeys(("y", "yes", "on"), True) | dict.fromkeys(("n", "no", "off"), False)


def read_parameters(path: Path) -> dict[str, Any]:
    """Return the parameters for wildcards and for a node named filter, in any namespace.

    Where the file has neither, its only node is taken.
    """
    nodes: dict[str, dict[str, Any]] = {}
    for count, (keys, value) in enumerate(_leaves(read_document(path), ())):
        if count > _MOST_ENTRIES:
            raise InputError(f"expected at most {_MOST_ENTRIES} entries")
        if _SECTION not in keys:
            raise InputError(f"expected each parameter under a node's name and then {_SECTION}")
        split = keys.index(_SECTION)
        own = nodes.setdefault("/".join(keys[:split]).strip("/"), {})
        if name := ".".join(keys[split + 1 :]):
            own[name] = _WORDS.get(value.lower(), value) if isinstance(value, str) else value
    filters = [name for name in nodes if name.rpartition("/")[2] == "filter" and "*" not in name]
    chosen = [name for name in nodes if name.rpartition("/")[2] in ("filter", "*", "**")]
    if len(filters) > 1 or (not chosen and len(nodes) != 1):
        raise InputError(f"expected one node named filter, or /**; it has {', '.join(nodes)}")
    return {key: value for name in chosen or nodes for key, value in nodes[name].items()}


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
