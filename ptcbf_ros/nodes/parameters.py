"""Declares a node's parameters to ROS, and takes changes to those that are live."""

import array
import contextlib
import itertools
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node

from ptcbf_ros.fields import InputError
from ptcbf_ros.nodes.messages import explain
from ptcbf_ros.settings.file import ParameterFile
from ptcbf_ros.settings.values import Settings, is_unset

Prepare = Callable[[Settings, list[str]], Callable[[], None]]
"""Checks new settings, given the names that changed, and returns a function that applies them."""


def declare(node: Node, kind: str, prepare: Prepare | None = None) -> Settings:
    """Return the node's settings. Without `prepare`, all of them are read-only."""
    # rclpy has no public way to list overrides without declaring all of them, writable.
    settings = Settings(kind, {k: _plain(p) for k, p in node._parameter_overrides.items()})
    for name, (default, description, live) in settings.table.items():
        descriptor = ParameterDescriptor(
            description=description, read_only=not (live and prepare), dynamic_typing=True
        )
        value = settings[name] if name in settings.changed else default
        node.declare_parameter(name, value, descriptor, ignore_override=True)
    for name in settings.ignored:
        node.get_logger().warning(f"{name}: unknown parameter; it is ignored")
    _check_files(node)
    if prepare:
        node.add_on_set_parameters_callback(_Changes(settings, prepare))
    node.set_parameters_atomically = partial(_set_changed, node, node.set_parameters_atomically)
    return settings


def _check_files(node: Node) -> None:
    """Warn of a parameter file that names other nodes only. rcl passes over it in silence."""
    name = node.get_fully_qualified_name()
    for flag, path in itertools.pairwise(sys.argv):
        if flag == "--params-file":
            with contextlib.suppress(InputError):
                if not (file := ParameterFile(Path(path))).of(name):
                    node.get_logger().warning(
                        f"{path} gave this node nothing: its name is {name}, and the file is for"
                        f" {', '.join(file.sections)}; use /** for any node"
                    )


def _set_changed(node: Node, set_them: Callable[[list[Any]], Any], parameters: list[Any]) -> Any:
    """Leave out what stays as it is, so that `ros2 param load` takes a whole dump."""

    def stays(parameter: Any) -> bool:
        if not node.has_parameter(parameter.name):
            return False
        old, new = _plain(node.get_parameter(parameter.name)), _plain(parameter)
        return bool((old == new and type(old) is type(new)) or (is_unset(old) and is_unset(new)))

    changed = [each for each in parameters if not stays(each)]
    return set_them(changed) if changed else SetParametersResult(successful=True)


class _Changes:
    """A change is checked with all the other values, and applies whole or not at all."""

    def __init__(self, settings: Settings, prepare: Prepare) -> None:
        self._settings, self._prepare = settings, prepare

    def __call__(self, parameters: list[Any]) -> Any:
        changes = {p.name: _plain(p) for p in parameters if p.name in self._settings.table}
        try:
            for name in (name for name, value in changes.items() if value is None):
                raise InputError(f"{name}: it cannot be deleted; [] or null restores its default")
            if changes:
                settings = self._settings.updated(changes)
                self._prepare(settings, list(changes))()
                self._settings = settings
        except Exception as error:  # No request may end the node.
            return SetParametersResult(successful=False, reason=explain(error))
        return SetParametersResult(successful=True)


def _plain(parameter: Any) -> Any:
    value = parameter.value
    return list(value) if isinstance(value, array.array | tuple) else value
