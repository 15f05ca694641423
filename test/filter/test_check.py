"""No unchecked command leaves, and a new kind of hazard is one class."""

import numpy as np
import pytest

from ptcbf_ros import Filter
from ptcbf_ros.filter import groups, tick
from ptcbf_ros.registry import kinds
from ptcbf_ros.safety.constraint import Bound, Constraint
from support.scenarios import robot, scenario


def base(name, x, heading=0.0, **more):
    return robot("unicycle", name=name, start=[x, 0, heading], goal=None, **more)


@pytest.fixture
def reckless(monkeypatch):
    """The QP hands back every wish."""

    class Reckless(groups.Solution):
        def _alone(self, robot):
            self.commands[robot] = self._problems[robot].allowed.project(self._problems[robot].wish)
            return True

        def _clashes(self, eager):
            return []

    monkeypatch.setattr(tick, "Solution", Reckless)


@pytest.mark.usefixtures("reckless")
def test_a_command_that_breaks_a_row_is_stopped_and_so_is_a_robot_that_counted_on_it():
    robots = [base("a", 0), base("b", -0.58), base("c", -1.16), base("far", -9)]
    both = scenario(*robots, min_separation=0.5, obstacles=[{"center": [1.01, 0], "radius": 1}])
    reports = Filter(both).step(0, both.starts, [[1, 0]] * 4)
    assert [report.command[0] for report in reports] == [0, 0, 0, 1]
    assert [report.reason[17:] for report in reports] == ["obstacle 0", "a", "b", ""]


@pytest.mark.usefixtures("reckless")
def test_a_command_that_nears_a_sensed_point_does_not_leave():
    safety = Filter(scenario(base("a", 0, laser={}, radius=0.2)))
    safety.observe(0, 0, [0, 0, 0], [[0.3, 0]])
    (report,) = safety.step(0, [[0, 0, 0]], [[1, 0]])
    assert (report.command[0], report.reason) == (0, "keeping clear of what 'scan' sees")


def test_a_new_kind_of_hazard_needs_only_its_rows(monkeypatch):
    class SlowZone(Constraint):
        name = "slow_zone"

        @classmethod
        def applies(cls, fleet):
            return True

        def add_rows(self, scene, rows):
            for i, state in scene.states.items():
                if state[0] > 0:
                    rows.add(i, Bound((np.array([-1.0, 0]), -0.2), "the slow zone"))

    monkeypatch.setitem(kinds(Constraint), SlowZone.name, SlowZone)
    two = scenario(base("a", 1), base("b", -1))
    inside, outside = Filter(two).step(0, two.starts, [[1, 0.5]] * 2)
    assert (*inside.command, *outside.command) == pytest.approx((0.2, 0.5, 1, 0.5))
    assert inside.reason == "keeping clear of the slow zone"


def test_the_manuals_command_goes_through_the_tick_as_it_says():
    safety = Filter.from_parameters(
        {"limits": [1, 1], "acceleration_limits": [1, 1], "obstacles": [9, 0, 0.8]}
    )
    for k in range(25):
        safety.step(k / 50, [[0, 0, 0]], [[0.5, 0]])
    (report,) = safety.step(0.5, [[8 - 0.33, 0, 0]], [[0.8, 0]])
    expected = 0.48 + 0.038 * (0.33 - 0.28 * 0.48) / 0.28
    assert report.command[0] == pytest.approx(expected, abs=1e-4)
    assert (round(expected, 3), report.reason) == (0.507, "keeping clear of obstacle 0")
