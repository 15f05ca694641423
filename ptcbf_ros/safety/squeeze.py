"""Lets a robot that finds itself nearer to a wall than it would ever drive slide out along it."""

import math
from collections.abc import Iterator

import numpy as np

from ptcbf_ros.barriers.footprint import Footprint, Points
from ptcbf_ros.fields import Array
from ptcbf_ros.sensors.fan import Flags

GRAZE = 5e-5  # m. The samples of a straight wall are not quite in line.
_FEWEST = 3


def noise_of(samples: Array) -> float:
    """Estimate the standard deviation of the noise on a smooth sequence.

    For white noise, the median size of a second difference is 0.675 sqrt(6) times that.
    """
    if len(samples) < _FEWEST:
        return 0.0
    return float(np.median(np.abs(np.diff(samples, 2)))) / (0.675 * math.sqrt(6))


def lanes(
    outline: Footprint, points: Points, errors: Array, heading: complex, omega: float, floor: float
) -> Iterator[tuple[Flags, Array | float]]:
    """Yield the points on each side where a wall is within `floor`, and the gaps that will do.

    The gaps are from where the points seem to be. They are the wall's own median distance, less
    its noise but at least half. The tail may swing in to that half, so that the robot can turn
    away. A wall that cannot be told from touching gives no such leave.
    """
    seen, corners = points * heading.conjugate(), outline.corners * heading.conjugate()
    rear, front = corners.real.min() - outline.radius / 2, corners.real.max() + outline.radius / 2
    for side in (1, -1):
        across = side * seen.imag - (side * corners.imag).max() - outline.radius
        beside = (seen.real >= rear) & (seen.real <= front) & (side * seen.imag > 0)
        beside &= np.abs(across) - errors < 3 * floor
        if np.count_nonzero(beside) < _FEWEST:
            continue
        wall = across[beside][np.argsort(seen.real[beside])]
        gap, noise = float(np.median(wall)), noise_of(wall)
        if max(noise, GRAZE) < gap < floor + 3 * noise + float(np.median(errors[beside])):
            tail = (side * omega < 0) & (seen.real < outline.reach / 2)
            yield across > 0, np.where(tail, gap / 2, max(gap - 3 * noise - GRAZE, gap / 2))
