"""The grammar of the command line."""

import argparse
from pathlib import Path

NODES = ("filter", "certifier", "plant", "planner")

_JOBS = {
    "run": "run a scenario with the real nodes over DDS, on this host only",
    "simulate": "run a scenario in one process, without ROS",
    "certify": "print T_min, and whether the deadline is certified",
}
_BAG_JOBS = {
    "replay": "show what the filter would have done to a recorded drive",
    "calibrate": "estimate a base's limits, delay and error bounds from a recorded drive",
}
_FILE_HELP = {
    "replay": "without it: the defaults, and the laser",
    "calibrate": "the filter's, for its topics and outline; no limit is raised above this file's",
}
_EPILOG = (
    "exit status: 0 met or certified, 1 missed, unsafe or not certified, 2 bad input, 3 failure"
)


def parse(arguments: list[str]) -> argparse.Namespace:
    """Return the options, or exit with a message."""
    parser = argparse.ArgumentParser(
        prog="ptcbf", description="A safety filter that also keeps deadlines.", epilog=_EPILOG
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    bundled = sorted(path.stem for path in Path(__file__).parents[1].glob("scenarios/*.yaml"))
    for name, job in _JOBS.items():
        command = commands.add_parser(
            name, help=job, description=job, epilog=_EPILOG, allow_abbrev=False
        )
        add = command.add_argument
        add("scenario", metavar="SCENARIO", help=f"a file, or one of: {', '.join(bundled)}")
        add("--deadline", type=float, metavar="S", help="replace every deadline, in seconds")
        add("--seed", type=int, metavar="N", help="the seed of random starts")
        add("--filters", choices=("central", "per_robot"), help="one for the fleet, or one each")
        add("--json", action="store_true", help="print one JSON object and nothing else")
        if name == "certify":
            add("--plot", type=Path, metavar="FILE", help="draw the routes (.png, .svg, .pdf)")
        else:
            add("--csv", type=Path, metavar="FILE", help="write the states and inputs of each tick")
            add(
                "--plot",
                type=Path,
                metavar="FILE",
                help="save a picture (.png, .svg, .pdf) or a .gif",
            )
    job = "print the filter's parameters for a robot, from its Nav2 parameters"
    add = commands.add_parser("init", help=job, description=job, allow_abbrev=False).add_argument
    add("file", type=Path, metavar="NAV2_PARAMS", help="the file that Nav2 is launched with")
    for name, job in _BAG_JOBS.items():
        add = commands.add_parser(name, help=job, description=job, allow_abbrev=False).add_argument
        add("bag", type=Path, metavar="BAG", help="a bag's folder, or a .db3, .mcap or .bag file")
        add("--params-file", type=Path, metavar="FILE", help=_FILE_HELP[name])
        add("--namespace", metavar="NS", help="the node's, for its parameters and its topics")
        first = "cmd_vel_in, or else " * (name == "replay")
        add("--command-topic", metavar="TOPIC", help=f"by default {first}cmd_vel")
        add("--odom-topic", metavar="TOPIC", help="by default odom, or else the poses on TF")
        add("--json", action="store_true", help="print one JSON object and nothing else")
        add("--plot", type=Path, metavar="FILE", help="save a picture (.png, .svg, .pdf)")
        if name == "replay":
            add("--csv", type=Path, metavar="FILE", help="write each command and its answer")
    paper = commands.add_parser("paper", help="reproduce the paper's figures and numbers")
    paper.add_argument("--out", type=Path, required=True, metavar="DIR", help="where they go")
    node = commands.add_parser("node", help="run one node, as 'ros2 run ptcbf_ros NAME' does")
    node.add_argument("name", choices=NODES, metavar="NAME", help=", ".join(NODES))
    node.add_argument("ros_args", nargs=argparse.REMAINDER, metavar="--ros-args ...")
    options = parser.parse_args(arguments)
    if options.command == "node" and options.ros_args[:1] not in ([], ["--ros-args"]):
        node.error(f"expected --ros-args after the name, got {options.ros_args[0]}")
    return options
