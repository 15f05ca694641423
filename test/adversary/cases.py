"""Draws a case of each family from its genes. A case is plain JSON data:

scenario   what `load_scenario` gets
slack      if present, the deadline is this multiple of the certified T_min
plants     for each robot, its true delay, its error at time 0, and any `fault` beyond its bounds
tactics    for each robot, how it is attacked
points     what a laser sees, every `scan` seconds at most
ticks      how many ticks are run; with `slack`, how many after the deadline
jitter     the pattern of the gaps between ticks
late       the pattern in which ticks use the `jitter` that the scenario declares
seed       for the attack's own random choices
"""

import cmath
import math
from functools import partial

from adversary import robots
from adversary.ambush import people
from adversary.episodes.buildings import localised
from adversary.episodes.changes import live
from adversary.episodes.fleets import bodies, bystanders, fleet_lasers
from adversary.episodes.scans import swept, unseen
from adversary.hazards import outline_of
from adversary.ticks import LATE_PATTERNS

_RATES = (5, 5, 8, 10, 10, 10, 13, 20, 20, 20, 30, 50, 50, 100, None)
_JITTERS = ("none", "none", "none", "random", "alternate", "rare", "bursts")
_PLANAR = ("unicycle", "unicycle", "holonomic", "holonomic", "double_integrator")


def _case(g, ticks):
    """Return a case without robots, its rate, and its origin."""
    rate = g.pick("rate", _RATES) or round(g.log("high rate", 100, 500))
    scenario = {"version": 1, "rate": rate, "duration": 1000, "robots": []}
    for gain in ("clearance_gain", "tube_gain"):
        if g.chance(gain, 0.3):
            scenario[gain] = g.log(f"{gain} value", 1, 20)
    case = {"scenario": scenario, "plants": [], "tactics": [], "ticks": ticks}
    case |= {"jitter": g.pick("jitter", _JITTERS), "seed": int(g.uniform("seed") * 1e6)}
    return case, rate, complex(4.6e5, 5.2e6) * g.chance("far", 0.12)


def _add(g, case, robot, state, silence, like=None):
    """`like` names a robot whose tactics this one shares."""
    n = f"r{len(case['plants'])}"
    case["scenario"]["robots"].append(robot)
    robot["name"] = n
    case["plants"].append(robots.truth(g, n, robot, state))
    case["tactics"].append(robots.tactics(g, like or n, silence))


def _planar(g, n, rate, models=_PLANAR, *, claimed=True):
    model, pace = g.pick(n + "model", models), max(1.0, rate / 25)
    if model == "double_integrator":
        return robots.point_mass(g, n, rate, pace, claimed=claimed)
    return robots.base(g, n, model, rate, pace)


def _at_rest(robot, place, heading):
    return [*_xy(place), *([0.0, 0.0] if robot["model"] == "double_integrator" else [heading])]


def _xy(z):
    return [z.real, z.imag]


def _angle(g, name):
    """Return an angle that is often dead ahead, astern or abeam, or very nearly so."""
    exact = g.pick(name, (0.0, 0.0, math.pi, math.pi, math.pi / 2, -math.pi / 2, None, None, None))
    if exact is None:
        return g.uniform(name + " any", -math.pi, math.pi)
    return exact + g.pick(name + " off", (0, 0, 0.01, 0.3)) * g.uniform(name + " by", -1, 1)


def _blur(robot):
    return math.hypot(*robot.get("state_error", [0])[:2])


def _top(robot):
    return robot["limits"].get("norm") or robot["limits"]["max"][0]


def _room(g, name, robot, rate):
    """Return a gap that the robot can close within a run: from a hair to room to gather speed."""
    reach = _top(robot) * (min(1.5, 30 / rate) + robot.get("delay", 0))
    blur = _blur(robot) * g.pick(name + " blurs", (0, 1, 2, 2, 3))
    return blur + reach * max(0.002, g.uniform(name) ** 2)


def _size(g, name, robot):
    """Return a radius or a separation, often no larger than the error in position."""
    if _blur(robot) and g.chance(name + " tiny", 0.5):
        return _blur(robot) * g.log(name, 0.1, 2)
    return g.log(name, 0.003, 1.5)


