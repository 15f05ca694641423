"""Where the filter goes among Nav2's nodes."""

from ptcbf_ros.nav2.source import Nav2File

_SMOOTHED, _FILTERED = "cmd_vel_smoothed", "cmd_vel_filtered"
_FOR_LOOPBACK = (
    ". Nav2's loopback robot sends odometry only while it gets commands, so for that one also set"
    " 'stop_pub_timeout: 5.0e+9'"
)
_MISSED = 5  # Commands in a row.
_SLOWEST = 15.0  # Hz
_RATE = 20.0  # Hz. That of Nav2's controller and smoother.


def add_chain(file: Nav2File) -> str:
    """Return the one change to make on Nav2's side."""
    monitor = file.node("collision_monitor")
    file.heading("Its topics.")
    _add_odometry(file)
    if monitor:
        taken = monitor.topic("cmd_vel_in_topic")
        file.put("topics.input", _SMOOTHED if taken in ("", _FILTERED) else taken)
        file.put("topics.output", _FILTERED, "The collision monitor keeps the last word.")
        given = monitor.topic("cmd_vel_out_topic")
        applied = "cmd_vel" if given in ("", "cmd_vel_in") else given
        file.put(
            "topics.applied", applied, "What the base gets. Behind a twist_mux, name its output."
        )
        change = f"under collision_monitor, set 'cmd_vel_in_topic: {_FILTERED}'"
        change += " and 'cmd_vel_out_topic: cmd_vel'" * (given == "cmd_vel_in")
        change += _FOR_LOOPBACK * bool(file.node("loopback_simulator"))
    else:
        file.put("topics.input", "cmd_vel_in")
        file.put(
            "topics.output", "cmd_vel", "Before a twist_mux, set topics.applied to its output."
        )
        parts = "smoother's output" if file.node("velocity_smoother") else "controller's"
        change = (
            f"in its launch file, remap what goes to cmd_vel (the {parts} and the behavior"
            " server's) to cmd_vel_in"
        )
    file.put("stamped", "auto", "Twist or TwistStamped, as the node at each end has it.")
    smoother, server = file.node("velocity_smoother"), file.node("controller_server")
    sent = (
        smoother.number("smoothing_frequency")
        if smoother
        else server.number("controller_frequency")
    )
    sent = min(max(sent or _RATE, 1.0), _RATE)
    file.put("rate", _SLOWEST, "Below Nav2's, so that its commands set the pace, with some slack.")
    file.put(
        "command_timeout",
        round(_MISSED / sent, 3),
        "A silent Nav2 stops the robot after this, in s.",
    )

    file.heading("Deadlines.")
    file.put("map.enabled", True, "Certificates cover the map's walls.")
    file.put("follow_nav2", True, "A goal ends with Nav2's, and ~/navigate_by sends both.")
    file.put("zero_stops", True, "A stop from Nav2 wins over a deadline.")
    file.put("goal_pose.enabled", False, "If true, each goal from RViz gets a deadline.")
    checkers = server.names("goal_checker_plugins") or ["goal_checker"]
    if (tolerance := server.part(checkers[0]).number("xy_goal_tolerance") or 0.0) > 0:
        file.put("goal_pose.radius", tolerance, "Nav2's tolerance. Give no goal a smaller one.")
    _add_zones(file, "keepout", "KeepoutFilter")
    _add_zones(file, "speed_zones", "SpeedFilter")
    return change


def _add_zones(file: Nav2File, name: str, kind: str) -> None:
    """Write the topic on which a costmap filter learns of its mask."""
    layer = file.layer(kind)
    if not layer:
        return
    topic = layer.topic("filter_info_topic")
    if topic:
        file.put(f"{name}.info_topic", topic, f"Plans heed the mask of Nav2's {kind}.")
    else:
        file.missing.append(f"{name}.info_topic: set it to the filter_info_topic of {layer.name}")


def _add_odometry(file: Nav2File) -> None:
    """Write the topic of the state. One that differs from the default has been set on purpose."""
    topics: dict[str, str] = {}
    for node in ("bt_navigator", "controller_server", "velocity_smoother"):
        topic = file.node(node).topic("odom_topic")
        if topic:
            topics.setdefault(topic.lstrip("/"), topic)
    if not topics:
        file.missing.append("the odometry's topic: it is taken to be odom, or set topics.state")
        return
    unusual = [topic for name, topic in topics.items() if name != "odom"]
    chosen = unusual[0] if unusual else topics["odom"]
    file.put("topics.state", chosen)
    if unusual:
        file.doubts.append(
            f"topics.state: the filter needs a pose in {chosen}, and Nav2 reads only the speeds"
            f" in {' and '.join(topics.values())}"
        )
