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
from ptcbf_ros.models.mobile_base import MobileBase, turn_rate
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.world.people import RADIUS, Tracker, Tracks
from ptcbf_ros.world.sighting import in_frame

DODGING, DODGED = "dodging someone", "someone whom it dodges"

_STANDING = 0.02  # m/s
_LAPSE = 1.0  # s without a tick, after which a choice is dropped.
_STEP, _STEPS = 0.4, 8  # s, and how many of them it looks ahead.
_TIMES = _STEP * np.arange(_STEPS + 1)
_AIMING = 0.5  # s in which a rate of turn is taken to bring a base to the heading that it wants.
_TURNS = [0.0, *(side * turn for turn in (0.2, 0.45, 0.75, 1.1, 1.6) for side in (-1, 1))]  # rad
_MANOEUVRES = np.array([(turn, share) for share in (1, 0.45, 0, -0.7) for turn in _TURNS]).T
_MOST_PEOPLE = 10
_SIDES = 32  # The directions in which the nearest furniture counts.
_BERTH, _DOUBT = 0.15, 0.12  # m to keep from a person now, and m/s by which that grows.
_FADING = 2.0  # s. A meeting that is so far off counts 1 / e.
# Costs, in s of delay: a contact, a radian away from the last choice, and leaving the wish at all.
_CONTACT, _FICKLE, _MEDDLING = 8.0, 0.7, 0.15
_EASING = 0.15  # s in which the change to the wish settles.
_NEGLIGIBLE = 0.02  # Of the limits.


