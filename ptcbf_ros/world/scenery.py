"""What a robot's sensors show of the things that stand still. Its plans ignore the people."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.sensors.base import NO_POINTS
from ptcbf_ros.sensors.cells import is_near
from ptcbf_ros.world.people import RADIUS, Tracker
from ptcbf_ros.world.sighting import Sighting

_TRAIL = 100  # Messages for which it is known where people were.


class Scenery:
    """Someone who stops becomes scenery within two seconds, and a route then goes round them."""

    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self._trail: deque[Points] = deque([NO_POINTS], maxlen=_TRAIL)
        self._known: dict[tuple[Sighting, int], Sighting] = {}

    def note(self) -> None:
        """Take where the people are, after the tracker has looked."""
        self._trail.append(self._tracker.suspects())

    def of(self, sightings: Sequence[Sighting]) -> list[Sighting]:
        """Return the sightings without the people, and without what they left in the memory."""
        known, self._known = self._known, {}
        for each in sightings:
            key = each, id(each.pose)
            self._known[key] = known.get(key) or self._still(each)
        return list(self._known.values())

    def _still(self, sighting: Sighting) -> Sighting:
        places = sighting.in_odometry()
        if sighting.fan is None:
            return sighting.only(~is_near(places, np.concatenate(self._trail), RADIUS))
        gaps = np.abs(places[:, None] - self._trail[-1]).min(axis=1, initial=np.inf)
        kept = (gaps > 1.6 * RADIUS) & ~self._tracker.has_come(places)
        kept[sighting.returns :] = False  # Most of these fence off people's shadows.
        return sighting.only(kept)
