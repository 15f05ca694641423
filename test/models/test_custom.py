"""Users' own models: the worked example, and what is said about mistakes."""

import itertools
import math
import re
import time
from pathlib import Path

import casadi as ca
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from ptcbf_ros import Filter, InputError, System, certify, load_scenario, simulate
from ptcbf_ros.report import Status
from support.systems import custom_scenario

ROOT = Path(__file__).parents[2]
DRONE = ROOT / "examples/drone.yaml"


def drone_rate(_, x, thrust):
    return [x[1], x[2] - 0.05 * x[1] * np.sqrt(1 + x[1] ** 2), (thrust - x[2]) / 0.25]


def fly(scenario, planner, seconds):
    """Close the loop round the public filter, with an integrator of our own."""
    safety, states, reports = Filter(scenario), [scenario.starts[0]], []
    for tick in range(round(seconds * 50)):
        reports += safety.step(tick / 50, states[-1:], [[planner(tick / 50)]])
        path = solve_ivp(drone_rate, (0, 0.02), states[-1], args=reports[-1].command, rtol=1e-10)
        states.append(path.y[:, -1])
    return np.array(states), reports


@pytest.mark.parametrize("planner", [lambda _: 0, lambda _: -9, lambda t: 0.5 - 2 * (int(t) % 2)])
def test_the_drone_keeps_its_t_min_at_relative_degree_3(planner):
    t_min = certify(load_scenario(DRONE))["t_min"]
    states, reports = fly(load_scenario(DRONE, deadline=t_min), planner, t_min + 3)
    assert states[int(t_min * 50) :, 0].min() >= 10
    assert all(report.certified and report.status <= Status.CORRECTED for report in reports)


def test_the_drones_bound_is_close_below_a_grid_search():
    """H = 0.81 h + 1.8 h' + h'', and the band of H takes in every speed and lift of the region."""
    speed, lift = np.meshgrid(np.linspace(-3, 8, 500), np.linspace(-4.5, 4.5, 500))
    _, acceleration, jerk = drone_rate(0, [0, speed, lift], 4)
    jerk -= 0.05 * (1 + 2 * speed**2) / np.sqrt(1 + speed**2) * acceleration
    least = (0.81 * speed + 1.8 * acceleration + jerk).min()
    assert 0.98 * least <= certify(load_scenario(DRONE))["robots"][0]["sigma_min"] <= least


def test_the_drones_own_barrier_outranks_the_planner():
    states, reports = fly(load_scenario(DRONE), lambda _: 2, 15)
    assert 19.9 < states[:, 0].max() <= 20
    assert "ceiling" in reports[-1].reason
    assert max(report.status for report in reports) == Status.CORRECTED


def test_leaving_the_region_voids_the_certificate_and_a_fault_gets_the_users_stop():
    safety = Filter(load_scenario(DRONE))
    (report,) = safety.step(1, [[15, -3.5, 4]], [[0]])
    assert not report.certified
    assert "speed has left the certificate's region" in report.reason
    (report,) = safety.step(1, [[5, 1.5, 0]], [None])
    assert (report.status, report.command.tolist()) == (Status.STOPPED, [-3])
    with pytest.raises(InputError, match=r"states\[0\]: expected \[height, speed, lift\]"):
        safety.step(1, [[5, 1]], [[0]])


def test_the_manual_shows_the_example_as_it_is():
    source = (ROOT / "examples/drone.py").read_text()
    assert source[source.index("import") :] in (ROOT / "docs/custom_models.md").read_text()


class Chain(System):
    states, inputs = ("p", "v", "a"), ("jerk",)

    def dynamics(self, x, u):
        return [x.v, x.a, u.jerk]

    def goal(self, x):
        return x.p - 1


def variant(**members):
    return type("Mine", (Chain,), members)


