"""Fleets in which some robots have no goal, while the goals of the others come and go."""

import cmath
import math

from adversary import robots
from adversary.episodes.draft import MARGIN, Draft, direction, room_needed, snap, top_speed
from adversary.episodes.world import WALL
from adversary.hazards import body_radius, error_bound, outline_of

_PUSHERS = ("ram", "ram", "ram", "ram", "worst", "insist", "jerk")
_FILTERS = ("central", "central", "per_robot")
_LOOSE = 200.0  # s. A deadline that nearly any timetable meets.


def _planar(g, n, rate, masses):
    """Return a point mass, with the probability `masses`, or else a base."""
    if not g.chance(n + "mass", masses):
        return robots.indoor_base(g, n)
    robot = robots.point_mass(g, n, rate, claimed=True)
    if "state_error" in robot:  # A timetable has no room for the largest of them.
        robot["state_error"] = [bound / 5 for bound in robot["state_error"]]
    return robot


def _dispatch(g, draft, index, low, high, first=0.8):
    """Give a robot goals between two corners, and change or clear them, at random ticks.

    The first is in the scenario, or comes within the share `first` of the run.
    """
    for k in range(g.pick(f"r{index}orders", (1, 1, 2, 3))):
        n = f"r{index}order{k} "
        x = g.uniform(n + "x", low.real, high.real)
        y = g.uniform(n + "y", low.imag, high.imag)
        deadline = g.log(n + "deadline", 5, 30) if g.chance(n + "tight", 0.1) else _LOOSE
        tick = draft.any_tick(n + "tick", 0.8 if k else first)
        if k == 0 and g.chance(n + "from the start", 0.2):
            robot = draft.scenario["robots"][index]
            robot["goal"] = draft.goal(n, index, complex(x, y))
            robot["deadline"] = deadline
        elif k and g.chance(n + "clears", 0.5):
            draft.clear_goal(index, tick)
        else:
            draft.set_goal(n, index, tick, complex(x, y), deadline)


def bystanders(g):
    """A robot without a goal speeds at a disc or a mapped wall, as timetables begin and end."""
    draft = Draft(g, g.uniform("seconds", 3, 5))
    entries = [_planar(g, "r0", draft.rate, 0.6)]
    entries += [
        _planar(g, f"r{i}", draft.rate, 0.25) for i in range(1, g.pick("count", (2, 2, 2, 3)))
    ]
    at_wall = g.chance("at a wall", 0.4)
    for i, robot in enumerate(entries):
        if at_wall and robot["model"] != "double_integrator":
            robot |= robots.outline(g, f"r{i}", (0.1, 0.3))
    widest = max(outline_of(robot).reach for robot in entries)
    separation = max(2 * widest, g.log("separation", 0.3, 0.7))
    draft.scenario |= {"min_separation": separation, "filters": g.pick("by", _FILTERS)}

    # The first robot has a run-up along x, and the others start in a column above it.
    run_up = min(top_speed(entries[0]) * g.log("run-up", 0.7, 3), 6)
    pitch = 2 * separation + g.uniform("pitch", 1, 4)
    start = complex(1.5, 1.5 + run_up / 2)
    width = snap(start.real + room_needed(entries[0]) + run_up + WALL)
    height = snap(start.imag + pitch * (len(entries) - 1) + 1.5)
    if at_wall:
        draft.world |= {"size": [width, height], "cell": 0.1}
        start += (width / 2 - start.real) * g.uniform("r0x")
    else:
        radius = g.log("disc", 0.1, 1.2)
        draft.add_disc(complex(width + radius, start.imag + g.uniform("disc y", -1, 0.3)), radius)
    aim = "touches a wall" if at_wall else "enters a disc"
    draft.add_robot(entries[0], start, g.uniform("r0heading", -1, 1), aim=aim, planners=_PUSHERS)
    for i, robot in enumerate(entries[1:], 1):
        place = complex(1.5, start.imag + pitch * i)
        planners = None if g.chance(f"r{i}hostile", 0.4) else ("stand",)
        draft.add_robot(
            robot, place, g.uniform(f"r{i}heading", -3, 3), planners=planners, silence=0
        )
        low = complex(1, 1 if g.chance(f"r{i}crosses", 0.25) else place.imag - 0.5)
        _dispatch(g, draft, i, low, complex(max(1, min(width - 1, 4)), place.imag + 0.5), first=0.5)
    return draft.case


