"""The hexagon, judged from its CSV file alone."""

import pytest

from ptcbf_ros import certify, load_scenario
from ptcbf_ros.report import Status
from ptcbf_ros.simulation.simulator import record
from ptcbf_ros.simulation.table import write_csv
from support.oracles import check_hexagon

ALWAYS = {2, 11, 13, 17, 18}
SEEDS = [pytest.param(s, marks=[] if s in ALWAYS else [pytest.mark.all_seeds]) for s in range(100)]


@pytest.mark.parametrize("deadline", [17, 20])
@pytest.mark.parametrize("seed", SEEDS)
def test_every_robot_arrives_and_none_come_too_close(seed, deadline, tmp_path):
    scenario = load_scenario("hexagon", seed=seed, deadline=deadline)
    run = record(scenario)
    write_csv(tmp_path / "run.csv", scenario, run)
    check_hexagon(tmp_path / "run.csv", deadline)
    assert run.statuses.max() <= Status.CORRECTED


def test_every_start_has_one_plan_for_all():
    verdicts = [certify(load_scenario("hexagon", seed=seed)) for seed in range(100)]
    assert [
        k for k, v in enumerate(verdicts) if not (v["feasible"] and v["covers_interference"])
    ] == []


def test_the_planner_alone_is_too_slow():
    scenario = load_scenario("hexagon")
    outside = []
    for robot, state, plan, task in zip(
        scenario.fleet.robots, scenario.starts, scenario.planners, scenario.tasks, strict=True
    ):
        for _ in range(17 * 50):
            state = robot.model.advance(state, plan(0, state), 0.02)
        outside.append(task.goal.depth(state) < 0)
    assert any(outside)
