"""What `ptcbf init` makes of each controller, and what it remarks on."""

import pytest
import yaml

from ptcbf_ros import Filter
from ptcbf_ros.nav2.draft import draft

DWB = "dwb_core::DWBLocalPlanner"
MPPI = "nav2_mppi_controller::MPPIController"
PURSUIT = "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController"
GRACEFUL = "nav2_graceful_controller::GracefulController"
SHIM = "nav2_rotation_shim_controller::RotationShimController"
TEB = "teb_local_planner::TebLocalPlannerROS"
OWN = "our_robot::Controller"

FAST = {
    "max_velocity": [1.5, 0.0, 4.0],
    "min_velocity": [-1.5, 0.0, -4.0],
    "max_accel": [9.0, 0.0, 9.0],
    "max_decel": [-9.0, 0.0, -9.0],
}
OMNI = {
    "max_velocity": [0.8, 0.4, 1.5],
    "min_velocity": [-0.8, -0.4, -1.5],
    "max_accel": [1.0, 0.7, 2.0],
    "max_decel": [-1.0, -0.7, -2.0],
}
DRIVEN = {"max_vel_x": 1.0, "max_vel_theta": 1.0}


@pytest.fixture
def init(tmp_path):
    """Returns the values that the filter has taken, and the remarks on what to check."""

    def run(controller, **nodes):
        nodes.setdefault("local_costmap", {"robot_radius": 0.2})
        nodes.setdefault("controller_server", {})["FollowPath"] = controller
        path = tmp_path / "nav2.yaml"
        path.write_text(yaml.safe_dump({k: {"ros__parameters": v} for k, v in nodes.items()}))
        result = draft(path)
        values = yaml.safe_load(result.text)["/**"]["ros__parameters"]
        Filter.from_parameters(values | {"map.enabled": False})
        doubts = [line for line in result.remarks.splitlines() if line.startswith("Check")]
        return values, "\n".join(doubts)

    return run


@pytest.mark.parametrize(
    ("controller", "limits", "backwards", "accelerations"),
    [
        ({"plugin": MPPI}, [0.5, 1.9], -0.35, [3, 3.5]),
        ({"plugin": MPPI, "vx_min": 0.1, "vy_max": 0.4}, [0.5, 1.9], -0.15, [3, 3.5]),
        ({"plugin": PURSUIT}, [0.5, 4], -0.15, [9, 3.2]),
        ({"plugin": PURSUIT, "min_linear_vel": -0.4}, [0.5, 4], -0.15, [9, 3.2]),
        (
            {"plugin": PURSUIT, "desired_linear_vel": 0.7, "allow_reversing": True},
            [0.7, 4],
            -0.7,
            [9, 3.2],
        ),
        (
            {"plugin": PURSUIT, "max_linear_vel": 0.8, "use_dynamic_window": True},
            [0.8, 2.5],
            -0.15,
            [2.5, 3.2],
        ),
        ({"plugin": GRACEFUL}, [0.5, 1], -0.15, [9, 9]),
        ({"plugin": GRACEFUL, "allow_backward": True}, [0.5, 1], -0.5, [9, 9]),
        ({"plugin": TEB}, [0.4, 0.3], -0.2, [0.5, 0.5]),
        ({"plugin": DWB, "max_speed_xy": 0.3, "min_vel_x": -0.5} | DRIVEN, [0.3, 1], -0.3, [9, 9]),
        ({"plugin": DWB, "max_speed_xy": -1.0} | DRIVEN, [1, 1], -0.15, [9, 9]),
        ({"plugin": SHIM, "primary_controller": MPPI, "vx_max": 0.6}, [0.6, 1.9], -0.35, [3, 3.5]),
        (
            {"plugin": SHIM, "primary_controller": {"plugin": MPPI, "vx_max": 0.6}},
            [0.6, 1.9],
            -0.35,
            [3, 3.5],
        ),
    ],
)
def test_a_controller_under_a_fast_smoother(init, controller, limits, backwards, accelerations):
    values, doubts = init(controller, velocity_smoother=FAST)
    assert values["model"] == "unicycle"
    assert values["limits"] == limits
    assert values["min_limits"] == [backwards, -limits[1]]
    assert values["acceleration_limits"] == accelerations
    assert not doubts


def test_pure_pursuit_without_a_smoother(init):
    assert init({"plugin": PURSUIT})[0]["limits"] == [0.5, 1.8]
    brakes = {"max_linear_accel": 2.0, "max_linear_decel": -0.5, "max_angular_decel": -1.0}
    assert init({"plugin": PURSUIT} | brakes)[0]["deceleration_limits"] == [0.5, 1.0]


def test_of_two_controllers_the_faster_counts(init):
    server = {"controller_plugins": ["FollowPath", "Dock"], "Dock": {"plugin": GRACEFUL}}
    values, _ = init({"plugin": TEB, "max_vel_x": 0.9}, controller_server=server)
    assert values["limits"] == [0.9, 1.0]


