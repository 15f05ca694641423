"""One base on a map, whose place on that map is known only to within `localisation_error`."""

import cmath
import math

from adversary import robots
from adversary.episodes.draft import Draft, direction, room_needed, snap
from adversary.episodes.localiser import JUMPS
from adversary.episodes.world import WALL, Box, World

_CELL = 0.05  # m
_STAND_OFF = 0.15  # m. The least distance from glass to anything that a laser sees.
_AIMS = ("touches glass", "touches glass", "touches a wall", "touches a post", None)


def localised(g):
    """A base rams walls, glass and posts, while the fixes of its odometry's frame jump about."""
    draft = Draft(g, g.uniform("seconds", 4, 6))
    robot = robots.indoor_base(g, "r0") | robots.outline(g, "r0", (0.12, 0.35))
    twist = g.pick("twists", (0, 1, 1, 1)) * g.log("heading bound", 0.02, 0.2)
    robot["localisation_error"] = [g.log("position bound", 0.04, 0.45), twist]
    clear = room_needed(robot) + 0.05
    draft.world["cell"] = _CELL
    start = g.pick("layout", (_room, _corridor, _shelves))(g, draft.world, clear)
    for k in range(g.pick("panes", (0, 1, 1, 2, 3))):
        _add_glass(g, f"glass{k} ", draft.world, start, clear)

    heading = g.pick("aligned", (0, 1, 1)) * g.uniform("heading", -math.pi, math.pi)
    planners = ("ram", "ram", "ram", "ram", "worst", "insist", "jerk", "spin")
    draft.add_robot(robot, start, heading, aim=g.pick("aim", _AIMS), planners=planners)
    if g.chance("laser", 0.75):
        draft.add_laser(swept=g.chance("swept", 0.25), reach=g.pick("range", (4.0, 8.0)))
        for k in range(g.pick("posts", (0, 1, 2, 4))):
            radius = g.log(f"post{k}", 0.04, 0.3)
            distance = clear + radius + g.uniform(f"post{k} gap", 0, 1.2)
            draft.add_post(start + distance * direction(g, f"post{k} at"), radius, start)
    if g.chance("goal", 0.2):
        centre = start + complex(g.uniform("goal x", -2, 2), g.uniform("goal y", -0.2, 0.2))
        tick = draft.rate // 2 + draft.any_tick("goal tick", 0.3)
        draft.set_goal("r0", 0, tick, centre, g.log("deadline", 3, 20), best_effort=0.6)

    origin = g.pick("offset", (0, 1, 10, 1000)) * direction(g, "origin")
    draft.case["localiser"] = {
        "frame": [origin.real, origin.imag, cmath.phase(direction(g, "frame"))],
        "jumps": [g.pick(f"jump{k}", JUMPS) for k in range(2)],
        "beat": round(g.log("jump beat", 1, 80)),
        "twist": g.pick("twist", (-1, 1, g.uniform("any twist", -1, 1))),
    }
    return draft.case


def _room(g, world, clear):
    """Lay out a room with up to two cupboards, and return a start that is `clear` of them, in m."""
    width = snap(2 * (WALL + clear) + g.uniform("width", 1, 4))
    height = snap(2 * (WALL + clear) + g.uniform("height", 0.5, 3))
    world |= {"size": [width, height], "walls": []}
    x = g.uniform("x", WALL + clear, width - WALL - clear)
    y = g.uniform("y", WALL + clear, height - WALL - clear)
    for k in range(g.pick("cupboards", (0, 1, 2))):
        left = snap(g.uniform(f"cupboard{k} x", 0, width - 0.7))
        bottom = snap(g.uniform(f"cupboard{k} y", 0, height - 0.5))
        box = [left, bottom, left + 0.6, bottom + 0.4]
        if Box(*box).distance(complex(x, y)) > clear:
            world["walls"].append(box)
    return complex(x, y)


def _corridor(g, world, clear):
    """Lay out a bare corridor along x whose ends are out of the laser's range, as `_room` does."""
    height = snap(2 * (WALL + clear) + g.log("height", 0.05, 1.5))
    world["size"] = [24.0, height]
    return complex(12, g.uniform("y", WALL + clear, height - WALL - clear))


def _shelves(g, world, clear):
    """Lay out an aisle between rows of like shelves, as `_room` does.

    Their pitch can be less than twice the error, so that a scan also fits one shelf further on.
    """
    length = snap(g.log("shelf", 0.1, 0.8), _CELL)
    pitch = length + snap(g.log("between", 0.2, 0.8), _CELL)
    depth = snap(g.uniform("depth", 0.2, 0.5), _CELL)
    height = snap(2 * (WALL + depth + clear) + g.log("height", 0.05, 1.2))
    world["size"] = [12.0, height]
    world["walls"] = [
        [k * pitch, bottom, k * pitch + length, bottom + depth]
        for k in range(int(12 / pitch))
        for bottom in (WALL, height - WALL - depth)
    ]
    side = WALL + depth + clear
    return complex(g.uniform("x", 5.5, 6.5), g.uniform("y", side, height - side))


def _add_glass(g, n, world, start, clear):
    """Add a pane or a keep-out zone ahead of the start or beside it, if there is room for one."""
    thickness = g.pick(n + "thickness", (_CELL, _CELL, 0.3, 0.6))
    half = g.log(n + "length", 0.2, 2)
    way = g.pick(n + "side", (1, 1, -1, 1j, -1j))
    near = start + way * complex(clear + _CELL + g.uniform(n + "gap", 0, 1.2), -half)
    far = near + way * complex(thickness, 2 * half)
    left, right = sorted(snap(z.real, _CELL) for z in (near, far))
    bottom, top = sorted(snap(z.imag, _CELL) for z in (near, far))
    walls = World(world).walls
    while (
        min(right - left, top - bottom) > _CELL / 2
    ):  # Trim it until it stands off from every wall.
        box = Box(left, bottom, right, top)
        wall = min(walls, key=box.distance_to_box)
        inside = min(left, bottom) > 0 and right < world["size"][0] and top < world["size"][1]
        if inside and box.distance_to_box(wall) > _STAND_OFF - 1e-9:
            world.setdefault("glass", []).append([left, bottom, right, top])
            return
        if way.imag:
            left += _CELL
            right -= _CELL
        else:
            bottom += _CELL
            top -= _CELL
