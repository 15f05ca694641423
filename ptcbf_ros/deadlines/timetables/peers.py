"""When a robot with a filter of its own may rely on what its neighbours say of the timetable."""

import math
from collections.abc import Sequence

from ptcbf_ros.deadlines.timetables.follower import Follower
from ptcbf_ros.deadlines.timetables.members import LATENCY
from ptcbf_ros.deadlines.timetables.reservations import SPAN, Board
from ptcbf_ros.world.beacon import Hazard, Progress, Reservation

_ASKING = 0.6  # s after which a reservation that has not been agreed to is withdrawn.


class Agreement:
    """A neighbour's progress comes with its beacons."""

    def __init__(self, name: str) -> None:
        self._name, self._peers = name, list[Hazard]()
        self._board: Board | None = None
        self._posted: dict[str, Progress | None] = {}
        self._asked: tuple[Reservation, float] | None = None
        """The reservation that the beacons have been asking for since a time."""

    def hear(self, peers: Sequence[Hazard]) -> None:
        self._peers = list(peers)

    def attend(self, follower: Follower, now: float) -> None:
        """Bring a follower's board up to date, and let it ask for reservations."""
        if follower.board is not self._board:
            self._board, self._posted = follower.board, {}
        for peer in self._peers:
            name, progress = peer.beacon.name, peer.beacon.progress
            if progress != self._posted.get(name):
                follower.board.post(name, progress or Progress())
                self._posted[name] = progress
        follower.granted = lambda reservation: self._is_agreed(reservation, follower.board)
        if self._asked and self._asked[0] == follower.asking and now > self._asked[1] + _ASKING:
            follower.withdraw()

    def announce(self, follower: Follower | None, stamp: float) -> None:
        """Take note that a beacon with the follower's progress is being sent."""
        reservation = follower and follower.asking
        if not self._asked or self._asked[0] != reservation:
            self._asked = (reservation, stamp) if reservation else None

    def is_known(self, board: Board | None, now: float) -> bool:
        """Return whether every neighbour that follows a timetable has the robot's itinerary."""
        assert board is not None
        revision = board.timetable.itineraries[self._name].revision
        others = (peer.beacon.progress for peer in self._peers if peer.present)
        return all(each.revision >= revision for each in others if each and each.follows)

    def strangers(self, follower: Follower, now: float, clock_error: float) -> list[Hazard]:
        """Return the neighbours that are not known to keep to the follower's timetable."""
        itineraries, own = follower.board.timetable.itineraries, follower.itinerary.revision

        def keeps(peer: Hazard) -> bool:
            beacon, progress = peer.beacon, peer.beacon.progress
            theirs = itineraries.get(beacon.name)
            fresh = now - beacon.stamp + clock_error <= LATENCY and not beacon.leaving
            return bool(
                fresh
                and progress
                and theirs
                and progress.follows == theirs.revision
                and progress.revision >= own
            )

        return [peer for peer in self._peers if not keeps(peer)]

    def _is_agreed(self, reservation: Reservation, board: Board) -> bool:
        """Each neighbour whose own reservation could meet it has to have heard of it."""
        if not self._asked or self._asked[0] != reservation:
            return False
        reach = reservation.radius + max(
            abs(reservation.start - reservation.stop), abs(reservation.end - reservation.stop)
        )
        for beacon, spread, *_ in self._peers:
            theirs = board.timetable.itineraries.get(beacon.name)
            span = SPAN * theirs.setting.pitch if theirs else 0.0
            near = abs(beacon.position - reservation.stop) < reach + span + beacon.radius + spread
            if theirs and near and not beacon.heard.get(self._name, math.nan) >= self._asked[1]:
                return False
        return True
