"""The returns that show something to have moved, whatever the robot's own motion uncovers.

A shadow's edge slides along what stands still. Only what moves enters or leaves free space.
"""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.models.uncertainty import PoseError
from ptcbf_ros.sensors.base import NO_POINTS
from ptcbf_ros.sensors.beams import Beams
from ptcbf_ros.world.poses import from_frame, in_frame
from ptcbf_ros.world.sighting import Sighting

LOOK_BACK = 0.5
"""Seconds between the two messages that are compared."""

_MISPLACED = (
    0.05  # m by which noise, stamps and drift may misplace a return, beside declared errors.
)
_THROUGH = 0.05  # m. Beams that end this far behind a place have passed through it.


class Changed(NamedTuple):
    """Places in the frame of the odometry."""

    entered: Points = NO_POINTS
    """Returns in what was free space."""
    left: Points = NO_POINTS
    """Earlier returns in what is now free space."""


class Changes:
    """Holds each sensor's latest message against an earlier one of its own."""

    def __init__(self) -> None:
        self._history: dict[str, deque[Sighting]] = {}

    def take(self, sightings: Sequence[Sighting], error: PoseError) -> Changed:
        """Take each sensor's latest message, whose pose is wrong by up to an error."""
        entered, left = [NO_POINTS], [NO_POINTS]
        for each in sightings:
            history = self._history.setdefault(each.name, deque())
            if not history or history[-1] is not each:
                history.append(each)
            while len(history) > 2 and not 0 <= each.time - history[0].time <= LOOK_BACK + 1e-6:
                history.popleft()
            if history[0] is not each:
                entered.append(_in_free_space(each, history[0], error))
                left.append(_in_free_space(history[0], each, error))
        return Changed(np.concatenate(entered), np.concatenate(left))


def _in_free_space(sighting: Sighting, other: Sighting, error: PoseError) -> Points:
    """Return the returns of one message that the beams of another passed through."""
    places, heights, widths = sighting.marks
    radii = _MISPLACED + 2 * error.at(np.abs(places))
    places = from_frame(places, sighting.pose)
    beams = Beams(other.fan)
    free = beams.clears(in_frame(places, other.pose), heights, radii, _THROUGH)
    found: Points = places[free & (widths > 0)]
    return found
