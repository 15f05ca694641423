"""Declares a node's parameters to ROS, and takes changes to those that are live."""

import array
import contextlib
import itertools
import sys
from collections.abc import Awaitable, Callable, Sequence
from pathlib import Path
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rcl_interfaces.srv import SetParameters, SetParametersAtomically
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.exceptions import ParameterException
from rclpy.node import Node
from rclpy.parameter import Parameter

from ptcbf_ros.fields import InputError
from ptcbf_ros.settings.file import ParameterFile
from ptcbf_ros.settings.values import Settings, is_unset
from ptcbf_ros.supervision.request import explain

Prepare = Callable[[Settings, list[str]], Awaitable[Callable[[], None]]]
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
    _Changes(node, settings, prepare)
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


class _Changes:
    """Serves the requests to set parameters, so that the node goes on while one is prepared.

    A change is checked with all the other values, and applies whole or not at all.
    """

    def __init__(self, node: Node, settings: Settings, prepare: Prepare | None) -> None:
        self._node = node
        self._settings = settings
        self._prepare = prepare
        callbacks = {SetParameters: self._set_each, SetParametersAtomically: self._set_all}
        group = MutuallyExclusiveCallbackGroup()
        for service in node.services:
            if service.srv_type in callbacks:
                service.callback = callbacks[service.srv_type]
                service.callback_group = group
                group.add_entity(service)

    async def _set_each(self, request: Any, response: Any) -> Any:
        for parameter in request.parameters:
            response.results.append(await self._set([parameter]))
        return response

    async def _set_all(self, request: Any, response: Any) -> Any:
        response.result = await self._set(request.parameters)
        return response

    async def _set(self, messages: Sequence[Any]) -> Any:
        try:
            given = map(Parameter.from_parameter_msg, messages)
            parameters = [each for each in given if not self._stays(each)]
            if not parameters:
                return SetParametersResult(successful=True)
            if self._prepare and (changes := self._live_changes(parameters)):
                settings = self._settings.updated(changes)
                apply = await self._prepare(settings, list(changes))
                apply()
                self._settings = settings
            return self._node.set_parameters_atomically(parameters)
        except ParameterException as error:
            return SetParametersResult(successful=False, reason=str(error))
        except Exception as error:  # No request may end the node.
            return SetParametersResult(successful=False, reason=explain(error))

    def _stays(self, parameter: Any) -> bool:
        """What stays as it is is left out, so that `ros2 param load` takes a whole dump."""
        if not self._node.has_parameter(parameter.name):
            return False
        old, new = _plain(self._node.get_parameter(parameter.name)), _plain(parameter)
        return bool((old == new and type(old) is type(new)) or (is_unset(old) and is_unset(new)))

    def _live_changes(self, parameters: list[Any]) -> dict[str, Any]:
        """Return the new values of the settings; none if rclpy is going to refuse the request."""
        changes = {}
        for parameter in parameters:
            name = parameter.name
            descriptor = self._node.describe_parameter(name)
            is_typed = descriptor.dynamic_typing or descriptor.type == parameter.type_.value
            if descriptor.read_only or not is_typed:
                return {}
            if name in self._settings.table:
                changes[name] = _plain(parameter)
                if changes[name] is None:
                    raise InputError(
                        f"{name}: it cannot be deleted; [] or null restores its default"
                    )
        return changes


def _plain(parameter: Any) -> Any:
    value = parameter.value
    return list(value) if isinstance(value, array.array | tuple) else value
