"""Runs a scenario's simulated fleet on this host, and ends with a verdict for each robot."""

import os
from contextlib import ExitStack
from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from ptcbf_ros import InputError
from ptcbf_ros.simulation.fleet import fleet_environment, node_parameters

CONFIG = Path(__file__).parent.parent / "config"


def optional(context: LaunchContext, name: str, kind: type) -> object:
    text = context.launch_configurations[name]
    try:
        return kind(text) if text else None
    except ValueError:
        raise InputError(f"{name}: expected a number, got '{text}'") from None


def start_nodes(context: LaunchContext) -> list:
    arguments = context.launch_configurations
    deadline, seed = optional(context, "deadline", float), optional(context, "seed", int)
    filters = arguments["filters"] or None
    parameters = node_parameters(
        arguments["scenario"], deadline=deadline, seed=seed, filters=filters
    )

    reservation = ExitStack()  # It lasts as long as the launch.
    context.extend_globals({"ptcbf_domain_reservation": reservation})
    environment = fleet_environment(arguments["domain_id"], "domain_id", reservation)
    domain = environment["ROS_DOMAIN_ID"]
    if (pace := optional(context, "real_time_factor", float)) is not None:
        parameters["plant"]["real_time_factor"] = pace
    scenario = {"scenario": ParameterValue(arguments["scenario"], value_type=str)}
    nodes = [
        Node(
            package="ptcbf_ros",
            executable=name.rpartition("/")[2],
            namespace=name.rpartition("/")[0] or None,
            parameters=[arguments["params_file"], values | scenario],
            additional_env=environment,
            output="screen",
            on_exit=Shutdown(reason=f"the {name} node has ended"),
        )
        for name, values in parameters.items()
    ]
    return [LogInfo(msg=f"The fleet runs on this host, with ROS_DOMAIN_ID={domain}"), *nodes]


def generate_launch_description() -> LaunchDescription:
    arguments = {
        "scenario": ("hexagon", "A scenario file, or the name of a bundled scenario"),
        "deadline": ("", "Replaces every deadline, in s"),
        "seed": ("", "The seed of random starts"),
        "filters": ("", "central or per_robot, in place of the scenario's choice"),
        "real_time_factor": ("", "The pace of simulated time; 0 is as fast as possible"),
        "params_file": (str(CONFIG / "fleet.yaml"), "Further parameters of the nodes"),
        "domain_id": (
            os.environ.get("ROS_DOMAIN_ID", ""),
            "The DDS domain; empty picks a free one",
        ),
    }
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=start_nodes)])
