"""Where a bag has the robot's poses: on an odometry topic, or else on TF."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

from ptcbf_ros.fields import InputError
from ptcbf_ros.replay.bag import Bag

TF_TYPES = ("TFMessage", "tfMessage")

_AT_REST = SimpleNamespace(x=0.0, y=0.0, z=0.0)
_TWIST = SimpleNamespace(twist=SimpleNamespace(linear=_AT_REST, angular=_AT_REST))


class Poses:
    """On TF, they are those of the frame that hangs from one whose name starts with odom."""

    def __init__(self, bag: Bag, topic: str | None, namespace: str) -> None:
        self._bag = bag
        self._link: tuple[str, str] | None = None
        self.notes: list[str] = []
        if not topic and not bag.topics(["odom"], ("Odometry",)):
            self._search(bag, namespace)
        if self._link is None:
            self.topic = bag.topic([topic or "odom"], ("Odometry",), "--odom-topic")

    def read(self, message: Any) -> Iterator[Any]:
        """Yield the odometry in a message of `topic`."""
        if self._link is None:
            yield message
        elif not isinstance(message, InputError):
            for each in message.transforms:
                if _ends(each) == self._link:
                    place, turn = each.transform.translation, each.transform.rotation
                    pose = SimpleNamespace(pose=SimpleNamespace(position=place, orientation=turn))
                    frames = {"header": each.header, "child_frame_id": each.child_frame_id}
                    yield SimpleNamespace(pose=pose, twist=_TWIST, **frames)

    def tf(self, name: str) -> list[str]:
        """Return the TF topic that is nearest to the poses' namespace, or else all of them."""
        present = self._bag.topics([name], TF_TYPES, everywhere=True)
        above = [topic for topic in present if self.topic.startswith(topic.removesuffix(name))]
        return [max(above, key=len)] if above else present

    def _search(self, bag: Bag, namespace: str) -> None:
        found: dict[tuple[str, str], str] = {}
        for topic, _, message in bag.messages(bag.topics(["tf"], TF_TYPES)):
            for each in getattr(message, "transforms", ()):
                if _ends(each)[0].rpartition("/")[2].startswith("odom") and len(found) < 100:
                    found.setdefault(_ends(each), topic)
        own = [link for link in found if f"/{link[0]}".startswith(f"{namespace.rstrip('/')}/")]
        links = [link for link in own or found if "base" in link[1]] or own or list(found)
        if len(links) > 1:
            names = ", ".join(f"{parent} to {child}" for parent, child in links)
            raise InputError(f"--namespace: the bag has no odometry, and its TF has {names}")
        for link in links:
            self._link, self.topic = link, found[link]
            self.notes.append(
                f"the poses are those of '{link[1]}' in '{link[0]}' on TF; the node needs odom"
            )


def _ends(transform: Any) -> tuple[str, str]:
    return transform.header.frame_id.lstrip("/"), transform.child_frame_id.lstrip("/")
