"""One robot's goal from one state, with all that its proof needs, so that it can run anywhere."""

from collections.abc import Sequence
from dataclasses import dataclass

from ptcbf_ros.background.base import INSTANT, Background
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.certificate import Certificate, certify_tube
from ptcbf_ros.deadlines.tubes.aligned import AlignedTube
from ptcbf_ros.deadlines.tubes.base import Tube
from ptcbf_ros.deadlines.tubes.choice import build_tube, tube_kind
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Fleet, Robot, Task
from ptcbf_ros.world.localisation import Localisation, Placement
from ptcbf_ros.world.perception import Perception
from ptcbf_ros.world.sighting import Sighting


@dataclass(frozen=True, kw_only=True)
class Problem:
    """It leaves any other robots out. `Tube` explains `widening`, `defers_search` and `path`."""

    fleet: Fleet
    index: int
    task: Task
    state: Array
    sightings: Sequence[Sighting] = ()
    grace: float = 0.0
    """How long the robot may go on moving until the goal's first tick, in s."""
    later: Array | None = None
    """Where its last command takes it meanwhile."""
    widening: float = 0.0
    defers_search: bool = False
    path: Points | None = None
    placement: Placement | None = None
    """If the scans place the odometry on the map. The sightings are then in their frame."""

    @property
    def time_limit(self) -> float:
        """That of a search for the proof, and of one for a plan where there is no proof."""
        return 2 * self.fleet.robots[self.index].time_limit

    def solve(self) -> tuple[Tube, Certificate]:
        """Return the tube, with all that its ticks need compiled, and its certificate."""
        tube = self._tube(self.widening)
        # The paper's tubes take no grace. They are widened to hold the robot a period later too.
        if self.later is not None and (shortfall := tube.shortfall(self.later)) > 0:
            tube = self._tube(self.widening + 2 * shortfall)
        tube.age = self.grace
        tube.defers_search = self.defers_search
        return tube, certify_tube(self.fleet, self.index, tube, self.state, self.grace)

    def certificate(self) -> Certificate:
        return self.solve()[1]

    def _tube(self, widening: float) -> Tube:
        robot = self.fleet.robots[self.index]
        tube: Tube
        if self.placement:
            tube = AlignedTube(self.fleet, robot, self.task, self.sightings, self.placement)
            tube.start(self.state)
        else:
            tube = build_tube(self.fleet, robot, self.task, self.state, widening, self.sightings)
        tube.path = self.path
        return tube


def scenery_for(
    fleet: Fleet, robot: Robot, task: Task, perception: Perception, localisation: Localisation
) -> tuple[Sequence[Sighting], Placement | None]:
    """Return what a robot's sensors show to the plans for a task, and any aligned frame of that."""
    placement = None
    if AlignedTube.applies(robot, task) and not fleet.social:
        placement = perception.placement(localisation, fleet.map.grid)
    if placement is None or placement.aligned is None:
        return perception.scenery(localisation.frame), None
    return perception.scenery(placement.aligned, is_aligned=True), placement


def background_for(fleet: Fleet, robot: Robot, task: Task, usual: Background) -> Background:
    """Return where to prove a task. A closed form takes less time than sending it away would."""
    return INSTANT if tube_kind(robot, task).is_quick(fleet, robot) else usual
