"""Time-optimal arrivals by direct transcription, with no code from the package."""

import itertools
from functools import cache

import casadi as ca
import numpy as np
from scipy.integrate import solve_ivp

from support import oracles

STEPS = 40
_OPTIONS = {
    "print_time": False,
    "ipopt": {"print_level": 0, "sb": "yes", "max_iter": 1000, "tol": 1e-6},
}


def fastest_arrival(entry):
    """Return the time to be in the goal; at rest for a point mass, and by braking for a car."""
    return {"unicycle": _unicycle, "double_integrator": _point_mass, "acc": _car}[entry["model"]](
        entry
    )


def _car(entry):
    force, lead = entry["limits"]["min"][0], entry["parameters"]["lead_speed"]
    times = np.linspace(0, entry["start"][0] * oracles.MASS / -force * 0.9, 20_000)
    speed, gap = solve_ivp(
        lambda _, x: [(force - oracles.drag(x[0])) / oracles.MASS, lead - x[0]],
        (0, times[-1]),
        entry["start"],
        t_eval=times,
        rtol=1e-9,
    ).y
    return np.max(times[gap < entry["goal"]["headway"] * speed], initial=0.0)


@cache
def _solver(model):
    """The variables are the duration and the inputs, and the parameter is the start."""
    time, inputs = ca.SX.sym("time"), ca.SX.sym("inputs", 2, STEPS)
    x = start = ca.SX.sym("start", 3 if model == "unicycle" else 4)
    step = time / STEPS
    for u in ca.horzsplit(inputs):
        if model == "unicycle":
            middle, length = x[2] + u[1] * step / 2, u[0] * step * (1 - (u[1] * step) ** 2 / 24)
            x = x + ca.vertcat(length * ca.cos(middle), length * ca.sin(middle), u[1] * step)
        else:
            x = x + ca.vertcat(x[2:] * step + u * step**2 / 2, u * step)
    rest = [] if model == "unicycle" else [x[2:], ca.sum1(inputs**2).T]
    problem = {"x": ca.vertcat(time, ca.vec(inputs)), "p": start, "f": time}
    return ca.nlpsol(
        "arrival", "ipopt", problem | {"g": ca.vertcat(ca.sumsqr(x[:2]), *rest)}, _OPTIONS
    )


def _solve(entry, guess, box, low, high):
    solver, start = _solver(entry["model"]), np.array(entry["start"])
    start[:2] -= entry["goal"]["center"]
    answer = solver(
        x0=guess,
        p=start,
        lbx=[0, *-np.tile(box, STEPS)],
        ubx=[200, *np.tile(box, STEPS)],
        lbg=[-np.inf, *low],
        ubg=[entry["goal"]["radius"] ** 2, *high],
    )
    return float(answer["f"]) if solver.stats()["success"] else np.inf


def _unicycle(entry):
    """The problem is not convex, so it starts from every direction of travel and of turning."""
    box, times = np.array(entry["limits"]), []
    duration = np.hypot(*entry["start"][:2]) / box[0] + 1 / box[1]
    for first, then, side, (cusp, turn) in itertools.product(*[(-1, 1)] * 3, [(8, 0.25), (16, 1)]):
        inputs = [[first, side]] * cusp + [[then, side * turn]] * (STEPS - cusp)
        times.append(_solve(entry, [duration, *np.ravel(inputs * box)], box, [], []))
    return min(times)


def _point_mass(entry):
    limits = entry["limits"]
    box, norm = ([limits["norm"]] * 2, limits["norm"]) if "norm" in limits else (limits, np.inf)
    bounds = [0, 0, *[-np.inf] * STEPS], [0, 0, *[norm**2] * STEPS]
    for time in (3, 6, 1.5, 12, 25, 50):  # Any local minimum is the least, but a solve may fail.
        guess = [time, *np.tile(np.divide(entry["start"][2:], -time), STEPS)]
        if np.isfinite(fastest := _solve(entry, guess, box, *bounds)):
            break
    return fastest
