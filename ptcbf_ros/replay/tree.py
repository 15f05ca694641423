"""The transforms in a bag, as tf2 would give them."""

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ptcbf_ros.fields import InputError
from ptcbf_ros.sensors.frames import TF_TOLERANCE, Tree
from ptcbf_ros.sensors.motion import seconds
from ptcbf_ros.sensors.transform import IDENTITY, Transform

_MOST_FRAMES = 10_000
_HISTORY = 200  # Transforms of each moving frame.


class _Link(NamedTuple):
    parent: str
    message: Any
    stamp: float | None
    """None for a static transform."""


class BagTree(Tree):
    """A static transform holds until it is sent again. Moving ones are interpolated."""

    def __init__(self) -> None:
        self._links: dict[str, deque[_Link]] = {}
        self._replaced: dict[str, _Link] = {}
        self.notes: dict[str, str] = {}
        """The static frames that were used though the bag has them in two places."""

    def add(self, message: Any, *, static: bool, early: bool = False) -> None:
        """Take a TFMessage. One that is taken `early` only gives the frames that are unknown."""
        for each in message.transforms:
            child, stamp = each.child_frame_id.lstrip("/"), seconds(each.header.stamp)
            parent = each.header.frame_id.lstrip("/")
            link = _Link(parent, each.transform, None if static else stamp)
            if (links := self._links.get(child)) is None:
                if len(self._links) < _MOST_FRAMES:
                    self._links[child] = deque([link], maxlen=_HISTORY)
            elif not early:
                last = links[-1]
                if static and last.stamp is None and link != last:
                    self._replaced[child] = last
                if static or last.stamp is None or parent != last.parent:
                    links.clear()
                if not links or stamp > (last.stamp or 0.0):
                    links.append(link)

    def clear(self) -> None:
        self._links = {k: links for k, links in self._links.items() if links[-1].stamp is None}

    def parents(self) -> dict[str, str]:
        return {child: links[-1].parent for child, links in self._links.items()}

    def lookup(self, target: str, source: str, time: float) -> Transform:
        up, down = self._ancestry(source), self._ancestry(target)
        common = next((frame for frame in up if frame in down), None)
        if common is None:
            raise LookupError("the bag's TF does not connect them")
        inner, outer = (self._chain(frames[: frames.index(common)], time) for frames in (up, down))
        return inner.then(outer.inverse())

    def _ancestry(self, frame: str) -> list[str]:
        frames = [frame]
        while (links := self._links.get(frames[-1])) and links[-1].parent not in frames:
            frames.append(links[-1].parent)
        return frames

    def _chain(self, frames: list[str], time: float) -> Transform:
        chain = IDENTITY
        for frame in frames:
            transform = self._at(frame, time)
            if frame in self._replaced:
                self._note(frame, self._replaced.pop(frame).message, transform)
            chain = chain.then(transform)
        return chain

    def _at(self, frame: str, time: float) -> Transform:
        links, field, later = self._links[frame], f"the transform of '{frame}'", None
        for link in reversed(links):
            if link.stamp is not None and link.stamp > time:
                later = (link.stamp, link.message)
            elif later and link.stamp is not None:
                first, last = (Transform.read(each, field) for each in (link.message, later[1]))
                return _between(first, last, (time - link.stamp) / (later[0] - link.stamp))
            else:
                break
        if (stamp := links[-1].stamp) is not None and abs(time - stamp) > TF_TOLERANCE:
            raise LookupError(f"{field} is stale")
        return Transform.read(links[-1].message, field)

    def _note(self, frame: str, earlier: Any, used: Transform) -> None:
        try:
            other = np.round(Transform.read(earlier, frame).planar(), 4).tolist()
        except InputError:
            other = [math.nan] * 3
        self.notes[frame] = (
            f"the bag has two static transforms for '{frame}', with [x, y, yaw] = {other} and then"
            f" {np.round(used.planar(), 4).tolist()}; as in tf2, the last one counts"
        )


def _between(first: Transform, second: Transform, share: float) -> Transform:
    turn = Rotation.from_matrix(first.rotation.T @ second.rotation).as_rotvec()
    rotation = first.rotation @ Rotation.from_rotvec(share * turn).as_matrix()
    return Transform(rotation, first.translation + share * (second.translation - first.translation))
