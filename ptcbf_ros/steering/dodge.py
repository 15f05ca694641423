"""Steers a base out of the way of people, as far as they can be foreseen.

It tries a fan of manoeuvres: turn to a heading, then go straight at a share of the wished speed.
People keep their velocities, and the robot is slowed as the guarantee would slow it. The manoeuvre
that is chosen only replaces the wish, so every check still applies.
"""

import cmath
import math

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.input_sets.ramp import Ramp
from ptcbf_ros.models.mobile_base import MobileBase, turn_rate
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.world.outlook import Outlook
from ptcbf_ros.world.people import RADIUS, Tracks
from ptcbf_ros.world.poses import in_frame

DODGING, DODGED = "dodging someone", "someone whom it dodges"

_STANDING = 0.02  # m/s
_RETHINK = 0.1  # s between two choices.
_LAPSE = 1.0  # s without a tick, after which a choice is dropped.
_STEP, _STEPS = 0.5, 6  # s, and how many of them it looks ahead.
_TIMES = _STEP * np.arange(_STEPS + 1)
_MIDDLES = _TIMES[1:, None] - _STEP / 2
_ONWARDS = 1.5  # s for which a manoeuvre is then taken to go on as it ends.
_AIMING = 0.5  # s in which a rate of turn is taken to bring a base to the heading that it wants.
_ABEAM = 1.4  # rad. Where a planner is taken to be heading if it turns as fast as it may.
_TURNS = [0.0, *(side * turn for turn in (0.2, 0.45, 0.75, 1.1, 1.6) for side in (-1, 1))]  # rad
_MANOEUVRES = np.array([(turn, share) for share in (1, 0.45, 0, -0.7) for turn in _TURNS]).T
_MOST_PEOPLE = 10
_SIDES = 32  # The directions in which the nearest furniture counts.
_BERTH, _DOUBT = 0.15, 0.12  # m to keep from a person now, and m/s by which that grows.
_FADING = 2.0  # s. A meeting that is so far off counts 1 / e.
_BERTHS, _WEIGHTS = _BERTH + _DOUBT * _TIMES[1:, None], np.exp(-_TIMES[:-1] / _FADING) * _STEP
# Costs, in s of delay: a contact, a radian away from the last choice, and leaving the wish at all.
_CONTACT, _FICKLE, _MEDDLING = 8.0, 0.7, 0.15
_EASING = 0.15  # s in which the change to the wish settles.
# After some seconds at under half the wished speed, near misses count less: down to a tenth.
_PATIENCE, _HINDERED, _BOLDEST = 5.0, 0.5, 0.1
_AT_ONCE = Ramp((1e3,), (1e3,))
_NEGLIGIBLE = 0.02  # Of the limits.


