"""filter.launch.py under launch_testing."""

import unittest

import pytest

pytest.importorskip("launch.actions", reason="ROS 2's launch is not installed; it is not on PyPI")

import launch_testing
import launch_testing.asserts

from support.launching import describe
from support.probe import check_single_filter, probing


@pytest.mark.launch_test
def generate_test_description():
    return describe("filter.launch.py")


class TestRunning(unittest.TestCase):
    def test_it_guards_a_base(self):
        with probing() as probe:
            check_single_filter(probe)


@launch_testing.post_shutdown_test()
class TestEnded(unittest.TestCase):
    def test_both_nodes_exit_cleanly(self, proc_info):
        assert len(proc_info.processes()) == 2
        launch_testing.asserts.assertExitCodes(proc_info)
