"""The arguments of the launch files. This needs no `launch` package."""

import ast
from unittest.mock import MagicMock

import pytest
from release.recorded import ROOT, losses, recorded

RELEASED = recorded("launch")
REPLACED = ("ament_index_python", "launch", "launch_ros", "ptcbf_ros")


def launch_arguments(file):
    """Run the file's syntax tree with stand-ins for its imports from ROS and from this package."""
    path, found = ROOT / "launch" / file, {}
    tree, scope = ast.parse(path.read_text()), {"__file__": str(path)}

    def declare(name, *, default_value=None, choices=None, **_):
        default = default_value and str(default_value).removeprefix(f"{ROOT}/")
        found[name] = {"default": default, "choices": choices and set(choices)}

    for statement in list(tree.body):
        if isinstance(statement, ast.ImportFrom) and statement.module.split(".")[0] in REPLACED:
            tree.body.remove(statement)
            for alias in statement.names:
                stand_in = declare if alias.name == "DeclareLaunchArgument" else MagicMock()
                scope[alias.asname or alias.name] = stand_in
    exec(compile(tree, path, "exec"), scope)
    scope["generate_launch_description"]()
    return found


@pytest.mark.parametrize("file", RELEASED)
def test_a_launch_file_gains_only_optional_arguments(file, monkeypatch):
    monkeypatch.delenv("ROS_DOMAIN_ID")
    present = launch_arguments(file)
    assert not losses(RELEASED[file], present)
    assert not [name for name, argument in present.items() if argument["default"] is None]
