"""The transforms that tf2_ros knows, where it is installed."""

import importlib.util
from collections.abc import Callable
from functools import partial
from typing import Any

import yaml
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.time import Time

from ptcbf_ros.nodes.runtime import ManagedNode
from ptcbf_ros.sensors.frames import TF_TOLERANCE, Tree
from ptcbf_ros.sensors.motion import seconds
from ptcbf_ros.sensors.transform import Transform

# These are the profiles of tf2_ros's own listener, which takes only one message for each wake.
_MOVING = QoSProfile(depth=100)
_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class Tf2Tree(Tree):
    """It never waits. If a time is not covered yet, the newest transform does, if it is recent."""

    def __init__(self, node: ManagedNode) -> None:
        import tf2_ros
        from tf2_msgs.msg import TFMessage

        self._buffer, self._failure = tf2_ros.Buffer(), tf2_ros.TransformException
        node.listen(TFMessage, "/tf", partial(_store, self._buffer.set_transform), _MOVING)
        static = partial(_store, self._buffer.set_transform_static)
        node.listen(TFMessage, "/tf_static", static, _STATIC)

    def lookup(self, target: str, source: str, time: float) -> Transform:
        try:
            found = self._at(target, source, time)
        except LookupError:
            found = self._at(target, source, 0.0)  # To tf2, 0 means the newest.
            if abs(age := time - seconds(found.header.stamp)) > TF_TOLERANCE:
                raise LookupError(f"its newest transform is {age:.1f} s old") from None
        return Transform.read(found.transform, f"the transform of '{source}'")

    def parents(self) -> dict[str, str]:
        frames = yaml.load(self._buffer.all_frames_as_yaml(), yaml.BaseLoader) or {}
        return {name: entry["parent"] for name, entry in frames.items()}

    def clear(self) -> None:
        self._buffer.clear()

    def _at(self, target: str, source: str, time: float) -> Any:
        try:
            stamp = Time(nanoseconds=max(0, round(time * 1e9)))
            return self._buffer.lookup_transform_core(target, source, stamp)
        except self._failure as error:
            raise LookupError(str(error).strip().rstrip(".")) from None


def _store(set_transform: Callable[[Any, str], None], message: Any) -> None:
    for transform in message.transforms:
        set_transform(transform, "default_authority")


def frame_tree(node: ManagedNode, *, wanted: bool) -> Tree:
    """Return TF's tree, or an empty one."""
    return Tf2Tree(node) if wanted and importlib.util.find_spec("tf2_ros") else Tree()
