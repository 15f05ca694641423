"""The filter's priorities, its least change, and its answers to faults."""

import numpy as np
import osqp
import pytest
from scipy.optimize import minimize

from ptcbf_ros import Filter, simulate
from ptcbf_ros.filter import groups
from ptcbf_ros.filter.qp import Program
from ptcbf_ros.filter.solvers.osqp import Osqp
from ptcbf_ros.report import Status
from ptcbf_ros.simulation.simulator import record
from support.scenarios import constant, robot, scenario

WALL = [{"center": [1.1, 0], "radius": 1}]


@pytest.fixture
def no_closed_form(monkeypatch):
    """One row decides for two robots that meet head on, so they would not reach a solver."""

    class Solved(Program):
        def _directly(self, broken):
            return None

    monkeypatch.setattr(groups, "Program", Solved)


def head_on(*others):
    pair = [
        robot("unicycle", name=name, start=start, goal=None, nominal=constant(1, 0))
        for name, start in (("a", [0, 0, 0]), ("b", [1, 0, np.pi]))
    ]
    return scenario(*pair, *others, min_separation=0.5, duration=3)


def first_step(base, *nominals):
    return Filter(base).step(0.0, base.starts, [np.array(u, dtype=float) for u in nominals])


def test_a_safe_command_passes_bit_for_bit_without_a_solve(monkeypatch):
    monkeypatch.setattr(Osqp, "attempt", pytest.fail)
    (report,) = first_step(scenario(robot("unicycle", goal=None), obstacles=WALL), [0.1, 1 / 3])
    assert report.command.tolist() == [0.1, 1 / 3]
    assert (report.status, report.correction, report.has_goal) == (Status.PASSED, 0, False)


@pytest.mark.parametrize(
    ("limits", "nominal", "expected"),
    [
        ({"min": [-0.2, -2], "max": [1, 2]}, [-5, 1], [-0.2, 1]),
        ({"min": [-0.2, -2], "max": [1, 2]}, [1e300, -9], [1, -2]),
        ({"norm": 1}, [3, 4], [0.6, 0.8]),
    ],
)
def test_saturation_is_reported(limits, nominal, expected):
    (report,) = first_step(scenario(robot("unicycle", goal=None, limits=limits)), nominal)
    assert report.command == pytest.approx(expected)
    assert (report.status, report.reason) == (Status.CORRECTED, "input limits")


@pytest.mark.parametrize("limits", [[0.4, 0.4], {"norm": 0.4}])
def test_the_command_solves_the_papers_qp(limits):
    """The high-order row is written out by hand here, and solved by SLSQP."""
    schedule = {"type": "polynomial", "offset": 0.125}
    base = scenario(robot("double_integrator", limits=limits, schedule=schedule), deadline=25)
    p, v = base.starts[0][:2], base.starts[0][2:]
    rate, bend = -2 * 12.875 / 25, 2 * 12.875 / 25**2
    psi_1 = -2 * p @ v + rate
    rows = [lambda u: -2 * v @ v - 2 * p @ u + bend + 1.8 * psi_1]
    rows.append(lambda u: 0.16 - (u @ u if "norm" in limits else u**2))
    for nominal in np.random.default_rng(0).uniform(-1.5, 1.5, (25, 2)):
        expected = minimize(
            lambda u, nominal=nominal: np.sum((u - nominal) ** 2),
            np.zeros(2),
            constraints=[{"type": "ineq", "fun": row} for row in rows],
            tol=1e-13,
        )
        assert first_step(base, nominal)[0].command == pytest.approx(expected.x, abs=1e-5)


@pytest.mark.usefixtures("no_closed_form")
def test_osqp_is_set_up_once_for_all_problems_of_a_size(monkeypatch):
    calls = []
    for name in ("setup", "solve"):
        original = getattr(osqp.OSQP, name)

        def counted(*args, name=name, original=original, **options):
            calls.append(name)
            return original(*args, **options)

        monkeypatch.setattr(osqp.OSQP, name, counted)
    run = record(head_on())
    assert calls.count("setup") <= 2
    assert calls.count("solve") >= np.sum(run.statuses[:, 0] == Status.CORRECTED) > 100