def _disc(g, name, place, direction, robot, rate):
    radius, gap = _size(g, name + " radius", robot), _room(g, name + " gap", robot, rate)
    return {"center": _xy(place + cmath.rect(radius + gap, direction)), "radius": radius}


def discs(g):
    """One robot at rest beside known discs."""
    case, rate, origin = _case(g, round(g.uniform("ticks", 60, 160)))
    robot, heading = _planar(g, "r0", rate), _angle(g, "heading")
    _add(g, case, robot, _at_rest(robot, origin, heading), 0.3)
    case["scenario"]["obstacles"] = [
        _disc(g, n, origin, heading + _angle(g, n + " at"), robot, rate)
        for n in ("a", "b", "c")[: g.pick("discs", (1, 1, 1, 2, 3))]
    ]
    return case


def fleet(g):
    """Two or three robots at rest that keep a separation, a few of them with goals."""
    case, rate, origin = _case(g, round(g.uniform("ticks", 40, 100)))
    scenario, separation = case["scenario"], _size(g, "separation", _planar(g, "r0", rate))
    scenario |= {"min_separation": separation, "filters": g.pick("by", ("central", "per_robot"))}
    if scenario["filters"] == "per_robot" and g.chance("watchdog", 0.5):
        scenario["watchdog"] = g.log("watchdog value", 1, 3) / rate
    direction, blur, allied = _angle(g, "line"), 0.0, g.chance("allied", 0.6)
    for i in range(g.pick("count", (2, 2, 2, 3))):
        n = f"r{i}"
        robot = _planar(g, "r0" if g.chance(n + "twin", 0.5) else n, rate)
        distance = separation + blur + _room(g, n + "gap", robot, rate)
        way = direction + (i == 2) * g.uniform("corner", 1.2, 5)
        place = origin + (i > 0) * cmath.rect(distance, way)
        blur = blur if i else _blur(robot) * g.pick("blurs", (0, 1, 2, 3))
        if g.chance(n + "goal", 0.15):
            center = origin + cmath.rect(distance, way + math.pi * (i > 0))
            robot["goal"] = {"center": _xy(center), "radius": 0.1 + 5 * _blur(robot)}
            robot["deadline"] = g.uniform(n + "deadline", 10, 90) / rate
        heading = way + math.pi * (i > 0) + _angle(g, n + "heading")
        _add(g, case, robot, _at_rest(robot, place, heading), 0.25, allied and "r0")
    return case


def laser(g):
    """A base with an outline, at rest among still points that it senses."""
    case, rate, origin = _case(g, round(g.uniform("ticks", 50, 130)))
    robot, heading = _planar(g, "r0", rate, ("unicycle", "holonomic")), _angle(g, "heading")
    robot |= {"laser": {}, **robots.outline(g, "r0")}
    if g.chance("own margin", 0.5):
        robot["margin"] = g.log("margin", 0.005, 0.15)
    _add(g, case, robot, _at_rest(robot, origin, heading), 0.3)
    shape, veers = outline_of(robot), robot.get("disturbance", [0])[-1] > 0
    case |= {"points": [], "scan": g.pick("scan", (0.2, 0.2, 0.1, 0.0))}
    for n in ("a", "b", "c", "d")[: g.pick("points", (1, 1, 2, 4))]:
        gap = robot.get("margin", 0.05) + _room(g, n + " gap", robot, rate)
        way = cmath.rect(1, _angle(g, n + " at"))
        spoke = (shape.reach + gap) * way
        if not veers:  # A base that veers while it stands sweeps its whole enclosing circle.
            spoke -= (shape.distance(spoke) - gap) * way
        case["points"].append(_xy(origin + spoke * cmath.rect(1, heading)))
    return case


