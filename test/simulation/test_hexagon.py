"""The hexagon, judged from its CSV file alone."""

import pytest

from ptcbf_ros import load_scenario
from ptcbf_ros.report import Status
from ptcbf_ros.simulation.simulator import record
from ptcbf_ros.simulation.table import write_csv
from support.oracles import check_hexagon

# Among them are the starts whose detours run beside another robot for longest.
ALWAYS = {2, 11, 13, 17, 18, 32, 34, 45, 54, 72}
SEEDS = [pytest.param(s, marks=[] if s in ALWAYS else [pytest.mark.all_seeds]) for s in range(100)]


@pytest.mark.parametrize("deadline", [17, 20])
@pytest.mark.parametrize("seed", SEEDS)
def test_every_robot_arrives_and_none_come_too_close(seed, deadline, tmp_path):
    scenario = load_scenario("hexagon", seed=seed, deadline=deadline)
    run = record(scenario)
    write_csv(tmp_path / "run.csv", scenario, run)
    check_hexagon(tmp_path / "run.csv", deadline)
    assert run.statuses.max() <= Status.DEADLINE_YIELDED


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
