"""Messages, services and actions. Those in users' bags are fixed; the others may gain fields."""

import importlib
from pathlib import Path

import pytest
from rclpy.serialization import deserialize_message
from release.recorded import ROOT, recorded

DEFINITIONS = recorded("definitions")
SAMPLES = recorded("samples")
FIXED = ["msg/Command.msg", "msg/State.msg", "msg/Tube.msg"]


def definition(path):
    """Return the file's lines without comments and padding."""
    lines = (line.partition("#")[0].split() for line in (ROOT / path).read_text().splitlines())
    return [" ".join(words) for words in lines if words]


def sections(lines):
    """Return the lines of each part, such as a request and its response."""
    return [set(part.strip().splitlines()) for part in "\n".join(lines).split("---")]


def generated(folder, name):
    return getattr(importlib.import_module(f"ptcbf_ros.{folder}"), name)


def plain(value):
    if hasattr(value, "get_fields_and_field_types"):
        return {name: plain(getattr(value, name)) for name in value.get_fields_and_field_types()}
    return value.tolist() if hasattr(value, "tolist") else value


@pytest.mark.parametrize("path", FIXED)
def test_a_message_in_bags_is_unchanged(path):
    assert definition(path) == DEFINITIONS[path]


@pytest.mark.parametrize("path", [path for path in DEFINITIONS if path not in FIXED])
def test_any_other_keeps_its_fields_defaults_and_constants(path):
    parts = zip(sections(DEFINITIONS[path]), sections(definition(path)), strict=True)
    for released, present in parts:
        assert released <= present
    assert isinstance(generated(Path(path).parent, Path(path).stem), type)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_serialized_sample_keeps_its_values(name):
    sample = SAMPLES[name]
    message = deserialize_message(sample["cdr"], generated(*name.split(".")))
    assert plain(message) == sample["values"]
