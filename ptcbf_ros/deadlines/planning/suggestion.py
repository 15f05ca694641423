"""What a plan can use of the planner's own path."""

import numpy as np

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.deadlines.laws.route import Route

_FURTHEST = (
    1.0  # m. A path that passes further from the robot, or from its goal, is for another trip.
)
_SAMPLES = 30  # Of a path, that are compared with a route.


def chain_along(path: Points | None, start: complex, goal: Disc) -> Points | None:
    """Return the chain from a start along what is left of a path, to the goal's centre."""
    center = complex(*goal.center)
    if path is None or abs(path[-1] - center) > max(goal.radius, _FURTHEST / 4):
        return None
    links = np.diff(path)
    if not len(links):
        return None
    shares = np.clip(((start - path[:-1]) * links.conj()).real / (np.abs(links) ** 2 + 1e-18), 0, 1)
    distances = np.abs(path[:-1] + shares * links - start)
    nearest = int(distances.argmin())
    if distances[nearest] > _FURTHEST:
        return None
    ahead = path[nearest + 1 :]
    ahead = ahead[np.logical_or.accumulate(np.abs(ahead - start) > 2 * distances[nearest] + 0.05)]
    return np.concatenate([[start], ahead[np.abs(ahead - center) > goal.radius / 2], [center]])


def departure(chain: Points, route: Route) -> float:
    """Return about how far a chain leaves a route, in m."""
    samples = chain[:: max(len(chain) // _SAMPLES, 1)]
    return max(route.distance(each) for each in samples.tolist())
