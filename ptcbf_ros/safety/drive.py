"""What the filter does for a mobile base that has sensors or acceleration limits."""

import math
from collections.abc import Sequence

import numpy as np

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.footprint import Footprint
from ptcbf_ros.deadlines.tubes.base import Demand
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.input_sets.box import Box
from ptcbf_ros.models.mobile_base import base_errors
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.safety.clearance import Bound
from ptcbf_ros.safety.envelope import Envelope
from ptcbf_ros.world.sighting import Sighting

_MOST_CUTS = 3
_DISC_MARGIN = 0.004  # m. Known discs are exact, so this only gives the rows some room.
_LONGEST_STEP = 0.1  # s. A tick that comes later than this does not earn a larger change.
_SECTORS = 90


class Drive:
    """Call `begin` before each tick, and set `velocity` to the command after it.

    The velocity that it ramps from is the last command, because odometry's is late and noisy.
    """

    def __init__(self, fleet: Fleet, robot: Robot) -> None:
        self._robot, self._period = robot, fleet.period
        error = base_errors(robot.limits, robot.uncertainty).position
        self._envelopes = [Envelope(fleet, robot, robot.footprint, robot.margin + error)]
        self._discs: list[Sighting] = []
        if robot.ramp and fleet.obstacles:  # `Clearance` serves the bases that stop at once.
            centers = np.array([complex(*disc.center) for disc in fleet.obstacles])
            radii = np.array([disc.radius for disc in fleet.obstacles]) + error
            self._discs = [Sighting("a known obstacle", centers, np.zeros(3), radii)]
            self._envelopes.append(Envelope(fleet, robot, Footprint.circle(0), _DISC_MARGIN))
        self.velocity = self.stop = robot.model.zero_command()
        self.time = -math.inf
        self.window: InputSet = robot.limits
        """The commands that this tick allows."""
        self.speeding = False
        """Whether the limits were lowered below its velocity, so that it has to brake."""
        self.cuts: list[Bound] = []
        self._cleared: list[float] = []
        self._sightings: Sequence[Sighting] = ()

    def begin(self, now: float, pose: Array | None, sightings: Sequence[Sighting]) -> None:
        self.cuts, self._cleared, self._sightings = [], [], sightings
        for envelope, seen in zip(self._envelopes, (sightings, self._discs), strict=False):
            envelope.look(*((np.zeros(3), ()) if pose is None else (pose, seen)))
        self.window = self._robot.limits
        if ramp := self._robot.ramp:
            limits, first = self._robot.limits, not -math.inf < self.time <= now
            step = self._period if first else min(now - self.time, max(self._period, _LONGEST_STEP))
            low, high = ramp.window(self.velocity, step)
            self.stop = np.minimum(np.maximum(ramp.braked(self.velocity, step), low), high)
            self.speeding = limits.project(self.stop).tolist() != self.stop.tolist()
            self.window = Box(np.maximum(low, limits.lower), np.minimum(high, limits.upper))
        self.time = now

    def expect(self, wish: Array, demand: Demand | None) -> None:
        """Prepare for this tick's wish, and for what the robot's tube asks."""
        pressed = demand is not None and bool(demand.rows)
        if self._discs and demand and demand.guide:
            self._envelopes[1].follow(demand.guide.clearance, hurry=pressed)
        wish = self.window.project(wish)
        if self.objects(wish) and not pressed:
            self._restrain(wish)

    def _restrain(self, wish: Array) -> None:
        """Forbid dodging by driving faster than the wish, or the other way.

        Least change alone would make room for a turn on the spot by reversing.
        """
        if not isinstance(self.window, Box):
            return
        linear = np.array([wish[:-1], self.stop[:-1]])
        speed, main = max(map(math.hypot, *linear.T)), int(np.abs(wish[:-1]).argmax())
        low, high = self.window.lower.copy(), self.window.upper.copy()
        low[:-1], high[:-1] = np.maximum(low[:-1], -speed), np.minimum(high[:-1], speed)
        low[main] = max(low[main], min(0, *linear[:, main]))
        high[main] = min(high[main], max(0, *linear[:, main]))
        self.window = Box(low, high)

    def danger(self) -> str:
        """Return what the robot is too close to, or cannot stop short of; empty for nothing."""
        return next(filter(None, (e.danger(self.stop) for e in self._envelopes)), "")

    def objects(self, command: Array) -> bool:
        """Add a row against a command that comes too close, and return whether one was added.

        An answer to earlier rows is a little off the curved boundary, so it need only be safe.
        """
        if command.tolist() == self._cleared:
            return False
        if not (self.cuts and self.checked(command)[1] == ""):
            room = _MOST_CUTS - len(self.cuts)
            if not room:
                return False
            if cuts := list(filter(None, (e.cut(command) for e in self._envelopes)))[:room]:
                for (a, bound), name, _ in cuts:  # No row asks for more than braking gives.
                    self.cuts.append(Bound((a, min(bound, float(a @ self.stop) - 1e-12)), name))
                return True
        self._cleared = command.tolist()
        return False

    def checked(self, command: Array) -> tuple[Array, str]:
        """Return the command if it is safe. If not, a slower one, and what it is slowed for."""
        if command.tolist() == self._cleared:
            return command, ""
        share, name = min(envelope.share(command) for envelope in self._envelopes)
        if not name:
            return command, ""
        slower = share * command
        return slower if np.array_equal(self.window.project(slower), slower) else self.stop, name

    def sensed_discs(self, pose: Array) -> list[Disc]:
        """Return a disc for the nearest point in each direction, for a detour to steer by."""
        if not self._sightings:
            return []
        position = complex(*pose[:2])
        spokes = np.concatenate([seen.in_odometry() for seen in self._sightings]) - position
        spokes = spokes[np.argsort(np.abs(spokes))]
        sectors = np.floor(np.angle(spokes) * _SECTORS / math.tau)
        nearest = spokes[np.unique(sectors, return_index=True)[1]] + position
        radius = self._robot.footprint.reach + self._robot.margin
        return [Disc((point.real, point.imag), radius) for point in nearest.tolist()]
