"""Puts one filter before a robot, with a certifier that has the same parameters."""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from ptcbf_ros import InputError

CONFIG = Path(__file__).parent.parent / "config"
TOPICS = {
    "odom": "The robot's odometry",
    "cmd_vel_in": "The planner's commands",
    "cmd_vel": "The safe commands, which the robot takes",
    "scan": "The laser",
    "cloud": "The point cloud",
    "map": "The latched map",
    "goal_pose": "Goals from RViz",
    "/tf": "Set it to tf for a robot that has its own tree in its namespace",
    "/tf_static": "Likewise",
}
FLAGS = {
    "stamped": "Use TwistStamped, or auto; empty leaves it to the parameter file",
    "autostart": "False leaves the start to a lifecycle manager; empty, to the parameter file",
    "use_sim_time": "Take the time from /clock; empty leaves it to the parameter file",
}


def start_nodes(context: LaunchContext) -> list:
    arguments = context.launch_configurations
    # launch_ros would only warn, and the robot would run with the default limits.
    if not Path(arguments["params_file"]).is_file():
        raise InputError(f"params_file: '{arguments['params_file']}' is not a file")
    words = {name: arguments[name].lower() for name in FLAGS if arguments[name]}
    flags = {name: word if word == "auto" else word == "true" for name, word in words.items()}
    return [
        Node(
            package="ptcbf_ros",
            executable=name,
            namespace=arguments["namespace"] or None,
            parameters=[arguments["params_file"], *([flags] if flags else [])],
            remappings=[(topic, arguments[topic.lstrip("/")]) for topic in TOPICS],
            output="screen",
            on_exit=on_exit,
        )
        for name, on_exit in (("filter", Shutdown(reason="the filter ended")), ("certifier", None))
    ]


def generate_launch_description() -> LaunchDescription:
    declare = DeclareLaunchArgument
    choices = ["", "true", "false", "True", "False"]
    return LaunchDescription(
        [
            declare("params_file", default_value=str(CONFIG / "filter.yaml"), description="YAML"),
            declare("namespace", default_value="", description="Of both nodes"),
            *(
                declare(name.lstrip("/"), default_value=name, description=text)
                for name, text in TOPICS.items()
            ),
            *(
                declare(
                    name,
                    default_value="",
                    description=text,
                    choices=choices + ["auto"] * (name == "stamped"),
                )
                for name, text in FLAGS.items()
            ),
            OpaqueFunction(function=start_nodes),
        ]
    )
