"""Places each beam of a scan at its own time, as seen from where the robot was at the first."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.sensors.base import Seen
from ptcbf_ros.sensors.beams import BLOCKED, UNSEEN, bridge
from ptcbf_ros.sensors.fan import Fan

_STILL = 1e-4  # m, and rad.
_UPRIGHT = 0.05  # The cosine of the tilt beyond which a place in the plane tells no beam.


class Motion(NamedTuple):
    """The robot's poses at some times, from its pose at the first of them."""

    times: Array
    """In s, from 0."""
    places: Points
    headings: Array


class Skew(NamedTuple):
    """What a sighting keeps of the motion that was taken out of it."""

    duration: float = 0.0
    """In s."""
    parallax: float = 0.0
    """The most by which a beam's true origin is from its fan's, in m."""
    by_commands: bool = False
    """Whether the motion is that of the commands sent, and not of the odometry."""


INSTANT = Skew()


def deskewed(seen: Seen, motion: Motion) -> tuple[Seen, float] | None:
    """Return a scan as of its first beam, and its parallax. None if the robot stood."""
    fan = seen.fan
    moved = max(np.abs(motion.places).max(), np.abs(motion.headings).max())
    if moved < _STILL or abs(fan.mount.rotation[2, 2]) < _UPRIGHT:
        return None
    count = fan.reach.shape[1]
    times = np.arange(count) * abs(seen.interval)
    if seen.interval < 0:
        times = seen.duration - times
    turns = np.exp(1j * np.interp(times, motion.times, motion.headings))
    shifts = np.interp(times, motion.times, motion.places)

    def placed(points: Points) -> Points:
        beams = _beams(fan, points).clip(max=count - 1)
        return points * turns[beams] + shifts[beams]

    straight = seen._replace(
        points=placed(seen.points),
        fences=placed(seen.fences),
        marks=seen.marks._replace(places=placed(seen.marks.places)),
        fan=_resampled(fan, turns, shifts),
    )
    return straight, float(np.abs(fan.origin * (turns - 1) + shifts).max())


def _axes(fan: Fan) -> tuple[complex, complex]:
    """Return the sensor's x and y axes, projected on the floor."""
    rotation = fan.mount.rotation
    return complex(*rotation[:2, 0]), complex(*rotation[:2, 1])


def _in_plane(fan: Fan, points: Points) -> Points:
    """Return the points of the beams' plane that are above some places, in the sensor's frame."""
    x, y = _axes(fan)
    spokes = points - fan.origin
    area = (x.conjugate() * y).imag
    points = (spokes.conjugate() * y).imag + 1j * (x.conjugate() * spokes).imag
    return points * (1 / area)


def _beams(fan: Fan, points: Points) -> np.ndarray:
    """Return the number of the beam that is nearest to each place, counting once round."""
    step = abs(fan.step)
    turns = math.copysign(1, fan.step) * (np.angle(_in_plane(fan, points)) - fan.first)
    return ((turns + step / 2) % math.tau / step).astype(np.intp)


def _resampled(fan: Fan, turns: Points, shifts: Points) -> Fan:
    """Give each direction the least reach of the beams that truly ended in it.

    A turn against the sweep leaves some directions with no beam, and they show nothing.
    """
    reach = fan.reach[0]
    count = len(reach)
    x, y = _axes(fan)
    angles = fan.first + fan.step * np.arange(count)
    lengths = np.where(reach > 0, reach, 1.0)
    ends = (fan.origin + lengths * (x * np.cos(angles) + y * np.sin(angles))) * turns + shifts
    ranges = np.where(reach > 0, np.abs(_in_plane(fan, ends)), reach)
    beams = _beams(fan, ends)
    looks = reach > UNSEEN
    looks &= np.append(looks, False)[beams.clip(max=count)]

    least = np.full(count, np.inf)
    np.minimum.at(least, beams[looks], ranges[looks])
    is_met = least < np.inf
    least[~is_met] = np.where(reach[~is_met] > UNSEEN, BLOCKED, UNSEEN)
    bridge(least[None], is_met.view(np.uint8)[None], 1, False)

    def any_of(flags: np.ndarray) -> np.ndarray:
        return (np.bincount(beams[looks & flags[0]], minlength=count) > 0)[None]

    return replace(
        fan,
        reach=least[None],
        open=any_of(fan.open) | (least == BLOCKED),
        guessed=None if fan.guessed is None else any_of(fan.guessed),
        is_binned=True,
    )
