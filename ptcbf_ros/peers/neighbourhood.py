"""The other robots, as far as their beacons tell. docs/fleets.md has the argument."""

import math
import secrets
from dataclasses import dataclass

from ptcbf_ros.peers.beacon import Beacon, Hazard
from ptcbf_ros.robot import MOST_ROBOTS, Peering

_OVERDUE = 0.1  # s, and at least so many periods. After this a filter may be dead.
_OVERDUE_PERIODS = 2.5
_CLOCK_STEP = 0.1  # s
_MEMORY = 0.01  # The weight of each beacon in the share that is lost.
_LOSSY = 0.05
_NEVER_HEARD = "has not been heard yet"


@dataclass
class _Neighbour:
    beacon: Beacon | None = None
    arrival: float = -math.inf
    trouble: str = _NEVER_HEARD
    """Why there is no beacon."""
    stopped: float = math.inf
    """The time from which it is known to send only stop commands."""
    loss: float = 0.0


class Neighbourhood:
    """A neighbour may be wherever it could have got to since its last beacon.

    For a silent one that would end up being everywhere. So a robot only moves while most of the
    fleet hears it, and once most of the fleet misses a robot, that one has stopped.
    """

    def __init__(self, name: str, peering: Peering) -> None:
        self.name, self.sender, self._peering = name, secrets.randbits(63), peering
        self._others = {other: _Neighbour() for other in peering.expected if other != name}
        self._forgotten: set[str] = set()
        self._sequence = 0
        self._began: float | None = None
        self._namesake = self._now = -math.inf
        self.placement: tuple[complex, complex] | str = (1 + 0j, 0j)
        """The turn and the shift from the fleet's frame to the odometry's, or why not."""

    def hear(self, beacon: Beacon, now: float, flaw: str = "") -> None:
        """Take a beacon. With a `flaw`, its sender's place is unknown until the next sound one."""
        if beacon.sender == self.sender:
            return
        if beacon.name == self.name:
            self._namesake = -math.inf if beacon.leaving else now
            return
        if beacon.name not in self._others and len(self._others) >= MOST_ROBOTS:
            return
        self._forgotten.discard(beacon.name)
        other = self._others.get(beacon.name) or self._others.setdefault(beacon.name, _Neighbour())
        if (lead := beacon.stamp - now) > self._peering.clock_error + _CLOCK_STEP:
            flaw = f"its stamp is {lead:.2f} s in the future; do the clocks agree?"
        if flaw:
            other.beacon, other.trouble = None, f"sends a bad beacon: {flaw}"
            return
        if (last := other.beacon) and last.sender == beacon.sender:
            if (lost := beacon.sequence - last.sequence - 1) < 0:
                return
            other.loss = (1 - (1 - other.loss) * (1 - _MEMORY) ** lost) * (1 - _MEMORY)
            for name in last.missing:
                if name not in beacon.missing and name in self._others:  # It may move again.
                    self._others[name].stopped = math.inf
        other.beacon, other.arrival, other.stopped = beacon, now, math.inf
        for name in beacon.missing:
            known = name == self.name or name in self._others or name in self._forgotten
            if not known and len(self._others) < MOST_ROBOTS:
                self._others[name] = _Neighbour(trouble=f"is missing, according to {beacon.name}")

    def forget(self, name: str) -> bool:
        """Take a robot to be gone, until it is heard again. Return whether it was known."""
        if self._others.pop(name, None) is None:
            return False
        self._forgotten.add(name)
        return True

    def review(self, now: float) -> str:
        """Take stock before a tick. Return why the robot has to stop; empty if it need not."""
        if now < self._now - _CLOCK_STEP:
            self._others = {name: _Neighbour() for name in self._others}
            self._began, self._namesake = None, -math.inf
        self._now, self._began = now, now if self._began is None else self._began
        timeout, missing = self._peering.timeout, self.missing(now)
        present = [
            o.beacon
            for name, o in self._others.items()
            if o.beacon and not o.beacon.leaving and name not in missing
        ]
        half = (1 + len(present) + len(missing)) / 2
        for name in missing:
            if 1 + sum(name in beacon.missing for beacon in present) > half:
                self._others[name].stopped = min(self._others[name].stopped, now + timeout)

        if isinstance(self.placement, str):
            return self.placement
        if self._has_namesake(now):
            return f"another filter has the name {self.name}; set fleet.name"
        for name in missing:
            if self._others[name].beacon is None:
                return f"{name} may be anywhere: it {self._others[name].trouble}"
        if now - self._began < self._peering.listen:
            return "listening for other robots"
        deaf = [beacon.name for beacon in present if self.name in beacon.missing]
        if 1 + len(present) - len(deaf) <= half:
            causes = [
                *(f"{name} is silent" for name in missing),
                *(f"{n} does not hear it" for n in deaf),
            ]
            return f"cut off from half of the fleet or more: {', '.join(causes[:5])}"
        return ""

    def missing(self, now: float) -> tuple[str, ...]:
        """Return the robots that have neither left nor sent a fresh beacon."""
        oldest = now - self._peering.timeout
        return tuple(
            name
            for name, other in self._others.items()
            if (beacon := other.beacon) is None
            or (min(beacon.stamp, other.arrival) < oldest and not beacon.leaving)
        )

    def hazards(self, now: float) -> list[Hazard]:
        """Return the neighbours in the frame of the odometry."""
        hazards: list[Hazard] = []
        if isinstance(self.placement, str):
            return hazards
        for name, other in self._others.items():
            if (beacon := other.beacon) is None:
                continue
            age, label, present = (
                min(now, other.stopped) - min(beacon.stamp, other.arrival),
                name,
                False,
            )
            if beacon.leaving:
                age, label = 0.0, f"{name}, which has shut down"
            elif age > _OVERDUE and age > _OVERDUE_PERIODS * beacon.period:
                age, label = age + beacon.watchdog, f"{name}, which is silent"
            else:
                present = True
            spread = beacon.spread(age + beacon.period + self._peering.clock_error)
            hazards.append(Hazard(beacon.placed(*self.placement), spread, label, present))
        return hazards

    def sign(self, beacon: Beacon, now: float) -> Beacon | None:
        """Return the robot's own beacon as it is to be sent, if its place in the fleet is known."""
        if isinstance(self.placement, str):
            return None
        (turn, shift), name, self._sequence = self.placement, self.name, self._sequence + 1
        if self._has_namesake(now) and self._sequence % 2:  # Or others would see only one of them.
            name = f"{name}#{self.sender % 10_000}"
        signed = beacon._replace(
            name=name, sender=self.sender, sequence=self._sequence, missing=self.missing(now)
        )
        return signed.placed(1 / turn, -shift / turn)

    def account(self, now: float) -> tuple[int, list[str], list[str]]:
        """Return the number of neighbours, what is wrong with them, and what is less than good."""
        errors, warnings, missing = [], [], self.missing(now)
        for name, other in self._others.items():
            if (beacon := other.beacon) is None:
                errors.append(f"{name} {other.trouble}")
            elif beacon.leaving:
                warnings.append(f"{name} has shut down, and is taken to stand where it was")
            elif name in missing and now - other.arrival < self._peering.timeout:
                late = other.arrival - beacon.stamp
                errors.append(f"{name}'s beacons arrive {late:.2f} s old; do the clocks agree?")
            elif name in missing:
                cause = "its filter has died, or the network is down"
                errors.append(f"{name} has been silent for {now - other.arrival:.1f} s: {cause}")
            elif self.name in beacon.missing:
                errors.append(f"{name} does not hear this robot")
            elif other.loss > _LOSSY:
                warnings.append(f"packet loss: {other.loss:.0%} of {name}'s beacons do not arrive")
        return len(self._others), errors, warnings

    def _has_namesake(self, now: float) -> bool:
        return now - self._namesake < self._peering.timeout
