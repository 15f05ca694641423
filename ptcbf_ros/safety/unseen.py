"""Keeps the filter from driving a base where no sensor looks, or faster than it can see a cliff."""

import numpy as np

from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Fleet
from ptcbf_ros.safety.constraint import Bound, Constraint, Rows, Scene
from ptcbf_ros.safety.records import Records
from ptcbf_ros.world.sides import UNWATCHED, Sides, cliff_speeds

_FLOOR = "an edge that its cliff sensors have yet to find"


class Unseen(Constraint):
    """The planner may drive it into such space, as it could without the filter."""

    name = "unseen"

    @classmethod
    def applies(cls, fleet: Fleet) -> bool:
        return any(robot.sources for robot in fleet.robots)

    def __init__(self, fleet: Fleet, records: Records) -> None:
        super().__init__(fleet, records)
        self._sides = {i: Sides(robot) for i, robot in enumerate(fleet.robots) if robot.sources}

    def add_rows(self, scene: Scene, rows: Rows) -> None:
        for i, sides in self._sides.items():
            if i in scene.stopped or i not in scene.outlooks:
                continue
            outlook, stop = scene.outlooks[i], scene.stops[i]
            sides.take(outlook.sightings)
            for axis, sign in sides.blind:
                asked = max(sign * scene.nominals[i][axis], 0.0)
                rows.add(i, _at_most(asked, axis, sign, stop, UNWATCHED))
            if (driven := outlook.past_floor) is not None:
                speeds = cliff_speeds(self.fleet.robots[i], self.fleet.longest_tick, driven)
                for (axis, sign), speed in speeds.items():
                    rows.add(i, _at_most(speed, axis, sign, stop, _FLOOR))


def _at_most(speed: float, axis: int, sign: int, stop: Array, name: str) -> Bound:
    """Return the row for a speed on one side. It never asks for more than braking gives."""
    row = np.zeros(len(stop))
    row[axis] = -sign
    return Bound((row, -max(speed, sign * float(stop[axis]))), name)
