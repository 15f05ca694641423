"""The arguments of the launch files."""

import ast
import runpy

import pytest
from release.recorded import ROOT, losses, recorded

RELEASED = recorded("launch")


@pytest.mark.parametrize("file", RELEASED)
def test_a_launch_file_still_names_its_arguments(file):
    """This much can be read without ROS 2's launch."""
    nodes = ast.walk(ast.parse((ROOT / "launch" / file).read_text()))
    texts = {str(node.value).lstrip("/") for node in nodes if isinstance(node, ast.Constant)}
    assert RELEASED[file].keys() <= texts


@pytest.mark.parametrize("file", RELEASED)
def test_a_launch_file_gains_only_optional_arguments(file, monkeypatch):
    pytest.importorskip("launch_ros", reason="ROS 2's launch is not installed; it is not on PyPI")
    monkeypatch.delenv("ROS_DOMAIN_ID")
    description = runpy.run_path(str(ROOT / "launch" / file))["generate_launch_description"]()
    present = {}
    for argument in description.get_launch_arguments():
        assert argument.default_value is not None, argument.name
        default = "".join(part.text for part in argument.default_value).removeprefix(f"{ROOT}/")
        present[argument.name] = {"default": default, "choices": set(argument.choices or ())}
    assert not losses(RELEASED[file], present)
