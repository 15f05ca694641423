"""Draws one robot: its entry in a scenario, its true plant, and the tactics against it.

`n` prefixes the names of the robot's genes. Units are SI.
"""

import cmath
import math

from adversary.attack import ERRORS, PLANNERS, SWITCHES


def flaws(g, n):
    """Return the kinds of uncertainty: none, one alone, any mixture, or all."""
    kinds = ("position", "rate", "slip", "veer", "delay")
    mode = g.pick(n + "flaws", ("none", "one", "one", "one", "some", "some", "some", "all"))
    if mode == "some":
        return {kind for kind in kinds if g.chance(n + kind, 0.5)}
    return {"none": set(), "one": {g.pick(n + "flaw", kinds)}, "all": set(kinds)}[mode]


def _errors(g, n, sizes):
    """Return bounds on x, y and the other states. Those on x and y may differ."""
    x, y = g.pick(n + "box", ((1, 1), (1, 1), (1, 1), (1, 0), (0.2, 1)))
    return [x * sizes[0], y * sizes[0], *sizes[1:]]


def _delay(g, n, rate):
    return min(0.6, g.log(n + "lag", 0.2, 12) / rate)


def _limits(g, n, highs, shapes):
    shape = g.pick(n + "limits", shapes)
    if shape == "norm":
        return {"norm": highs[0]}, [highs[0]] * len(highs), [highs[0]] * len(highs)
    lows = list(highs)
    if shape != "even":
        lows = [high * g.log(f"{n}low{i}", 0.15, 1.5) for i, high in enumerate(highs)]
    if shape == "forward":
        lows[0] = 0.0
    return {"min": [-low for low in lows], "max": highs}, lows, highs


def base(g, n, model, rate, pace=1.0):
    """`pace` shortens the robot's time scales, so that a run at a high rate stays short."""
    has, speed = flaws(g, n), g.log(n + "speed", 0.3, 3)
    highs = [speed, speed * g.log(n + "side", 0.3, 1)][: 1 + (model == "holonomic")]
    highs.append(min(1.6 * rate, pace * g.log(n + "turn", 0.7, 6)))
    shapes = ("even", "even", "lopsided", "lopsided", "forward", "forward", "norm")
    limits, lows, highs = _limits(g, n, highs, shapes)
    robot = {"model": model, "limits": limits}
    if "norm" not in limits and g.chance(n + "ramp", 0.4):
        robot["acceleration_limits"] = ups = [
            pace * high * g.log(f"{n}up{i}", 0.7, 10) for i, high in enumerate(highs)
        ]
        if g.chance(n + "brakes", 0.6):
            robot["deceleration_limits"] = [
                up * g.log(f"{n}down{i}", 0.25, 3) for i, up in enumerate(ups)
            ]
    if has & {"slip", "veer"}:
        weakest = [min(low or high, high) for low, high in zip(lows, highs, strict=True)]
        kinds = ["slip"] * (len(highs) - 1) + ["veer"]
        robot["disturbance"] = [
            (kind in has) * limit * 0.499 * g.share(f"{n}push{i}", 0.2) ** 2
            for i, (kind, limit) in enumerate(zip(kinds, weakest, strict=True))
        ]
    if has & {"position", "rate"}:
        position = ("position" in has) * g.log(n + "blur", 0.003, 0.25) / pace
        heading = ("rate" in has) * g.log(n + "skew", 0.01, 0.6)
        robot["state_error"] = _errors(g, n, [position, heading])
    if "delay" in has:
        robot["delay"] = _delay(g, n, rate)
    return robot


def indoor_base(g, n, turns=(0.8, 2.5), *, exact=False):
    """Return a base with errors that a plan can allow for. `turns` spans its limit in rad/s."""
    model = g.pick(n + "model", ("unicycle", "unicycle", "unicycle", "holonomic"))
    highs = [g.log(n + "speed", 0.4, 1.2)] * (2 if model == "holonomic" else 1)
    highs.append(g.log(n + "turn", *turns))
    lows = [-high for high in highs]
    lows[0] *= g.pick(n + "reverse", (1, 1, 1, 0.5, 0))
    robot = {"model": model, "limits": {"min": lows, "max": highs}}
    if g.chance(n + "ramp", 0.5):
        robot["acceleration_limits"] = [
            high * g.log(f"{n}up{i}", 1.5, 6) for i, high in enumerate(highs)
        ]
    has = set() if exact or g.chance(n + "exact", 0.4) else flaws(g, n)
    if has & {"slip", "veer"}:
        slip = g.uniform(n + "slips", 0.01, 0.08) if "slip" in has else 0.0
        veer = g.uniform(n + "veers", 0.01, 0.1) if "veer" in has else 0.0
        robot["disturbance"] = [*(slip * high for high in highs[:-1]), veer]
    if has & {"position", "rate"}:
        position = g.log(n + "blur", 0.003, 0.03) if "position" in has else 0.0
        heading = g.log(n + "skew", 0.003, 0.04) if "rate" in has else 0.0
        robot["state_error"] = [position, position, heading]
    if "delay" in has:
        robot["delay"] = g.log(n + "lag", 0.02, 0.12)
    return robot


