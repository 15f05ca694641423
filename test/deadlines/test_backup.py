"""The product's own tube: how tight it is, what it says of obstacles, and when it steps in."""

import itertools

import numpy as np
import pytest

from ptcbf_ros import Filter, certify, load_scenario, simulate
from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.report import Status
from ptcbf_ros.robot import Task
from ptcbf_ros.simulation.plant import Plant
from ptcbf_ros.simulation.simulator import record
from support import geometry, promises
from support.goals import set_goal, switch
from support.scenarios import constant, robot, scenario, with_planners
from support.sensing import Base, fleet

PLANAR = ["unicycle", "double_integrator"]


def at_rest(model, x, y, **changes):
    return robot(
        model,
        start=[x, y, 0, 0][: 3 + (model != "unicycle")],
        **{"nominal": constant(0, 0)} | changes,
    )


def ring(radius, count, size):
    angles = np.arange(count) * 2 * np.pi / count
    return [{"center": [radius * np.cos(a), radius * np.sin(a)], "radius": size} for a in angles]


def reports(base):
    plant, safety = Plant(base), Filter(base)
    for _ in range(base.ticks):
        states = plant.measured()
        (report,) = safety.step(plant.time, states, [base.planners[0](plant.time, states[0])])
        yield report
        plant.advance([report.command])


@pytest.mark.parametrize("model", [*PLANAR, "acc"])
def test_t_min_is_close_to_the_time_optimal_arrival(model):
    ratios = list(itertools.islice(promises.ratios(model), 8))
    assert np.median(ratios) <= 1.15
    assert max(ratios) <= 1.5
    # A point mass is in its goal for good before it is at rest there.
    assert model == "double_integrator" or min(ratios) >= 0.999


def test_the_papers_car_is_certified_for_3_3_s_and_a_named_schedule_keeps_the_papers():
    assert 2.9574 < certify(load_scenario("acc"))["t_min"] <= 3.3
    assert certify(load_scenario("paper_acc"))["t_min"] == pytest.approx(18.787118)


@pytest.mark.parametrize("name", ["reach_avoid", "u_trap", "traffic"])
def test_a_bundled_task_is_certified_and_met_by_the_filter_alone(name):
    (result,) = simulate(load_scenario(name))["robots"]
    assert (result["certified"], result["deadline_met"], result["safe"]) == (True, True, True)
    assert result["ticks"]["passed"] + result["ticks"]["corrected"] == sum(result["ticks"].values())


@pytest.mark.parametrize("model", PLANAR)
def test_t_min_covers_the_way_out_of_a_u(model):
    walls = [d for d in ring(2, 16, 0.45) if d["center"][0] > -1.5]
    entry = at_rest(model, 1, 0, goal={"center": [4, 0], "radius": 0.4})
    (certificate,) = certify(scenario(entry, obstacles=walls))["robots"]
    assert certificate["t_min"] > 2 * certify(scenario(entry))["t_min"]
    assert certificate["ignores"] == []
    assert promises.check_promise(entry, "early", np.random.default_rng(0), obstacles=walls)


@pytest.mark.parametrize(
    ("obstacles", "reason"),
    [
        (ring(2, 16, 0.45), "no T_min: the goal is unreachable"),
        (
            [
                {"center": [5 + d["center"][0], d["center"][1]], "radius": 0.45}
                for d in ring(2, 16, 0.45)
            ],
            "no T_min: the goal is unreachable",
        ),
        ([{"center": [0, 0], "radius": 1}], "no T_min: the goal is unreachable"),
        (ring(2, 16, 0.39013), "unknown: no route is wide enough"),
    ],
    ids=["goal enclosed", "robot enclosed", "goal covered", "gaps of 0.1 mm"],
)
def test_a_goal_that_cannot_be_reached_is_reported_and_tried_safely(obstacles, reason):
    entry = at_rest("unicycle", 5, 0) | {"time_limit": 100}  # The machine's load must not decide.
    base = scenario(entry, obstacles=obstacles, deadline=4, rate=20)
    assert reason in certify(base)["reason"]
    assert simulate(base)["safe"]


def test_a_goal_that_an_obstacle_reaches_into_is_certified():
    obstacles = [{"center": [0.5, 0], "radius": 0.55}]
    assert promises.check_promise(
        at_rest("unicycle", 5, 0), "idle", np.random.default_rng(0), obstacles=obstacles
    )


@pytest.mark.parametrize("model", [*PLANAR, "acc"])
def test_a_planner_that_is_on_time_is_left_alone(model):
    gains = {"unicycle": (1, 3), "double_integrator": (1, 1.8), "acc": (0.5, 0)}[model]
    entry = robot(model, nominal={"type": "pd", "kp": gains[0], "kd": gains[1]})
    base = scenario(entry, deadline=8)
    limits, plan = base.fleet.robots[0].limits, base.planners[0]
    shift = np.array([0, 2]) if model == "acc" else 0  # The car's planner keeps 2 m more.
    run = record(with_planners(base, lambda t, x: limits.project(plan(t, x - shift))))
    assert np.all(run.statuses == Status.PASSED)


@pytest.mark.parametrize("factor", [1.01, 3])
@pytest.mark.parametrize("model", [*PLANAR, "acc"])
@pytest.mark.parametrize("push", [0, 0.4])
def test_commands_do_not_chatter(model, factor, push):
    """The total variation of each input is a few times its range. Chatter would make it 100."""
    entry = robot(model)
    upper = scenario(entry).fleet.robots[0].limits.upper
    entry["nominal"] = constant(*(push * upper))
    run = record(scenario(entry, deadline=factor * certify(scenario(entry))["t_min"]))
    assert np.max(np.abs(np.diff(run.commands[0], axis=0)).sum(axis=0) / (2 * upper)) < 5


