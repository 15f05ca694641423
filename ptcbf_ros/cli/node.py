"""The command that runs a node. It stands apart, so that a node loads none of the others."""

import importlib.util
from argparse import Namespace


def node(options: Namespace) -> int:
    require_ros()
    from ptcbf_ros.nodes.runtime import run_node

    return run_node(options.name, options.ros_args)


def require_ros() -> None:
    for module in ("rclpy", "ptcbf_ros.msg"):
        if importlib.util.find_spec(module) is None:
            raise OSError(
                f"this command needs ROS 2, and {module} is not installed: source a workspace that"
                " has ptcbf_ros, or run 'make setup'. 'ptcbf simulate' works without ROS."
            )
