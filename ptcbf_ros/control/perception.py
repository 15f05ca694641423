"""What one robot's sources have seen, and whether all of them can be trusted."""

import cmath
from collections.abc import Sequence

from ptcbf_ros.control.latest import Latest
from ptcbf_ros.control.sighting import Sighting
from ptcbf_ros.control.track import Track
from ptcbf_ros.fields import InputError
from ptcbf_ros.sensors.base import Source
from ptcbf_ros.sensors.frames import Seen


class Perception:
    """Keeps the latest points of each source where the odometry says that they are."""

    def __init__(self, sources: Sequence[Source]) -> None:
        self._latest: dict[str, Latest[Sighting]] = {
            s.name: Latest(f"data of '{s.name}'", s.timeout, f"{s.name}.timeout") for s in sources
        }
        self._provisional: dict[str, float] = {}
        """The stamps of the sightings that are newer than the odometry."""

    def retime(self, sources: Sequence[Source]) -> None:
        """Take new timeouts for the same sources."""
        for source in sources:
            self._latest[source.name].timeout = source.timeout

    def put(
        self, name: str, seen: Seen | InputError, stamp: float, now: float, track: Track
    ) -> None:
        """Take the points of one message, or the reason why it held none."""
        self._provisional.pop(name, None)
        if not isinstance(seen, InputError) and not track.measured:
            seen = InputError("it came before any state")
        if isinstance(seen, InputError):
            self._latest[name].put(seen, stamp, now)
            return
        time = min(stamp, now)
        points, pose = seen.points, track.at(time)
        if seen.in_odometry:
            points = (points - complex(*pose[:2])) * cmath.rect(1, -pose[2])
        elif time > track.measured_until():
            self._provisional[name] = time
        self._latest[name].put(Sighting(f"what '{name}' sees", points, pose), stamp, now)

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
        for latest in self._latest.values():
            latest.put(InputError(reason), now, now)

    def faults(self, now: float) -> dict[str, str]:
        """Return, for each source, why it must not be used now; empty if it may."""
        return {name: latest.fault(now) for name, latest in self._latest.items()}

    def fault(self, now: float) -> str:
        return "; ".join(filter(None, self.faults(now).values()))

    def sightings(self) -> list[Sighting]:
        return [latest.value for latest in self._latest.values() if latest.value]
