"""Reads the limits of Nav2's controllers and of its velocity smoother."""

import math

from ptcbf_ros.nav2.controllers import (
    ACKERMANN_RADIUS,
    CONTROLLERS,
    OTHER,
    Controller,
    Limit,
    Parameter,
)
from ptcbf_ros.nav2.source import Nav2File, Section

Limits = dict[Limit, float]
"""A limit that is absent is not known."""

ACCELERATIONS = (Limit.X_ACCELERATION, Limit.Y_ACCELERATION, Limit.YAW_ACCELERATION)
DECELERATIONS = (Limit.X_DECELERATION, Limit.Y_DECELERATION, Limit.YAW_DECELERATION)

_SMOOTHER = {  # The limits along x, along y and of the yaw, and their defaults.
    "max_velocity": ((Limit.FORWARDS, Limit.SIDEWAYS, Limit.YAW_RATE), [0.5, 0.0, 2.5]),
    "min_velocity": ((Limit.BACKWARDS, Limit.RIGHTWARDS, Limit.CLOCKWISE), [-0.5, 0.0, -2.5]),
    "max_accel": (ACCELERATIONS, [2.5, 0.0, 3.2]),
    "max_decel": (DECELERATIONS, [-2.5, 0.0, -3.2]),
}
_MEANINGFUL_AT_ZERO = (Limit.BACKWARDS, Limit.SIDEWAYS)
_LOWEST_SPEEDS = ("min_vel_x", "vx_min", "min_linear_vel")  # Above zero, they forbid reversing.


def controller_limits(file: Nav2File) -> Limits:
    """Return the largest of each limit, since any of the controllers may be chosen."""
    server = file.node("controller_server")
    largest: Limits = {}
    for name in server.names("controller_plugins") or ["FollowPath"]:
        section = server.part(name)
        for limit, size in _of_plugin(file, section, section.text("plugin")).items():
            largest[limit] = max(size, largest.get(limit, 0.0))
    return largest


def smoother_limits(file: Nav2File) -> Limits:
    """Return none if there is no smoother. From Kilted on, it may list six axes."""
    smoother = file.node("velocity_smoother")
    found: Limits = {}
    if not smoother:
        return found
    for name, (limits, default) in _SMOOTHER.items():
        values = smoother.numbers(name) if name in smoother.values else default
        if values is None or len(values) not in (3, 6):
            _note_unread(file, smoother, name)
            continue
        planar = (values[0], values[1], values[-1])
        found.update(zip(limits, map(abs, planar), strict=True))
    return found


def _of_plugin(file: Nav2File, section: Section, plugin: str) -> Limits:
    controller = CONTROLLERS.get(plugin.replace("/", "::"), OTHER)
    if controller is OTHER and (plugin or section):
        file.doubts.append(
            f"the limits and the model: {section.name} is an unknown controller"
            f" ({plugin or 'it names no plugin'}), so only parameters with the usual names are read"
        )
    for caveat in controller.caveats:
        if section.values.get(caveat.switch) is caveat.value:
            value = str(caveat.value).lower()
            file.doubts.append(f"{section.name}.{caveat.switch}, which is {value}: {caveat.remark}")
    limits = _read(file, section, controller)
    if controller.has_primary:
        return _with_primary(file, section, limits)
    _apply_speed(file, section, limits)
    _apply_reversing(section, controller, limits)
    _apply_motion_model(section, controller, limits)
    return limits


def _with_primary(file: Nav2File, shim: Section, own: Limits) -> Limits:
    """Return the limits of a shim's primary controller, and the shim's own where it has none."""
    nested = Section(f"{shim.name}.primary_controller", shim.part("primary_controller").values)
    if nested:  # From Lyrical on, it has a section of its own.
        primary = _of_plugin(file, nested, nested.text("plugin"))
    else:
        shared = {key: value for key, value in shim.values.items() if key != "primary_controller"}
        primary = _of_plugin(file, Section(shim.name, shared), shim.text("primary_controller"))
    spin_rate = own.get(Limit.SPIN_RATE, 0.0)
    if spin_rate > primary.get(Limit.YAW_RATE, spin_rate):
        file.doubts.append(
            f"limits: the rotation shim {shim.name} turns at {spin_rate:g} rad/s, and the filter"
            f" holds it to its primary controller's {primary[Limit.YAW_RATE]:g}"
        )
    return own | primary


def _read(file: Nav2File, section: Section, controller: Controller) -> Limits:
    """Return what the parameters that are set say, and the defaults of the other limits."""
    given = [each for each in controller.parameters if each.name in section.values]
    limits: Limits = {}
    for parameter in reversed(given):
        value = section.number(parameter.name)
        if value is None:
            _note_unread(file, section, parameter.name)
        else:
            limits[parameter.limit] = _size(parameter, value)
    mentioned = {parameter.limit for parameter in given}
    for parameter in controller.parameters:
        applies = not parameter.default_with or section.is_on(parameter.default_with)
        if applies and parameter.default is not None and parameter.limit not in mentioned:
            limits[parameter.limit] = _size(parameter, parameter.default)
    return {limit: size for limit, size in limits.items() if size or limit in _MEANINGFUL_AT_ZERO}


def _size(parameter: Parameter, value: float) -> float:
    if parameter.name in _LOWEST_SPEEDS:
        return max(0.0, -value)
    if parameter.limit is Limit.SPEED:  # Below zero, it is off.
        return max(0.0, value)
    return abs(value)


def _apply_speed(file: Nav2File, section: Section, limits: Limits) -> None:
    """Replace a bound on the speed in any direction with one along each axis."""
    speed = limits.pop(Limit.SPEED, None)
    if speed is None:
        return
    for limit in (Limit.FORWARDS, Limit.BACKWARDS, Limit.SIDEWAYS, Limit.RIGHTWARDS):
        if limit in limits:
            limits[limit] = min(limits[limit], speed)
    if math.hypot(limits.get(Limit.FORWARDS, 0.0), limits.get(Limit.SIDEWAYS, 0.0)) > speed:
        file.doubts.append(
            f"limits: they hold along each axis, so on a diagonal a deadline may exceed the"
            f" {speed:g} m/s of {section.name}.max_speed_xy"
        )


def _apply_reversing(section: Section, controller: Controller, limits: Limits) -> None:
    if any(map(section.is_on, controller.reversing_switches)):
        limits.setdefault(Limit.BACKWARDS, limits.get(Limit.FORWARDS, math.inf))
    elif controller.reversing_switches and controller is not OTHER:
        limits[Limit.BACKWARDS] = 0.0


def _apply_motion_model(section: Section, controller: Controller, limits: Limits) -> None:
    """Set the sideways speed to zero where there is none, and the turning radius of a car."""
    name = section.text("motion_model") or controller.motion_model
    model = section.part(name)  # From Lyrical on, it is a plugin with a section of its own.
    kind = (model.text("plugin") or name).lower()
    if kind:
        may_strafe = "omni" in kind
    elif controller is OTHER:
        may_strafe = not section.is_on("differential_drive")
    else:
        may_strafe = Limit.SIDEWAYS in limits
    if not may_strafe:
        limits[Limit.SIDEWAYS] = 0.0
    if "ackermann" in kind:
        radius = section.number(f"{name}.min_turning_r", "AckermannConstraints.min_turning_r")
        limits[Limit.TURNING_RADIUS] = ACKERMANN_RADIUS if radius is None else radius


def _note_unread(file: Nav2File, section: Section, name: str) -> None:
    file.missing.append(f"a number for {section.name}.{name}, which is left out; check the limits")
