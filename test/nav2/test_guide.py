"""The first three steps of docs/robots.md, on a drive under Nav2's stock AMCL."""

import re

import pytest
import yaml

from support.buildings import DATA
from support.processes import ptcbf

BAG = DATA / "amcl/bag_depot"
NAV2 = """
controller_server: {ros__parameters: {FollowPath: {desired_linear_vel: 0.5}}}
velocity_smoother:
  ros__parameters:
    {max_velocity: [0.5, 0, 2], min_velocity: [-0.5, 0, -2],
     max_accel: [2.5, 0, 3.2], max_decel: [-2.5, 0, -3.2]}
global_costmap:
  global_costmap: {ros__parameters: {robot_radius: 0.22, plugins: [static_layer]}}
collision_monitor:
  ros__parameters: {observation_sources: [scan], scan: {type: scan, topic: scan}}
"""


@pytest.mark.skipif(not BAG.exists(), reason="shared/data is not beside the checkout")
def test_the_calibrated_filter_would_have_hindered_nothing(tmp_path):
    nav2, robot = tmp_path / "nav2.yaml", tmp_path / "robot.yaml"
    nav2.write_text(NAV2)
    robot.write_text(drafted := ptcbf("init", nav2).stdout)
    estimates = ptcbf("calibrate", BAG, "--params-file", robot).stdout
    robot.write_text(drafted + estimates)
    replayed = ptcbf("replay", BAG, "--params-file", robot)

    assert yaml.safe_load(drafted)["/**"]["ros__parameters"]["map.enabled"]
    assert yaml.safe_load(estimates)["/**"]["ros__parameters"]["localisation_error"][0] > 0.38
    assert (replayed.returncode, "of 1410 commands" in replayed.stdout) == (0, True)
    reasons = re.findall(r"^ +\d+  (.*)$", replayed.stdout, re.MULTILINE)
    assert set(reasons) <= {"acceleration limits", "input limits"}