def bodies(g):
    """Robots with outlines ram discs and each other, with too small a `min_separation` or none."""
    draft = Draft(g, g.uniform("seconds", 2, 4), (10, 10, 20, 30))
    rough = g.chance("rough", 0.3)  # Such robots get no goals, whose plans would take long.
    entries = []
    for i in range(g.pick("count", (1, 2, 2, 2, 3))):
        n = f"r{i}"
        if i and g.chance(n + "mass", 0.2):
            entries.append(robots.point_mass(g, n, draft.rate, claimed=True))
            continue
        robot = robots.indoor_base(g, n)
        if rough:
            robot = robots.base(g, n + "rough ", robot["model"], draft.rate)
        entries.append(robot | robots.outline(g, n))
    widest = max(outline_of(robot).reach for robot in entries)
    separation = g.pick("separated", (0, 1)) * g.uniform("separation", 0.1, 2) * widest
    draft.scenario |= {"min_separation": separation, "filters": g.pick("by", _FILTERS)}

    # The first robot is at the origin, and the others and the discs stand round it.
    radii = [body_radius(robot, separation) + error_bound(robot) for robot in entries]
    way = direction(g, "line")
    draft.add_robot(entries[0], 0j, g.uniform("r0heading", -3, 3))
    for i, robot in enumerate(entries[1:], 1):
        place = way * 1j ** (i - 1) * (radii[0] + radii[i] + g.log(f"r{i}gap", 0.02, 1.5))
        draft.add_robot(robot, place, cmath.phase(-place) + g.uniform(f"r{i}heading", -1, 1))
        if not rough and g.chance(f"r{i}dispatched", 0.4):
            _dispatch(g, draft, i, complex(-3, -3), complex(3, 3))
    for k in range(g.pick("discs", (1, 2) if len(entries) == 1 else (0, 0, 1))):
        radius = g.log(f"disc{k}", 0.02, 0.8)
        distance = radii[0] + radius + g.log(f"disc{k} gap", 0.02, 1.2)
        draft.add_disc(-way * 1j**k * distance, radius)
        if k == 0 and not rough and g.chance("goal behind", 0.3):
            behind = -way * (distance + radius + radii[0] + 1)
            draft.set_goal(
                "r0", 0, draft.any_tick("r0tick", 0.3), behind, g.log("r0time", 3, 20), 0.7
            )
    return draft.case


def fleet_lasers(g):
    """Bases with lasers in a timetable, among unmapped posts and a shelf on a mapped wall."""
    draft = Draft(g, g.uniform("seconds", 2.5, 4), (10, 20, 20, 40))
    exact = g.chance("exact", 0.5)  # Such robots get the narrowest plans.
    entries = [
        robots.indoor_base(g, n, exact=exact) | robots.outline(g, n, (0.15, 0.45))
        for n in ("r0", "r1")
    ]
    if g.chance("own margin", 0.6):
        entries[0]["margin"] = g.uniform("margin", MARGIN, 0.2)
    margin = entries[0].get("margin", MARGIN)
    separation = 2 * max(outline_of(robot).reach for robot in entries) + g.uniform("apart", 0, 0.2)
    draft.scenario |= {"min_separation": separation, "filters": g.pick("by", _FILTERS)}

    # The first robot starts near the bottom wall, and the second further up.
    at_shelf = g.chance("at a shelf", 0.5)
    depth = margin * g.pick("shallow", (1, 1, 1, 4)) * (1.05 - 0.7 * g.uniform("depth") ** 2)
    gap = g.log("gap", 0.02, 0.4) if at_shelf else g.uniform("open", 0.6, 1.2)
    start = complex(2.5, WALL + depth + room_needed(entries[0]) + gap)
    other = start + complex(g.uniform("r1x", -1, 1), 2 * separation + 1)
    height = snap(other.imag + separation + 1)
    draft.world |= {"size": [5.0, height], "cell": 0.1}
    half = g.uniform("shelf", 0.5, 2)
    draft.world["boxes"] = [[2.5 - half, 0, 2.5 + half, WALL + depth]]
    heading = g.uniform("r0heading", -math.pi, 0)
    planners = (*_PUSHERS, "spin") if at_shelf else ("spin", "spin", "spin", "ram", "worst", "jerk")
    aim = "touches a box" if at_shelf else "touches a post"
    draft.add_robot(entries[0], start, heading, aim=aim, planners=planners)
    if g.chance("creeps", 0.5):  # A plan lets a slow robot come nearer to a wall.
        draft.case["tactics"][0]["effort"] = g.uniform("pace", 0.2, 0.6)
    draft.add_laser()
    for k in range(g.pick("posts", (0, 0, 1) if at_shelf else (1, 2, 3))):
        _post_beside(g, draft, f"post{k}", start, heading)
    planners = None if g.chance("r1hostile", 0.4) else ("stand",)
    draft.add_robot(entries[1], other, g.uniform("r1heading", -3, 3), planners=planners, silence=0)
    draft.add_laser()
    _dispatch(g, draft, 1, complex(1, other.imag - 0.3), complex(4, other.imag + 0.3), first=0.1)
    if g.chance("r0dispatched", 0.15):
        _dispatch(g, draft, 0, complex(1, start.imag), complex(4, start.imag + 0.5))
    return draft.case


def _post_beside(g, draft, n, place, heading):
    """Add a post just beyond the first robot's margin, where a polygon may turn into it."""
    robot = draft.scenario["robots"][0]
    outline = outline_of(robot)
    radius = g.log(n, 0.03, 0.15)
    gap = radius + room_needed(robot) - outline.reach + g.log(n + " gap", 0.005, 0.3)
    way = direction(g, n + " at")
    spoke = (outline.reach + gap) * way
    if not robot.get("disturbance", [0])[-1]:  # One that veers sweeps its circle as it stands.
        for _ in range(3):
            spoke -= (outline.distance(spoke) - gap) * way
    draft.add_post(place + spoke * cmath.rect(1, heading), radius, seen_from=place)
