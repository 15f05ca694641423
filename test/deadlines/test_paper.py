"""The paper's construction against reference values."""

import numpy as np
import pytest
from scipy.optimize import brentq

from ptcbf_ros import certify, load_scenario, simulate
from ptcbf_ros.deadlines.tubes.choice import build_tube
from ptcbf_ros.report import Status
from ptcbf_ros.simulation.simulator import record
from support import oracles
from support.scenarios import robot, scenario, with_planners

REST, AWAY, SIDEWAYS = (0, 0), (0.6, 0.4), (-0.6, 0.9)
QUADRATIC = {"type": "polynomial", "power": 2, "offset": 0.125}


@pytest.mark.parametrize(("deadline", "margin"), [(19.73, 0.034), (18.5, -0.011)])
def test_the_cars_certificate_and_margin(deadline, margin):
    base = load_scenario("paper_acc", deadline=deadline)
    result = certify(base)
    (car,) = result["robots"]
    assert result["feasible"] == (margin > 0)
    expected = (13.2, 0.702609, 18.787118)
    assert (car["r0"], car["sigma_min"], car["t_min"]) == pytest.approx(expected, abs=1e-6)
    tube = build_tube(base.fleet, base.fleet.robots[0], base.tasks[0], base.starts[0])
    assert tube.proof_from(base.starts[0])[1] == pytest.approx(margin, abs=5e-4)


def test_the_car_has_its_headway_at_the_deadline():
    run = record(load_scenario("paper_acc"))
    speed, gap = oracles.car(run.states[0][986], run.commands[0][986], 0.01)
    assert 0 <= gap - 1.8 * speed < 0.05


def test_the_speed_band_is_enforced_on_a_planner_that_brakes_and_then_floors_it():
    base = load_scenario("paper_acc")
    run = record(with_planners(base, lambda t, _: np.array([-5e3 if t < 6 else 5e3])))
    speed, gap = run.states[0].T
    assert 23.5 < speed[(run.times > 6) & (run.times < 19.73)].max() <= 24
    assert np.all((gap >= 1.8 * speed)[run.times >= 19.73])
    assert run.statuses.max() == Status.CORRECTED


def test_the_double_integrator_reproduces_the_papers_qp():
    run = record(load_scenario("paper_double_integrator"))
    distance = np.linalg.norm(run.states[0][:, :2], axis=1)
    assert distance[1250] == pytest.approx(0.353, abs=5e-4)
    assert 0.25 - distance[1250] ** 2 == pytest.approx(0.1251, abs=1e-4)
    assert np.abs(run.commands[0][:1250]).max() == pytest.approx(0.14, abs=5e-3)
    assert distance[1250:].max() <= 0.5
    assert run.statuses.max() == Status.CORRECTED


@pytest.mark.parametrize(
    ("schedule", "velocity"),
    [(None, REST), (None, AWAY), (None, SIDEWAYS), (QUADRATIC, REST), (QUADRATIC, AWAY)],
)
def test_the_double_integrator_arrives_from_rest_moving_away_and_sideways(schedule, velocity):
    entry = robot("double_integrator", start=[3, 2, *velocity], schedule=schedule)
    run = record(scenario(entry, deadline=25, duration=35))
    path = oracles.positions(
        "double_integrator", run.states[0][1250:], run.commands[0][1250:], 0.02
    )
    assert np.linalg.norm(path, axis=1).max() <= 0.5
    assert run.statuses.max() == Status.CORRECTED


def test_the_papers_tube_spins_up_a_sideways_start_and_says_that_it_fails():
    """Its row only pushes along the radius, so the angular momentum stays as the radius shrinks."""
    entry = robot("double_integrator", start=[3, 2, *SIDEWAYS], schedule=QUADRATIC)
    (result,) = simulate(scenario(entry, deadline=25))["robots"]
    assert (result["certified"], result["deadline_met"]) == (False, False)
    assert min(result["ticks"]["deadline_at_risk"], result["ticks"]["deadline_missed"]) > 0


def test_a_robot_that_is_parked_in_its_goal_early_is_left_alone():
    base = scenario(robot("unicycle", schedule={"type": "linear"}), deadline=17.3)
    early = base.fleet.robots[0].model.pd
    run = record(with_planners(base, lambda _, x: early(x, base.tasks[0].goal, 1, 2)))
    assert np.all(run.statuses[run.times > 5] == Status.PASSED)


@pytest.mark.parametrize(
    "entry",
    [
        robot("unicycle", schedule={"type": "linear"}),
        robot("unicycle", limits={"min": [-1, 0], "max": [1, 2]}),
        robot("double_integrator", schedule=QUADRATIC),
        robot("acc", start=[30, 40], schedule={"type": "linear"}),
        robot("acc", start=[40, 20]),
    ],
)
def test_no_t_min_is_claimed_without_a_proof(entry):
    result = certify(scenario(entry))
    assert (result["t_min"], result["feasible"]) == (None, False)
    assert "no T_min" in result["reason"]


def test_the_products_own_tube_certifies_a_car_that_the_papers_cannot():
    base = scenario(robot("acc", start=[30, 40]), deadline=8)
    assert certify(base)["feasible"]
    assert simulate(base)["deadline_met"]


def test_the_certificate_says_what_it_leaves_out():
    pair = (
        robot("unicycle", schedule={"type": "linear"}),
        robot("unicycle", name="r2", start=[1, 5, 0]),
    )
    result = certify(scenario(*pair, min_separation=1, obstacles=[{"center": [9, 9], "radius": 1}]))
    assert result["robots"][0]["ignores"] == ["obstacles", "other robots"]
    assert result["robots"][1]["ignores"] == ["other robots"]
    assert "leaving other robots out of account" in result["robots"][1]["reason"]
    assert certify(scenario(pair[0]))["robots"][0]["ignores"] == []


def test_full_braking_restores_the_headway_at_the_physical_limit():
    base = load_scenario("paper_acc")
    car, brake = base.fleet.robots[0], np.array([-oracles.FORCE])
    limit = brentq(
        lambda t: base.tasks[0].goal.barrier(car.model.advance(base.starts[0], brake, t)), 1, 5
    )
    assert limit == pytest.approx(2.9574, abs=5e-5)


def test_the_joint_barrier_is_met_and_has_no_t_min():
    base = load_scenario("paper_hexagon")
    run, angles = record(base), np.arange(6) * np.pi / 3
    corners = 4 * np.column_stack([np.cos(angles), np.sin(angles)])

    def h(states):
        distances = np.sum((states[..., :2] - corners) ** 2, axis=-1)
        return np.sum(0.16 - distances - 0.2 * (1 - np.cos(states[..., 2] - angles)), axis=-1)

    assert h(np.stack(run.states, axis=1)[850:]).min() >= 0
    (result,) = certify(base)["robots"]
    stall = np.reshape(result["worst_state"], (6, 3))
    assert (result["t_min"], h(stall)) == (None, pytest.approx(0, abs=1e-6))
    assert (
        np.abs([h(oracles.unicycle(stall, np.full((6, 2), u), 1e-5)) for u in (-1, 1)]).max() < 1e-7
    )
