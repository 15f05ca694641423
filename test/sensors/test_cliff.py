"""Rangers that look down."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from ptcbf_ros import Filter, InputError
from ptcbf_ros.report import Status
from support import geometry

DOWN = [0.15, 0, 0.05, 0, math.pi / 2, 0]
TILTED = [0.1, 0, 0.2, 0, math.pi / 4, 0]


class Stairs:
    """The floor ends at x = 1, and the sensor reads `void` beyond."""

    def __init__(self, mount=DOWN, void=0.25, **parameters):
        given = {"radius": 0.17, "rate": 20, "acceleration_limits": [1, 2], "sources": ["down"]}
        down = {"type": "cliff", "pose": mount}
        self.filter = Filter.from_parameters(given | {"down": down} | parameters)
        self.floor = mount[2] / math.sin(mount[4])
        self.spot, self.void = mount[0] + self.floor * math.cos(mount[4]), void
        self.poses = [np.zeros(3)]

    def drive(self, command, seconds, every=1):
        for tick in range(round(20 * seconds)):
            time, pose = len(self.poses) / 20, self.poses[-1]
            is_over = pose[0] + self.spot * math.cos(pose[2]) > 1
            reading = self.floor + self.void if is_over else self.floor + 0.01
            echo = SimpleNamespace(field_of_view=0.1, min_range=0.01, max_range=1.0, range=reading)
            if tick % every == 0:
                self.filter.sense(time, 0, pose, echo, "down")
            (report,) = self.filter.step(time, [pose], [command])
            self.poses.append(geometry.arc(pose, report.command, [0.05])[0])
        return report

    @property
    def furthest(self):
        return max(pose[0] for pose in self.poses)


@pytest.mark.parametrize("mount", [DOWN, TILTED])
@pytest.mark.parametrize("void", [0.1, math.inf])
def test_it_drives_up_to_an_edge_stops_and_can_leave(mount, void):
    stairs = Stairs(mount, void, limits=[0.3, 1.9])
    assert stairs.drive([0.3, 0], 1).status == Status.PASSED
    assert "'down'" in stairs.drive([0.3, 0], 5).reason
    assert 0.7 < stairs.furthest < 0.92
    stairs.drive([0, 1.5], 2.2)
    assert stairs.drive([0.3, 0], 3).status == Status.PASSED
    assert stairs.poses[-1][0] < 0.3


def test_a_fast_base_drives_no_faster_than_it_can_stop_and_gets_no_t_min():
    stairs = Stairs(limits=[1.5, 2])
    assert "cliff sensors" in stairs.drive([1.5, 0], 1).reason
    stairs.drive([1.5, 0], 4)
    assert 0.85 < stairs.furthest < 1
    verdict = stairs.filter.certify({"center": [-3, 0], "radius": 0.3}, 99)
    assert "its cliff sensors allow only 0.4" in verdict["reason"]


@pytest.mark.parametrize("every", [4, 10])
def test_a_slow_one_allows_for_the_way_since_its_last_reading(every):
    for start in np.arange(0, 0.3, 0.03):
        stairs = Stairs(limits=[1, 2])
        stairs.poses[0][0] = start
        stairs.drive([1, 0], 8, every)
        assert 0.85 < stairs.furthest < 1


def test_a_blind_one_stops_the_robot():
    assert "blind" in Stairs(void=math.nan, limits=[0.3, 1]).drive([0.3, 0], 5).reason


@pytest.mark.parametrize("pose", [None, [0.1, 0, 0], [0.1, 0, 0.05, 0, -1.5, 0]])
def test_it_needs_a_pose_that_looks_down(pose):
    with pytest.raises(InputError, match=r"down\.pose: a cliff sensor needs"):
        Filter.from_parameters({"sources": ["down"], "down": {"type": "cliff", "pose": pose}})
