"""The judge on records that were made without the filter."""

import numpy as np
import pytest

from ptcbf_ros.simulation.simulator import record_unfiltered
from ptcbf_ros.simulation.verdict import judge
from support.scenarios import robot, scenario, with_planners


def unfiltered(base, *commands):
    planners = [lambda *_, u=u: np.array(u, dtype=float) for u in commands]
    return judge(base, record_unfiltered(with_planners(base, *planners)))


def driver(name, *start, goal=None):
    return robot("unicycle", name=name, start=list(start), goal=goal)


def test_a_near_miss_between_two_ticks_is_unsafe():
    pair = driver("a", -0.53, 0, 0), driver("b", 0.53, 0.4999, np.pi)
    verdict = unfiltered(scenario(*pair, rate=1, duration=2, min_separation=0.5), [1, 0], [1, 0])
    assert not verdict["safe"]
    assert verdict["robots"][0]["min_separation"] == pytest.approx(0.4999)


def test_grazing_an_obstacle_between_two_ticks_is_unsafe():
    obstacles = [{"center": [0.55, 0.0999], "radius": 0.1}]
    base = scenario(driver("a", 0, 0, 0), rate=1, duration=2, obstacles=obstacles)
    assert not unfiltered(base, [1, 0])["safe"]


@pytest.mark.parametrize(
    ("deadline", "duration", "met"), [(1.501, 2.4, True), (1.499, 2.4, False), (2, 2.6, False)]
)
def test_a_robot_must_be_inside_at_the_deadline_and_stay(deadline, duration, met):
    entry = driver("a", 0, 0, 0, goal={"center": [2, 0], "radius": 0.5})
    base = scenario(entry, rate=10, deadline=deadline, duration=duration)
    assert unfiltered(base, [1, 0])["deadline_met"] == met