@pytest.mark.parametrize(
    ("controller", "radius"),
    [
        ({"plugin": TEB, "min_turning_radius": 1.2}, 1.2),
        ({"plugin": MPPI, "motion_model": "Ackermann"}, 0.2),
        ({"plugin": MPPI, "motion_model": "Ackermann", "AckermannConstraints.min_turning_r": 1}, 1),
        (
            {
                "plugin": MPPI,
                "motion_model": "car",
                "car": {"plugin": "mppi::AckermannMotionModel", "min_turning_r": 0.7},
            },
            0.7,
        ),
    ],
)
def test_a_car_keeps_its_arcs(init, controller, radius):
    values, doubts = init(controller)
    assert values["keep_curvature"]
    assert f"turning radius of {radius} m" in doubts


@pytest.mark.parametrize(
    ("controller", "limits"),
    [
        ({"plugin": OWN, "top_speed": 3.0}, [0.8, 0.4, 1.5]),
        ({"plugin": OWN, "max_vel_y": 0.2}, [0.8, 0.2, 1.5]),
        ({"plugin": MPPI, "motion_model": "Omni"}, [0.5, 0.4, 1.5]),
        ({"plugin": TEB, "max_vel_y": 0.1}, [0.4, 0.1, 0.3]),
    ],
)
def test_an_omni_base(init, controller, limits):
    values, doubts = init(controller, velocity_smoother=OMNI)
    assert values["model"] == "holonomic"
    assert values["limits"] == limits
    assert values["min_limits"][1] == -limits[1]
    assert ("unknown controller" in doubts) == (controller["plugin"] == OWN)


@pytest.mark.parametrize(
    ("controller", "nodes"),
    [
        ({"plugin": PURSUIT}, {"velocity_smoother": OMNI}),
        ({"plugin": OWN, "differential_drive": True}, {"velocity_smoother": OMNI}),
        (
            {"plugin": OWN},
            {
                "velocity_smoother": OMNI,
                "amcl": {"robot_model_type": "nav2_amcl::DifferentialMotionModel"},
            },
        ),
        ({"plugin": OWN} | DRIVEN, {"amcl": {"robot_model_type": "nav2_amcl::OmniMotionModel"}}),
        ({"plugin": MPPI, "motion_model": "Omni"}, {"velocity_smoother": FAST}),
    ],
)
def test_where_nav2s_parts_disagree_the_base_does_not_strafe(init, controller, nodes):
    values, doubts = init(controller, **nodes)
    assert values["model"] == "unicycle"
    assert "'model: holonomic'" in doubts


@pytest.mark.parametrize(
    ("controller", "nodes", "remark"),
    [
        ({"plugin": OWN} | DRIVEN, {}, f"unknown controller ({OWN})"),
        ({"plugin": SHIM, "primary_controller": OWN} | DRIVEN, {}, f"unknown controller ({OWN})"),
        ({"plugin": SHIM, "primary_controller": DWB} | DRIVEN, {}, "turns at 1.8 rad/s"),
        ({"plugin": TEB, "cmd_angle_instead_rotvel": True}, {}, "steering angle"),
        ({"plugin": PURSUIT, "use_rotate_to_heading": False}, {}, "keep_curvature"),
        ({"plugin": DWB, "max_vel_y": 1.0, "max_speed_xy": 1.0} | DRIVEN, {}, "diagonal"),
        (
            {"plugin": PURSUIT},
            {"planner_server": {"GridBased": {"minimum_turning_radius": 0.4}}},
            "turning radius of 0.4 m",
        ),
        (
            {"plugin": PURSUIT},
            {"local_costmap": {"robot_radius": 0.2, "footprint_padding": -0.05}},
            "footprint_padding",
        ),
    ],
)
def test_what_cannot_be_carried_over_gets_a_remark(init, controller, nodes, remark):
    assert remark in init(controller, **nodes)[1]


def test_odometry_that_may_have_no_pose_gets_a_remark(init):
    values, doubts = init(
        {"plugin": MPPI},
        bt_navigator={"odom_topic": "/fused"},
        controller_server={"odom_topic": "/wheel_speeds"},
    )
    assert values["topics.state"] == "/fused"
    assert "needs a pose in /fused" in doubts
    assert "/wheel_speeds" in doubts


def test_the_outline_is_padded_as_in_nav2(init):
    padding = {"footprint_padding": 0.1}
    values, _ = init({"plugin": MPPI}, local_costmap={"robot_radius": 0.2} | padding)
    assert values["radius"] == 0.3
    triangle = {"footprint": "[[0.4, 0], [-0.2, 0.3], [-0.2, -0.3]]"}
    values, _ = init({"plugin": MPPI}, local_costmap=triangle | padding)
    assert yaml.safe_load(values["footprint"]) == [[0.5, 0], [-0.3, 0.4], [-0.3, -0.4]]
