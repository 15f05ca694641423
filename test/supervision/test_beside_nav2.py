"""A deadline gives way to whatever holds the robot back for safety."""

import pytest

from ptcbf_ros import InputError
from ptcbf_ros.report import Status
from ptcbf_ros.supervision.partner import PlannerGoals
from support.chain import BRAKING, NOTHING, RECIPE, SLOWDOWN, SPEED, STOP, Chain

PLACES = pytest.mark.parametrize("last", [True, False], ids=["after", "before"])
STOPPING_WAY = SPEED**2 / (2 * BRAKING) + SPEED * 0.1  # A message and a tick may each take 50 ms.


def hurried(last):
    """Return a chain whose robot is at full speed, with a planner that is too slow by itself."""
    chain = Chain(last=last, **RECIPE)
    chain.wish = 0.1
    assert chain.set_goal(6, 13).feasible
    chain.run(5)
    assert chain.speeds[-1] > 0.9 * SPEED
    return chain


@PLACES
def test_undisturbed_it_keeps_the_deadline(last):
    chain = hurried(last)
    chain.run(8)
    assert chain.pose[0] >= 5.75
    assert all(report.certified for report in chain.reports if report.has_goal)


@PLACES
@pytest.mark.parametrize("says_why", [True, False])
def test_the_monitors_stop_holds_it_within_its_braking_distance(last, says_why):
    chain = hurried(last)
    start, chain.action, chain.says_why = chain.pose[0], STOP, says_why
    reports = chain.run(10)
    assert chain.pose[0] - start <= STOPPING_WAY
    assert all(r.status >= Status.DEADLINE_YIELDED and not r.certified for r in reports[3:])
    causes = ("a stop from the collision monitor (zone)", "a stop after the filter", "a zero")
    assert causes[0 if says_why else 1 if last else 2] in reports[5].reason


def test_a_stop_voids_the_certificate_of_a_robot_that_is_also_inside_a_clearance():
    chain = Chain(last=True, **RECIPE, obstacles=[0.0, 0.25, 0.1])
    chain.wish, chain.action = 0.1, STOP
    chain.set_goal(3, 60, best_effort=True)
    reports = chain.run(1)[3:]
    assert {(r.status, r.certified) for r in reports} == {(Status.UNSAFE, False)}


@PLACES
def test_after_a_stop_it_sets_off_within_its_ramp_and_can_still_be_in_time(last):
    chain = Chain(last=last, **RECIPE)
    chain.wish = 0.2
    assert chain.set_goal(6, 22).feasible
    chain.run(2)
    chain.action = STOP
    chain.run(4)
    chain.action = NOTHING
    chain.run(0.04)
    assert chain.speeds[-1] <= 2 * BRAKING * 0.05
    assert chain.run(15.9)[-1].certified
    assert chain.pose[0] >= 5.75


@pytest.mark.parametrize(("last", "says_why"), [(True, True), (True, False), (False, True)])
def test_a_slowdown_is_not_made_up_for(last, says_why):
    chain = hurried(last)
    chain.action, chain.says_why = SLOWDOWN, says_why
    reports = chain.run(4)
    assert max(chain.speeds[-350:]) == pytest.approx(0.3 * chain.wish)
    assert {report.status for report in reports[3:]} == {Status.DEADLINE_YIELDED}


@PLACES
def test_a_locked_multiplexer_holds_it_and_that_is_reported(last):
    chain = hurried(last)
    start, chain.locked = chain.pose[0], True
    reports = chain.run(5)
    assert chain.pose[0] - start <= 0.5 * SPEED + STOPPING_WAY  # The timeouts are 0.5 s.
    assert not any(report.certified for report in reports[15:])
    assert ("do not reach applied" if last else "command_timeout") in reports[-1].reason


@PLACES
def test_it_is_not_certified_once_nav2_has_fallen_silent(last):
    chain = Chain(last=last, **RECIPE)
    chain.wish = SPEED
    assert chain.set_goal(3, 30).feasible
    chain.run(2)
    start, chain.wish = chain.pose[0], None
    reports = chain.run(17)
    assert chain.pose[0] - start <= STOPPING_WAY
    assert not any(report.certified for report in reports[6:])
    assert (reports[-1].status, reports[-1].has_goal) == (Status.STOPPED, True)


@pytest.mark.parametrize(("zero_stops", "reach"), [(False, 2.75), (True, 0)])
def test_zero_stops_decides_whether_a_deadline_drives_an_idle_robot(zero_stops, reach):
    chain = Chain(last=False, zero_stops=zero_stops)
    certificate = chain.set_goal(3, 7)
    assert any("no zero" in each for each in certificate.assumptions) == zero_stops
    chain.run(7)
    assert reach <= chain.pose[0] <= 1.2 * reach


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"topics.applied": "cmd_vel"}, "topics.applied: the filter itself has"),
        ({"topics.input": "no way"}, "topics.input: expected the name of a topic"),
        ({"stamped": "maybe"}, "stamped"),
    ],
)
def test_bad_wiring_is_refused_by_name(parameters, cause):
    with pytest.raises(InputError, match=cause):
        Chain(last=False, **parameters)


def test_a_goal_belongs_to_the_planners_that_ran_when_it_was_asked_for_or_else_to_the_next():
    theirs = PlannerGoals()
    theirs.hear("pose", {b"old": "succeeded", b"a": ""}, 0.0)
    assert theirs.ending(1.0, None) == ""
    theirs.hear("poses", {b"b": ""}, 2.0)
    theirs.hear("poses", {b"b": "was canceled"}, 3.0)
    theirs.hear("pose", {b"a": "was aborted", b"c": ""}, 5.0)
    assert [theirs.ending(t, None) for t in (1.0, 2.9, 4.0)] == ["was replaced", "was canceled", ""]
    theirs.hear("pose", {}, 6.0)
    assert [theirs.ending(t, None) for t in (4.0, 7.0)] == ["lost its server", ""]


@pytest.mark.parametrize("twin", [b"b", 9.0], ids=["id", "time"])
def test_a_goal_with_a_twin_outlives_the_one_that_its_twin_replaces(twin):
    theirs = PlannerGoals()
    theirs.hear("pose", {b"a": ""}, 0.0)
    theirs.hear("pose", {b"a": "", b"b": ""}, 9.1)
    theirs.hear("pose", {b"a": "was aborted", b"b": ""}, 9.2)
    assert theirs.ending(9.0, twin) == ""
    theirs.hear("pose", {b"b": "was canceled"}, 12.0)
    assert theirs.ending(9.0, twin) == "was canceled"
