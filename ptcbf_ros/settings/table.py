"""Every node parameter, declared once. The table in docs/parameters.md is checked against this."""

from typing import Any, NamedTuple

from ptcbf_ros.robot import Fleet, Peering, Robot
from ptcbf_ros.sensors.base import Source


class Parameter(NamedTuple):
    """A default of None means that the parameter is not set."""

    default: Any
    description: str
    live: bool = False
    """Whether the filter and the certifier take a new value while they run."""


def _live(default: Any, description: str) -> Parameter:
    return Parameter(default, description, live=True)


SCENARIO = {
    "scenario": Parameter("", "A scenario file or a bundled name. It describes the robots."),
    "deadline": Parameter(None, "Replaces the scenario's deadlines, in s."),
    "seed": Parameter(None, "Replaces the scenario's seed."),
    "filters": Parameter(None, "Replaces the scenario's `filters`: `central` or `per_robot`."),
}
ROBOT = {
    "model": Parameter("unicycle", "A built-in model, or `FILE.py:CLASS` for your own."),
    "limits": _live(None, "The largest value of each input. A base's default is 0.5 m/s, 1 rad/s."),
    "min_limits": _live(None, "The smallest value of each input, if it is not -`limits`."),
    "norm_limit": _live(None, "A limit on the norm of the input, in place of `limits`."),
    "acceleration_limits": _live(None, "How fast each input of a base may grow, per s."),
    "deceleration_limits": _live(None, "How fast each may shrink, if that differs."),
    "radius": _live(0.2, "The robot's radius in m."),
    "footprint": _live(
        None, 'A polygon in place of `radius`: "[[x, y], ...]" as in Nav2, or [x, y, x, y, ...].'
    ),
    "margin": _live(Robot.margin, "The distance to keep from sensed points, in m."),
    "footprint_topic": Parameter("", "A topic whose polygons replace the footprint."),
    "speed_limit_topic": Parameter("", "A topic that limits a base's speed."),
    "keep_curvature": _live(False, "Commands are only scaled, so the planner's arc is kept."),
    "zero_stops": _live(True, "A zero from the planner stops a base even while a deadline runs."),
    "obstacle_speed": _live(0.0, "The fastest that anything not on the map may move, in m/s."),
    "obstacle_radius": _live(Robot.obstacle_radius, "The least radius of such a thing, in m."),
    "dodge": _live(False, "A base may steer and reverse to get out of the way of what moves."),
    "people_topic": Parameter(
        "", "A topic on which a detector says where people are, for `dodge`."
    ),
    "obstacles": _live(None, "Discs in the odometry frame: [x, y, radius, x, y, radius, ...]."),
    "map.enabled": Parameter(False, "The robot keeps off the walls of the latched topic `map`."),
    "disturbance": _live(None, "For each input, the most by which the robot departs from it."),
    "state_error": _live(None, "For each state, the most by which its measurement is wrong."),
    "localisation_error": _live(
        None, "The most by which a base's pose on the map is wrong beyond that: [m, rad]."
    ),
    "delay": Parameter(0.0, "The longest time until a command acts, in s."),
    "sources": Parameter(None, "The names of sensors other than `scan` and `cloud`."),
    "masks": Parameter(None, "The names of places whose returns are no obstacles."),
    "odometry_drift": _live(0.02, "The odometry's error per metre or radian driven."),
    "time_limit": _live(Robot.time_limit, "How much a search may do, in s of a desktop's core."),
    "steer": _live(True, "A deadline may change commands. If not, it is only watched."),
    "solver": _live(Fleet.solver, "`osqp` or `daqp`."),
    "rate": Parameter(Fleet.rate, "The lowest rate of output, in Hz."),
    "jitter": Parameter(0.02, "The most by which a tick may be late, in s."),
    "tube_gain": _live(Fleet.tube_gain, "How fast a robot may near its tube's wall, in 1/s."),
    "clearance_gain": _live(Fleet.clearance_gain, "The same for an obstacle, in 1/s."),
}
FLEET = {
    "fleet.enabled": Parameter(False, "The robot keeps clear of others that run this filter."),
    "fleet.name": Parameter("", "Its name in the fleet; by default, the node's namespace."),
    "fleet.frame": Parameter("map", "The frame that all the robots share."),
    "fleet.expected": Parameter(None, "The names of robots that it must hear before it moves."),
    "fleet.listen": Parameter(3.0, "How long it listens for others before it moves, in s."),
    "fleet.watchdog": Parameter(Peering.watchdog, "How long its base keeps a last command, in s."),
    "fleet.timeout": Parameter(Peering.timeout, "A neighbour is missing after this silence, in s."),
    "fleet.clock_error": Parameter(0.02, "The most by which two robots' clocks differ, in s."),
}
ZONES = {
    "keepout.mask_topic": Parameter(
        "keepout_filter_mask", "The latched topic of the keep-out mask."
    ),
    "keepout.info_topic": Parameter(
        "keepout_costmap_filter_info", "That of a `CostmapFilterInfo`, which names another."
    ),
    "speed_zones.mask_topic": Parameter(
        "speed_filter_mask", "The latched topic of the speed mask."
    ),
    "speed_zones.info_topic": Parameter(
        "speed_costmap_filter_info", "That of a `CostmapFilterInfo`, which replaces the other four."
    ),
    "speed_zones.type": Parameter(None, "`percent` of the top speed, or `absolute` in m/s."),
    "speed_zones.base": Parameter(None, "A cell's limit is base + multiplier * occupancy."),
    "speed_zones.multiplier": Parameter(
        None, "Without these three, it is 100 - occupancy percent."
    ),
}
STAMPED = {"stamped": Parameter(False, "Commands use the stamped type. The filter takes `auto`.")}
LOCKSTEP = {"lockstep": Parameter(False, "The nodes wait for each other. Needs `stamped`.")}
STATE = {
    "state_timeout": _live(0.5, "A state older than this is stale, in s."),
    "topics.state": Parameter("", "The topic of the state, in place of `odom`."),
    "follow_nav2": Parameter(False, "Goals end with Nav2's, and maps are read as it reads them."),
}
COMMAND = {"command_timeout": _live(0.5, "A command older than this is stale, in s.")}
FILTER = {
    "stamped_in": Parameter(None, "Replaces `stamped` for the planner's commands."),
    "stamped_out": Parameter(None, "Replaces `stamped` for the safe commands."),
    "topics.input": Parameter("", "That of the planner's commands, in place of `cmd_vel_in`."),
    "topics.output": Parameter("", "That of the safe commands, in place of `cmd_vel`."),
    "topics.applied": Parameter("", "That of a base's own commands, if a node follows the filter."),
    "path_topic": Parameter("plan", "That of the planner's own path; empty for none."),
    "nice": Parameter(-10, "The priority that it asks for, as for `nice`. 0 asks for none."),
    "autostart": Parameter(True, "The node configures and activates itself."),
    "goal_pose.enabled": _live(False, "A pose on `goal_pose` becomes a goal."),
    "goal_pose.radius": _live(0.25, "The radius of such a goal, in m."),
    "goal_pose.deadline": _live(0.0, "Its deadline in s; 0 gives it 3 T_min + 5 s."),
    "goal_pose.best_effort": _live(False, "It is taken even if it is not certified."),
}
CERTIFIER = {
    "dispatch": Parameter(
        False, "It makes the timetable of a fleet that has a filter for each robot."
    ),
}
PLANT = {
    "real_time_factor": Parameter(1.0, "In lockstep, the pace of time; 0 is as fast as possible."),
    "report_dir": Parameter("", "Internal: where the plant leaves its record for `ptcbf run`."),
}
TABLES = {
    "filter": SCENARIO | ROBOT | FLEET | ZONES | STAMPED | LOCKSTEP | STATE | COMMAND | FILTER,
    "certifier": SCENARIO | ROBOT | FLEET | ZONES | STATE | CERTIFIER,
    "plant": SCENARIO | STAMPED | LOCKSTEP | COMMAND | PLANT,
    "planner": SCENARIO | STAMPED | LOCKSTEP,
}
FAMILIES = ("parameters", "schedule", "region")
"""Their members are declared as they are given."""

