"""Keeps a node's subscriptions in line with its ports, and with who publishes on them."""

import importlib.util
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from ptcbf_ros.fields import InputError
from ptcbf_ros.intake.ports import Port
from ptcbf_ros.nodes.runtime import ManagedNode
from ptcbf_ros.nodes.wire import full_name, message_class

_POLL = 0.2  # s


class _Terms(NamedTuple):
    type: str
    reliable: bool
    latched: bool = False


class Subscriptions:
    """Best effort suits every publisher, but loses most of a large message's fragments.

    So a lossless port is reliable, unless a publisher is not, and latched if all of them are.
    """

    def __init__(
        self, node: ManagedNode, deliver: Callable[[Port, Any], None], *, raw: bool = False
    ) -> None:
        self._node, self._deliver, self._raw = node, deliver, raw
        self._open: dict[tuple[str, int, str], tuple[Port, _Terms, Any]] = {}
        self._timer: Any = None

    def types(self) -> dict[str, Any]:
        """Return the type that is taken on each topic."""
        return {port.topic: message_class(terms.type) for port, terms, _ in self._open.values()}

    def check(self, ports: Sequence[Port]) -> None:
        """Refuse ports that cannot all be subscribed."""
        types: dict[str, tuple[str, ...]] = {}
        for port in ports:
            if (
                types.setdefault(self._node.resolve_topic_name(port.topic), port.types)
                != port.types
            ):
                raise InputError(f"{port.topic}: two inputs of different types have this topic")

    def set(self, ports: Sequence[Port]) -> None:
        """Subscribe to these ports, as far as their types are installed, and to no others."""
        wanted = {(port.role, port.robot, port.name): port for port in filter(_installed, ports)}
        for key in self._open.keys() - wanted.keys():
            self._node.destroy_subscription(self._open.pop(key)[2])
        for key, port in wanted.items():
            if key not in self._open:
                self._subscribe(key, port, _Terms(_installed(port)[0], port.lossless))
            if _follows(port) and self._timer is None:
                self._timer = self._node.every(_POLL, self._follow_publishers)

    def _follow_publishers(self) -> None:
        for key, (port, terms, subscription) in list(self._open.items()):
            if _follows(port) and (suited := self._suited(port, subscription) or terms) != terms:
                self._node.destroy_subscription(subscription)
                self._subscribe(key, port, suited)

    def _suited(self, port: Port, subscription: Any) -> _Terms | None:
        publishers = self._node.get_publishers_info_by_topic(subscription.topic_name)
        for name in _installed(port):
            if own := [p.qos_profile for p in publishers if p.topic_type == full_name(name)]:
                reliable = all(qos.reliability != ReliabilityPolicy.BEST_EFFORT for qos in own)
                latched = all(qos.durability == DurabilityPolicy.TRANSIENT_LOCAL for qos in own)
                return _Terms(name, reliable := reliable and port.lossless, reliable and latched)
        return None

    def _subscribe(self, key: tuple[str, int, str], port: Port, terms: _Terms) -> None:
        qos = QoSProfile(depth=1)
        if not terms.reliable:
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        if terms.latched:
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        subscription = self._node.listen(
            message_class(terms.type),
            port.topic,
            lambda message: self._deliver(port, message),
            qos,
            raw=self._raw and port.role in ("state", "points"),
        )
        self._open[key] = (port, terms, subscription)


def _follows(port: Port) -> bool:
    return port.lossless or len(port.types) > 1


def _installed(port: Port) -> list[str]:
    return [name for name in port.types if importlib.util.find_spec(name.partition("/")[0])]