@pytest.mark.parametrize(
    ("kind", "changes", "message"),
    [
        (variant(dynamics=lambda s, x, u: [x.v, x.a, u.jerk**3]), {}, "not affine in its input"),
        (variant(dynamics=lambda s, x, u: [x.v, x.a, ca.sign(u[0])]), {}, "not affine"),
        (variant(dynamics=lambda s, x, u: [x.v, x.a, u[0] + (u[0] > 3)]), {}, "not affine"),
        (variant(goal=lambda s, x: None), {}, "returned nothing"),
        (variant(goal=lambda s, x: x.p >= 1), {}, "returned a comparison"),
        (variant(goal=lambda: 1), {}, "in goal of Mine"),
        (variant(goal=System.goal), {}, "defines no goal"),
        (variant(goal=lambda s, x: 1 if x.p > 0 else x.p), {}, "branches on a state"),
        (variant(goal=lambda s, x: ca.log(x.p)), {}, "not finite at this state"),
        (variant(dynamics=lambda s, x, u: [x.v, 0, u.jerk]), {}, "goal: no input reaches"),
        (variant(barriers=lambda s, x: {"wall": 1}), {}, "'wall' of Mine: no input reaches"),
        (variant(barriers=lambda s, x: {"b": ca.if_else(x.p > 5, 1, 3) - x.a}), {}, "can jump"),
        (variant(barriers=lambda s, x: {"b": ca.ceil(x.p) - x.a}), {}, "can jump"),
        (Chain, {"schedule": {"type": "polynomial", "power": 2}}, "too rough.*relative degree 3"),
        (variant(dynamics=lambda s, x, u: [x.v, u.jerk]), {}, "2 values, not 3"),
        (variant(dynamics=lambda s, x, u: [x.speed]), {}, "in dynamics of Mine.*'speed'"),
        (variant(goal=lambda s, x: math.sin(x.p)), {}, "in goal of Mine"),
        (variant(goal=lambda s, x, level: x.p - level), {}, "goal.level: missing"),
        (variant(states=("p", "p", "a")), {}, "different names"),
        (Chain, {"parameters": {"mass": 1}}, "parameters.mass: unknown key"),
        (Chain, {"nominal": {"type": "pd"}}, "nominal.type"),
        ("nowhere.py:Mine", {}, "cannot load nowhere.py:Mine"),
        ("math:pi", {}, "FILE.py:CLASS"),
    ],
)
def test_a_mistake_gets_an_error_that_says_so(kind, changes, message):
    with pytest.raises(InputError, match=rf"^{re.escape('robots[0].')}.*{message}[^\n]*$"):
        custom_scenario(kind, [0, 0, 0], [9], {}, **changes)


REGION = {"p": (-1, 3), "v": (-1, 1), "a": (-1, 1)}


@pytest.mark.parametrize(
    ("kind", "reason"),
    [
        (Chain, "unknown: give a region"),
        (variant(region=REGION | {"p": (0.5, 3)}), "outside the region"),
        (variant(region=REGION, goal=lambda s, x: x.p - 50), "no state of the goal"),
        (variant(region=REGION, goal=lambda s, x: x.p - 3.1), "no state of the goal"),
        (
            variant(region=REGION, dynamics=lambda s, x, u: [x.v, x.a, u.jerk - ca.sign(x.v)]),
            "unknown: .* can jump",
        ),
    ],
)
def test_what_cannot_be_proved_is_not_certified(kind, reason):
    result = certify(custom_scenario(kind, [0, 0, 0], [9], {}))
    assert (result["feasible"], result["t_min"]) == (False, None)
    assert re.search(reason, result["reason"])


def test_the_pendulum_has_no_t_min_and_a_state_is_named():
    (result,) = certify(load_scenario("paper_pendulum"))["robots"]
    angle, rate = result["worst_state"]
    sigma = 3 * abs(rate) + 2 * rate * (math.sin(angle) - (angle - math.pi))
    assert result["sigma_min"] <= sigma < 0
    assert f"angle = {angle:.4g}" in result["reason"]


class Tank(System):
    states, inputs, region = ("level",), ("pump",), {"level": (0, 3)}

    def dynamics(self, x, u):
        return [u.pump - 0.2 * ca.sqrt(x.level)]

    def goal(self, x):
        return x.level - 2


