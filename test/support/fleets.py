"""Fleets that get in each other's way, with deadlines of 3 straight-line times plus 5 s."""

import math

import numpy as np

SEPARATION = 0.55
SPEED, THRUST = 1.5, 2.0
_LIMITS = {"unicycle": [SPEED, 2.0], "double_integrator": [THRUST, THRUST]}


def straight_time(model, distance):
    """A point mass starts and ends at rest."""
    return distance / SPEED if model == "unicycle" else 2 * math.sqrt(distance / THRUST)


def fleet(starts, goals, headings, models=("unicycle",), **top):
    """Return a scenario's content. The places are complex numbers, and the models take turns."""
    robots, longest = [], 0.0
    for k, (start, goal, heading) in enumerate(zip(starts, goals, headings, strict=True)):
        model = models[k % len(models)]
        rest = [float(heading)] if model == "unicycle" else [0, 0]
        robots.append(
            {
                "name": f"r{k}",
                "model": model,
                "start": [float(start.real), float(start.imag), *rest],
                "limits": _LIMITS[model],
                "goal": {"center": [float(goal.real), float(goal.imag)], "radius": 0.25},
            }
        )
        longest = max(longest, straight_time(model, abs(goal - start)))
    deadline = float(3 * longest + 5)
    timing = {"deadline": deadline, "duration": deadline + 0.5}
    return {"version": 1, "min_separation": SEPARATION, **timing, **top, "robots": robots}


def swap(count, radius=4.0, **options):
    """The robots stand evenly on a circle and face its centre. Each is bound for the far side."""
    starts = radius * np.exp(1j * math.tau * np.arange(count) / count)
    return fleet(starts, -starts, np.angle(-starts), **options)


def scattered(seed, count=20, side=8.0, **options):
    """Starts and goals are uniform in a square, and at least 1.3 separations apart."""
    random = np.random.default_rng(seed)

    def places():
        found = []
        while len(found) < count:
            place = complex(*random.uniform(0, side, 2))
            if all(abs(place - other) > 1.3 * SEPARATION for other in found):
                found.append(place)
        return np.array(found)

    return fleet(places(), places(), random.uniform(-math.pi, math.pi, count), **options)


def district(count, **options):
    """A robot for every 4 m^2, on a jittered lattice. Each four swap across their square."""
    random, width = np.random.default_rng(0), math.ceil(math.sqrt(count / 4))
    blocks = np.repeat([2 * complex(*divmod(k, width)) for k in range(count // 4)], 4)
    corners = np.resize([0, 1, 1j, 1 + 1j], count)
    starts, goals = (
        2 * places + random.uniform(-0.4, 0.4, (count, 2)) @ [1, 1j]
        for places in (blocks + corners, blocks + 1 + 1j - corners)
    )
    return fleet(starts, goals, random.uniform(-math.pi, math.pi, count), **options)
