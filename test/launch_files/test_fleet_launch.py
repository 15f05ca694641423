"""fleet.launch.py under launch_testing."""

import unittest

import pytest

pytest.importorskip("launch.actions", reason="ROS 2's launch is not installed; it is not on PyPI")

import launch_testing
import launch_testing.asserts

from support.launching import describe
from support.probe import check_paper_fleet, probing


@pytest.mark.launch_test
def generate_test_description():
    return describe("fleet.launch.py", scenario="paper_acc", real_time_factor="2")


class TestRunning(unittest.TestCase):
    def test_the_car_meets_its_deadline(self):
        with probing() as probe:
            check_paper_fleet(probe)


@launch_testing.post_shutdown_test()
class TestEnded(unittest.TestCase):
    def test_every_node_exits_cleanly(self, proc_info):
        assert len(proc_info.processes()) == 4
        launch_testing.asserts.assertExitCodes(proc_info)
