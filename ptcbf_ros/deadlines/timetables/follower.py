"""Keeps one robot to its itinerary. It always holds a plan that is in time, and that no other
robot's plan meets:

    halt, drive straight to a stop of the itinerary, wait there, and follow the rest.

The way to that stop lies in a reservation. Any command that leaves such a plan may be sent. If
none is found, the robot gets the next command of the plan that it holds. See claim 14 in the docs.
"""

import math
from collections.abc import Callable

import numpy as np

from ptcbf_ros import vectors
from ptcbf_ros.compiled import quick
from ptcbf_ros.deadlines.timetables import segments
from ptcbf_ros.deadlines.timetables.gait import SHORTEST
from ptcbf_ros.deadlines.timetables.law import FORGIVEN, Halt, Law
from ptcbf_ros.deadlines.timetables.members import Member, Site, gait_of, linger_of
from ptcbf_ros.deadlines.timetables.motion import Motion, Stop
from ptcbf_ros.deadlines.timetables.reservations import SPAN, Board
from ptcbf_ros.deadlines.timetables.timetable import Itinerary
from ptcbf_ros.fields import Array
from ptcbf_ros.safety.sweep import PAD
from ptcbf_ros.world.beacon import Progress, Reservation

STANDING = "what stands still"

_AHEAD = 1.3  # Pitches to the stop that a robot would best head for.
_SPARE = 0.4, 0.5  # The most that a reservation has to spare: pitches, and seconds of its speed.
_PROBE = 0.1  # Pitches between the points at which a reservation is held against the walls.
_ROUNDING = 1e-6


