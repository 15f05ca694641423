"""What a robot's sensors show to its plans, which are made on the map."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Robot
from ptcbf_ros.sensors.base import NO_POINTS
from ptcbf_ros.sensors.cells import is_near
from ptcbf_ros.world.people import RADIUS, Tracker
from ptcbf_ros.world.sighting import Sighting

_TRAIL = 100  # Messages for which it is known where people were.


class Scenery:
    """The plans of a robot that minds people leave them out.

    Someone who stops becomes scenery within two seconds, and a route then goes round them.
    """

    def __init__(self, robot: Robot, tracker: Tracker) -> None:
        self._robot = robot
        self._tracker = tracker
        self._trail: deque[Points] = deque([NO_POINTS], maxlen=_TRAIL)
        self._known: dict[Sighting, tuple[Array, Array, Sighting]] = {}
        """For each sighting: its pose, the frame, and what was made of them."""

    def note(self) -> None:
        """Take where the people are, after the tracker has looked."""
        if self._robot.minds_people:
            self._trail.append(self._tracker.suspects())

    def of(
        self, sightings: Sequence[Sighting], frame: Array, *, is_aligned: bool
    ) -> list[Sighting]:
        """Return the sightings on the map with all their errors, given the odometry's frame.

        One that `is_aligned` is the plan's own, and so has no error.
        """
        known, self._known = self._known, {}
        for each in sightings:
            entry = known.get(each)
            if entry is None or entry[0] is not each.pose or entry[1] is not frame:
                entry = each.pose, frame, self._placed(each, frame, is_aligned=is_aligned)
            self._known[each] = entry
        return [placed for _, _, placed in self._known.values()]

    def _placed(self, sighting: Sighting, frame: Array, *, is_aligned: bool) -> Sighting:
        bounds = self._robot.uncertainty.of_odometry if is_aligned else self._robot.uncertainty
        error = bounds.pose_error if sighting.is_relative else bounds.localisation
        return (self._still(sighting) if self._robot.minds_people else sighting).placed(
            frame, error
        )

    def _still(self, sighting: Sighting) -> Sighting:
        """Return a sighting without the people, and without what they left in the memory."""
        places = sighting.places()
        if sighting.fan is None:
            return sighting.only(~is_near(places, np.concatenate(self._trail), RADIUS))
        gaps = np.abs(places[:, None] - self._trail[-1]).min(axis=1, initial=np.inf)
        kept = (gaps > 1.6 * RADIUS) & ~self._tracker.has_come(places)
        kept[sighting.returns :] = False  # Most of these fence off people's shadows.
        return sighting.only(kept)
