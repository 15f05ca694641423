"""How far a base's sweep can reach out of a leg's corridor, while it follows that leg's law.

If the obstacles are further than this from every true position of the leg, then each of the leg's
commands is safe. It also allows for the sweep's own errors, twice: the measured position is e from
the true one, and the rows of `safety/separation.py` ask for another e.
"""

import math

from ptcbf_ros.deadlines.backups.rolling import Rolling
from ptcbf_ros.safety.sweep import PAD, Arc


def overhang(arc: Arc, law: Rolling) -> float:
    """Return it in m."""
    errors, widest = 2 * arc.errors.position + 2 * PAD, arc.widest.time * arc.fan(arc.widest)
    if (ramp := law.ramp) is None:
        return errors + law.top * widest
    *linear, angular = (
        max(pair) * law.period for pair in zip(ramp.acceleration, ramp.deceleration, strict=True)
    )
    step, brakes = math.hypot(*linear), ramp.deceleration
    most = step * widest  # While it turns on the spot, with a tick's speed left at most.
    for distance, speed, bearing, turn in law.envelope():
        speed, turn = speed + step, turn + angular
        braking = max(speed / brakes[0], turn / brakes[-1], step / min(brakes[:-1]))
        sector = arc.sector(braking, -angular, turn)
        time, angle = sector.time * arc.fan(sector), bearing + arc.errors.heading + sector.high
        if angle >= math.pi / 2:
            outside = speed * time
        else:  # Beside the line to the target, and past the target.
            outside = math.hypot(speed * time * math.sin(angle), max(0.0, speed * time - distance))
        most = max(most, outside + 2 * step * time)  # The normal is that of the stop command.
    return errors + most