def _trip(g, silence, obstacles):
    case, rate, origin = _case(g, round(g.uniform("ticks", 10, 50)))
    robot, heading = _planar(g, "r0", rate, claimed=False), _angle(g, "heading")
    state, seconds = _at_rest(robot, origin, heading), min(2.0, 30 / rate)
    speed = _top(robot) * (seconds / 3 if len(state) == 4 else 1)
    if len(state) == 4 and g.chance("moving", 0.6):
        state[2:] = _xy(cmath.rect(speed * g.uniform("velocity"), heading))
    _add(g, case, robot, state, silence)
    floor = _blur(robot) + speed * robot.get("delay", 0) / 2
    floor += 0.3 * seconds * max(robot.get("state_error", [0])[3:], default=0)
    radius = floor * g.log("floor", 2, 10) + speed * seconds * g.log("radius", 0.005, 0.3)
    distance = radius * g.share("inside", 0.3) + speed * seconds * g.uniform("distance") ** 2
    way = cmath.rect(1, heading + (math.pi if g.chance("astern", 0.25) else _angle(g, "bearing")))
    discs = []
    for n in ("a", "b", "c")[: g.pick("discs", obstacles)]:
        size, gap = speed * seconds * g.log(n + " size", 0.003, 0.3), g.log(n + " gap", 0.01, 0.4)
        clear = size + gap * speed * seconds + 3 * floor
        center = way * complex(
            distance * g.uniform(n + " along", -0.3, 1.5),
            clear * g.pick(n + " side", (0, 1, 1)) * g.uniform(n + " across", -1.5, 1.5),
        )
        center *= max(1, clear / abs(center))
        distance = max(distance, abs(center) + clear) if g.chance(n + " past", 0.6) else distance
        discs.append({"center": _xy(origin + center), "radius": size})
    if discs:
        case["scenario"]["obstacles"] = discs
    robot["goal"] = {"center": _xy(origin + distance * way), "radius": radius}
    return case


def _drive(g, silence, *, goal):
    case, rate, _ = _case(g, round(g.uniform("ticks", 60, 150)))
    robot, seconds = robots.car(g, "r0", rate), min(3.0, 50 / rate)
    parameters, errors = robot["parameters"], [*robot.get("state_error", [0, 0]), 0]
    brakes = -robot["limits"]["min"][0] / parameters["mass"]
    jolt, delay = robot.get("disturbance", [0])[0] / parameters["mass"], robot.get("delay", 0)
    speed = goal * g.log("speed", 0.3, 35)
    change = brakes * seconds * g.uniform("lead", -0.7, 0.2)
    lead = max(0.0, speed + change) if goal else g.pick("parked", (0, 1)) * g.log("lead", 0.1, 5)
    # The gap is a little more than the two need to stop, with every bound against them.
    fastest, slowest = speed + 2 * goal * errors[0] + jolt * delay, max(0, lead - 2 * errors[2])
    slowing, need = parameters.get("lead_braking", 0.0), 0.0
    for k in range(21):
        time = fastest / (brakes - jolt) * k / 20
        moving = min(time + delay, slowest / slowing) if slowing else time + delay
        own = fastest * (time + delay) - (brakes - jolt) * time**2 / 2
        need = max(need, own - slowest * moving + slowing * moving**2 / 2)
    gap = parameters["min_gap"] + 2 * errors[1] + need + g.log("gap", 0.01, 8)
    measured = "lead_braking" in parameters
    _add(g, case, robot, [speed, gap, lead][: 2 + measured], silence)
    if not measured:
        parameters["lead_speed"] = lead
    if goal:
        headway = gap / max(speed - brakes * seconds * g.uniform("short", -0.2, 0.6), speed / 3)
        robot["goal"] = {"headway": min(5.0, headway * g.pick("loose", (1, 1, 0.3)))}
    return case


def _timed(g, case):
    return case | {"slack": 1 + g.pick("tight", (0, 0, 0, 0.03, 1)) * g.uniform("slack")}


def deadline(g):
    """One robot with a deadline of 1 to 2 times T_min, in free space or among discs."""
    if g.chance("car", 0.12):
        return _timed(g, _drive(g, 0.0, goal=True)) | {"ticks": 40}
    return _timed(g, _trip(g, 0.05, (0,) * 10 + (1, 1, 3)))


def car(g):
    """A car, at rest or certified, behind a lead that brakes within its bound."""
    if g.chance("at rest", 0.3):
        return _drive(g, 0.3, goal=False)
    return _timed(g, _drive(g, 0.3, goal=True))


