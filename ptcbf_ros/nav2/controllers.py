"""Nav2's controllers: the parameters that limit a base, and their defaults."""

from enum import Enum, auto
from typing import NamedTuple


class Limit(Enum):
    """What a parameter bounds. Each is a size, in m, rad and s."""

    FORWARDS = auto()
    BACKWARDS = auto()
    SIDEWAYS = auto()
    RIGHTWARDS = auto()
    """Where it differs from SIDEWAYS."""
    SPEED = auto()
    """In any direction."""
    YAW_RATE = auto()
    CLOCKWISE = auto()
    """Where it differs from YAW_RATE."""
    SPIN_RATE = auto()
    """The yaw rate on the spot, which does not bound that in a curve."""
    X_ACCELERATION = auto()
    Y_ACCELERATION = auto()
    YAW_ACCELERATION = auto()
    X_DECELERATION = auto()
    Y_DECELERATION = auto()
    YAW_DECELERATION = auto()
    TURNING_RADIUS = auto()


class Parameter(NamedTuple):
    name: str
    limit: Limit
    default: float | None = None
    default_with: str = ""
    """A switch without which the default has no effect."""


class Caveat(NamedTuple):
    """A value of a switch that the filter's parameters cannot express."""

    switch: str
    value: bool
    remark: str


class Controller(NamedTuple):
    parameters: tuple[Parameter, ...]
    """Of two for one limit, the first that is set counts."""
    reversing_switches: tuple[str, ...] = ()
    """If there are any, it reverses only with one of them on: by default at its full speed."""
    motion_model: str = ""
    """The default of its `motion_model`, if it has one."""
    has_primary: bool = False
    """Whether it leaves the path to a `primary_controller`."""
    caveats: tuple[Caveat, ...] = ()


CAR_ADVICE = "if the base cannot turn on the spot, add 'keep_curvature: true'"

# Its defaults are zeros, with which it cannot drive.
_DWB = Controller(
    (
        Parameter("max_vel_x", Limit.FORWARDS),
        Parameter("min_vel_x", Limit.BACKWARDS),
        Parameter("max_vel_y", Limit.SIDEWAYS, 0.0),
        Parameter("min_vel_y", Limit.RIGHTWARDS),
        Parameter("max_speed_xy", Limit.SPEED),
        Parameter("max_vel_theta", Limit.YAW_RATE),
        Parameter("acc_lim_x", Limit.X_ACCELERATION),
        Parameter("acc_lim_y", Limit.Y_ACCELERATION),
        Parameter("acc_lim_theta", Limit.YAW_ACCELERATION),
        Parameter("decel_lim_x", Limit.X_DECELERATION),
        Parameter("decel_lim_y", Limit.Y_DECELERATION),
        Parameter("decel_lim_theta", Limit.YAW_DECELERATION),
    )
)

# It has accelerations from Jazzy on.
_MPPI = Controller(
    (
        Parameter("vx_max", Limit.FORWARDS, 0.5),
        Parameter("vx_min", Limit.BACKWARDS, -0.35),
        Parameter("vy_max", Limit.SIDEWAYS, 0.5),
        Parameter("wz_max", Limit.YAW_RATE, 1.9),
        Parameter("ax_max", Limit.X_ACCELERATION, 3.0),
        Parameter("ay_max", Limit.Y_ACCELERATION, 3.0),
        Parameter("az_max", Limit.YAW_ACCELERATION, 3.5),
        Parameter("ax_min", Limit.X_DECELERATION, -3.0),
        Parameter("ay_min", Limit.Y_DECELERATION, -3.0),
    ),
    motion_model="DiffDrive",
)

# Lyrical renames its speed, and adds the limits of a dynamic window.
_WINDOW = "use_dynamic_window"
_PURE_PURSUIT = Controller(
    (
        Parameter("desired_linear_vel", Limit.FORWARDS, 0.5),
        Parameter("max_linear_vel", Limit.FORWARDS, 0.5),
        Parameter("min_linear_vel", Limit.BACKWARDS, -0.5, _WINDOW),
        Parameter("max_angular_vel", Limit.YAW_RATE, 2.5, _WINDOW),
        Parameter("min_angular_vel", Limit.CLOCKWISE, -2.5, _WINDOW),
        Parameter("rotate_to_heading_angular_vel", Limit.SPIN_RATE, 1.8),
        Parameter("max_linear_accel", Limit.X_ACCELERATION, 2.5, _WINDOW),
        Parameter("max_angular_accel", Limit.YAW_ACCELERATION, 3.2),
        Parameter("max_linear_decel", Limit.X_DECELERATION, -2.5, _WINDOW),
        Parameter("max_angular_decel", Limit.YAW_DECELERATION, -3.2, _WINDOW),
    ),
    reversing_switches=("allow_reversing",),
    caveats=(Caveat("use_rotate_to_heading", False, CAR_ADVICE),),
)

_GRACEFUL = Controller(
    (
        Parameter("v_linear_max", Limit.FORWARDS, 0.5),
        Parameter("v_angular_max", Limit.YAW_RATE, 1.0),
        Parameter("deceleration_max", Limit.X_DECELERATION),
    ),
    reversing_switches=("allow_backward",),
)

_ROTATION_SHIM = Controller(
    (
        Parameter("rotate_to_heading_angular_vel", Limit.SPIN_RATE, 1.8),
        Parameter("max_angular_accel", Limit.YAW_ACCELERATION, 3.2),
    ),
    has_primary=True,
)

_STEERING_ANGLE = (
    "its commands hold a steering angle where the filter expects a yaw rate; turn that off, and"
    " convert after the filter"
)
_TEB = Controller(
    (
        Parameter("max_vel_x", Limit.FORWARDS, 0.4),
        Parameter("max_vel_x_backwards", Limit.BACKWARDS, 0.2),
        Parameter("max_vel_y", Limit.SIDEWAYS, 0.0),
        Parameter("max_vel_theta", Limit.YAW_RATE, 0.3),
        Parameter("acc_lim_x", Limit.X_ACCELERATION, 0.5),
        Parameter("acc_lim_y", Limit.Y_ACCELERATION, 0.5),
        Parameter("acc_lim_theta", Limit.YAW_ACCELERATION, 0.5),
        Parameter("min_turning_radius", Limit.TURNING_RADIUS, 0.0),
    ),
    caveats=(Caveat("cmd_angle_instead_rotvel", True, _STEERING_ANGLE),),
)

CONTROLLERS = {
    "dwb_core::DWBLocalPlanner": _DWB,
    "nav2_mppi_controller::MPPIController": _MPPI,
    "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController": _PURE_PURSUIT,
    "nav2_graceful_controller::GracefulController": _GRACEFUL,
    "nav2_rotation_shim_controller::RotationShimController": _ROTATION_SHIM,
    "teb_local_planner::TebLocalPlannerROS": _TEB,
}
"""By the value of `plugin`."""

OTHER = Controller(
    (
        *(
            Parameter(parameter.name, parameter.limit)
            for controller in CONTROLLERS.values()
            for parameter in controller.parameters
        ),
        Parameter("max_rot_vel", Limit.YAW_RATE),
    ),
    reversing_switches=("allow_reversing", "allow_backward"),
    caveats=_TEB.caveats,
)
"""Any other controller. It may borrow the usual names, but its defaults are not known."""

ACKERMANN_RADIUS = 0.2
"""The default of MPPI's `min_turning_r`, in m."""
