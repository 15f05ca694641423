"""A robot's model and limits: the tightest that Nav2's controllers and its smoother have."""

import math

from ptcbf_ros.nav2.controllers import CAR_ADVICE, Limit
from ptcbf_ros.nav2.limits import (
    ACCELERATIONS,
    DECELERATIONS,
    Limits,
    controller_limits,
    smoother_limits,
)
from ptcbf_ros.nav2.source import Nav2File

_BACK_UP = 0.15  # m/s, in Nav2's default behaviour tree.
_POSITIVE = (Limit.FORWARDS, Limit.SIDEWAYS, Limit.YAW_RATE)
_NEGATIVE = (Limit.BACKWARDS, Limit.RIGHTWARDS, Limit.CLOCKWISE)
_HOLONOMIC_AXES = (0, 1, 2)
_UNICYCLE_AXES = (0, 2)


def add_motion(file: Nav2File) -> None:
    """Write the base's model, its limits, and the topic of Nav2's speed limit."""
    controllers = controller_limits(file)
    smoother = smoother_limits(file)

    file.heading("The base. Each limit is the lower of the controller's and the smoother's.")
    holonomic = _is_holonomic(file, controllers, smoother)
    file.put("model", "holonomic" if holonomic else "unicycle")
    axes = _HOLONOMIC_AXES if holonomic else _UNICYCLE_AXES
    _add_turning_radius(file, controllers)
    _add_speeds(file, controllers, smoother, axes)
    _add_accelerations(file, _tightest(controllers, smoother), axes)

    topic = file.node("controller_server").topic("speed_limit_topic")
    if not topic and file.layer("SpeedFilter"):
        topic = "speed_limit"
    if topic:
        file.put("speed_limit_topic", topic, "So that a deadline keeps to Nav2's speed zones.")


def _tightest(controllers: Limits, smoother: Limits) -> Limits:
    shared = controllers.keys() & smoother.keys()
    lower = {limit: min(controllers[limit], smoother[limit]) for limit in shared}
    return controllers | smoother | lower


def _is_holonomic(file: Nav2File, controllers: Limits, smoother: Limits) -> bool:
    """Return whether the base moves sideways. Where no controller tells, the smoother does."""
    odometry_model = file.node("amcl").text("robot_model_type").lower()
    planned = controllers.get(Limit.SIDEWAYS)
    smoothed = smoother.get(Limit.SIDEWAYS)
    if planned is None:
        holonomic = bool(smoothed) and "differential" not in odometry_model
    else:
        holonomic = planned > 0 and smoothed != 0
    if holonomic and planned is None:
        file.doubts.append(
            "model: it is holonomic only since the velocity smoother has a sideways speed"
        )
    if not holonomic and (planned or smoothed or "omni" in odometry_model):
        file.doubts.append(
            "model: it is a unicycle, though a part of Nav2 allows for sideways motion; an omni"
            " base needs 'model: holonomic', and limits for x, y and the yaw"
        )
    return holonomic


def _add_turning_radius(file: Nav2File, controllers: Limits) -> None:
    radius = controllers.get(Limit.TURNING_RADIUS)
    if radius is not None:
        file.put("keep_curvature", True, "It steers like a car, so it gets no certificate.")
        file.doubts.append(
            f"the turning radius of {radius:g} m: the filter keeps the controller's arcs, and"
            " certifies no deadline"
        )
        return
    server = file.node("planner_server")
    for name in server.names("planner_plugins") or ["GridBased"]:
        planned = server.part(name).number("minimum_turning_radius")
        if planned:
            file.doubts.append(f"the turning radius of {planned:g} m in {name}: {CAR_ADVICE}")


def _add_speeds(
    file: Nav2File, controllers: Limits, smoother: Limits, axes: tuple[int, ...]
) -> None:
    speeds = _tightest(controllers, smoother)
    speeds.setdefault(Limit.YAW_RATE, speeds.get(Limit.SPIN_RATE, 0.0))
    highs = [speeds.get(_POSITIVE[axis], 0.0) for axis in axes]
    holonomic = axes == _HOLONOMIC_AXES
    units = "m/s, m/s and rad/s" if holonomic else "m/s and rad/s"
    if not all(highs):
        example = "[0.5, 0.5, 1.0]" if holonomic else "[0.5, 1.0]"
        file.require("limits", f"the top speed and rate of turn in {units}, as {example}")
        return
    file.put("limits", highs, units)

    lows = [
        -min(high, speeds.get(_NEGATIVE[axis], math.inf))
        for axis, high in zip(axes, highs, strict=True)
    ]
    remark = ""
    if not controllers.get(Limit.BACKWARDS):
        lows[0] = -min(_BACK_UP, highs[0], smoother.get(Limit.BACKWARDS, math.inf))
        if lows[0]:
            remark = "It only reverses to recover."
    elif math.isfinite(speeds[Limit.BACKWARDS]):  # It may be faster than forwards.
        lows[0] = -speeds[Limit.BACKWARDS]
    file.put("min_limits", lows, remark)


def _add_accelerations(file: Nav2File, tightest: Limits, axes: tuple[int, ...]) -> None:
    accelerations = [tightest.get(ACCELERATIONS[axis]) for axis in axes]
    if not all(accelerations):
        file.missing.append(
            "acceleration_limits: until they are set, the robot is taken to stop at once;"
            " 'ptcbf calibrate' gives them"
        )
        return
    decelerations = [
        tightest.get(DECELERATIONS[axis]) or acceleration
        for axis, acceleration in zip(axes, accelerations, strict=True)
    ]
    file.put("acceleration_limits", accelerations)
    file.put("deceleration_limits", decelerations)
