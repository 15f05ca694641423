"""Every node parameter, declared once. The table in docs/ros.md is checked against this file."""

import difflib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node

from ptcbf_ros import fields
from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.fields import InputError
from ptcbf_ros.robot import MOST_OBSTACLES, Fleet, Robot, parse_rate, parse_robot
from ptcbf_ros.simulation.scenario import Scenario, load_scenario

_DEFAULT_LIMITS = {"unicycle": [0.5, 1.0]}  # A slow indoor base. A scenario has to state its own.
_BUILT_IN = ("use_sim_time", "start_type_description_service")
_FAMILIES = ("parameters", "schedule", "region")  # Their members are declared as they are given.


class Parameter(NamedTuple):
    """A default of None means that the parameter is not set."""

    default: Any
    description: str


SCENARIO = {
    "scenario": Parameter("", "A scenario file or a bundled name. It describes the robots."),
    "deadline": Parameter(None, "Replaces the scenario's deadlines, in s."),
    "seed": Parameter(None, "Replaces the scenario's seed."),
}
ROBOT = {
    "model": Parameter("unicycle", "A built-in model, or `FILE.py:CLASS` for your own."),
    "limits": Parameter(None, "The largest value of each input. A unicycle's default is [0.5, 1]."),
    "min_limits": Parameter(None, "The smallest value of each input, if it is not -`limits`."),
    "norm_limit": Parameter(None, "A limit on the norm of the input, in place of `limits`."),
    "radius": Parameter(0.2, "The robot's radius in m. It is added to each obstacle's."),
    "obstacles": Parameter(None, "Discs in the odometry frame: [x, y, radius, x, y, radius, ...]."),
    "time_limit": Parameter(
        Robot.time_limit, "How long a search for a certificate may take, in s."
    ),
    "rate": Parameter(Fleet.rate, "The lowest rate of output, in Hz."),
    "tube_gain": Parameter(Fleet.tube_gain, "How fast a robot may near its tube's wall, in 1/s."),
    "clearance_gain": Parameter(Fleet.clearance_gain, "The same for an obstacle, in 1/s."),
}
STAMPED = {"stamped": Parameter(False, "Commands use the stamped message type.")}
LOCKSTEP = {"lockstep": Parameter(False, "The nodes wait for each other. Needs `stamped`.")}
STATE = {"state_timeout": Parameter(0.5, "A state older than this is stale, in s.")}
COMMAND = {"command_timeout": Parameter(0.5, "A command older than this is stale, in s.")}
PLANT = {
    "real_time_factor": Parameter(1.0, "In lockstep, the pace of time; 0 is as fast as possible."),
    "report_dir": Parameter("", "Internal: where the plant leaves its record for `ptcbf run`."),
}
TABLES = {
    "filter": SCENARIO | ROBOT | STAMPED | LOCKSTEP | STATE | COMMAND,
    "certifier": SCENARIO | ROBOT | STATE,
    "plant": SCENARIO | STAMPED | LOCKSTEP | COMMAND | PLANT,
    "planner": SCENARIO | STAMPED | LOCKSTEP,
}