class Dodge:
    """One robot's. A wish to stand or to turn on the spot is never changed."""

    def __init__(self, fleet: Fleet, robot: Robot) -> None:
        assert isinstance(robot.model, MobileBase)
        self._robot, self._model = robot, robot.model
        self._slides = len(robot.model.axes) > 1
        self._lag = robot.uncertainty.delay + 2 * fleet.period
        self._ramp, self._contact = robot.ramp or _AT_ONCE, robot.footprint.reach + RADIUS
        self._place, self._headway = 0j, 1.0
        """Where it was, and the share of the wished speed at which it has lately got on."""
        self._chosen = -math.inf
        """When it last chose afresh."""
        self._choice: tuple[float, float] | None = None
        """A heading in the frame of the odometry, and a share of the wished speed."""
        self._change, self._time = robot.model.zero_command(), -math.inf

    def wish(
        self, now: float, outlook: Outlook, wish: Array, stop: Array, *, pressed: bool
    ) -> Array | None:
        """Return another wish, if that is better.

        A robot that its deadline has `pressed` only dodges what moves; its route does the rest.
        """
        state = outlook.state
        limits, step, self._time = self._robot.limits, now - self._time, now
        v, omega = self._model.twist(wish := limits.project(wish))
        moved, self._place = complex(*state[:2]) - self._place, complex(*state[:2])
        if abs(v) < _STANDING or not 0 <= step <= _LAPSE:
            self._choice, self._change, self._headway = None, 0 * wish, 1.0
            return None
        aim = omega * _AIMING * (not self._slides)
        if aim and not limits.lower[-1] < omega < limits.upper[-1]:  # It would turn faster yet.
            aim = math.copysign(max(abs(aim), _ABEAM), aim)
        made = (moved / (v * cmath.rect(1, state[2] + aim))).real
        self._headway += (min(max(made, -_LAPSE), _LAPSE) - self._headway * step) / _PATIENCE
        # A tick with a new message has enough to do, so the choice waits if it can.
        if not 0 <= now - self._chosen < _RETHINK * (1.4 if outlook.is_new else 0.9):
            self._chosen = now
            self._choice = self._choose(outlook, v, aim, stop, pressed=pressed)
        wanted = wish if self._choice is None else self._command(state, wish, *self._choice)
        self._change += min(abs(step) / _EASING, 1.0) * (wanted - wish - self._change)
        if self._choice is None and np.all(np.abs(self._change) <= _NEGLIGIBLE * limits.largest):
            return None
        return limits.project(wish + self._change)

    def _command(self, state: Array, wish: Array, heading: float, share: float) -> Array:
        v, turn = self._model.twist(wish)[0], math.remainder(heading - state[2], math.tau)
        if self._slides:
            velocity = share * v * cmath.rect(1, turn)
            return self._robot.limits.project(np.array([velocity.real, velocity.imag, wish[-1]]))
        return self._robot.limits.project(np.array([share * v.real, turn / _AIMING]))

    def _choose(
        self, outlook: Outlook, v: complex, aim: float, stop: Array, *, pressed: bool
    ) -> tuple[float, float] | None:
        """Return the best manoeuvre, unless that is the first: the wish, which turns by `aim`."""
        state, tracks = outlook.state, outlook.tracker.tracks(self._time)
        people = self._foreseen(state, abs(v), tracks, pressed=pressed)
        if not people.size:
            return None
        turns, shares = aim + _MANOEUVRES[0], _MANOEUVRES[1]
        if v.real * (not self._slides):  # It may not be able to go the other way as fast.
            limits = self._robot.limits
            shares = (
                np.minimum(np.maximum(shares * v.real, limits.lower[0]), limits.upper[0]) / v.real
            )
        paths = self._paths(v, turns, shares, self._model.twist(stop)[0], people)

        target = 2 * (_TIMES[-1] + _ONWARDS) * v * cmath.rect(1, aim)
        ends = paths[-1] + (paths[-1] - paths[-2]) * (_ONWARDS / _STEP)
        caution = min(max(self._headway / _HINDERED, _BOLDEST), 1)
        costs = np.abs(ends - target) / abs(v) + _CONTACT * caution * self._risks(paths, people)
        costs[1:] += _MEDDLING + _CONTACT * self._blocked(outlook, paths, abs(v) * _TIMES[-1])[1:]
        heading, share = (state[2] + aim, 1.0) if self._choice is None else self._choice
        changes = (turns + state[2] - heading + math.pi) % math.tau - math.pi
        best = int((costs + _FICKLE * np.hypot(changes, shares - share)).argmin())
        return (float(state[2] + turns[best]), float(shares[best])) if best else None

    def _foreseen(self, state: Array, speed: float, tracks: Tracks, *, pressed: bool) -> Points:
        """Return, by time and person, where those who come nearest will be in the robot's frame."""
        velocities = tracks.velocities * cmath.rect(1, -state[2])
        people = in_frame(tracks.places, state) + _TIMES[:, None] * velocities
        gaps = (np.abs(people) - speed / 2 * _TIMES[:, None]).min(axis=0)
        near = gaps < self._contact + speed * _TIMES[-1] / 2
        chosen = np.flatnonzero(near & ((velocities != 0) | (not pressed)))
        foreseen: Points = people[:, chosen[np.argsort(gaps[chosen])[:_MOST_PEOPLE]]]
        return foreseen

    def _paths(
        self, v: complex, turns: Array, shares: Array, now: complex, people: Points
    ) -> Points:
        """Return the places by time and manoeuvre, from the velocity `now`."""
        robot, bound = self._robot, self._robot.obstacle_speed
        rates = np.minimum(np.abs(turns) / _AIMING, turn_rate(robot.limits))
        most = (math.inf if self._slides else rates) * _MIDDLES
        turned = np.minimum(np.maximum(turns, -most), most)
        ways = np.exp(1j * turned) * (np.copysign(1, shares) * (v / abs(v)))
        up, down = (self._ramp.acceleration[0], self._ramp.deceleration[0])
        paths, backs = np.zeros((_STEPS + 1, len(turns)), dtype=complex), -ways.conj()
        speeds, wanted = -(now * backs[0]).real, abs(v) * np.abs(shares)
        for k in range(_STEPS):
            allowed = wanted
            if bound:  # The gap to someone behind is from the line through the robot's axle.
                seen = (people[k, :, None] - paths[k]) * backs[k]
                gaps = np.maximum(np.abs(seen) - self._contact, seen.real).min(axis=0)
                safe = (gaps - bound * self._lag) * (down / (bound + abs(v) / 2))
                allowed = np.minimum(wanted, np.maximum(safe, 0))
            after = np.minimum(np.maximum(allowed, speeds - down * _STEP), speeds + up * _STEP)
            paths[k + 1], speeds = paths[k] + (speeds + after) * (_STEP / 2) * ways[k], after
        return paths

    def _risks(self, paths: Points, people: Points) -> Array:
        """Return a number for each manoeuvre, which is about 1 for a contact now."""
        spokes = people.T[:, :, None] - paths
        starts, moves = spokes[:, :-1], spokes[:, 1:] - spokes[:, :-1] + 1e-9
        shares = np.minimum(np.maximum(-(starts / moves).real, 0), 1)
        depths = 1 - (np.abs(starts + shares * moves).min(axis=0) - self._contact) / _BERTHS
        risks: Array = _WEIGHTS @ np.minimum(np.maximum(depths, 0), 3)
        return risks

    def _blocked(self, outlook: Outlook, paths: Points, reach: float) -> Array:
        """Return how much of each manoeuvre is too near to furniture or a wall."""
        keep = self._robot.footprint.reach + self._robot.margin + _BERTH
        points = in_frame(outlook.tracker.furniture, outlook.state)
        if not len(points := points[np.abs(points) < reach + keep]):
            return np.zeros(paths.shape[1])
        if len(points) > _SIDES:
            points = points[np.abs(points).argsort()]
            sides = np.floor(np.angle(points) * (_SIDES / math.tau))
            points = points[np.unique(sides, return_index=True)[1]]
        gaps = np.abs(paths[1:] - points[:, None, None]).min(axis=0)
        near = np.maximum.accumulate(gaps < min(keep, np.abs(points).min()) - 1e-3)
        blocked: Array = near.sum(axis=0) / _STEPS
        return blocked
