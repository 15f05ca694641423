"""fleet.launch.py under launch_testing."""

import os
import unittest
from pathlib import Path

import pytest

pytest.importorskip("launch.actions", reason="ROS 2's launch is not installed; it is not on PyPI")

import launch_testing
import launch_testing.asserts

from support.launching import describe
from support.probe import check_paper_fleet, probing

PAPER_ACC = Path(__file__).parents[2] / "ptcbf_ros/scenarios/paper_acc.yaml"


@pytest.mark.launch_test
def generate_test_description():
    # The fleet must outlast the test, or launch_testing takes its end for a failure.
    scenario = Path(os.environ["ROS_LOG_DIR"]) / "endless.yaml"
    scenario.write_text(PAPER_ACC.read_text() + "duration: 3600\n")
    return describe("fleet.launch.py", scenario=str(scenario), real_time_factor="4")


class TestRunning(unittest.TestCase):
    def test_the_car_meets_its_deadline(self):
        with probing() as probe:
            check_paper_fleet(probe)


@launch_testing.post_shutdown_test()
class TestEnded(unittest.TestCase):
    def test_every_node_exits_cleanly(self, proc_info):
        assert len(proc_info.processes()) == 4
        launch_testing.asserts.assertExitCodes(proc_info)
