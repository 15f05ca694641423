"""People in scenarios: their file, the verdict on them, and deadlines among them."""

import numpy as np
import pytest

from ptcbf_ros import InputError, certify, simulate
from ptcbf_ros.report import Status
from ptcbf_ros.simulation.plot import write_plot
from ptcbf_ros.simulation.simulator import record
from ptcbf_ros.simulation.summary import describe_run
from ptcbf_ros.simulation.verdict import judge
from support.crowds import WALKER
from support.scenarios import constant, robot, scenario


def blind(command, people, **shape):
    """Return the verdict on a robot that cannot see them."""
    entry = robot("unicycle", start=[0, 0, 0], goal=None, nominal=constant(*command))
    return simulate(scenario(entry | (shape or {"radius": 0.25}), duration=3, people=people))


def test_the_verdict_tells_who_was_driven_into_from_who_walked_into_the_robot():
    people = [
        {"path": [[0, 1.5, 0.4], [9, 1.5, 0.4]]},
        {"path": [[0, -1, 0], [1, 0.55, 0], [2, -1, 0]]},  # Only ever behind it.
        {"path": [[0, 1, 0.8], [9, 1, 0.8]]},
        {"path": [[0, 2, 0], [1, 2, 0]]},  # Gone in time.
        {"radius": 0.1, "path": [[2, 2.8, 0], [9, 2.8, 0]]},  # From nowhere.
    ]
    verdict = blind((1, 0), people)
    found = verdict["robots"][0]["people"]
    assert (found["touched"], found["driven_into"], found["too_fast"]) == ([0, 1, 4], [0, 4], [4])
    assert not verdict["safe"]
    assert "DROVE INTO people[0, 4]" in describe_run(verdict)
    verdict = blind((1, 0), people[2:4])
    assert verdict["safe"]
    assert verdict["robots"][0]["people"]["nearest"] == pytest.approx(0.3)
    assert blind((1, 0), people[1:2])["safe"]


def test_a_polygon_that_turns_on_the_spot_can_swing_into_someone():
    people, plank = [{"path": [[0, 0, 1], [9, 0, 1]]}], [[1, 0.1], [0, 0.1], [0, -0.1], [1, -0.1]]
    assert not blind((0, 0.5), people, footprint=plank)["safe"]
    assert blind((0, -0.5), people, footprint=plank)["safe"]


def test_a_laser_shows_a_person_only_from_the_first_time_to_the_last():
    people = [{"radius": 0.3, "path": [[1, 2, 0], [3, 4, 0]]}]
    base = scenario(robot("unicycle", laser={}), rate=10, people=people)
    ahead = [base.scan(0, np.zeros(3), tick).ranges[180] for tick in (9, 10, 20, 30, 31)]
    assert ahead == pytest.approx([np.inf, 1.7, 2.7, 3.7, np.inf])


@pytest.mark.parametrize(
    ("person", "field"),
    [
        ({"path": [[0, 1, 1]]}, r"people\[0\].path: expected a list of 2"),
        (
            {"path": [[1, 1, 1], [1, 2, 2]]},
            r"people\[0\].path\[1\]\[0\] \(t\): expected a time after",
        ),
        ({"path": [[0, 1], [1, 2]]}, r"people\[0\].path\[0\]: expected a list of 3"),
        ({"radius": 0, "path": [[0, 1, 1], [1, 2, 2]]}, r"people\[0\].radius"),
    ],
)
def test_a_bad_person_is_refused_by_name(person, field):
    with pytest.raises(InputError, match=field):
        scenario(robot("unicycle"), people=[person])


def test_people_who_all_leave_at_once_do_not_make_the_laser_seem_dead():
    people = [{"path": [[0, 2, y], [1, 2, y]]} for y in np.arange(-2, 2, 0.5)]
    entry = robot("unicycle", start=[0, 0, 0], goal=None, nominal=constant(1, 0), **WALKER)
    run = record(scenario(entry | {"obstacle_speed": 2}, rate=20, duration=2, people=people))
    assert run.commands[0][18, 0] < 0.7
    assert run.commands[0][-1, 0] == 1


def errand(deadline, people):
    goal = {"center": [5, 0], "radius": 0.3}
    entry = robot("unicycle", start=[0, 0, 0], goal=goal, nominal=constant(0, 0), **WALKER)
    return scenario(entry | {"obstacle_speed": 2}, rate=20, deadline=deadline, people=people)


@pytest.mark.parametrize(("deadline", "in_time"), [(13, True), (5.6, False)])
def test_it_waits_for_a_file_of_people_and_then_catches_up(deadline, in_time, tmp_path):
    people = [{"path": [[-1, 2.5, -3 - k], [11, 2.5, 9 - k]]} for k in np.arange(4) * 1.1]
    base = errand(deadline, people)
    (certificate,) = certify(base)["robots"]
    assert "people" in certificate["ignores"]
    assert certificate["feasible"]
    assert certificate["t_min"] == certify(errand(deadline, []))["t_min"]

    run = record(base)
    (verdict,) = judge(base, run)["robots"]
    assert verdict["deadline_met"] == in_time
    assert not verdict["people"]["driven_into"]
    assert (Status.DEADLINE_MISSED in run.statuses) != in_time
    # The earliest arrival is never sooner than the top speed allows, and is there on every tick.
    early = run.times < deadline
    earliest = (deadline - run.times - run.readings[:, 0, 3])[early]
    floor = np.hypot(*(run.states[0][early, :2] - [5, 0]).T) - 0.3
    assert np.all(earliest >= floor)
    assert np.isfinite(earliest).all()
    if in_time:
        write_plot(tmp_path / "a.svg", base, run)
        assert "#da70d6" in (tmp_path / "a.svg").read_text()