class Follower:
    """Times are on the filters' clock. States are those that a command acts on."""

    def __init__(self, member: Member, itinerary: Itinerary, board: Board, site: Site) -> None:
        self.itinerary, self.board, self._member, self.name = itinerary, board, member, member.name
        self.gait = gait_of(member.robot, itinerary.setting, itinerary.choice)
        self.law: Law = self.gait.law
        self._stops, self._clearance = itinerary.stops, site.clearance(member)
        self._places = np.array([stop.place for stop in itinerary.stops], dtype=complex)
        self._departures = np.array([stop.departure for stop in itinerary.stops])
        self._last, self._delay = len(self._stops) - 1, member.robot.uncertainty.delay
        self._linger, self._pitch = linger_of(member), itinerary.setting.pitch
        self._kept = member.body + self.gait.style.coast
        self.goal = goal = itinerary.goal
        """Without a goal it is parked: its plan is to halt, wherever it is."""
        self._center, self._radius = (complex(*goal.center), goal.radius) if goal else (0j, 0.0)
        self.due, self._soft_limit = member.due, itinerary.soft_limit(member.due)
        self.parking = False
        """Whether it is to give up its goal, as soon as it has a reservation for halting."""
        self.granted: Callable[[Reservation], bool] | None = None
        """With a filter for each robot, whether the neighbours have agreed to a reservation."""
        self.station, self._boards = 0, -math.inf
        """The stop at which its plan takes up the itinerary, and the time."""
        self.reservation: Reservation | None = None
        self._asked: tuple[Reservation, int] | None = None
        self.stays = len(self._stops) == 1
        """Whether its plan is only to halt."""
        self._motion: Motion | None = None
        """None until it has halted."""
        self.spare, self.arrival = 0.0, itinerary.arrival
        self._has_clear_route = False
        self.blocker = ""
        """What last kept it from a reservation."""

    @property
    def progress(self) -> Progress:
        reservations = tuple(filter(None, (self.reservation, self.asking)))
        return Progress(
            self.board.timetable.revision, self.itinerary.revision, self._boards, reservations
        )

    @property
    def asking(self) -> Reservation | None:
        return self._asked[0] if self._asked else None

    def is_driven(self) -> bool:
        """Whether its plan has begun to move it."""
        return self._motion is not None and not self.stays

    def set_due(self, due: float) -> None:
        if due != self.due:
            self.due, self._soft_limit = due, self.itinerary.soft_limit(due)

    def depth(self, place: complex) -> float:
        """Return how far a place is inside its goal, if it has one."""
        return self._radius - abs(place - self._center)

    def begin(self, now: float, member: Member) -> bool:
        """Return whether the itinerary holds for the robot as it was on the tick at a time."""
        gait, first, state = self.gait, self._stops[0], member.state
        self._has_clear_route = self._route_is_clear()
        if self.goal and not self._has_clear_route:
            return False
        if (
            member.rests
            and abs(vectors.place_of(state) - first.place) <= 2 * self.law.error + _ROUNDING
        ):
            stops = [first._replace(arrival=now), *self._stops[1:]]
            motion = Motion(gait, stops, self.law.heading(state))
            if motion.sound:
                self._motion = motion
                return True
        halt = self.law.halt(state, member.command)
        furthest = max(abs(halt.place - first.place), abs(halt.tip - first.place))
        reach = furthest + self.law.homing_width(halt) + gait.style.coast
        if reach <= self.itinerary.entry and (self.stays or self._spare(now, state, halt, 0) >= 0):
            return True
        return self.admits(now, state, member.command, renew=True)

    def admits(
        self, now: float, state: Array, command: Array, renew: bool, least: float = 0.0
    ) -> bool:
        """Take a plan that starts with a command and has `least` s to spare, if there is one.

        With `renew` it also looks for a new reservation.
        """
        halt = self.law.halt(state, command)
        if self._asked and self.granted and self.granted(self._asked[0]):
            (reservation, station), self._asked = self._asked, None
            if self._room(reservation, now) >= reservation.radius and self._takes(
                now, state, halt, reservation, station, least
            ):
                return True
            self._post()
        if renew and not self._asked and self._renews(now, state, halt, least):
            return True
        return bool(
            self.reservation
            and self._takes(now, state, halt, self.reservation, self.station, least)
        )

    def fits(self, state: Array, command: Array) -> bool:
        """Return whether its reservation has room for a command, whatever the time."""
        return bool(
            self.reservation and self._slack(self.law.halt(state, command), self.reservation) >= 0
        )

    def wants_reservation(self, state: Array) -> bool:
        """Return whether it has got so far that another reservation would serve it better."""
        if not (reservation := self.reservation) or (self.parking and not self.stays):
            return True
        place, start = vectors.place_of(state), reservation.start
        aside = 4 * segments.off_segment(place, start, reservation.stop)
        return (
            aside + self._kept > reservation.radius
            or (not self.stays and self.goal is not None and self.depth(place) > 0)
            or abs(place - start) > self._pitch
            or self._ahead(place) > self.station
        )

    def can_park(self, now: float, state: Array, command: Array) -> bool:
        """Return whether it could halt and stay for ever, in nobody's way."""
        halt = self.law.halt(state, command)
        radius = self._kept + self.law.homing_width(halt)
        reservation = Reservation(halt.place, halt.tip, halt.tip, radius, math.inf)
        return self.stays or self._room(reservation, now) >= radius

    def agrees(self, board: Board, now: float) -> bool:
        """Return whether its reservations are clear of another timetable."""
        return all(
            board.room(self.name, each, now, self._linger)[0] >= each.radius - _ROUNDING
            for each in self.progress.reservations
        )

    def target(self) -> complex:
        return quick.point_at(self._places, self.station)

    def withdraw(self) -> None:
        """Give up a reservation that is still being asked for."""
        self._asked = None
        self._post()

    def command(
        self, now: float, state: Array, last: Array, elapsed: float, quiet: bool
    ) -> Array | None:
        """Return its plan's command, or None if the robot has left that plan.

        It is `quiet` if every command that is under way is zero.
        """
        if self._motion is None:
            if not quiet:
                return self.law.brake(last, elapsed)
            self._motion = self._homing(now, state)
        if self.reservation and now > self.reservation.until:
            self.reservation = None
            self._post()
        if self.stays and self.law.stands:
            parked = self._motion.sound and self._is_parked(now, state)
            return quick.zeros(len(last)) if parked else None
        present, ahead = self._motion.at(now), self._motion.at(now + self.law.period / 2)
        return self.law.follow(state, present, ahead, last, elapsed) if self._motion.sound else None

    def is_under_way(self, command: Array) -> bool:
        """Return whether its plan's command takes it on towards its goal."""
        return self.is_driven() and not (self.law.stands and vectors.is_zero(command))

    def is_clear(self) -> bool:
        """Return whether the way on which it would halt has been held against discs and walls."""
        return self.reservation is not None or self._has_clear_route

    def _route_is_clear(self) -> bool:
        """The itinerary may have been made on another map."""
        centers, radii, *_ = self.itinerary.discs
        needed = radii - self._kept - _ROUNDING
        return not self._clearance or all(self._clearance.gaps(centers, radii.max()) >= needed)

    def _is_parked(self, now: float, state: Array) -> bool:
        assert self._motion is not None
        moved = abs(vectors.place_of(state) - self._motion.at(now).place)
        return moved <= 2 * self.law.error + FORGIVEN

    def _homing(self, now: float, state: Array) -> Motion:
        """Return the reference from where it comes to rest."""
        gait, heading = self.gait, self.law.heading(state)
        (velocity, span), style = (rolling := self.law.rolling(state)), gait.style
        place = vectors.place_of(state) + velocity * span / 2
        if self.stays:
            return Motion(gait, [Stop(place, now, math.inf)], heading, rolling)
        station, rest = self._stops[self.station], self._stops[self.station + 1 :]
        if (distance := abs(spoke := station.place - place)) < _ROUNDING**2:
            return Motion(gait, [station._replace(arrival=now), *rest], heading, rolling)
        turn = abs(math.remainder(math.atan2(spoke.imag, spoke.real) - heading, math.tau))
        leaves = now + span + self.law.pivot(turn) + self.law.lead + style.surge / 2
        arrives = leaves + max(distance / style.top, style.surge)
        stops = [Stop(place, now, leaves), station._replace(arrival=arrives), *rest]
        motion = Motion(gait, stops, heading, rolling)
        in_time = arrives < station.departure and (bool(rest) or arrives <= self.arrival)
        motion.sound = motion.sound and in_time
        return motion

    def _renews(self, now: float, state: Array, halt: Halt, least: float) -> bool:
        last, ahead = self._last, self._ahead(halt.place)
        if self._is_home(halt):
            stay = Reservation(halt.place, halt.tip, halt.tip, 0.0, math.inf)
            found = self._offer(now, state, halt, stay, last, least)
            if found is not None or self.goal is None:
                return bool(found)
        stations = list(range(ahead, max(self.station, ahead - 3) - 1, -1))
        if ahead < last:
            stations.append(min(ahead + 2, last))
        for k in stations:
            if self._spare(now, state, halt, k) < least:
                continue
            if (found := self._offer(now, state, halt, self._way(halt, k), k, least)) is not None:
                return found
        return False

    def _offer(
        self, now: float, state: Array, halt: Halt, way: Reservation, station: int, least: float
    ) -> bool | None:
        """Reserve a way, or else ask for it and return False. None if it has no room."""
        length = abs(way.stop - way.start)
        aside = segments.off_segment(halt.tip, way.start, way.stop)
        needed = aside + self.law.homing_width(halt) + _ROUNDING
        speed = abs(halt.tip - halt.place) / halt.time
        most = needed + _SPARE[0] * self._pitch + _SPARE[1] * speed
        if (
            self.granted
            and length + abs(way.end - way.stop) + 2 * (most + self._kept) > SPAN * self._pitch
        ):
            return None
        if self._clearance:
            count = math.ceil(length / (_PROBE * self._pitch) + _ROUNDING)
            chain = way.start + (way.stop - way.start) * np.linspace(0, 1, count + 1)
            walls = float(
                self._clearance.along(chain[None], np.array([length / count]), 2 * most)[0]
            )
            if walls < needed:
                self.blocker = STANDING
                return None
            most = min(most, walls)
        room = self._room(_widened(way, self._kept + 2 * most - needed), now) - self._kept
        if room < needed:
            return None
        reservation = _widened(way, self._kept + (room + needed) / 2)  # The others get half.
        if not self.granted:
            return self._takes(now, state, halt, reservation, station, least) or None
        self._asked = reservation, station
        self._post()
        return False

    def _room(self, reservation: Reservation, now: float) -> float:
        room, blocker = self.board.room(self.name, reservation, now, self._linger)
        self.blocker = blocker or self.blocker
        return room

    def _way(self, halt: Halt, station: int) -> Reservation:
        """Return the line to a stop, and on to where the robot has joined its itinerary."""
        (place, arrival, departure), style = self._stops[station], self.gait.style
        if departure > arrival:
            return Reservation(
                halt.place, place, place, 0.0, departure - style.surge / 2 - self.law.lead
            )
        middle = (place + self._stops[station + 1].place) / 2
        return Reservation(
            halt.place, place, middle, 0.0, departure + max(style.surge, style.bend) / 2
        )

    def _takes(
        self,
        now: float,
        state: Array,
        halt: Halt,
        reservation: Reservation,
        station: int,
        least: float,
    ) -> bool:
        if self._slack(halt, reservation) < 0:
            return False
        last = station == self._last
        stays, spare = last and self._is_home(halt), math.inf
        if not stays:
            homes = self.goal is not None and reservation.stop == self._stops[station].place
            if not homes or (spare := self._spare(now, state, halt, station)) < least:
                return False
        self.stays, self.spare, self._motion = stays, spare, None
        self.goal = None if stays and self.parking else self.goal
        if last:
            self.arrival = now if stays else self._latest() - spare
        if reservation is not self.reservation:
            self.reservation, self.station, self._boards = reservation, station, reservation.until
            self._post()
        return True

    def _slack(self, halt: Halt, reservation: Reservation) -> float:
        start, stop = reservation.start, reservation.stop
        aside = max(
            segments.off_segment(halt.place, start, stop),
            segments.off_segment(halt.tip, start, stop),
        )
        return reservation.radius - (self._kept + self.law.homing_width(halt) + aside)

    def _is_home(self, halt: Halt) -> bool:
        """Return whether it may stay wherever it halts."""
        if self.parking or self.goal is None:
            return True
        return min(self.depth(halt.place), self.depth(halt.tip)) >= halt.spread + PAD

    def _spare(self, now: float, state: Array, halt: Halt, station: int) -> float:
        """Return how long it could wait, and still take up its itinerary at a stop."""
        place, onward = quick.point_at(self._places, station), 0j
        if station < self._last:
            onward = quick.point_at(self._places, station + 1) - place
            if abs(onward) < SHORTEST * self._pitch - _ROUNDING:
                return -math.inf  # The errors that it would come with have no room to die down.
            limit = quick.at(self._departures, station)
        else:
            limit = self._latest() - self._delay
        return limit - now - self.law.homing_time(halt, self.law.heading(state), place, onward)

    def _latest(self) -> float:
        """Return by when it has to be in its goal. On a late itinerary, it keeps what it gains."""
        return min(self._soft_limit, max(self.due, self.arrival))

    def _ahead(self, place: complex) -> int:
        """Return the first stop that it has not passed, or all but come to."""
        k = self.station
        while k < self._last:
            here = abs(quick.point_at(self._places, k) - place)
            if _AHEAD * self._pitch <= here <= abs(quick.point_at(self._places, k + 1) - place):
                break
            k += 1
        return k

    def _post(self) -> None:
        self.board.post(self.name, self.progress)


def _widened(way: Reservation, radius: float) -> Reservation:
    return quick.named(Reservation, (way.start, way.stop, way.end, radius, way.until))
