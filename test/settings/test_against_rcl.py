"""A parameter file, as the real rcl hands it to a node and as a replay reads it."""

import array

import pytest
import rclpy

from ptcbf_ros.settings.file import ParameterFile

NAMES = ["filter", "/filter", "/**", "/*", "/*/filter", "/**/filter", "/r1/**", "r1/filter"]
NAMES += ["/r1/*", "/r2/**", "/a/*/filter", "/a/**/filter", "other"]
VALUES = ["1", "1.", "-.5", "1e-3", "017", "08", "0x1F", "1_000", "+3", "y", "Off", "oN", "TRUE"]
VALUES += ["'1'", '"on"', "null", ".inf", "-.Inf", "inf", "1:30", "a b", "[1, 2]", "[a, '1']"]
VALUES += [
    "[0.5, 1]",
    "[1, a]",
    "[[1, 2], [3, 4]]",
    "{b: {c: 1}, d: 2}",
    "",
    "''",
    "&x 1\n    b: *x",
]
FILES = [f"/**:\n  ros__parameters:\n    a: {value}\n" for value in VALUES]
FILES += [
    "".join(f"{name}:\n  ros__parameters: {{a: {k}, b{k}: 1}}\n" for k, name in enumerate(names))
    for names in (NAMES, NAMES[::-1], ["/**", "filter", "/**"])
]
FILES += ["r1:\n  filter:\n    ros__parameters: {a: 1}\n/r1:\n  '**': {ros__parameters: {b: 1}}"]


def from_rcl(path, namespace):
    context = rclpy.Context()
    try:
        rclpy.init(args=["--ros-args", "--params-file", str(path)], context=context)
    except RuntimeError:
        return None
    try:
        quiet = {"start_parameter_services": False, "enable_rosout": False}
        node = rclpy.create_node("filter", namespace=namespace, context=context, **quiet)
        values = {name: each.value for name, each in node._parameter_overrides.items()}
        node.destroy_node()
    finally:
        rclpy.shutdown(context=context)
    return {k: list(v) if isinstance(v, array.array) else v for k, v in values.items()}


@pytest.mark.parametrize("text", FILES, ids=range(len(FILES)))
def test_both_give_the_same_values_or_the_replay_says_that_the_node_would_refuse(text, tmp_path):
    (path := tmp_path / "p.yaml").write_text(text)
    file = ParameterFile(path)
    for namespace in ["", "/r1", "/a/b", "/a/b/c"][: 1 + 3 * ("filter" in text)]:
        ours, theirs = file.of(f"{namespace}/filter"), from_rcl(path, namespace or "/")
        assert (theirs is None) == bool(file.objections), text
        assert theirs is None or repr(sorted(ours.items())) == repr(sorted(theirs.items())), text