class Settings:
    """A node's parameters. They are read-only, and whole numbers do for real ones."""

    def __init__(self, node: Node, kind: str) -> None:
        # rclpy has no public way to list overrides without declaring all of them, writable.
        overrides = {name: p.value for name, p in node._parameter_overrides.items()}
        table = dict(TABLES[kind])
        if "model" in table:
            members = [name for name in overrides if name.partition(".")[0] in _FAMILIES]
            table |= {name: Parameter(None, "See docs/scenarios.md.") for name in members}
        self._values = {}
        for name, (default, description) in table.items():
            descriptor = ParameterDescriptor(
                description=description, read_only=True, dynamic_typing=True
            )
            value = node.declare_parameter(name, default, descriptor).value
            # `ros2 param dump` writes null for a parameter that is not set, and ROS reads a string.
            self._values[name] = None if value == "null" else value
        self._given = {name for name in table if self._values[name] != table[name].default}

        if overrides.get("scan.enabled"):
            raise InputError("scan.enabled: this release cannot take obstacles from a laser")
        # One file may serve several nodes, so a key that none of them knows is the only suspect.
        known = {*_BUILT_IN, *(name for each in TABLES.values() for name in each)}
        for name in overrides.keys() - known:
            if name.partition(".")[0] not in _FAMILIES:
                close = difflib.get_close_matches(name, known, n=1, cutoff=0.8)
                if close:
                    raise InputError(f"{name}: unknown parameter; did you mean '{close[0]}'?")
                node.get_logger().warning(f"{name}: unknown parameter; it is ignored")

    def flag(self, name: str) -> bool:
        value = self._values[name]
        if not isinstance(value, bool):
            raise fields.refuse(name, value, "true or false")
        return value

    def text(self, name: str) -> str:
        value = self._values[name]
        if not isinstance(value, str):
            raise fields.refuse(name, value, "a string")
        return value

    def positive(self, name: str) -> float:
        return fields.positive(self._values[name], name)

    def non_negative(self, name: str) -> float:
        return fields.number(self._values[name], name, low=0)

    def lockstep(self) -> bool:
        if self.flag("lockstep") and not self.flag("stamped"):
            raise InputError("lockstep: it pairs messages by their stamps, so set stamped too")
        return self.flag("lockstep")

    def scenario(self) -> Scenario:
        """Return the scenario, for a node that needs one."""
        if not self.text("scenario"):
            raise fields.refuse("scenario", "", "a file or the name of a bundled scenario")
        deadline, seed = self._values["deadline"], self._values["seed"]
        return load_scenario(self.text("scenario"), deadline=deadline, seed=seed)

    def fleet(self) -> tuple[Fleet, Scenario | None]:
        """Return the scenario's fleet, or else the one robot that the parameters describe."""
        if not self.text("scenario"):
            for name in sorted(self._given & {"deadline", "seed"}):
                raise InputError(f"{name}: it needs a scenario; set a goal with ~/set_goal")
            return self._single_robot(), None
        for name in sorted(self._given):
            if name in ROBOT or name.partition(".")[0] in _FAMILIES:
                raise InputError(f"{name}: the scenario describes the robots, so do not set this")
        scenario = self.scenario()
        return scenario.fleet, scenario

    def _single_robot(self) -> Fleet:
        values = self._values
        rate = parse_rate(values["rate"])
        entry: dict[str, Any] = {"name": "robot", "model": values["model"], **self._limits()}
        entry["time_limit"] = values["time_limit"]
        for family in _FAMILIES:
            prefix = f"{family}."
            members = {k.removeprefix(prefix): v for k, v in values.items() if k.startswith(prefix)}
            if members or family in values:
                entry[family] = values.get(family, members)
        try:
            robot = parse_robot(entry, "", rate, Path())
        except InputError as error:  # A scenario's names for the limits are not the parameters'.
            text = str(error).replace("limits.min", "min_limits").replace("limits.max", "limits")
            raise InputError(text) from None

        numbers = fields.items(values["obstacles"], "obstacles", most=3 * MOST_OBSTACLES)
        if len(numbers) % 3 or (numbers and not robot.model.planar):
            raise fields.refuse("obstacles", numbers, "x, y and radius of each disc in the plane")
        radius, obstacles = self.non_negative("radius"), []
        for k in range(0, len(numbers), 3):
            x, y = (fields.number(numbers[i], f"obstacles[{i}]") for i in (k, k + 1))
            own = fields.positive(numbers[k + 2], f"obstacles[{k + 2}]")
            obstacles.append(Disc((x, y), own + radius))
        gains = {k: fields.positive(values[k], k, 1e3) for k in ("tube_gain", "clearance_gain")}
        return Fleet(robots=(robot,), rate=rate, obstacles=tuple(obstacles), **gains)

    def _limits(self) -> Mapping[str, Any]:
        """Return the `limits` entry of a scenario's robot that the three parameters amount to."""
        given = (self._values[name] for name in ("limits", "min_limits"))
        upper, lower = (None if value == [] else value for value in given)
        if self._values["norm_limit"] is not None:
            if upper or lower:
                raise InputError("norm_limit: set either this or limits, not both")
            return {"limits": {"norm": self.positive("norm_limit")}}
        if upper is None:
            upper = _DEFAULT_LIMITS.get(self.text("model"))
        if lower is not None:
            return {"limits": {"min": lower, "max": upper}}
        return {} if upper is None else {"limits": upper}
