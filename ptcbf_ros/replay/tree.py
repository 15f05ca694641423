"""The transforms in a bag."""

import math
from typing import Any, NamedTuple

import numpy as np

from ptcbf_ros.fields import InputError
from ptcbf_ros.sensors.frames import TF_TOLERANCE, Tree
from ptcbf_ros.sensors.motion import seconds
from ptcbf_ros.sensors.transform import IDENTITY, Transform

_MOST_FRAMES = 10_000


class _Link(NamedTuple):
    parent: str
    message: Any
    stamp: float | None
    """None for a static transform."""


class BagTree(Tree):
    """Keeps the newest transform of each moving frame, and the first of each static one."""

    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}
        self._rivals: dict[str, _Link] = {}
        self.notes: dict[str, str] = {}
        """The static frames that were used though the bag has them in two places."""

    def add(self, message: Any, *, static: bool) -> None:
        """Take a TFMessage."""
        for each in message.transforms:
            child, stamp = each.child_frame_id.lstrip("/"), seconds(each.header.stamp)
            link = _Link(
                each.header.frame_id.lstrip("/"), each.transform, None if static else stamp
            )
            known = self._links.get(child)
            if known and known.stamp is None:
                if static and link != known:
                    self._rivals[child] = link
            elif known or len(self._links) < _MOST_FRAMES:
                self._links[child] = link

    def parents(self) -> dict[str, str]:
        return {child: link.parent for child, link in self._links.items()}

    def lookup(self, target: str, source: str, time: float) -> Transform:
        up, down = self._ancestry(source), self._ancestry(target)
        common = next((frame for frame in up if frame in down), None)
        if common is None:
            raise LookupError("the bag's TF does not connect them")
        inner, outer = (self._chain(frames[: frames.index(common)], time) for frames in (up, down))
        return inner.then(outer.inverse())

    def _ancestry(self, frame: str) -> list[str]:
        frames = [frame]
        while (link := self._links.get(frames[-1])) and link.parent not in frames:
            frames.append(link.parent)
        return frames

    def _chain(self, frames: list[str], time: float) -> Transform:
        chain = IDENTITY
        for frame in frames:
            link = self._links[frame]
            if link.stamp is not None and abs(time - link.stamp) > TF_TOLERANCE:
                raise LookupError(f"the transform of '{frame}' is stale")
            transform = Transform.read(link.message, f"the transform of '{frame}'")
            if frame in self._rivals:
                self._note(frame, transform, self._rivals.pop(frame).message)
            chain = chain.then(transform)
        return chain

    def _note(self, frame: str, used: Transform, rival: Any) -> None:
        try:
            other = np.round(Transform.read(rival, frame).planar(), 4).tolist()
        except InputError:
            other = [math.nan] * 3
        self.notes[frame] = (
            f"the bag has two static transforms for '{frame}', with [x, y, yaw] ="
            f" {np.round(used.planar(), 4).tolist()} and {other}; the first is used"
        )
