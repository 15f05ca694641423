"""The quickest turn of an exact unicycle towards a disc: an arc backwards, and then one forwards.

These are the extremals of the time-optimal problem. Both turn left; the caller mirrors them.
"""

import cmath
import math
from typing import NamedTuple

_GRAZES = (0.9, 0.4)  # How far off the disc's centre a last arc may pass, in radii.


class Turn(NamedTuple):
    """The headings at the cusp and at the end, where it ends, and the time to the disc."""

    time: float
    cusp: float
    heading: float
    end: complex


def quickest_turn(
    target: complex, radius: float, forward: float, backward: float, omega: float
) -> Turn | None:
    """Return the turn after which the robot is in the disc, or heads for its centre."""
    ahead, behind = forward / omega, backward / omega
    spoke, arm = target + 1j * behind, ahead + behind
    length, angle = abs(spoke), cmath.phase(spoke)
    cusps = [0.0]
    if length**2 > arm**2 + ahead**2:  # A quarter of a turn forwards, and then a straight line.
        cusps.append(angle - math.atan2(math.sqrt(length**2 - ahead**2), ahead))
    elif length > 0:
        for graze in _GRAZES:
            cosine = (length**2 + arm**2 - max(0.0, ahead - graze * radius) ** 2) / (
                2 * length * arm
            )
            if cosine < 1:
                cusps.append(angle - math.pi / 2 + math.acos(cosine))

    best = None
    for cusp in cusps:
        centre = 1j * (cmath.rect(arm, cusp) - behind)
        distance, bearing = cmath.polar(target - centre)
        if cusp < 0 or distance <= max(ahead - radius, 0.0):
            continue
        tangent = math.sqrt(max(0.0, distance**2 - ahead**2))
        if tangent >= radius:
            heading = bearing + math.atan2(ahead, tangent)
        else:
            cosine = (distance**2 + ahead**2 - radius**2) / (2 * distance * ahead)
            heading = bearing + math.pi / 2 - math.acos(max(-1.0, min(cosine, 1.0)))
        heading = cusp + (heading - cusp) % math.tau
        time = heading / omega + max(0.0, tangent - radius) / forward
        if heading < 1.5 * math.pi and (best is None or time < best.time):
            best = Turn(time, cusp, heading, centre - 1j * cmath.rect(ahead, heading))
    return best
