"""A robot's model and limits: the tightest that Nav2's controllers and its smoother have."""

import itertools

from ptcbf_ros.nav2.source import Nav2File, Section

_BACK_UP = 0.15  # m/s, in Nav2's default behaviour tree.

# For x, y and the turn, what DWB, MPPI, Pure Pursuit, TEB, the graceful controller and others use.
_SPEEDS = (
    ("max_vel_x", "vx_max", "desired_linear_vel", "max_linear_vel", "v_linear_max"),
    ("max_vel_y", "vy_max"),
    ("max_vel_theta", "wz_max", "max_rot_vel", "max_angular_vel", "v_angular_max"),
)
_REVERSE = ("min_vel_x", "vx_min", "min_linear_vel")
_ACCELERATIONS = (
    ("acc_lim_x", "ax_max", "max_linear_accel"),
    ("acc_lim_y", "ay_max"),
    ("acc_lim_theta", "az_max", "max_angular_accel"),
)
_DECELERATIONS = (("decel_lim_x", "ax_min"), ("decel_lim_y", "ay_min"), ("decel_lim_theta",))
_SMOOTHER = {  # Its defaults.
    "max_velocity": [0.5, 0.0, 2.5],
    "min_velocity": [-0.5, 0.0, -2.5],
    "max_accel": [2.5, 0.0, 3.2],
    "max_decel": [-2.5, 0.0, -3.2],
}


def add_motion(file: Nav2File) -> None:
    server, smoother = file.node("controller_server"), file.node("velocity_smoother")
    plugins = [server.part(name) for name in server.names("controller_plugins") or ["FollowPath"]]
    plugins += [plugin.part("primary_controller") for plugin in plugins]
    kinds = {plugin.text("motion_model").lower() for plugin in plugins}

    names = {*_REVERSE, *_SMOOTHER, *itertools.chain(*_SPEEDS, *_ACCELERATIONS, *_DECELERATIONS)}
    for section in (*plugins, smoother):
        file.missing += [
            f"a number for {section.name}.{key}, which is left out; check the limits"
            for key in sorted(names & section.values.keys())
            if section.number(key) is None and section.numbers(key) is None
        ]

    def tightest(key: str, names: tuple[tuple[str, ...], ...]) -> list[float | None]:
        own = [_largest(plugins, *each) for each in names]
        pairs = zip(own, _smoothed(smoother, key), strict=True)
        return [min((v for v in pair if v is not None), default=None) for pair in pairs]

    speeds = tightest("max_velocity", _SPEEDS)
    speeds[2] = speeds[2] or _largest(plugins, "rotate_to_heading_angular_vel")
    wheeled = any(plugin.values.get("differential_drive") is True for plugin in plugins)
    sideways = "omni" in kinds or (_largest(plugins, "max_vel_y") and not wheeled)
    axes = (0, 1, 2) if sideways and speeds[1] else (0, 2)
    file.heading("The base. Each limit is the lower of the controller's and the smoother's.")
    file.put("model", "holonomic" if len(axes) == 3 else "unicycle")
    if "ackermann" in kinds:
        file.put("keep_curvature", True, "It steers like a car, so it gets no certificate.")

    limits = [value for k in axes if (value := speeds[k])]
    if len(limits) < len(axes):
        file.require("limits", "the top speed in m/s and rate of turn in rad/s, as [0.5, 1.0]")
    else:
        file.put("limits", limits, "m/s" + ", m/s" * (len(axes) == 3) + " and rad/s")
        planned = max(_backwards(plugin, limits[0]) for plugin in plugins)
        floors = [planned or min(_BACK_UP, limits[0]), speeds[1] or 0.0, limits[-1]]
        smoothed = _smoothed(smoother, "min_velocity")
        lows = [
            -min(floors[k], floors[k] if smoothed[k] is None else smoothed[k] or 0.0) for k in axes
        ]
        file.put("min_limits", lows, "It only reverses to recover." * bool(lows[0] and not planned))

    faster, slower = tightest("max_accel", _ACCELERATIONS), tightest("max_decel", _DECELERATIONS)
    if all(faster[k] for k in axes):
        file.put("acceleration_limits", [faster[k] for k in axes])
        file.put("deceleration_limits", [slower[k] or faster[k] for k in axes])
    else:
        file.missing.append(
            "acceleration_limits: until they are set, the robot is taken to stop at once;"
            " 'ptcbf calibrate' gives them"
        )
    if topic := server.topic("speed_limit_topic") or "speed_limit" * file.has_layer("SpeedFilter"):
        file.put("speed_limit_topic", topic, "So that a deadline keeps to Nav2's speed zones.")


def _largest(plugins: list[Section], *keys: str) -> float | None:
    """Any of the controllers may be chosen, so the robot has to be able to follow each."""
    return max((abs(v) for plugin in plugins if (v := plugin.number(*keys))), default=None)


def _backwards(plugin: Section, forwards: float) -> float:
    usual = forwards * (plugin.values.get("allow_reversing") is True)
    return max(0.0, plugin.number("max_vel_x_backwards") or -(plugin.number(*_REVERSE) or -usual))


def _smoothed(smoother: Section, key: str) -> list[float | None]:
    """Return its sizes for x, y and the turn. From Kilted on, it may list six axes."""
    if not smoother:
        return [None] * 3
    values = smoother.numbers(key) if key in smoother.values else _SMOOTHER[key]
    if not values or len(values) not in (3, 6):
        return [None] * 3
    return [abs(values[k]) for k in (0, 1, -1)]
