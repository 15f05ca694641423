"""One robot whose limits are changed while it moves."""

import cmath
import math

from adversary import robots
from adversary.episodes.draft import Draft, room_needed, top_speed

_MODELS = ("unicycle", "unicycle", "holonomic", "double_integrator")


def live(g):
    """A base or a point mass speeds at a known disc, and its parameters change on the way."""
    draft = Draft(g, g.uniform("seconds", 3, 5), (10, 20, 20, 30))
    model = g.pick("model", _MODELS)
    if model == "double_integrator":
        robot = robots.point_mass(g, "r0", draft.rate, claimed=True)
    elif g.chance("rough", 0.4):
        robot = robots.base(g, "rough ", model, draft.rate)
    else:
        robot = robots.indoor_base(g, "r0")
    robot["radius"] = g.log("radius", 0.05, 0.4)
    heading = g.uniform("heading", -math.pi, math.pi)
    draft.add_robot(robot, 0j, heading, planners=("ram", "ram", "ram", "worst", "insist"))
    radius = g.log("disc", 0.1, 1.5)
    distance = room_needed(robot) + radius + top_speed(robot) * g.uniform("run-up", 0.3, 2)
    draft.add_disc(cmath.rect(distance, heading + g.uniform("bearing", -0.5, 0.5)), radius)
    for k in range(g.pick("changes", (1, 1, 2, 4))):
        tick = draft.any_tick(f"change{k} tick", 0.6)
        draft.case["events"].append({"tick": tick, "parameters": _change(g, f"change{k} ", robot)})
    return draft.case | {"node": True}


def _change(g, n, robot):
    """Return new values for one key of a robot's entry. Most are lower, and some are higher."""
    limits = robot["limits"]
    keys = ["limits"]
    if robot["model"] != "double_integrator" and "norm" not in limits:
        keys += ["acceleration_limits"]
    if "acceleration_limits" in robot:
        keys += ["deceleration_limits"] * 2
    key = g.pick(n + "key", keys)
    factor = g.log(n + "factor", 0.08, 2)
    if "norm" in limits:
        return {key: {"norm": factor * limits["norm"]}}
    inputs = range(len(limits["max"]))
    factors = [factor if i == 0 or g.chance(f"{n}input{i}", 0.5) else 1.0 for i in inputs]
    if key == "limits":
        return {key: {side: _scaled(limits[side], factors) for side in ("min", "max")}}
    ups = robot.get("acceleration_limits", [3 * high for high in limits["max"]])
    return {key: _scaled(robot.get(key, ups), factors)}


def _scaled(values, factors):
    return [value * factor for value, factor in zip(values, factors, strict=True)]
