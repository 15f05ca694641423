"""Declares a node's parameters to ROS, and takes changes to those that are live."""

import array
from collections.abc import Callable
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node

from ptcbf_ros.fields import InputError
from ptcbf_ros.nodes.messages import explain
from ptcbf_ros.settings.values import Settings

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
    if prepare:
        node.add_on_set_parameters_callback(_Changes(settings, prepare))
    return settings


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
