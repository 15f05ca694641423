"""Takes Nav2's keep-out and speed masks, and their replacements, without holding up the node."""

import importlib.util
from collections.abc import Callable
from functools import partial
from typing import Any

from nav_msgs.msg import OccupancyGrid
from rclpy.exceptions import InvalidTopicNameException

from ptcbf_ros import fields
from ptcbf_ros.fields import InputError
from ptcbf_ros.intake.maps import read_mask
from ptcbf_ros.nodes.decoder import LATCHED, Decoder
from ptcbf_ros.nodes.runtime import ManagedNode
from ptcbf_ros.nodes.wire import message_class
from ptcbf_ros.settings.topics import parse_topic, read_topic
from ptcbf_ros.settings.values import Settings
from ptcbf_ros.world.zones import SCALE_KEYS, SpeedScale, Zones

_KEEPOUT = "keepout"
_SPEED = "speed_zones"
_INFO_TYPES = {0: _KEEPOUT, 1: _SPEED, 2: _SPEED}  # By CostmapFilterInfo.type.


class ZoneTopics:
    """A mask counts while it is in the frame of the goals. Call `review` when that may change."""

    def __init__(
        self, node: ManagedNode, settings: Settings, zones: Zones, frame: Callable[[], str]
    ) -> None:
        """`frame` gives the frame of the goals; empty while that is not known."""
        self._node = node
        self._zones = zones
        self._frame = frame
        values = {key: settings[f"{_SPEED}.{key}"] for key in SCALE_KEYS}
        given = {key: value for key, value in values.items() if value is not None}
        scales = {_KEEPOUT: None, _SPEED: SpeedScale.parse(given, _SPEED)}
        self._sources = {
            name: _MaskSource(node, settings, name, scale, self.review)
            for name, scale in scales.items()
        }
        self._bad_infos: dict[str, str] = {}
        self.refusals: dict[str, str] = {}
        """By kind of mask, why the latest one is not heeded."""
        topics = {name: read_topic(settings, f"{name}.info_topic") for name in scales}
        if importlib.util.find_spec("nav2_msgs"):
            kind = message_class("nav2_msgs/CostmapFilterInfo")
            for name, topic in topics.items():
                if topic:
                    _listen(node, kind, topic, partial(self._on_info, name), f"{name}.info_topic")

    def review(self) -> None:
        """Give the plans the masks that are in the frame of the goals, and log any new refusal."""
        masks = {}
        refusals = dict(self._bad_infos)
        for name, source in self._sources.items():
            frame = self._frame() if source.mask else ""
            masks[name] = source.mask if source.frame == frame else None
            if source.refusal:
                refusals[name] = source.refusal
            elif frame and source.frame != frame:
                refusals[name] = (
                    f"{name}: plans do not heed the mask, since it is in the frame"
                    f" '{source.frame}' and goals are in '{frame}'; set map.enabled, with a map in"
                    " the mask's frame"
                )
        self._zones.put(masks[_KEEPOUT], masks[_SPEED])
        for name, why in refusals.items():
            if why != self.refusals.get(name):
                self._node.get_logger().error(why)
        self.refusals = refusals

    def _on_info(self, listener: str, info: Any) -> None:
        """Its type says which mask it is for, since Nav2's default topic serves either."""
        self._bad_infos.pop(listener, None)
        try:
            if info.type not in _INFO_TYPES:
                raise fields.refuse("type", info.type, "0 for keep-out zones, or 1 or 2 for speeds")
            name = _INFO_TYPES[info.type]
            scale = None
            if name == _SPEED:
                scale = SpeedScale.parse({key: getattr(info, key) for key in SCALE_KEYS}, "")
            self._sources[name].follow(info.filter_mask_topic, scale, "filter_mask_topic")
        except InputError as error:
            self._bad_infos[listener] = f"{listener}: bad filter info: {error}"
        self.review()


class _MaskSource:
    """One mask's topic. Until a new mask is decoded, or if it is bad, the last one holds."""

    def __init__(
        self,
        node: ManagedNode,
        settings: Settings,
        name: str,
        scale: SpeedScale | None,
        on_change: Callable[[], None],
    ) -> None:
        self._node = node
        self._name = name
        self._scale = scale
        self._on_change = on_change
        self._subscription: Any = None
        self.mask: Any = None
        self.frame = ""
        self.refusal = ""
        turned = not settings.flag("follow_nav2")
        self._decoder: Decoder[tuple[Any, str]] = Decoder(
            node,
            OccupancyGrid,
            lambda: partial(read_mask, scale=self._scale, turned=turned),
            self._take,
        )
        field = f"{name}.mask_topic"
        topic = read_topic(settings, field)
        if topic:
            self.follow(topic, scale, field)

    def follow(self, topic: str, scale: SpeedScale | None, field: str) -> None:
        """Take the masks of this topic from now on, with this scale."""
        topic = parse_topic(topic, field)
        old = self._subscription
        is_same_topic = old is not None and old.topic_name == _resolved(self._node, topic, field)
        if not is_same_topic:
            arrive = self._decoder.arrive
            self._subscription = _listen(self._node, OccupancyGrid, topic, arrive, field, raw=True)
            if old is not None:
                self._node.destroy_subscription(old)
        is_rescaled = scale != self._scale
        self._scale = scale
        if is_same_topic and is_rescaled:
            self._decoder.repeat()

    def _take(self, result: tuple[Any, str] | str) -> None:
        if isinstance(result, str):
            self.refusal = f"{self._name}: bad mask: {result}"
            if self.mask:
                self.refusal += "; the last one holds"
        else:
            self.mask, self.frame = result
            self.refusal = ""
        self._on_change()


def _resolved(node: ManagedNode, topic: str, field: str) -> str:
    try:
        return str(node.resolve_topic_name(topic))
    except RuntimeError as error:
        raise InputError(f"{field}: '{topic}' is not a topic's name ({error})") from None


def _listen(
    node: ManagedNode,
    kind: Any,
    topic: str,
    callback: Callable[[Any], None],
    field: str,
    *,
    raw: bool = False,
) -> Any:
    try:
        return node.listen(kind, topic, callback, LATCHED, raw=raw)
    except (InvalidTopicNameException, RuntimeError) as error:
        raise InputError(f"{field}: '{topic}' cannot be subscribed to ({error})") from None
