"""Scans whose beams are taken one after another, while the robot moves."""

import math

import numpy as np
import pytest

from ptcbf_ros import Filter
from support import geometry
from support.rig import cast, pole
from support.sensing import Base, scan

WALLS = [geometry.box(0.5, 0, 5, 4), pole(1.2, 0.9, 0.1)]
ANGLES = np.arange(360) * math.tau / 360


def swept(poses, mount, walls, interval):
    """Return a scan whose beams are taken from these poses in turn."""
    x, y, roll, yaw = mount
    eyes = geometry.to_world(poses, [[x, y]])[:, 0] @ [1, 1j]
    ranges = cast(eyes[:, None], poses[:, 2] + yaw + math.cos(roll) * ANGLES, walls)
    return scan(ranges, time_increment=interval, range_min=0.02)


@pytest.mark.parametrize("mount", [(0, 0, 0, 0), (-0.1, 0.05, math.pi, 2.0)])
@pytest.mark.parametrize("sense", [1, -1])
@pytest.mark.parametrize("omega", [1.5, -1.5])
def test_each_beam_is_placed_at_its_own_time(mount, sense, omega):
    x, y, roll, yaw = mount
    base, command = Base(scan__pose=[x, y, 0, roll, 0, yaw], limits=[1, 2]), [0.6, omega]
    start = base.now
    for pose in geometry.arc([0, 0, 0], command, np.arange(1, 13) / 50):
        base.step(command, pose=pose)
    times = 0.03 + np.arange(360)[::sense] / 1800
    message = swept(geometry.arc([0, 0, 0], command, times), mount, WALLS, sense / 1800)
    (source,) = base.fleet.robots[0].sources
    seen = source.see(message, source.pose)
    base.supervisor.receive_points(0, "scan", seen, start + times[0], base.now)

    (sighting,) = base.supervisor.sightings(0)
    places = sighting.places()[: sighting.returns]
    assert len(places) == 360
    rows = np.column_stack([places.real, places.imag])
    assert np.min([geometry.to_line(rows, wall) for wall in WALLS], axis=0).max() < 0.002
    # Its beams show the space before the walls to be free, and none behind them.
    spokes = sighting.points[: sighting.returns] - sighting.fan.origin
    assert sighting.fan.shows(sighting.fan.origin + 0.8 * spokes).mean() > 0.9
    assert not sighting.fan.shows(sighting.fan.origin + 1.01 * spokes).any()


@pytest.mark.parametrize("at_arrival", [False, True])
@pytest.mark.parametrize(
    ("shape", "post", "command"),
    [(0.22, (0.03, -0.55), [0.5, -1.8]), (geometry.RECTANGLE, (0.2, -0.87), [0.5, -1.17])],
)
def test_a_turning_robot_with_a_slow_laser_keeps_its_margin(shape, post, command, at_arrival):
    body = {"radius": shape} if np.ndim(shape) == 0 else {"footprint": shape}
    given = {"limits": [0.5, 1.9], "acceleration_limits": [2.5, 3.2], "rate": 20, **body}
    safety = Filter.from_parameters(given | {"scan": {"enabled": True, "pose": [0, 0, 0]}})
    walls, poses = [pole(*post, 0.03), geometry.box(0, 0, 9, 9)], [np.zeros(3)] * 5
    for tick in range(4, 80):
        if tick % 4 == 0:
            shares = np.arange(360) / 90
            during = np.transpose(
                [np.interp(shares, range(5), c) for c in np.transpose(poses[-5:])]
            )
            time = (tick if at_arrival else tick - 4) / 20
            safety.sense(time, 0, poses[-5], swept(during, (0, 0, 0, 0), walls, 0.2 / 360))
        (report,) = safety.step(tick / 20, [poses[-1]], [command])
        poses.append(geometry.arc(poses[-1], report.command, [0.05])[0])
    assert 0.035 < geometry.from_walls(shape, np.array(poses), walls[:1]) < 0.15


@pytest.mark.parametrize("interval", [math.nan, math.inf, 5.0])
def test_an_interval_that_no_laser_could_have_is_left_out(interval):
    safety = Filter.from_parameters({"scan": {"enabled": True, "pose": [0, 0, 0]}})
    safety.sense(1.0, 0, [0, 0, 0], scan([3.0] * 360, time_increment=interval))
    assert safety.step(1.0, [[0, 0, 0]], [[0.3, 0]])[0].command[0] == 0.3
