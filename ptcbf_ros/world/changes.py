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
from ptcbf_ros.world.poses import from_frame, in_frame, turn_between
from ptcbf_ros.world.sighting import Sighting

LOOK_BACK = 0.5
"""Seconds between the two messages that are compared."""

_SHORTEST = 0.15  # s to a second message that is compared.
_MISPLACED = 0.05  # m by which noise and drift may misplace a return, beside declared errors.
_LAG = 0.12  # s by which a real laser's stamp may be off, which turns all that it sees.
_THROUGH = 0.05  # m. Beams that end this far behind a place have passed through it.


class Changed(NamedTuple):
    """Places in the frame of the odometry."""

    entered: Points = NO_POINTS
    """Returns in what was free space."""
    left: Points = NO_POINTS
    """Earlier returns in what is now free space."""


class _Look(NamedTuple):
    sighting: Sighting
    turn_rate: float
    """Since the message before, in rad/s."""


class Changes:
    """Holds each sensor's latest message against an earlier one of its own."""

    def __init__(self) -> None:
        self._history: dict[str, deque[_Look]] = {}

    def take(self, sightings: Sequence[Sighting], error: PoseError) -> Changed:
        """Take each sensor's latest message, whose pose is wrong by up to an error."""
        entered, left = [NO_POINTS], [NO_POINTS]
        for each in sightings:
            history = self._history.setdefault(each.name, deque())
            if not history:
                history.append(_Look(each, 0.0))
            elif history[-1].sighting is not each:
                history.append(_Look(each, _turn_rate(history[-1].sighting, each)))
            while len(history) > 2 and not _is_recent(history[0].sighting, each):
                history.popleft()
            if (earlier := history[0].sighting) is not each:
                turn_rate = max(look.turn_rate for look in history)
                doubt = PoseError(error.position, error.heading + _LAG * turn_rate)
                # Someone close by may have blocked the view of the earliest message.
                later = (look.sighting for look in reversed(history))
                recent = next((one for one in later if each.time - one.time >= _SHORTEST), earlier)
                entered.append(_in_free_space(each, {earlier, recent}, doubt))
                left.append(_in_free_space(earlier, {each}, doubt))
        return Changed(np.concatenate(entered), np.concatenate(left))


def _is_recent(earlier: Sighting, later: Sighting) -> bool:
    return 0 <= later.time - earlier.time <= LOOK_BACK + 1e-6


def _turn_rate(earlier: Sighting, later: Sighting) -> float:
    turn = turn_between(later.pose, earlier.pose)
    return turn / (later.time - earlier.time) if later.time > earlier.time else 0.0


def _in_free_space(sighting: Sighting, others: set[Sighting], error: PoseError) -> Points:
    """Return the returns of one message that the beams of any other passed through."""
    places, heights, widths = sighting.marks
    radii = _MISPLACED + 2 * error.at(np.abs(places))
    places = from_frame(places, sighting.pose)
    free = np.zeros(len(places), dtype=bool)
    for other in others:
        free |= Beams(other.fan).clears(in_frame(places, other.pose), heights, radii, _THROUGH)
    found: Points = places[free & (widths > 0)]
    return found
