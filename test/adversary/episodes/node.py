"""One robot's filter as its node runs it, without ROS. `Filter` has no live changes."""

import math
from types import SimpleNamespace

from ptcbf_ros.intake.handler import Intake
from ptcbf_ros.replay.tree import BagTree
from ptcbf_ros.settings.fleet import read_fleet
from ptcbf_ros.settings.values import Settings

_AS_IN_A_SCENARIO = (
    *("model", "radius", "state_error", "disturbance", "delay"),
    *("acceleration_limits", "deceleration_limits"),
)


class Node:
    """Has the `step` of `Filter`, and takes changes of a robot's entry."""

    def __init__(self, scenario):
        (robot,) = scenario["robots"]
        discs = [x for disc in scenario["obstacles"] for x in (*disc["center"], disc["radius"])]
        parameters = {"rate": scenario["rate"], "obstacles": discs, **_parameters(robot)}
        parameters["jitter"] = scenario.get("jitter", 0.0)
        self._model = robot["model"]
        self._settings = Settings("filter", parameters)
        fleet, _ = read_fleet(self._settings)
        self._intake = Intake(fleet, self._settings, BagTree(), named=False)

    def change(self, time, entries):
        """Set the parameters for these keys of a scenario's robot, or raise InputError."""
        settings = self._settings.updated(_parameters(entries))
        fleet, _ = read_fleet(settings)
        self._intake.live.take(self._intake.live.build(fleet), time)
        self._settings = settings

    def step(self, time, states, commands):
        handlers = {port.role: port.handle for port in self._intake.ports()}
        handlers["state"](self._odometry(states[0]), time)
        if commands[0] is not None:
            handlers["command"](self._command(commands[0]), time)
        return self._intake.tick(time)

    def _odometry(self, state):
        """Return an Odometry message. A stamp of zero stands for the time of arrival."""
        if self._model == "double_integrator":
            heading = 0.0
            velocity = _vector(*state[2:])
        else:
            heading = state[2]
            velocity = _vector()
        orientation = _vector(z=math.sin(heading / 2))
        orientation.w = math.cos(heading / 2)
        pose = SimpleNamespace(position=_vector(*state[:2]), orientation=orientation)
        return SimpleNamespace(
            header=SimpleNamespace(stamp=SimpleNamespace(sec=0, nanosec=0), frame_id="odom"),
            child_frame_id="base_link",
            pose=SimpleNamespace(pose=pose),
            twist=SimpleNamespace(twist=SimpleNamespace(linear=velocity, angular=_vector())),
        )

    def _command(self, command):
        """Return a Twist message, or for a point mass an Accel."""
        if self._model == "double_integrator":
            return SimpleNamespace(linear=_vector(*command), angular=_vector())
        return SimpleNamespace(linear=_vector(*command[:-1]), angular=_vector(z=command[-1]))


def _vector(x=0.0, y=0.0, z=0.0):
    return SimpleNamespace(x=x, y=y, z=z)


def _parameters(entries):
    parameters = {key: entries[key] for key in _AS_IN_A_SCENARIO if key in entries}
    names = {"max": "limits", "min": "min_limits", "norm": "norm_limit"}
    return parameters | {names[key]: value for key, value in entries.get("limits", {}).items()}


def relax_limits(body, entry):
    """Widen the limits that a body is judged by, to hold those of a changed entry too.

    A change that weakens the stop may wait until it is safe, so either may be in force.
    """
    limits = entry["limits"]
    if body.norm:
        body.norm = max(body.norm, limits["norm"])
    body.high = list(map(max, body.high, limits.get("max") or [body.norm] * body.inputs))
    body.low = list(map(min, body.low, limits.get("min") or [-body.norm] * body.inputs))
    if "acceleration_limits" in body.robot:
        ups = [each["acceleration_limits"] for each in (body.robot, entry)]
        downs = [body.robot.get("deceleration_limits", ups[0])]
        downs.append(entry.get("deceleration_limits", ups[1]))
        body.robot = body.robot | {
            "acceleration_limits": list(map(max, *ups)),
            "deceleration_limits": list(map(max, *downs)),
        }
