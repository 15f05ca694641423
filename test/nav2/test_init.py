"""`ptcbf init`, on files in the styles of Nav2's releases."""

import pytest
import yaml

from ptcbf_ros import Filter, InputError
from ptcbf_ros.nav2.draft import draft
from support.processes import ptcbf

HUMBLE = """
controller_server:
  ros__parameters:
    controller_plugins: [Drive]
    goal_checker_plugins: [near]
    near: {xy_goal_tolerance: 0.3}
    Drive: {max_vel_x: 0.7, max_vel_theta: 1.1, min_vel_x: -0.2, acc_lim_x: 0.9,
            acc_lim_theta: 2, decel_lim_x: -1.4, decel_lim_theta: -2.2}
bt_navigator: {ros__parameters: {odom_topic: platform/odom}}
local_costmap:
  local_costmap:
    ros__parameters:
      robot_radius: 0.2
      footprint: "[ [0.4, 0.3], [0.4, -0.3], [-0.4, -0.3], [-0.4, 0.3] ]"
      plugins: [voxels]
      voxels:
        observation_sources: front rear depth eraser
        front: {topic: <robot_namespace>/front/scan, data_type: LaserScan}
        rear: {topic: /rear_scan, data_type: LaserScan, obstacle_min_range: 0.2}
        depth: {topic: points, data_type: PointCloud2, max_obstacle_height: 1.2}
        eraser: {topic: ground, data_type: PointCloud2, marking: false}
"""
KILTED = """
controller_server:
  ros__parameters:
    FollowPath: {motion_model: Omni, vx_max: 0.9, vx_min: -0.4, vy_max: 0.3, wz_max: 1.8}
velocity_smoother:
  ros__parameters:
    max_velocity: [0.6, 0.5, 0.0, 0.0, 0.0, 2.0]
    min_velocity: [-0.3, -0.5, 0.0, 0.0, 0.0, -2.0]
    max_accel: [1.0, 0.8, 0.0, 0.0, 0.0, 3.0]
    max_decel: [-1.5, -0.8, 0.0, 0.0, 0.0, -3.0]
global_costmap: {global_costmap: {ros__parameters: {robot_radius: 0.25}}}
collision_monitor:
  ros__parameters:
    cmd_vel_in_topic: smooth
    cmd_vel_out_topic: base/cmd_vel
    observation_sources: [lidar, sonar]
    lidar: {type: scan, topic: scan}
    sonar: {type: range, topic: sonar/front}
"""


def drafted(folder, text):
    """Return the draft and its values, once the filter has taken them."""
    (folder / "nav2.yaml").write_text(text)
    result = draft(folder / "nav2.yaml")
    (folder / "robot.yaml").write_text(result.text.replace("map.enabled: true", ""))
    Filter.from_parameters(folder / "robot.yaml")
    return result, yaml.safe_load(result.text)["/**"]["ros__parameters"]


def test_it_names_the_topics_of_the_costmaps_filters(tmp_path):
    filters = """
      filters: [lanes, slow]
      lanes: {plugin: "nav2_costmap_2d::KeepoutFilter", filter_info_topic: /costmap_filter_info}
      slow: {plugin: "nav2_costmap_2d::SpeedFilter"}
"""
    result, values = drafted(tmp_path, HUMBLE + filters)
    assert values["keepout.info_topic"] == "/costmap_filter_info"
    assert "speed_zones.info_topic: set it to the filter_info_topic of slow" in result.remarks


def test_a_file_without_a_smoother_or_a_monitor(tmp_path):
    result, values = drafted(tmp_path, HUMBLE)
    assert (
        values.items()
        >= {
            "model": "unicycle",
            "goal_pose.radius": 0.3,
            "topics.state": "platform/odom",
            "topics.input": "cmd_vel_in",
            "scan.topic": "front/scan",
            "scan_2.min_range": 0.2,
            "cloud.max_height": 1.2,
            "zero_stops": True,
            "map.enabled": True,
        }.items()
    )
    names = ("limits", "min_limits", "acceleration_limits", "deceleration_limits", "sources")
    assert [values[name] for name in names] == [
        [0.7, 1.1],
        [-0.2, -1.1],
        [0.9, 2],
        [1.4, 2.2],
        ["scan_2"],
    ]
    assert (yaml.safe_load(values["footprint"])[0], "radius" in values) == ([0.4, 0.3], False)
    assert ("remap" in result.remarks, "ground" in result.text) == (True, False)


def test_a_file_with_both_takes_the_tighter_limits_and_leaves_the_monitor_last(tmp_path):
    result, values = drafted(tmp_path, KILTED)
    names = ("limits", "min_limits", "deceleration_limits")
    assert [values[name] for name in names] == [[0.6, 0.3, 1.8], [-0.3, -0.3, -1.8], [1.5, 0.8, 3]]
    assert (values["model"], values["radius"], values["range_1.topic"]) == (
        "holonomic",
        0.25,
        "sonar/front",
    )
    ends = [values[f"topics.{end}"] for end in ("input", "output", "applied")]
    assert ends == ["smooth", "cmd_vel_filtered", "base/cmd_vel"]
    assert "'cmd_vel_in_topic: cmd_vel_filtered'" in result.remarks
    assert "Not found: the odometry's topic" in result.remarks


def test_it_gives_the_same_chain_after_the_change_on_nav2s_side(tmp_path):
    _, values = drafted(tmp_path, KILTED.replace("topic: smooth", "topic: cmd_vel_filtered"))
    assert (values["topics.input"], values["topics.output"]) == (
        "cmd_vel_smoothed",
        "cmd_vel_filtered",
    )


def test_a_monitor_that_feeds_the_filter_is_put_last(tmp_path):
    result, values = drafted(tmp_path, KILTED.replace("base/cmd_vel", "cmd_vel_in"))
    assert (values["topics.applied"], "out_topic: cmd_vel'" in result.remarks) == ("cmd_vel", True)


def test_a_limit_that_is_no_number_is_named(tmp_path):
    result, _ = drafted(tmp_path, KILTED.replace("wz_max: 1.8", "wz_max: $(var turn)"))
    assert "Not found: a number for FollowPath.wz_max" in result.remarks


def test_what_it_cannot_find_is_named_and_keeps_the_filter_from_starting(tmp_path):
    (path := tmp_path / "nav2.yaml").write_text("controller_server: {ros__parameters: {a: 1}}")
    done = ptcbf("init", path)
    assert done.returncode == 1
    assert all(f"Not found: {what}" in done.stderr for what in ("limits", "radius", "a sensor"))
    path.write_text(done.stdout.replace("map.enabled: true", ""))
    with pytest.raises(InputError, match="FILL IN"):
        Filter.from_parameters(path)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("amcl: {ros__parameters: {alpha1: 0.2}}", "expected Nav2's parameters"),
        (
            "{a: {controller_server: &s {ros__parameters: {x: 1}}}, b: {controller_server: *s}}",
            "one robot",
        ),
        ("[", "nav2.yaml"),
    ],
)
def test_another_kind_of_file_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        drafted(tmp_path, text)
