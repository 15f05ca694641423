"""One base in an unmapped room, whose laser takes time to turn or sees only part of the circle."""

import cmath
import math

from adversary import robots
from adversary.episodes.draft import Draft, direction, room_needed, top_speed
from adversary.episodes.world import Box

_SIDE = 9.0  # m. Of the room.
_MIDDLE = complex(_SIDE, _SIDE) / 2


def swept(g):
    """A base swerves among posts, while its laser takes the beams of each scan one by one."""
    draft = Draft(g, g.uniform("seconds", 3, 5), (10, 20, 20))
    draft.world["size"] = [_SIDE, _SIDE]
    robot = robots.indoor_base(g, "r0", turns=(1.5, 4)) | robots.outline(g, "r0", (0.12, 0.4))
    planners = ("ram", "worst", "worst", "jerk", "jerk", "insist")
    heading = g.uniform("heading", -math.pi, math.pi)
    draft.add_robot(robot, _MIDDLE, heading, aim="touches a post", planners=planners)
    draft.add_laser(swept=True, rates=(5, 5, 5, 6, 7.5, 10, 15))
    for k in range(g.pick("posts", (1, 2, 4, 6))):
        radius = g.log(f"post{k}", 0.03, 0.12)
        distance = room_needed(robot) + radius + g.log(f"post{k} gap", 0.05, 1)
        draft.add_post(_MIDDLE + distance * direction(g, f"post{k} at"), radius, _MIDDLE)
    return draft.case


def unseen(g):
    """An idle planner, and a goal behind a box that is outside the laser's view.

    The base has room to turn on the spot, and only the filter moves it. So any contact is a fault.
    """
    robot = robots.indoor_base(g, "r0") | robots.outline(g, "r0", (0.12, 0.35))
    view = math.radians(g.pick("view", (120, 180, 180, 220, 270)))
    yaw = g.pick("yaw", (0.0, 0.0, 0.0, 0.0, math.pi))
    heading = g.uniform("heading", -math.pi, math.pi)
    bearing = yaw + math.pi + g.uniform("bearing", -1, 1) * (math.pi - view / 2)
    way = cmath.rect(1, heading + bearing)
    half = complex(g.log("width", 0.1, 0.4), g.log("depth", 0.1, 0.4))
    box = Box(-half.real, -half.imag, half.real, half.imag)
    gap = room_needed(robot) + g.log("gap", 0.05, 0.8)
    distance = gap + abs(half)
    distance -= box.distance(distance * way) - gap
    low = _MIDDLE + distance * way - half
    high = low + 2 * half
    trip = distance + abs(half) + room_needed(robot) + g.uniform("beyond", 0.2, 0.6)
    quickest = trip / top_speed(robot) + math.pi / 2 / robot["limits"]["max"][-1]
    deadline = quickest * g.log("slack", 1, 2.5)

    draft = Draft(g, min(deadline + 1.5, 12), (10, 10, 10, 20))
    draft.world["size"] = [_SIDE, _SIDE]
    draft.world["boxes"] = [[low.real, low.imag, high.real, high.imag]]
    draft.add_robot(robot, _MIDDLE, heading, planners=("stand",), silence=0)
    draft.add_laser(view=view, yaw=yaw)
    draft.set_goal("r0", 0, draft.rate // 2, _MIDDLE + trip * way, deadline, best_effort=0.4)
    return draft.case | {"needs goal": True}
