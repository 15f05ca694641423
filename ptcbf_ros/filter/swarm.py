"""A filter for each robot, in one process. Each hears the others' beacons a tick late."""

from collections.abc import Callable, Mapping, Sequence

from ptcbf_ros.fields import Array
from ptcbf_ros.filter.beacons import beacon_of, greeting_of
from ptcbf_ros.filter.dispatching import Dispatching
from ptcbf_ros.filter.tick import SafetyFilter
from ptcbf_ros.report import Report
from ptcbf_ros.robot import Fleet
from ptcbf_ros.world.beacon import Beacon
from ptcbf_ros.world.outlook import Outlook
from ptcbf_ros.world.track import Delayed


class Swarm:
    """It is called as one filter for the whole fleet is."""

    def __init__(self, fleet: Fleet) -> None:
        self.filters = [SafetyFilter(fleet.of_one(i)) for i in range(len(fleet.robots))]
        homes = {i: (self.filters[i].timekeeper, 0) for i in fleet.separated}
        self.dispatching = Dispatching(fleet, homes) if homes else None
        """It stands in for the certifier node."""
        self.network: Callable[[float, list[Beacon], int], Sequence[Beacon]] = lambda _, sent, __: (
            sent
        )
        """From the time, the last tick's beacons and a robot, to those that reach it."""
        self._sent: list[Beacon] | None = None

    def step(
        self,
        now: float,
        states: Sequence[Array | None],
        nominals: Sequence[Array | None],
        faults: Mapping[int, str] | None = None,
        outlooks: Mapping[int, Outlook] | None = None,
        delayed: Mapping[int, Delayed] | None = None,
    ) -> list[Report]:
        if self._sent is None:
            known = (
                (each, x) for each, x in zip(self.filters, states, strict=True) if x is not None
            )
            self._sent = list(
                filter(None, (greeting_of(each, now, state) for each, state in known))
            )
        elif self.dispatching and self.dispatching.has_switched():
            progress = {f.fleet.robots[0].name: f.timekeeper.progress(0) for f in self.filters}
            self._sent = [each._replace(progress=progress[each.name]) for each in self._sent]
        for i, each in enumerate(self.filters):
            if each.neighbours:
                for beacon in self.network(now, self._sent, i):
                    each.neighbours.hear(beacon, now)
        reports, faults = [], faults or {}
        for i, each in enumerate(self.filters):
            fault = {0: faults[i]} if i in faults else {}
            seen = {0: outlooks[i]} if outlooks and i in outlooks else None
            own = {0: delayed[i]} if delayed and i in delayed else None
            reports += each.step(now, [states[i]], [nominals[i]], fault, seen, own)
        if self.dispatching:
            self.dispatching.review(now)
        self._sent = [
            sent
            for each, state, report in zip(self.filters, states, reports, strict=True)
            if state is not None and (sent := beacon_of(each, now, state, report.command))
        ]
        return reports
