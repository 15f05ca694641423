"""The directions in which a base's sensors look. The filter drives it in no other."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ptcbf_ros.input_sets.box import Box
from ptcbf_ros.models.mobile_base import MobileBase, base_errors
from ptcbf_ros.robot import Robot
from ptcbf_ros.sensors.cliff import floor_spots
from ptcbf_ros.sensors.fan import Fan
from ptcbf_ros.world.sighting import Sighting

Side = tuple[int, int]
"""An input that moves the base, and its sign."""

UNWATCHED = "space where no sensor looks"

_AHEAD: Side = (0, 1)
_BEYOND = 0.6  # m from the outline, at which the whole of its width has to be in view.
_ACROSS = np.linspace(-1, 1, 5)


class Sides:
    """It learns from the messages. Until one has shown where a sensor looks, that is ahead."""

    def __init__(self, robot: Robot) -> None:
        self._robot = robot
        axes = robot.model.axes if isinstance(robot.model, MobileBase) else ()
        self._directions = {(k, sign): sign * d for k, d in enumerate(axes) for sign in (1, -1)}
        reach = robot.footprint.reach
        row = reach + _BEYOND + 1j * reach * _ACROSS
        self._probes = np.outer(list(self._directions.values()), row)
        eyes = [source for source in robot.sources if source.sensor.looks_out]
        self._is_presumed = any(source.sees_all_round for source in eyes)
        """Whether it has only a scenario's word that every side is watched."""
        self._watched = np.full(self._probes.shape, not eyes or self._is_presumed)
        self._spots = floor_spots(robot.sources)
        self._taken: list[Sighting] = []
        self.blind: frozenset[Side] = self._blind()

    def take(self, sightings: Sequence[Sighting]) -> bool:
        """Take a tick's sightings, and return whether that has changed the blind sides."""
        if self._watched.all() and not self._is_presumed:
            return False
        new = [each.fan for each in sightings if each.fan and each not in self._taken]
        self._taken = list(sightings)
        if new and self._is_presumed:
            self._is_presumed = False
            self._watched[:] = False
        for fan in new:
            self._watched |= self._looks_at(fan)
        before, self.blind = self.blind, self._blind()
        return self.blind != before

    def sighted(self) -> Robot:
        """Return the robot with limits that let it drive only where it looks."""
        return with_blind_sides(self._robot, self.blind)

    def _looks_at(self, fan: Fan) -> np.ndarray:
        """A beam that ends on the robot itself looks nowhere."""
        if abs(fan.step) >= math.pi:
            return np.zeros_like(self._watched)
        probes = self._probes.ravel()
        heights = np.full(len(probes), fan.mount.translation[2])
        ranges, reaches = fan.flattened().passage(probes, heights)
        ends = fan.origin + (probes - fan.origin) * (reaches.clip(0, ranges) / (ranges + 1e-9))
        looks = (reaches > 0) & (self._robot.footprint.distances(ends) > 0)
        return looks.reshape(self._watched.shape)

    def _blind(self) -> frozenset[Side]:
        """Where no side is watched across the whole width, the best one counts."""
        counts = dict(zip(self._directions, self._watched.sum(axis=1).tolist(), strict=True))
        best = max(counts.values(), default=0)
        seen = {side for side, count in counts.items() if count == best} if best else {_AHEAD}
        floored = {side for side, way in self._directions.items() if _lead(self._spots, way)}
        return frozenset(self._directions.keys() - (seen & floored or seen))


def cliff_speeds(robot: Robot, hold: float, driven: float = 0.0) -> dict[Side, float]:
    """Return the top speed on each side that a cliff sensor watches, if it is held for a time.

    The base's centre has to come to rest short of where the floor was last seen, before it had
    `driven` some way. Where two axes move it at once, each gets half of what is left.
    """
    assert isinstance(robot.model, MobileBase)
    speeds, axes = {}, robot.model.axes
    lag = hold + robot.uncertainty.delay / 2
    slip = base_errors(robot.limits, robot.uncertainty).slip
    for k, axis in enumerate(axes):
        half = 0.5 / robot.ramp.deceleration[k] if robot.ramp else 0.0
        for sign in (1, -1):
            if lead := _lead(floor_spots(robot.sources), sign * axis):
                left = max(lead / (1 + slip) - driven, 0.0) / len(axes)
                speeds[k, sign] = 2 * left / (lag + math.sqrt(lag * lag + 4 * half * left))
    return speeds


def _lead(spots: Sequence[complex], direction: complex) -> float:
    """Return how far the floor is watched in a direction, by the spots within 60 degrees of it."""
    leads = [(spot / direction).real for spot in spots]
    return max(
        (lead for lead, spot in zip(leads, spots, strict=True) if 2 * lead > abs(spot)), default=0.0
    )


def with_blind_sides(robot: Robot, blind: frozenset[Side]) -> Robot:
    """Return a robot whose limits are zero on some sides."""
    limits = robot.limits
    if not any((limits.upper if sign > 0 else limits.lower)[k] for k, sign in blind):
        return robot
    share = 1 / np.sqrt(len(limits.upper)) if limits.curved else 1.0  # The box inside a ball.
    lower, upper = share * limits.lower, share * limits.upper
    for k, sign in blind:
        (upper if sign > 0 else lower)[k] = 0.0
    # A disturbance is a share of the limit.
    bounds = robot.uncertainty
    disturbance = (*(share * d for d in bounds.disturbance[:-1]), *bounds.disturbance[-1:])
    return replace(
        robot, limits=Box(lower, upper), uncertainty=replace(bounds, disturbance=disturbance)
    )
