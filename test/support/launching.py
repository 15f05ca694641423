"""What the launch tests have in common."""

from pathlib import Path

import launch_testing.actions
from ament_index_python import get_package_share_directory
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource


def describe(file, **arguments):
    """Return a description that includes an installed launch file."""
    path = Path(get_package_share_directory("ptcbf_ros")) / "launch" / file
    source = PythonLaunchDescriptionSource(str(path))
    include = IncludeLaunchDescription(source, launch_arguments=arguments.items())
    return LaunchDescription([include, launch_testing.actions.ReadyToTest()])