class Dodge:
    """One robot's. A wish to stand or to turn on the spot is never changed."""

    def __init__(self, fleet: Fleet, robot: Robot, tracker: Tracker) -> None:
        assert isinstance(robot.model, MobileBase)
        self._robot, self._model, self._tracker = robot, robot.model, tracker
        self._slides = len(robot.model.axes) > 1
        self._lag = robot.uncertainty.delay + 2 * fleet.period
        self.is_due = True
        """Whether to choose afresh on the next tick."""
        self._choice: tuple[float, float] | None = None
        """A heading in the frame of the odometry, and a share of the wished speed."""
        self._change, self._time = robot.model.zero_command(), -math.inf

    def wish(
        self, now: float, state: Array, wish: Array, stop: Array, *, pressed: bool
    ) -> Array | None:
        """Return another wish, if that is better.

        A robot that its deadline has `pressed` only dodges what moves; its route does the rest.
        """
        limits, step, self._time = self._robot.limits, now - self._time, now
        v, omega = self._model.twist(wish := limits.project(wish))
        if abs(v) < _STANDING or not 0 <= step <= _LAPSE:
            self._choice, self._change = None, 0 * wish
        elif self.is_due:
            tracks, self.is_due = self._tracker.tracks(now), False
            self._choice = self._choose(state, v, omega, stop, tracks, pressed=pressed)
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
        self, state: Array, v: complex, omega: float, stop: Array, tracks: Tracks, *, pressed: bool
    ) -> tuple[float, float] | None:
        """Return the best manoeuvre, unless that is the wish, which is the first."""
        people = self._foreseen(state, abs(v), tracks, pressed=pressed)
        if not people.size:
            return None
        aim = omega * _AIMING * (not self._slides)
        turns, shares = aim + _MANOEUVRES[0], _MANOEUVRES[1]
        if v.real * (not self._slides):  # It may not be able to go the other way as fast.
            limits = self._robot.limits
            shares = np.clip(shares * v.real, limits.lower[0], limits.upper[0]) / v.real
        paths = self._paths(v, turns, shares, self._model.twist(stop)[0], people)

        target = 2 * _TIMES[-1] * v * cmath.rect(1, aim)
        costs = np.abs(paths[-1] - target) / abs(v) + _CONTACT * self._risks(paths, people)
        costs[1:] += _MEDDLING + _CONTACT * self._blocked(state, paths)[1:]
        heading, share = (state[2] + aim, 1.0) if self._choice is None else self._choice
        changes = (turns + state[2] - heading + math.pi) % math.tau - math.pi
        best = int((costs + _FICKLE * np.hypot(changes, shares - share)).argmin())
        return (float(state[2] + turns[best]), float(shares[best])) if best else None

    def _foreseen(self, state: Array, speed: float, tracks: Tracks, *, pressed: bool) -> Points:
        """Return, by time and person, where those who come nearest will be in the robot's frame."""
        velocities = tracks.velocities * cmath.rect(1, -state[2])
        people = in_frame(tracks.places, state) + _TIMES[:, None] * velocities
        gaps = (np.abs(people) - speed / 2 * _TIMES[:, None]).min(axis=0)
        near = gaps < self._robot.footprint.reach + RADIUS + speed * _TIMES[-1] / 2
        chosen = np.flatnonzero(near & ((velocities != 0) | (not pressed)))
        foreseen: Points = people[:, chosen[np.argsort(gaps[chosen])[:_MOST_PEOPLE]]]
        return foreseen

    def _paths(
        self, v: complex, turns: Array, shares: Array, now: complex, people: Points
    ) -> Points:
        """Return the places by time and manoeuvre, from the velocity `now`."""
        robot, middles = self._robot, _TIMES[1:, None] - _STEP / 2
        rate = np.minimum(np.abs(turns) / _AIMING, turn_rate(robot.limits))
        turned = (
            turns if self._slides else np.copysign(np.minimum(rate * middles, np.abs(turns)), turns)
        )
        ways = np.exp(1j * turned) * np.ones((_STEPS, 1)) * (np.copysign(1, shares) * v / abs(v))
        up, down = (
            (robot.ramp.acceleration[0], robot.ramp.deceleration[0]) if robot.ramp else (1e3, 1e3)
        )
        paths, bound = np.zeros((_STEPS + 1, len(turns)), dtype=complex), robot.obstacle_speed
        speeds, wanted = (now * ways[0].conj()).real, abs(v) * np.abs(shares)
        for k, way in enumerate(ways):
            allowed = wanted
            if bound:
                seen = (people[k, :, None] - paths[k]) * way.conj()
                gaps = np.maximum(np.abs(seen) - (robot.footprint.reach + RADIUS), -seen.real)
                most = (gaps.min(axis=0) - bound * self._lag) / (bound / down + abs(v) / (2 * down))
                allowed = np.minimum(wanted, np.maximum(most, 0))
            after = np.minimum(np.maximum(allowed, speeds - down * _STEP), speeds + up * _STEP)
            paths[k + 1], speeds = paths[k] + (speeds + after) * (_STEP / 2) * way, after
        return paths

    def _risks(self, paths: Points, people: Points) -> Array:
        """Return a number for each manoeuvre, which is about 1 for a contact now."""
        spokes = people.T[:, :, None] - paths
        starts, moves = spokes[:, :-1], np.diff(spokes, axis=1) + 1e-9
        nearest = np.abs(starts + np.clip(-(starts / moves).real, 0, 1) * moves).min(axis=0)
        berths = _BERTH + _DOUBT * _TIMES[1:, None]
        depths = 1 - (nearest - self._robot.footprint.reach - RADIUS) / berths
        weights = np.exp(-_TIMES[:-1, None] / _FADING) * _STEP
        risks: Array = (weights * np.clip(depths, 0, 3)).sum(axis=0)
        return risks

    def _blocked(self, state: Array, paths: Points) -> Array:
        """Return how much of each manoeuvre is too near to furniture or a wall."""
        robot, points = self._robot, in_frame(self._tracker.furniture, state)
        points = points[np.argsort(np.abs(points))]
        sides = np.unique(np.floor(np.angle(points) * (_SIDES / math.tau)), return_index=True)[1]
        if not len(points := points[sides]):
            return np.zeros(paths.shape[1])
        gaps = np.abs(paths[1:] - points[:, None, None]).min(axis=0)
        keep = min(robot.footprint.reach + robot.margin + _BERTH, np.abs(points).min())
        blocked: Array = np.maximum.accumulate(gaps < keep - 1e-3).mean(axis=0)
        return blocked
