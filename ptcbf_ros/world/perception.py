"""What one robot's sources have seen, and whether all of them can be trusted."""

import cmath
import math

import numpy as np

from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.robot import Robot
from ptcbf_ros.sensors.base import NO_BEAMS, Seen
from ptcbf_ros.world.latest import Latest
from ptcbf_ros.world.sighting import BLUR, Sighting, cells
from ptcbf_ros.world.track import Track


class Perception:
    """Keeps the latest points of each source where the odometry says that they are."""

    def __init__(self, robot: Robot) -> None:
        self._latest: dict[str, Latest[Sighting]] = {
            s.name: Latest(f"data of '{s.name}'", s.timeout, f"{s.name}.timeout")
            for s in robot.sources
        }
        self._model = robot.model
        self._blind: dict[str, float] = {}
        self._unseen: dict[str, Sighting] = {}
        self._provisional: dict[str, float] = {}
        """The stamps of the sightings that are newer than the odometry."""
        self.adopt(robot)

    def adopt(self, robot: Robot) -> None:
        """Take the timeouts and the declared errors of a robot with the same sources."""
        *offset, heading = robot.uncertainty.state_error or (0.0,)
        self._error = (math.hypot(*offset), heading)
        for source in robot.sources:
            self._latest[source.name].timeout = source.timeout

    def put(
        self, name: str, seen: Seen | InputError, stamp: float, now: float, track: Track
    ) -> None:
        """Take the points of one message, or the reason why it held none."""
        self._provisional.pop(name, None)
        if not isinstance(seen, InputError) and not track.measured:
            seen = InputError("it came before any state")
        if isinstance(seen, InputError):
            self._remember(name, 0j, math.inf)
            self._latest[name].put(seen, stamp, now)
            return
        time = min(stamp, now)
        points, pose, beams = seen.points, track.at(time), seen.beams
        if seen.in_odometry:
            beams = NO_BEAMS._replace(fences=beams.fences)
            points = (points - complex(*pose[:2])) * cmath.rect(1, -pose[2])
        elif time > track.measured_until():
            self._provisional[name] = time
        # What a source has reported from inside its blind zone is no longer there.
        center, radius = seen.blind
        center = complex(*pose[:2]) + center * cmath.rect(1, pose[2])
        self._remember(name, center, min(radius, self._blind.get(name, radius)))
        self._blind[name] = radius
        sighting = Sighting(f"what '{name}' sees", points, pose, self._error, beams)
        self._latest[name].put(sighting, stamp, now)

    def take(self, name: str, seen: Seen, time: float, pose: Array) -> None:
        """Take what a source has just seen from a known pose."""
        track = Track(self._model)
        track.measure(time, pose)
        self.put(name, seen, time, time, track)

    def settle(self, track: Track) -> None:
        """Replace predicted poses by measured ones, after a new state."""
        for name, time in list(self._provisional.items()):
            if time <= track.measured_until():
                del self._provisional[name]
            if sighting := self._latest[name].value:
                sighting.pose = track.at(time)

    def forget(self, reason: str, now: float) -> None:
        """Distrust everything until each source has sent again."""
        self._provisional.clear()
        self._unseen.clear()
        for latest in self._latest.values():
            latest.put(InputError(reason), now, now)

    def faults(self, now: float) -> dict[str, str]:
        """Return, for each source, why it must not be used now; empty if it may."""
        return {name: latest.fault(now) for name, latest in self._latest.items()}

    def fault(self, now: float) -> str:
        return "; ".join(filter(None, self.faults(now).values()))

    def sightings(self) -> list[Sighting]:
        fresh = (latest.value for latest in self._latest.values() if latest.value)
        return [*fresh, *self._unseen.values()]

    def _remember(self, name: str, center: complex, radius: float) -> None:
        """Keep the earlier points that the robot has come too close to for the source to see."""
        fresh, old = self._latest[name].value, self._unseen.pop(name, None)
        place, kept, blur = np.array([center.real, center.imag, 0.0]), [], 0.0
        for each, snapping in ((fresh, BLUR), (old, 0.0)):
            if each and (found := each.near(place, radius)):
                inside = np.abs(found[0]) < radius + found[1] - BLUR * (each is old)
                kept.append(found[0][inside])
                blur = max(blur, float(found[1].max(where=inside, initial=-1)) + snapping)
        if kept and len(points := np.concatenate(kept)):
            # Cells lie alike from any whole metre, and one nearby keeps their numbers exact.
            origin = np.rint(place)
            points = cells(points + (center - complex(*origin[:2])))
            label = f"what '{name}' saw before it came too close"
            self._unseen[name] = Sighting(label, points, origin, (blur, 0.0))