def honesty(g):
    """One robot with a deadline, whose plant breaks the declared bounds."""
    driven = g.chance("car", 0.15)
    case = _drive(g, 0.1, goal=True) | {"ticks": 40} if driven else _trip(g, 0.15, (0,))
    case["plants"][0]["fault"] = {
        "kind": g.pick("fault", ("stuck", "drift", "push")),
        "from": g.pick("onset", (0.0, 1.0, g.uniform("onset share", 0, 1.2))),
        "size": g.log("fault size", 0.01, 1),
    }
    return _timed(g, case)


def timetable(g):
    """Two to four robots whose ways cross, with a deadline of 1 to 4 times the fleet's T_min."""
    case, _, origin = _case(g, round(g.uniform("ticks", 10, 50)))
    scenario, rate = case["scenario"], g.pick("low rate", (5, 10, 10, 20, 20))
    separation, count = g.log("separation", 0.2, 0.8), g.pick("count", (2, 2, 3, 4))
    scenario |= {"rate": rate, "min_separation": separation}
    scenario["filters"] = g.pick("by", ("central", "per_robot"))
    entries = [dict(_planar(g, f"r{i * g.chance(f'r{i} own', 0.5)}", rate)) for i in range(count)]
    blur = max(_blur(robot) + _top(robot) * robot.get("delay", 0) for robot in entries)
    ring = (separation + 8 * blur) * g.uniform("ring", 0.8, 2.5)
    for i, robot in enumerate(entries):
        n, way = f"r{i}", math.tau * (i + g.uniform(f"r{i} off", -0.15, 0.15)) / count
        if not i or g.chance(n + "goal", 0.85):
            center = origin - cmath.rect(ring, way + g.pick(n + "skew", (0, 0, 0.4)))
            radius = (0.03 + 4 * blur) * g.log(n + "goal size", 1, 4)
            robot["goal"] = {"center": _xy(center), "radius": radius}
        state = _at_rest(robot, origin + cmath.rect(ring, way), way + _angle(g, n + "heading"))
        _add(g, case, robot, state, 0.0)
    if g.chance("pillar", 0.3):
        scenario["obstacles"] = [
            {"center": _xy(origin), "radius": g.uniform("pillar size") * ring / 3 + 0.01}
        ]
    slack = 1 + g.pick("tight", (0, 0.01, 1, 3)) * g.uniform("slack")
    return case | {"slack": slack, "most periods": 900, "together": True}


def _with_jitter(family, g):
    """Return a case of a family, which may declare a jitter. A timetable does not cover one."""
    case = family(g)
    scenario = case["scenario"]
    has_goals = any(each.get("goal") for each in (*scenario["robots"], *case.get("events", ())))
    may_be_late = not has_goals or len(scenario["robots"]) == 1
    if may_be_late and g.chance("declares jitter", 0.35):
        scenario["jitter"] = min(0.3, g.log("declared jitter", 0.2, 5) / scenario["rate"])
        case["late"] = g.pick("late ticks", LATE_PATTERNS)
    return case


FAMILIES = {f.__name__: f for f in (discs, fleet, laser, deadline, car, honesty, people, timetable)}
FAMILIES |= {f.__name__: f for f in (bystanders, bodies, fleet_lasers, swept, unseen)}
FAMILIES |= {f.__name__: f for f in (live, localised)}
FAMILIES = {name: partial(_with_jitter, family) for name, family in FAMILIES.items()}


def traits(case):
    """Return the words for what makes a case hard."""
    entries, found = case["scenario"]["robots"], set()
    for robot, tactics in zip(entries, case["tactics"], strict=True):
        found |= {key for key in ("state_error", "disturbance", "delay") if key in robot}
        found |= {"ramp"} if "acceleration_limits" in robot else set()
        low, high = (robot["limits"].get(side, ()) for side in ("min", "max"))
        found |= {"lopsided" for a, b in zip(low, high, strict=True) if a != -b}
        found |= {"silence"} & tactics.keys()
    for scanner in filter(None, case.get("scanners", ())):
        found |= {key for key in ("sweep", "latency", "unstamped") if scanner[key]}
    found |= {"jitter"} & case["scenario"].keys()
    return sorted(found)
