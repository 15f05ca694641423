"""What one robot makes of the people round it: their tracks, a world without them, and a dodge."""

import math
from collections.abc import Sequence

from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.steering.dodge import Dodge
from ptcbf_ros.world.people import Tracker
from ptcbf_ros.world.scenery import Scenery
from ptcbf_ros.world.sighting import Sighting

_RETHINK = 0.1  # s


class Bystanders:
    def __init__(self, fleet: Fleet, robot: Robot) -> None:
        self._map, self.tracker = fleet.map, Tracker(robot.wall_band)
        self._scenery = Scenery(self.tracker)
        self.dodge = Dodge(fleet, robot, self.tracker) if robot.dodge else None
        self._thought = self._latest = -math.inf

    def follow(self, now: float, sightings: Sequence[Sighting]) -> None:
        """Take a tick. One with a new message has enough to do, so the rest waits if it can."""
        latest = max((each.time for each in sightings), default=0.0)
        due, self._latest = _RETHINK * (1.4 if latest != self._latest else 0.9), latest
        if not 0 <= now - self._thought < due:
            self._thought = now
            self._look(sightings)
            if self.dodge:
                self.dodge.is_due = True

    def scenery(self, sightings: Sequence[Sighting]) -> list[Sighting]:
        """Return what a plan has to keep clear of."""
        self._look(sightings)
        return self._scenery.of(sightings)

    def _look(self, sightings: Sequence[Sighting]) -> None:
        if self.tracker.look([each for each in sightings if each.fan], self._map.grid):
            self._scenery.note()
