"""Tells a sensor that has gone dead from one that has nothing to see, or is too close to see."""

import math
from collections.abc import Callable

import numpy as np

from ptcbf_ros import vectors
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.sensors.base import Seen, Source
from ptcbf_ros.sensors.beams import UNSEEN
from ptcbf_ros.sensors.fan import Fan, Flags
from ptcbf_ros.world.poses import from_frame, in_frame

_WALL = 1.0  # m. What is this long does not leave between two messages.
_FILLING = 0.25  # Nor does what is seen in this share of all directions.
_SURE = 0.9  # Of its longest range. Beyond that, returns come and go.
_NEAR = 0.4  # m. What is this near its blind zone may be why a narrow sensor sees nothing.
_FROZEN = 0.2  # m, and rad. A noisy sensor whose ranges outlast so much motion has frozen.
_NOISY = 1e-3  # m
_DEAD = (
    "it has no return, though what it last saw should be in range, so it seems dead; if all that"
    " has really gone, clear the memory"
)


class Health:
    """It learns where one source looks, and holds each message against the ones before."""

    def __init__(self, source: Source) -> None:
        self._sparse, self._things_stay = source.sensor.sparse, not source.things_vanish
        self._view: dict[tuple[int, ...], Flags] = {}
        self._last: tuple[Seen, Array] | None = None
        """The latest message with a return, and the pose when its ranges first came."""
        self.has_seen = False

    def forget(self) -> None:
        """Hold nothing that it has seen against it."""
        self._last = None

    def review(self, seen: Seen, pose: Array, remembered: Callable[[], Points]) -> Seen:
        """Return the message with the beams that it implies, or raise InputError.

        `remembered` gives the source's earlier points, in the frame of the odometry.
        """
        if not seen.silent:
            self._learn(seen, pose)
            return seen._replace(fan=self._viewed(seen.fan)) if seen.complete else seen
        fan = seen.fan
        if self._last and not (fan.reach > UNSEEN).any():
            fan = self._last[0].fan.blank()
        view = self._viewed(fan)
        if not _is_too_close(view, in_frame(remembered(), pose)):
            if seen.blindness:
                raise InputError(seen.blindness)
            if self._last and self._things_stay and _has_vanished(view, *self._last, pose):
                raise InputError(_DEAD)
        return seen._replace(fan=view if seen.complete else fan)

    def _learn(self, seen: Seen, pose: Array) -> None:
        fan, self.has_seen = seen.fan, True
        if self._last and vectors.are_equal(fan.reach.ravel(), self._last[0].fan.reach.ravel()):
            dx, dy, turn = (pose - self._last[1]).tolist()
            if _is_noisy(seen.profile):
                if max(math.hypot(dx, dy), abs(math.remainder(turn, math.tau))) > _FROZEN:
                    raise InputError("its ranges stay the same while the robot moves; it is frozen")
                return
        self._last, looks = (seen, pose), fan.reach > UNSEEN
        if self._sparse:  # A field of view is a rectangle.
            looks |= self._view.get(looks.shape, False)
            looks = np.outer(looks.any(axis=1), looks.any(axis=0))
        else:
            self._view.clear()
        self._view[looks.shape] = looks

    def _viewed(self, fan: Fan) -> Fan:
        view = self._view.get(fan.reach.shape)
        return fan if view is None else fan.opened(view)


def _is_too_close(view: Fan, places: Points) -> bool:
    """Return whether something remembered is so near that it may fill the whole of the view."""
    if np.count_nonzero((view.reach > UNSEEN).any(axis=0)) * abs(view.step) >= math.pi:
        return False
    places = places[np.abs(places - view.origin) < view.blind + _NEAR]
    heights = np.full(len(places), view.mount.translation[2])
    return bool((view.flattened().passage(places, heights)[1] > UNSEEN).any())


def _has_vanished(view: Fan, last: Seen, then: Array, pose: Array) -> bool:
    """Return whether too much of a message should still be in view for all of it to have left."""
    places = in_frame(from_frame(last.marks.places, then), pose)
    ranges, reach = view.passage(places, last.marks.heights)
    due = (ranges > view.blind) & (ranges < _SURE * reach)
    spokes = places[due & (last.marks.widths > 0)] - view.origin
    _, each = np.unique(np.rint(np.angle(spokes) / view.step), return_index=True)
    length = float(np.abs(spokes[each]).sum()) * abs(view.step)
    return last.floor or length > _WALL or len(each) * abs(view.step) > _FILLING * math.tau


def _is_noisy(ranges: Array) -> bool:
    """Return whether the ranges zigzag, as no two messages of a real sensor do alike."""
    bends = np.diff(ranges, 2)
    zigzag = (bends[1:] * bends[:-1] < 0) & (np.abs(bends[1:]) > _NOISY)
    return len(zigzag) > 10 and zigzag.mean() > 0.3
