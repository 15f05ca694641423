"""Keeps a base from driving into what it sees to move, as far as that can be foreseen.

Each thing is taken to keep its velocity, give or take a little. That is no proof: people turn, and
some are hidden. `obstacle_speed` selects the proved form in people.py instead.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.input_sets.segment import Segment
from ptcbf_ros.models.mobile_base import MobileBase
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.safety.constraint import Check, Constraint, Rows, Scene, Slowed
from ptcbf_ros.safety.records import Records
from ptcbf_ros.sensors.base import NO_POINTS
from ptcbf_ros.sensors.fan import Flags
from ptcbf_ros.world.people import RADIUS, Tracks
from ptcbf_ros.world.poses import in_frame

NAME = "something that moves"


class _Tuning(NamedTuple):
    slowest: float = 0.15  # m/s. What seems slower counts as still.
    doubt: float = 0.1  # m by which a thing may be off now.
    swerve: float = 0.5  # m/s by which its velocity may be off.
    reaction: float = 0.2  # s by which the robot stops sooner than it has to.


_TUNING = _Tuning()
_SHARES = np.linspace(1, 0.05, 20)
_MOMENTS = np.linspace(0, 1, 9)


class Movers(Constraint):
    name = "movers"

    @classmethod
    def applies(cls, fleet: Fleet) -> bool:
        return any(map(_foresees, fleet.robots))

    def __init__(self, fleet: Fleet, records: Records) -> None:
        super().__init__(fleet, records)
        robots = enumerate(fleet.robots)
        self._checks = {i: MoverCheck(fleet, robot) for i, robot in robots if _foresees(robot)}
        self._hindered: list[int] = []
        """The robots that have something moving round them on this tick."""

    def slow(self, scene: Scene) -> dict[int, Slowed]:
        slowed, self._hindered = {}, []
        for i, check in self._checks.items():
            outlook = scene.outlooks.get(i)
            if i in scene.stopped or outlook is None or outlook.tracker.is_still(scene.now):
                continue
            if check.look(self._strangers(i, scene), outlook.state):
                self._hindered.append(i)
                wish = check.slowed(scene.wishes[i], scene.allowed[i], scene.stops[i])
                if wish is not None:
                    slowed[i] = Slowed(wish, NAME)
        return slowed

    def add_rows(self, scene: Scene, rows: Rows) -> None:
        for i in self._hindered:
            rows.checks.setdefault(i, []).append(self._checks[i])

    def _strangers(self, i: int, scene: Scene) -> Tracks:
        """Return what moves, but for the robots of the fleet, which keep their own distance."""
        outlook = scene.outlooks[i]
        places, velocities = outlook.tracker.tracks(scene.now)
        kept = np.abs(velocities) > _TUNING.slowest
        if kept.any() and i in self.fleet.social:
            others = [j for j in self.fleet.separated if j != i and j in scene.states]
            discs = [(complex(*scene.states[j][:2]), self.fleet.body(j)) for j in others]
            discs += [(each.beacon.position, each.beacon.radius) for each in scene.neighbours]
            for center, radius in discs:
                own = in_frame(np.array([center]), outlook.localisation.frame)
                kept &= np.abs(places - own) > radius + _TUNING.doubt
        return Tracks(places[kept], velocities[kept])


class MoverCheck(Check):
    """Call `look` once on each tick, and then ask about any commands."""

    def __init__(self, fleet: Fleet, robot: Robot) -> None:
        assert isinstance(robot.model, MobileBase)
        self._robot = robot
        self._model = robot.model
        self._hold = fleet.longest_tick + _TUNING.reaction
        self._places: Points = NO_POINTS
        self._velocities: Points = NO_POINTS
        self._passed: list[float] = []

    def look(self, tracks: Tracks, state: Array) -> bool:
        """Take the things that move, and return whether there are any."""
        self._velocities = tracks.velocities * cmath.rect(1, -state[2])
        later = self._robot.uncertainty.delay / 2 * self._velocities
        self._places = in_frame(tracks.places, state) + later
        self._passed = []
        return bool(len(self._places))

    def slowed(self, wish: Array, allowed: InputSet, stop: Array) -> Array | None:
        """Return a slower wish, unless as much as it can have on this tick passes."""
        target = self._robot.limits.project(wish)
        if self._passes(allowed.project(target)):
            return None
        failures = self._fails(np.outer(_SHARES, target))
        slower = target * (0.0 if failures.all() else _SHARES[failures.argmin()])
        if self._robot.keep_curvature:  # It may only be told what is between these two.
            slower = Segment(stop, target).project(slower)
        elif self._robot.footprint.normals is None:  # A round base may always turn.
            slower[-1] = target[-1] if failures.all() else slower[-1]
        slower = allowed.project(slower)
        return slower if self._passes(slower) else stop

    def tangent(self, command: Array) -> None:
        return None

    def share(self, command: Array) -> tuple[float, str]:
        return (1.0, "") if self._passes(command) else (0.0, NAME)

    def _passes(self, command: Array) -> bool:
        if command.tolist() != self._passed and self._fails(command[None])[0]:
            return False
        self._passed = command.tolist()
        return True

    def _fails(self, commands: Array) -> Flags:
        """Return whether something could meet the robot's leading side before that has stopped.

        The arrays are by command, moment and thing.
        """
        ramp, outline = self._robot.ramp, self._robot.footprint
        v = (commands[:, :-1] @ np.array(self._model.axes, dtype=complex))[:, None]
        omega = commands[:, -1:]
        braking = np.abs(commands / ramp.deceleration).max(axis=1)[:, None] if ramp else 0 * omega
        times = (self._hold + braking) * _MOMENTS
        late = np.maximum(times - self._hold, 0)
        driven = times - late * late / (2 * braking + 1e-9)  # In s at the commanded speed.
        turns = np.exp(0.5j * omega * driven)
        centres = v * driven * turns * np.sinc(omega * driven / math.tau)

        places = self._places + times[..., None] * self._velocities - centres[..., None]
        places /= (turns * turns)[..., None]
        doubts = (_TUNING.doubt + _TUNING.swerve * times)[..., None]
        gaps = outline.distances(places.ravel()).reshape(places.shape) - RADIUS
        # The part of the outline that is nearest to a thing moves towards it at about this speed.
        swing = np.abs(omega) * (outline.reach - outline.radius)
        leading = (places * v.conj()[..., None]).real + (np.abs(v)[..., None]) * doubts
        leading += swing[..., None] * np.abs(places)
        fails: Flags = ((gaps < doubts) & (leading > 0)).any(axis=(1, 2))
        return fails


def _foresees(robot: Robot) -> bool:
    return not robot.obstacle_speed and any(source.sensor.resolves for source in robot.sources)