@pytest.mark.parametrize(("change", "certified"), [(0.3, True), (9, False)])
def test_a_push_is_reported_on_its_tick_with_the_new_earliest_arrival(change, certified):
    pushes = [{"time": 1, "change": [-change, 0, 0]}]
    base = scenario(at_rest("unicycle", -2, 0, inject={"pushes": pushes}), deadline=5, duration=10)
    ticks = list(reports(base))
    before, pushed, after = ticks[49:52]
    assert (before.status, before.certified) == (Status.PASSED, True)
    assert before.reading.time_to_spare == pytest.approx(5 - 0.98 - 1.5 / 1.5, abs=0.15)
    assert (pushed.status, pushed.certified) == (Status.DEADLINE_AT_RISK, certified)
    assert pushed.reading.earliest_arrival == pytest.approx((1.5 + change) / 1.5, abs=0.15)
    assert (
        f"earliest certified arrival is in {pushed.reading.earliest_arrival:.2f} s" in pushed.reason
    )
    assert (after.status <= Status.CORRECTED) == certified
    arrived = next(k for k, report in enumerate(ticks) if report.reading.h >= 0) / 50
    next_tick = np.ceil(50 * (1 + pushed.reading.earliest_arrival)) / 50
    assert arrived <= (5 if certified else next_tick)


def test_a_disturbance_beyond_its_declared_bound_voids_the_certificate():
    entry = at_rest("double_integrator", 4, 0, disturbance=[0.05, 0.05])
    deadline = 1.01 * certify(scenario(entry))["t_min"]
    ticks = list(
        reports(scenario(entry | {"inject": {"disturbance": [0.9, 0.9]}}, deadline=deadline))
    )
    assert ticks[0].certified
    assert (ticks[10].status, ticks[10].certified) == (Status.DEADLINE_AT_RISK, False)


def test_a_new_obstacle_changes_the_status_on_the_next_tick():
    base = Base(scan__enabled=False, zero_stops=False)
    base.step([0, 0])
    task = Task(goal=Disc((4, 0), 0.3), deadline=9)
    assert set_goal(base.supervisor, task, base.now).certificate.feasible
    assert base.step([0, 0]).certified
    switch(base.supervisor, fleet(obstacles=[2, 0, 1.2], zero_stops=False))
    report = base.step([0, 0])
    assert (report.status, report.certified) == (Status.DEADLINE_AT_RISK, False)
    assert 5 / 0.5 - 1 < report.reading.earliest_arrival < 25
    assert report.reading.time_to_spare < 0


@pytest.mark.parametrize("model", PLANAR)
@pytest.mark.parametrize("pattern", ["random", "switching"])
def test_an_imperfect_robot_that_is_pressed_against_an_obstacle_stays_off_it(model, pattern):
    entry = at_rest(model, 0, 0.1, goal=None, nominal=constant(9, 0), delay=0.1)
    entry |= {"disturbance": [0.15, 0.15], "state_error": [0.02] * len(entry["start"])}
    top = {"obstacles": [{"center": [4, 0], "radius": 3}], "duration": 20, "rate": 20}
    result = simulate(scenario(entry | {"inject": {"pattern": pattern}}, **top))
    assert 0 < result["robots"][0]["min_clearance"] < 0.8


def test_the_papers_construction_claims_nothing_about_an_imperfect_robot():
    entry = robot("acc", schedule={"type": "linear"}, delay=0.1)
    assert "cannot allow for" in certify(scenario(entry, deadline=99))["reason"]


@pytest.mark.parametrize("own", [{"delay": 0.1}, {"acceleration_limits": [0.6, 1]}])
def test_best_effort_among_obstacles_arrives_by_t_min(own):
    entry = robot(
        "unicycle", start=[-0.25, -2.42, 2.47], limits=[1.83, 2.44], nominal=constant(0, 0), **own
    )
    discs = [{"center": [-1.35, -3.36], "radius": 0.34}, {"center": [-0.2, -1.3], "radius": 0.3}]
    t_min = certify(scenario(entry, obstacles=discs, rate=20))["t_min"]
    base = scenario(entry, obstacles=discs, rate=20, deadline=0.8 * t_min, duration=t_min + 1)
    assert simulate(base)["robots"][0]["arrival"] <= t_min


def test_a_very_cautious_plan_does_not_hold_up_a_planner_that_is_on_time():
    entry = at_rest("double_integrator", 5, 0, delay=0.2, nominal={"type": "pd", "kp": 2, "kd": 3})
    base = scenario(entry, obstacles=[{"center": [2.5, 1.3], "radius": 0.5}], deadline=6)
    result = simulate(base)
    assert (result["deadline_met"], result["robots"][0]["certified"]) == (True, False)


def test_a_goal_too_small_for_a_proof_still_draws_the_robot():
    entry = at_rest("double_integrator", 2, 0, goal={"center": [0, 0], "radius": 0.001})
    base = scenario(entry, deadline=4, rate=10)
    assert "too small" in certify(base)["reason"]
    assert np.hypot(*record(base).states[0][-1, :2]) < 0.3


def test_a_goal_that_is_certified_between_two_ticks_stays_certified():
    base, pose = Base(scan__enabled=False, rate=10), np.array([2.0, 0, 0])
    base.step([0.5, 0], pose=pose)

    def start(deadline):
        task = Task(goal=Disc((0, 0), 0.3), deadline=deadline)
        return set_goal(base.supervisor, task, base.now + 0.01).certificate

    assert start(start(1).t_min).feasible
    command = [0.5, 0]
    for _ in range(50):
        pose = geometry.arc(pose, command, [0.1])[0]
        report = base.step([0.5, 0], pose=pose)
        command = report.command
        assert (report.certified, report.missed) == (True, False)
