"""The real nodes with Nav2's latched masks."""

import math

import numpy as np
import pytest
from rclpy.qos import DurabilityPolicy, QoSProfile

from ptcbf_ros.srv import Certify
from support.probe import disc, driving, hosted, odometry, room_map, twist

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
ORIGIN = np.array([0j])


def mask(occupancy, frame="odom"):
    """Return a mask of the room, with this occupancy from x = 2 to 2.1."""
    message = room_map(6)
    message.header.frame_id = frame
    message.data = [occupancy if cell else 0 for cell in message.data]
    return message


def latch(probe, topic, message):
    publisher = probe.node.create_publisher(type(message), topic, LATCHED)
    publisher.publish(message)
    return publisher


def distance(zones):
    return round(float(zones.keepout.distances(ORIGIN)[0]), 3) if zones.keepout else None


def limit(zones):
    return round(float(zones.speed_limits(ORIGIN, 2.5, 0.5)[0]), 3)


def test_the_filter_takes_masks_replaces_them_and_keeps_one_when_the_next_is_bad(probe):
    keepout = latch(probe, "keepout_filter_mask", mask(100))
    speed = latch(probe, "slow", mask(60))
    with hosted(probe, "filter", **{"speed_zones.mask_topic": "slow"}) as running:
        commands, _ = driving(probe)
        zones = running._supervisor.fleet.zones
        probe.until(lambda: (distance(zones), limit(zones)) == (2, 0.2))
        number = zones.number
        speed.publish(mask(80))
        probe.until(lambda: limit(zones) == 0.1)
        assert zones.number == number + 1

        assert probe.set_parameters(radius=0.3) == ""
        assert running._supervisor.fleet.zones is zones

        bad = mask(0)
        bad.info.resolution = math.nan
        keepout.publish(bad)
        probe.diagnosis("keepout", "bad mask: resolution: expected")
        assert distance(zones) == 2
        keepout.publish(mask(100, "map"))
        probe.diagnosis("keepout", "it is in the frame 'map' and goals are in 'odom'")
        assert distance(zones) is None
        speed.publish(mask(0))
        probe.until(lambda: not zones)
        probe.next(commands, lambda command: command == twist(0.3))


def test_the_certifier_heeds_a_mask_that_came_before_the_map_of_its_frame(probe):
    latch(probe, "keepout_filter_mask", mask(100, "site"))
    latch(probe, "speed_filter_mask", mask(40, "site"))
    scale = {"type": "absolute", "base": 0, "multiplier": 0.01}
    parameters = {f"speed_zones.{key}": value for key, value in scale.items()}
    with hosted(probe, "certifier", **parameters, **{"map.enabled": True}) as running:
        probe.stream("odom", odometry(frame="site"))
        task = {"goal": disc(1, 0, 0.3), "deadline": 60.0}
        assert not probe.call(Certify, "certifier/certify", **task).success
        latch(probe, "map", mask(0, "site"))
        assert probe.set_parameters("certifier", radius=0.3) == ""

        def heeded():
            answered = probe.call(Certify, "certifier/certify", **task).success
            zones = running._fleet.zones
            return answered and (distance(zones), limit(zones)) == (2, 0.4)

        probe.until(heeded)


def test_a_filter_info_names_the_mask_and_its_scale_and_a_bad_one_changes_nothing(probe):
    info = pytest.importorskip("nav2_msgs.msg").CostmapFilterInfo
    latch(probe, "site/keepout", mask(100))
    latch(probe, "site/speed", mask(40))
    latch(probe, "keepout_costmap_filter_info", info(filter_mask_topic="/site/keepout"))
    good = {"type": 2, "filter_mask_topic": "site/speed", "multiplier": 0.01}
    infos = latch(probe, "speed_costmap_filter_info", info(**good))
    with hosted(probe, "filter") as running:
        driving(probe)
        zones = running._supervisor.fleet.zones
        probe.until(lambda: (distance(zones), limit(zones)) == (2, 0.4))
        for change, said in (
            ({"type": 3}, "type: expected 0"),
            ({"base": math.nan}, "base: expected"),
            ({"filter_mask_topic": "no name"}, "filter_mask_topic: expected"),
            ({"filter_mask_topic": "x" * 300}, "filter_mask_topic: 'xxx"),
            ({"filter_mask_topic": "odom"}, "filter_mask_topic: 'odom' cannot be"),
        ):
            infos.publish(info(**good | change))
            probe.diagnosis("speed_zones", f"bad filter info: {said}")
            assert limit(zones) == 0.4
        infos.publish(info(**good | {"type": 1, "multiplier": 1.0}))
        probe.until(lambda: limit(zones) == 0.2)
