"""What a filter makes of beacons that come, stop, or are wrong."""

import math

import pytest

from ptcbf_ros.peers.beacon import Beacon
from ptcbf_ros.peers.neighbourhood import Neighbourhood
from ptcbf_ros.robot import Peering


def beacon(name, stamp, **changes):
    body = (2 + 0j, 2 + 0j, 0.3, 2 + 0j, 1.5, 0.0, 0.02, 0.5)
    return Beacon(name, ord(name), round(stamp * 50), stamp, *body)._replace(**changes)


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
    own = hearing("b", "c")
    for now in (1, 50):
        own.hear(beacon("c", now, missing=("b",)), now)
        assert spreads(own, now)["b"] <= 1.5 * (1 + 0.5 + 0.5 + 0.02) + 1e-9
        assert own.review(now) == ""
    own.hear(beacon("c", 51), 51)
    assert spreads(own, 51)["b"] > 1.5 * 51


def test_a_robot_that_is_not_heard_stops():
    own = hearing("b", "c")
    own.hear(beacon("b", 0.1, missing=("a",)), 0.1)
    assert own.review(0.1) == ""
    own.hear(beacon("c", 0.1, missing=("a",)), 0.1)
    assert "c does not hear it" in own.review(0.1)


def test_a_newcomer_listens_and_waits_for_those_that_it_expects_or_is_told_of():
    own = hearing(listen=1, expected=("a", "b"))
    assert "b may be anywhere" in own.review(0)
    own.hear(beacon("b", 0.8), 0.8)
    assert "listening" in own.review(0.8)
    assert own.review(1) == ""
    own.hear(beacon("b", 1, missing=("c",)), 1)
    assert "c may be anywhere: it is missing, according to b" in own.review(1)
    assert (own.forget("c"), own.forget("d")) == (True, False)
    own.hear(beacon("b", 1.1, missing=("c",)), 1.1)
    assert own.review(1.1) == ""


def test_a_robot_that_has_left_stands_until_it_is_forgotten():
    own = hearing("b")
    own.hear(beacon("b", 0.1, leaving=True), 0.1)
    assert (spreads(own, 99), own.review(99)) == ({"b": pytest.approx(0.03)}, "")
    own.forget("b")
    assert spreads(own, 99) == {}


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
    assert own.sign(beacon("a", 0, position=1 + 2j), 0).position == pytest.approx(2)