def test_the_deadline_gives_way_to_an_obstacle_and_only_for_the_blocked_robot():
    goal = {"center": [5, 0], "radius": 0.5}
    blocked = robot("unicycle", start=[0.099, 0, 0], goal=goal, schedule={"type": "linear"})
    free = blocked | {"name": "r2", "start": [5, 4, -1.5]}
    reports = first_step(scenario(blocked, free, obstacles=WALL), [1.5, 0], [0, 0])
    assert reports[0].command[0] <= 1.9 * 0.001
    assert (reports[0].status, reports[1].status) == (Status.DEADLINE_YIELDED, Status.CORRECTED)
    assert "obstacle 0" in reports[0].reason
    assert reports[1].command == pytest.approx(first_step(scenario(free), [0, 0])[0].command)


def test_a_goal_inside_an_obstacle_is_missed_safely():
    result = simulate(scenario(robot("unicycle"), obstacles=[{"center": [0, 0], "radius": 1}]))
    assert (result["safe"], result["deadline_met"]) == (True, False)
    assert result["robots"][0]["ticks"]["deadline_missed"] == 151
    assert not result["robots"][0]["certified"]


def test_a_deadline_beyond_the_limits_is_flagged_and_chased():
    entry = robot("unicycle", nominal=constant(0, 0))
    run = record(scenario(entry, deadline=2))
    arrival = np.argmax(np.linalg.norm(run.states[0][:, :2], axis=1) <= 0.5)
    assert 4.5 / 1.5 <= run.times[arrival] < 3.2
    assert np.all(run.statuses[:100] == Status.DEADLINE_AT_RISK)
    assert np.all(run.statuses[100:arrival] == Status.DEADLINE_MISSED)


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_number_that_is_not_finite_stops_the_robot_and_is_named(bad):
    base = scenario(robot("acc"))
    safety_filter, state, nominal = Filter(base), base.starts[0], np.array([0.0])
    good = safety_filter.step(0, [state], [nominal])[0]
    for inputs, name in (((state, nominal + bad), "force"), ((state + [0, bad], nominal), "gap")):  # noqa: RUF005
        (report,) = safety_filter.step(0, [inputs[0]], [inputs[1]])
        assert (report.status, report.command[0]) == (Status.STOPPED, -0.25 * 9.81 * 1650)
        assert name in report.reason
    assert safety_filter.step(0, [state], [nominal])[0].command == pytest.approx(good.command)


def test_a_robot_with_a_fault_is_still_avoided():
    pair = [
        robot("unicycle", name=n, start=[x, 0, 0], goal=None) for n, x in (("a", 0), ("b", 0.6))
    ]
    base = scenario(*pair, min_separation=0.5)
    moving, stopped = Filter(base).step(0, base.starts, [np.array([1.0, 0]), None])
    assert (stopped.status, stopped.command.tolist()) == (Status.STOPPED, [0, 0])
    assert moving.command[0] == pytest.approx(1.9 * 0.1, abs=1e-3)


@pytest.mark.parametrize("answer", [None, np.full(4, 2.1e9), np.full(4, np.nan)])
@pytest.mark.usefixtures("no_closed_form")
def test_a_solver_that_fails_or_lies_never_gets_its_way(monkeypatch, answer):
    monkeypatch.setattr(Osqp, "attempt", lambda *_: answer)
    first, second, far = first_step(head_on(robot("unicycle", goal=None)), *[[1, 0]] * 3)
    for report in (first, second):
        assert (report.status, report.command.tolist()) == (Status.STOPPED, [0, 0])
    assert far.status == Status.PASSED
    # A certificate does not rest on the solver.
    assert simulate(scenario(robot("unicycle", nominal=constant(0, 0)), deadline=4))["deadline_met"]


def test_a_pair_gets_the_same_commands_in_closed_form_as_from_a_solver(request):
    direct = record(head_on())
    request.getfixturevalue("no_closed_form")
    assert np.array(direct.commands) == pytest.approx(
        np.array(record(head_on()).commands), abs=1e-7
    )