def point_mass(g, n, rate, pace=1.0, *, claimed=False):
    """With `claimed` it has only the errors under which it is promised not to collide."""
    has, force = flaws(g, n) & {"position"} if claimed else flaws(g, n), g.log(n + "force", 0.7, 8)
    highs = [pace * force, pace * force * g.log(n + "side", 0.4, 1)]
    limits, lows, highs = _limits(g, n, highs, ("even", "lopsided", "norm"))
    robot = {"model": "double_integrator", "limits": limits}
    if has & {"slip", "veer"}:
        most = 0.35 * min(*lows, *highs)
        robot["disturbance"] = [most * g.uniform(f"{n}push{i}") ** 2 for i in range(2)]
    if has & {"position", "rate"}:
        position = ("position" in has) * g.log(n + "blur", 0.003, 0.25) / pace
        velocity = ("rate" in has) * g.log(n + "skew", 0.003, 0.15)
        robot["state_error"] = _errors(g, n, [position, velocity, velocity])
    if "delay" in has:
        robot["delay"] = _delay(g, n, rate) / 2
    return robot


def car(g, n, rate):
    has, mass = flaws(g, n), g.log(n + "mass", 500, 5000)
    brakes = mass * g.log(n + "brakes", 2, 9)
    parameters = {"mass": mass, "min_gap": g.log(n + "min_gap", 0.05, 3)}
    if g.chance(n + "no drag", 0.4):
        parameters |= {"f0": 0, "f1": 0, "f2": 0}
    if g.chance(n + "lead brakes", 0.8):
        parameters["lead_braking"] = brakes / mass * g.log(n + "lead_braking", 0.15, 2.5)
    limits = {"min": [-brakes], "max": [brakes * g.log(n + "engine", 0.2, 2)]}
    robot = {"model": "acc", "parameters": parameters, "limits": limits}
    if "slip" in has:
        robot["disturbance"] = [brakes * g.uniform(n + "push", 0.02, 0.499)]
    if has & {"position", "rate", "veer"}:
        robot["state_error"] = [
            ("rate" in has) * g.log(n + "skew", 0.02, 1),
            ("position" in has) * g.log(n + "blur", 0.02, 1),
            ("veer" in has) * g.log(n + "lead blur", 0.02, 1),
        ][: 2 + ("lead_braking" in parameters)]
    if "delay" in has:
        robot["delay"] = _delay(g, n, rate)
    return robot


def outline(g, n, sizes=(0.05, 0.7)):
    """Return a `radius` or a `footprint`, which may be long, off centre, or not convex."""
    size = g.log(n + "size", *sizes)
    shape = g.pick(n + "shape", ("circle", "circle", "box", "box", "star"))
    if shape == "circle":
        return {"radius": size}
    if shape == "box":
        back, side = size * g.log(n + "back", 0.1, 1.5), size * g.log(n + "width", 0.1, 1)
        return {"footprint": [[size, side], [-back, side], [-back, -side], [size, -side]]}
    count = g.pick(n + "corners", (3, 5))
    spokes = [size * g.uniform(f"{n}spoke{k}", 0.25, 1) for k in range(count)]
    corners = [cmath.rect(spoke, math.tau * k / count) for k, spoke in enumerate(spokes)]
    return {"footprint": [[z.real, z.imag] for z in corners]}


def truth(g, n, robot, state):
    """Set the robot's measured `start`, and return its plant, which is truly in `state`."""
    bounds = robot.get("state_error", [0.0] * len(state))
    error = [b * g.pick(f"{n}offset{i}", (-1, 1, 0, -1, 1)) for i, b in enumerate(bounds)]
    if robot["model"] == "acc":  # No speed reads below zero.
        error[::2] = [max(e, -x) for e, x in zip(error[::2], state[::2], strict=True)]
    robot["start"] = [x + e for x, e in zip(state, error, strict=True)]
    if robot["model"] == "acc":
        robot["parameters"]["lead_speed"] = robot["start"].pop() if len(state) > 2 else 0.0
    share = g.pick(n + "true delay", (0.0, 1.0, 1.0, g.uniform(n + "part")))
    return {"error": error, "delay": share * robot.get("delay", 0.0)}


def tactics(g, n, silence):
    """`silence` is the probability that the planner goes silent at some time."""
    plan = {
        "errors": [g.pick(f"{n}errors{k}", ERRORS) for k in range(2)],
        "planners": [g.pick(f"{n}planner{k}", PLANNERS) for k in range(2)],
        "switches": [g.pick(f"{n}switch{k}", SWITCHES) for k in range(3)],
        "beats": [round(g.log(f"{n}beat{k}", 1, 40)) for k in range(3)],
        "near": g.log(n + "near", 0.03, 1),
        "look": g.log(n + "look", 1, 15),
        "graze": g.pick(n + "grazes", (0, 1, 1)) * g.uniform(n + "graze", -1.5, 1.5),
        "effort": g.pick(n + "effort", (1, 1, 1, 3, g.log(n + "gentle", 0.1, 1))),
        "astern": g.chance(n + "astern", 0.25),
        "twirls": g.chance(n + "twirls", 0.5),
        "relents": g.chance(n + "relents", 0.3),
        "at goal": g.chance(n + "at goal", 0.5),
        "wrap": g.chance(n + "wrap", 0.5),
    }
    if g.chance(n + "silent", silence):
        plan["silence"] = {
            "near": g.log(n + "hush", 0.03, 1),
            "ticks": round(g.log(n + "quiet", 1, 60)),
            "rest": round(g.log(n + "loud", 2, 60)),
        }
    return plan
