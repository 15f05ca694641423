"""What a filter makes of beacons that come, stop, or are wrong."""

import math

import pytest

from ptcbf_ros.robot import Peering
from ptcbf_ros.world.beacon import Beacon
from ptcbf_ros.world.neighbourhood import Neighbourhood


def beacon(name, stamp, **changes):
    body = (2 + 0j, 2 + 0j, 0.3, 2 + 0j, 1.5, 0.0, 0.02, 0.5, 0.5)
    heard = {"a": stamp} | changes.pop("heard", {})
    return Beacon(name, ord(name), round(stamp * 50), stamp, *body, heard=heard)._replace(**changes)


def hearing(*names, **peering):
    own = Neighbourhood("a", Peering(**peering))
    for name in names:
        own.hear(beacon(name, 0), 0)
    return own


def spreads(own, now):
    own.review(now)
    return {hazard.beacon.name: hazard.spread for hazard in own.hazards(now)}


def test_a_neighbour_may_be_as_far_as_it_can_drive_in_the_age_of_its_beacon():
    own = hearing("b", clock_error=0.01)
    assert spreads(own, 0.06) == {"b": pytest.approx(1.5 * (0.06 + 0.02 + 0.01))}
    assert spreads(own, 9) == {"b": pytest.approx(1.5 * (9 + 0.02 + 0.01 + 0.5))}
    assert "b is silent" in own.review(9)
    assert "b has been silent for 9.0 s" in own.account(9)[1][0]


def test_a_robot_that_most_miss_stops_spreading_until_somebody_hears_it():
    own = hearing("c")
    own.hear(beacon("b", 0, timeout=3.0), 0)
    own.hear(beacon("c", 50, heard={"b": 1}), 50)
    assert (spreads(own, 50)["b"], own.review(50)) == (pytest.approx(1.5 * (1 + 3 + 0.52)), "")
    assert spreads(own, 60)["b"] > 1.5 * 60  # By now c may have heard it again.
    own.hear(beacon("c", 61, heard={"b": 40}), 61)
    assert spreads(own, 61)["b"] == pytest.approx(1.5 * (40 + 3 + 0.52))


def test_a_robot_has_to_be_heard_by_all_at_first_and_then_by_most():
    own = hearing("c")
    own.hear(beacon("b", 0, heard={"a": math.nan}), 0)
    assert own.review(0) == "waiting to be heard by b"
    own.hear(beacon("b", 0.1), 0.1)
    assert own.review(0.1) == ""
    own.hear(beacon("b", 1, heard={"a": 0.1}), 1)
    own.hear(beacon("c", 1), 1)
    assert own.review(1) == ""
    own.hear(beacon("c", 1.6, heard={"a": 1}), 1.6)
    assert "c does not hear it" in own.review(1.6)


def test_a_newcomer_listens_and_waits_for_those_that_it_expects_or_is_told_of():
    own = hearing(listen=0.5, expected=("a", "b"))
    assert "b may be anywhere" in own.review(-100)
    for now, said in ((0, "listening"), (0.3, "listening"), (0.6, "")):
        own.hear(beacon("b", now), now)
        assert own.review(now)[:9] == said
    own.hear(beacon("b", 1, heard={"c": 0}), 1)
    assert "c may be anywhere: it is known to b" in own.review(1)
    assert (own.forget("c", 1), own.forget("d", 1)) == (True, False)
    assert own.review(1.1) == ""


def test_a_robot_that_has_left_stands_until_it_is_forgotten_or_back():
    own, farewell = hearing("b"), beacon("b", 0.1, leaving=True)
    own.hear(farewell, 0.1)
    assert (spreads(own, 99), own.review(99)) == ({"b": pytest.approx(0.03)}, "")
    assert own.farewells() == [farewell]
    own.hear(beacon("c", 99, heard={"b": 99}), 99)
    assert "b may be anywhere" in own.review(99)
    own.forget("b", 99)
    own.hear(farewell, 99)
    assert list(spreads(own, 99)) == ["c"]


def test_two_filters_with_one_name_stop_the_others_while_both_run():
    own = hearing("b")
    own.hear(beacon("b", 0.02, sender=7), 0.02)
    own.hear(beacon("b", 0.04), 0.04)
    assert "two filters have that name" in own.review(0.04)
    own.hear(beacon("b", 1), 1)
    assert own.review(1) == ""


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"position": complex(math.nan, 0)}, "position"),
        ({"rest": complex(1e308, 1e308)}, "rest"),
        ({"speed": -1.0}, "speed"),
        ({"radius": math.inf}, "radius"),
        ({"stamp": 5.0}, "clocks"),
    ],
)
def test_a_bad_beacon_stops_the_robot_until_a_good_one(changes, said):
    own, bad = hearing("b"), beacon("b", 0.1)._replace(**changes)
    own.hear(bad, 0.1, bad.flaw())
    assert said in own.review(0.1)
    own.hear(beacon("b", 0.2), 0.2)
    assert own.review(0.2) == ""


def test_old_copies_are_ignored_but_a_restarted_filter_is_not():
    own = hearing()
    own.hear(beacon("b", 1), 1)
    own.hear(beacon("b", 0.9, position=9j), 1)
    assert own.hazards(1)[0].beacon.position == 2
    own.hear(beacon("b", 1, position=9j, sender=7, sequence=1), 1)
    assert own.hazards(1)[0].beacon.position == 9j


def test_loss_a_slow_clock_a_namesake_and_a_clock_that_jumps_are_named():
    own = hearing()
    for tick in range(1000):
        if tick % 5:
            own.hear(beacon("b", tick / 50), tick / 50)
    own.hear(beacon("c", 17), 20)
    _, errors, warnings = own.account(20)
    assert (errors, warnings) == (
        ["c's beacons arrive 3.00 s old; do the clocks agree?"],
        ["packet loss: 20% of b's beacons do not arrive"],
    )
    own.hear(beacon("a", 20), 20)
    assert "another filter has the name a" in own.review(20)
    assert "b may be anywhere" in own.review(0)


def test_beacons_go_between_the_frames():
    own = hearing("b")
    own.placement = (1j, 1 + 0j)
    assert own.hazards(0)[0].beacon.position == 1 + 2j
    assert own.sign(beacon("a", 0, position=1 + 2j)).position == pytest.approx(2)
