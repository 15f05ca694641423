"""Whole fleets of real nodes, by hand and through `ptcbf run`."""

import json
import os
import signal
import time
from contextlib import ExitStack, suppress
from pathlib import Path

import pytest

from ptcbf_ros.simulation.fleet import fleet_environment, node_parameters
from support import oracles, processes
from support.probe import check_paper_fleet
from support.processes import ptcbf

MIXED = Path(__file__).parents[2] / "config/scenario.yaml"


def test_the_four_nodes_run_the_papers_car(probe):
    with ExitStack() as stack:
        parameters = node_parameters("paper_acc")
        parameters["plant"]["real_time_factor"] = 3
        *_, plant = (stack.enter_context(processes.node(n, **p)) for n, p in parameters.items())
        check_paper_fleet(probe)
        assert "Every deadline was met" in plant.communicate(timeout=processes.PATIENCE)[0]
        assert plant.returncode == 0


@pytest.mark.parametrize(
    ("deadline", "seed"), [(17, 0), pytest.param(20, 1, marks=pytest.mark.all_seeds)]
)
def test_the_hexagon_over_dds(deadline, seed, tmp_path):
    options = ("--deadline", deadline, "--seed", seed, "--json", "--csv", tmp_path / "run.csv")
    result = ptcbf("run", "hexagon", *options)
    verdict = json.loads(result.stdout)
    assert (result.returncode, verdict["deadline_met"], verdict["safe"]) == (0, True, True)
    assert 0 < verdict["step_time_us"]["median"] <= verdict["step_time_us"]["p99"]
    oracles.check_hexagon(tmp_path / "run.csv", deadline)


def running_nodes(process):
    """Return the nodes' process ids once the run reports progress."""
    while "] t =" not in (line := process.stdout.readline()):
        assert line, "the run ended early"
    return processes.children(process)


def test_all_three_models_follow_the_simulated_path_though_the_nodes_freeze(tmp_path):
    mixed = tmp_path / "mixed.yaml"
    mixed.write_text(MIXED.read_text().replace("rate: 50", "rate: 25"))
    assert ptcbf("simulate", mixed, "--csv", tmp_path / "simulated.csv").returncode == 0
    assert ptcbf("run", mixed, "--csv", tmp_path / "calm.csv").returncode == 0
    with processes.started("run", mixed, "--csv", tmp_path / "run.csv") as process:
        for pid in running_nodes(process):
            with suppress(ProcessLookupError):  # On a fast machine the run may be over.
                os.kill(pid, signal.SIGSTOP)
                time.sleep(0.7)  # Longer than the filter's timeouts.
                os.kill(pid, signal.SIGCONT)
        process.communicate(timeout=3 * processes.PATIENCE)
    assert process.returncode == 0
    assert (tmp_path / "run.csv").read_bytes() == (tmp_path / "calm.csv").read_bytes()
    run = oracles.read_csv(tmp_path / "run.csv")
    for column, values in oracles.read_csv(tmp_path / "simulated.csv").items():
        # A heading is rounded on its way through a quaternion, and a contact amplifies that.
        assert run[column] == pytest.approx(values, abs=0.01), column


@pytest.mark.parametrize("moment", ["starting", "running"])
def test_ctrl_c_leaves_no_traceback_and_no_process(moment):
    with processes.started("run", "hexagon") as process:
        if moment == "running":
            running_nodes(process)
        processes.wait_for(lambda: len(processes.children(process)) == 4)
        nodes = processes.children(process)
        output = processes.interrupt(process)
    assert (process.returncode, processes.alive(nodes)) == (130, [])
    assert "Traceback" not in output


def test_the_nodes_end_when_the_run_is_killed():
    with processes.started("run", "hexagon") as process:
        nodes = running_nodes(process)
        process.kill()
        assert len(nodes) == 4
        assert processes.wait_for(lambda: not processes.alive(nodes))


def test_the_nodes_take_the_domain_of_the_environment_and_stay_on_this_host():
    domain = os.environ["ROS_DOMAIN_ID"]
    with processes.started("run", "hexagon") as process:
        assert process.stdout.readline().endswith(f"ROS_DOMAIN_ID={domain}\n")
        nodes = running_nodes(process)
        environments = [Path(f"/proc/{pid}/environ").read_text().split("\0") for pid in nodes]
    assert len(environments) == 4
    for environment in environments:
        assert f"ROS_DOMAIN_ID={domain}" in environment
        assert "ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST" in environment


def test_without_a_domain_each_fleet_gets_an_idle_one():
    with ExitStack() as stack:
        domains = {fleet_environment("", "domain", stack)["ROS_DOMAIN_ID"] for _ in range(3)}
    assert len(domains - {os.environ["ROS_DOMAIN_ID"]}) == 3


@pytest.mark.parametrize("domain", ["robot", "-1", "233"])
def test_a_domain_that_does_not_exist_is_bad_input(domain):
    result = ptcbf("run", "acc", env=os.environ | {"ROS_DOMAIN_ID": domain})
    assert result.returncode == 2
    assert "ROS_DOMAIN_ID: expected a whole number from 0 to 232" in result.stderr


def test_a_node_that_dies_ends_the_run_with_a_message():
    with processes.started("run", "hexagon") as process:
        nodes = running_nodes(process)
        os.kill(nodes[0], signal.SIGKILL)
        output = process.communicate(timeout=processes.PATIENCE)[0]
    assert (process.returncode, processes.alive(nodes)) == (3, [])
    assert "node ended early" in output