def test_a_tank_is_certified_from_its_leak_at_the_goal():
    (result,) = certify(custom_scenario(Tank, [0.5], [1], {}))["robots"]
    least = 1 - 0.2 * math.sqrt(2)
    assert 0.98 * least <= result["sigma_min"] <= least
    assert 1.5 / least <= result["t_min"] <= 1.1 * 1.5 / least


def test_a_narrow_range_where_the_model_is_undefined_is_not_certified():
    class Holed(Tank):
        def dynamics(self, x, u):
            return [u.pump + 0.01 * ((x.level - 1.2) ** 2 - 1e-3) ** 2.5]

    assert certify(custom_scenario(Holed, [0.5], [1], {}, time_limit=0.3))["t_min"] is None


def test_an_input_that_acts_only_far_from_the_origin_is_not_overlooked():
    class Bump(System):
        states, inputs, region = ("z", "v"), ("a",), {"z": (30, 60), "v": (-3, 8)}

        def dynamics(self, x, u):
            return [x.v + ca.exp(-((x.z - 40) ** 2)) * u.a, u.a]

        def goal(self, x):
            return x.z - 40

    assert certify(custom_scenario(Bump, [35, 0], [4], {}))["t_min"] is None


def test_a_run_whose_state_becomes_nan_is_not_called_safe():
    draining = {"type": "constant", "command": [-1]}
    verdict = simulate(custom_scenario(Tank, [2.5], [1], {}, deadline=1, nominal=draining))
    assert verdict["safe"]
    entry = {"name": "r1", "model": Tank, "start": [0.5], "limits": [1], "nominal": draining}
    verdict = simulate(load_scenario({"version": 1, "duration": 2, "robots": [entry]}))
    assert (verdict["safe"], verdict["robots"][0]["diverged"]) == (False, True)


class Planar(System):
    states, inputs, region = ("x", "y"), ("u", "w"), {"x": (-5, 9), "y": (-6, 6)}

    def dynamics(self, x, u):
        return [u.u, u.w]

    def goal(self, x, at):
        return 0.2 - (x.x - at[0]) ** 2 - (x.y - at[1]) ** 2


@pytest.mark.parametrize("at", [[3, 0], [2, 3], [-1.5, 0.75], [0.37, -2.9]])
def test_a_planar_integrator_is_certified_for_any_goal(at):
    """The authority is 2 (|dx| + |dy|), which is least on an axis, at the goal's edge."""
    (result,) = certify(custom_scenario(Planar, [0, 0], [1, 1], {"at": at}, deadline=99))["robots"]
    assert 0.98 * 2 * 0.2**0.5 <= result["sigma_min"] <= 2 * 0.2**0.5
    assert result["feasible"]


@pytest.mark.parametrize("drift", [lambda x: -ca.fmin(x, -1), lambda x: ca.fmax(-x, 1)])
def test_a_kink_in_the_dynamics_is_certified(drift):
    class Saturated(Tank):
        region = {"level": (-5, 5)}

        def dynamics(self, x, u):
            return [u.pump + 0.1 * drift(x.level)]

    t_min = certify(custom_scenario(Saturated, [-3], [1], {}))["t_min"]
    assert 5 / 1.1 <= t_min <= 1.1 * 5 / 1.1


def test_a_scenarios_certificate_and_its_filter_rest_on_one_search(monkeypatch):
    scenario = load_scenario(DRONE)
    assert certify(scenario)["feasible"]
    clock = itertools.count(step=100)  # Any further search runs out of time at once.
    monkeypatch.setattr(time, "thread_time", lambda: next(clock))
    assert not certify(load_scenario(DRONE))["feasible"]
    assert Filter(scenario).step(0, scenario.starts, [[0]])[0].certified


def test_barriers_on_an_imperfect_model_come_with_a_warning():
    kind = variant(barriers=lambda s, x: {"b": 1 - x.a})
    with pytest.warns(UserWarning, match="r1: its safety barriers do not allow for"):
        Filter(custom_scenario(kind, [0, 0, 0], [9], {}, delay=0.1))
