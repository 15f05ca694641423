"""The other robots, as far as their beacons tell. docs/fleets.md has the argument."""

import math
import secrets
from collections.abc import Collection
from dataclasses import dataclass

from ptcbf_ros.robot import MOST_ROBOTS, Peering
from ptcbf_ros.world.beacon import Beacon, Hazard

_OVERDUE = 0.1  # s, and at least so many periods. After this a filter may be dead.
_OVERDUE_PERIODS = 2.5
_CLOCK_STEP = 0.1  # s
_MEMORY = 0.01  # The weight of each beacon in the share that is lost.
_LOSSY = 0.05
_NEAR = 12.0  # m beyond what two robots can close in a timeout.
_STICKY = 0.2  # Of all that.


@dataclass
class _Neighbour:
    beacon: Beacon | None = None
    arrival: float = -math.inf
    roll: Beacon | None = None
    """The latest that lists every robot that it has heard."""
    counted: int | None = None
    """The number of the last beacon of a stream that has every one."""
    trouble: str = "has not been heard yet"
    """Why there is no beacon."""
    loss: float = 0.0
    former: int | None = None
    """The sender that had its name before."""
    clash: float = -math.inf
    """When that sender was last heard again."""


class Neighbourhood:
    """A neighbour may be wherever it could have got to since its last beacon.

    For a silent one that would end up being everywhere. So a robot only moves while most of the
    fleet says that it hears it, and once most of the fleet misses a robot, that one has stopped.
    """

    def __init__(self, name: str, peering: Peering) -> None:
        self.name, self.sender, self._peering = name, secrets.randbits(63), peering
        self._others = {other: _Neighbour() for other in peering.expected if other != name}
        self._forgotten: dict[str, float] = {}
        self._sequence, self._listened, self._admitted = 0, 0.0, False
        self._namesake, self._now = -math.inf, math.nan
        self._present: list[Beacon] = []
        self._missing: list[str] = []
        self.placement: tuple[complex, complex] | str = (1 + 0j, 0j)
        """The turn and the shift from the fleet's frame to the odometry's, or why not."""
        self.incompatible: list[str] = []
        """A description of each publisher whose beacons cannot be read. Any one stops the robot."""

    def hear(
        self, beacon: Beacon, now: float, flaw: str = "", *, whole: bool = True, steady: bool = True
    ) -> None:
        """Take a beacon. With a `flaw`, its sender's place is unknown until the next sound one.

        A `whole` one lists all whom its sender has heard, and a `steady` stream leaves none out.
        """
        if beacon.name == self.name:
            if beacon.sender != self.sender and not beacon.leaving:
                self._namesake = now
            return
        if beacon.stamp <= self._forgotten.get(beacon.name, -math.inf):
            return
        if (other := self._others.get(beacon.name)) is None:
            if len(self._others) >= MOST_ROBOTS:
                return
            other = self._others[beacon.name] = _Neighbour()
        if (lead := beacon.stamp - now) > self._peering.clock_error + _CLOCK_STEP:
            flaw = f"its stamp is {lead:.2f} s in the future; do the clocks agree?"
        if flaw:
            other.beacon, other.trouble = None, f"sends a bad beacon: {flaw}"
            return
        if (last := other.beacon) and last.sender == beacon.sender:
            if whole and beacon.sequence >= (other.roll.sequence if other.roll else 0):
                other.roll = beacon
            if (
                steady
                and other.counted is not None
                and (lost := beacon.sequence - other.counted - 1) >= 0
            ):
                other.loss = (1 - (1 - other.loss) * (1 - _MEMORY) ** lost) * (1 - _MEMORY)
            other.counted = max(beacon.sequence, other.counted or 0) if steady else other.counted
            if beacon.sequence > last.sequence:
                other.beacon, other.arrival = beacon, now
            return
        if last:
            if beacon.leaving and beacon.stamp <= last.stamp:  # An old farewell, handed on.
                return
            other.clash = now if beacon.sender == other.former else other.clash
            other.former = last.sender
        other.beacon, other.arrival = beacon, now
        other.roll, other.counted = beacon if whole else None, beacon.sequence if steady else None

    def near(self, own: Beacon, before: Collection[str]) -> set[str]:
        """Return the robots whose every beacon it needs. Those from `before` stay a bit longer."""
        names = set()
        for name, other in self._others.items():
            if (beacon := other.beacon) and not beacon.leaving:
                time = max(own.timeout, beacon.timeout) + beacon.watchdog
                reach = _NEAR + own.radius + beacon.radius + own.spread(time) + beacon.spread(time)
                if abs(beacon.position - own.position) < reach * (1 + _STICKY * (name in before)):
                    names.add(name)
            other.counted = other.counted if name in names else None
        return names

    def forget(self, name: str, now: float) -> bool:
        """Take a robot to be gone, until it is heard again. Return whether it was known."""
        if self._others.pop(name, None) is None:
            return False
        self._forgotten[name] = now
        return True

    def farewells(self) -> list[Beacon]:
        """Return the last beacons of those that have left, to be handed on to newcomers."""
        return [o.beacon for o in self._others.values() if o.beacon and o.beacon.leaving]

    def rejoin(self) -> None:
        """Make the robot listen, and wait to be heard, as it does when the filter starts."""
        self._listened, self._admitted = 0.0, False

    def review(self, now: float) -> str:
        """Take stock before a tick. Return why the robot has to stop; empty if it need not."""
        timeout = self._peering.timeout
        if now < self._now - _CLOCK_STEP:
            self._others = {name: _Neighbour() for name in self._others}
            self._namesake, self._forgotten = -math.inf, {}
            self.rejoin()
        self._listened += now - self._now if 0 < now - self._now < timeout else 0.0
        self._now = now
        self._sort(now)

        if isinstance(self.placement, str):
            return self.placement
        if self.incompatible:
            return self.incompatible[0]
        if now - self._namesake < timeout:
            return f"another filter has the name {self.name}; set fleet.name"
        for name, other in self._others.items():
            if other.beacon is None:
                return f"{name} may be anywhere: it {other.trouble}"
            if now - other.clash < timeout:
                return f"{name} may be anywhere: two filters have that name"
        if self._listened < self._peering.listen:
            return "listening for other robots"
        deaf = [beacon.name for beacon in self._present if not self._hears_us(beacon, now)]
        if deaf and not self._admitted:
            return f"waiting to be heard by {deaf[0]}"
        if 1 + len(self._present) - len(deaf) < self._majority:
            causes = [f"{name} is silent" for name in self._missing]
            causes += [f"{name} does not hear it" for name in deaf]
            return f"cut off from half of the fleet or more: {', '.join(causes[:5])}"
        self._admitted = True
        return ""

    def hazards(self, now: float) -> list[Hazard]:
        """Return the neighbours in the frame of the odometry, after a `review`."""
        hazards: list[Hazard] = []
        if isinstance(self.placement, str):
            return hazards
        for name, other in self._others.items():
            if (beacon := other.beacon) is None:
                continue
            age, label, present = now - min(beacon.stamp, other.arrival), name, False
            if beacon.leaving:
                age, label = 0.0, f"{name}, which has shut down"
            elif age > _OVERDUE and age > _OVERDUE_PERIODS * beacon.period:
                age = min(age, self._time_on_the_move(beacon, now)) + beacon.watchdog
                label = f"{name}, which is silent"
            else:
                present = True
            spread = beacon.spread(age + beacon.period + self._peering.clock_error)
            hazards.append(Hazard(beacon.placed(*self.placement), spread, label, present))
        return hazards

    def sign(self, beacon: Beacon) -> Beacon | None:
        """Return the robot's own beacon as it is to be sent, if its place in the fleet is known."""
        if isinstance(self.placement, str):
            return None
        (turn, shift), self._sequence = self.placement, self._sequence + 1
        heard = {
            name: other.beacon.stamp if other.beacon else math.nan
            for name, other in self._others.items()
            if not (other.beacon and other.beacon.leaving)
        }
        signed = beacon._replace(
            name=self.name,
            sender=self.sender,
            sequence=self._sequence,
            timeout=self._peering.timeout,
            heard=heard,
        )
        return signed.placed(1 / turn, -shift / turn)

    def account(self, now: float) -> tuple[int, list[str], list[str]]:
        """Return the number of neighbours, what is wrong with them, and what is less than good."""
        errors = list(self.incompatible)
        warnings = []
        for name, other in self._others.items():
            if (beacon := other.beacon) is None:
                errors.append(f"{name} {other.trouble}")
            elif beacon.leaving:
                warnings.append(f"{name} has shut down, and is taken to stand where it was")
            elif (silence := now - other.arrival) > self._peering.timeout:
                cause = "its filter has died, or the network is down"
                errors.append(f"{name} has been silent for {silence:.1f} s: {cause}")
            elif (late := other.arrival - beacon.stamp) > self._peering.timeout / 2:
                errors.append(f"{name}'s beacons arrive {late:.2f} s old; do the clocks agree?")
            elif not self._hears_us(beacon, other.arrival):
                errors.append(f"{name} does not hear this robot")
            elif other.loss > _LOSSY:
                warnings.append(f"packet loss: {other.loss:.0%} of {name}'s beacons do not arrive")
        return len(self._others), errors, warnings

    @property
    def _majority(self) -> int:
        return (1 + len(self._present) + len(self._missing)) // 2 + 1

    def _hears_us(self, beacon: Beacon, now: float) -> bool:
        reports = filter(None, (beacon, self._others[beacon.name].roll))
        return any(
            now - each.heard.get(self.name, math.nan) <= self._peering.timeout for each in reports
        )

    def _rolls(self) -> list[Beacon]:
        return list(filter(None, (self._others[beacon.name].roll for beacon in self._present)))

    def _sort(self, now: float) -> None:
        """Tell the present from the missing, who include those that only others know of."""
        self._present, self._missing, oldest = [], [], now - self._peering.timeout
        for name, other in self._others.items():
            if other.beacon and other.beacon.leaving:
                continue
            if other.beacon and min(other.beacon.stamp, other.arrival) >= oldest:
                self._present.append(other.beacon)
            else:
                self._missing.append(name)
        members = {self.name, *self._missing, *(beacon.name for beacon in self._present)}
        for beacon in self._rolls():
            for name in beacon.heard.keys() - members:
                left = self._others[name].beacon if name in self._others else None
                gone = left.stamp if left else self._forgotten.get(name)
                if (gone is None or beacon.heard[name] > gone) and len(self._others) < MOST_ROBOTS:
                    self._others[name] = _Neighbour(
                        trouble=f"is known to {beacon.name}, but is not heard"
                    )

    def _time_on_the_move(self, last: Beacon, now: float) -> float:
        """Bound for how long a robot has sent anything but stop commands since its `last` beacon.

        To move, it needs one of any majority to have heard it within its timeout. They may have
        heard it again since their own beacons.
        """
        reports = [(last.stamp, 0.0)]
        reports += [
            (stamp, now - beacon.stamp + self._peering.clock_error)
            for beacon in self._rolls()
            if not math.isnan(stamp := beacon.heard.get(last.name, math.nan))
        ]
        if len(reports) < self._majority:
            return math.inf
        stamps, ages = zip(*sorted(reports)[: self._majority], strict=True)
        return float(max(stamps[-1] - last.stamp, 0.0) + last.timeout + max(ages))