BUILT_IN_SOURCES = ("scan", "cloud")
SOURCE = {
    "enabled": _live(True, "Whether it is used. For `scan` and `cloud` the default is false."),
    "type": Parameter("scan", "`scan`, `cloud`, `range`, `bumper` or `cliff`."),
    "topic": Parameter("", "Its topic; by default, its name."),
    "timeout": _live(Source.timeout, "Data older than this stops the robot, in s."),
    "pose": _live(None, "Its mount, in place of TF: [x, y, yaw] or [x, y, z, roll, pitch, yaw]."),
    "min_range": _live(0.0, "It sees nothing nearer, and nearer returns are ignored, in m."),
    "min_height": _live(None, "Lower points in the robot's frame are floor, in m."),
    "max_height": _live(None, "Higher points are overhead, in m."),
    "zero_means": _live("unknown", "What its driver means by zero: `unknown`, `free` or `close`."),
    "nan_means": _live("unknown", "The same for NaN."),
    "inf_means": _live("free", "The same for infinity: `free` or `unknown`."),
    "minus_inf_means": _live("close", "The same for minus infinity: `close` or `unknown`."),
    "empty_means": _live(
        None, "For an empty message: `free`, `unknown` (a cloud's default) or `fault` (a scan's)."
    ),
}
MASK = {
    "enabled": _live(True, "Whether it hides anything."),
    "polygon": _live(None, "Its outline, written as a `footprint` is."),
    "circles": _live(None, "Discs in place of that, or beside it: [x, y, radius, ...]."),
    "frame": _live("", "The frame that they are in; by default, the robot's."),
    "min_height": _live(None, "It hides nothing lower, in the robot's frame, in m."),
    "max_height": _live(None, "It hides nothing higher, in m."),
}
NAV2_NAMES = {
    "robot_radius": ("radius", "footprint"),
    "max_velocity": ("limits", "norm_limit"),
    "max_vel_x": ("limits", "norm_limit"),
    "min_velocity": ("min_limits",),
    "max_accel": ("acceleration_limits",),
    "max_decel": ("deceleration_limits", "acceleration_limits"),
    "observation_sources": ("sources", "scan.enabled", "cloud.enabled"),
}
"""Nav2's names for what keeps a robot safe, with ours. A default in their place is a hazard."""


def source_table(name: str) -> dict[str, Parameter]:
    """Return the parameters of one source."""
    defaults = {"enabled": False, "type": name} if name in BUILT_IN_SOURCES else {}
    return {
        f"{name}.{key}": entry._replace(default=defaults.get(key, entry.default))
        for key, entry in SOURCE.items()
    }
