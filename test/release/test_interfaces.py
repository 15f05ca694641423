"""Messages, services and actions. Any change to a field breaks running programs and bags."""

import importlib
from operator import attrgetter

import pytest
from rclpy.serialization import deserialize_message
from release.recorded import ROOT, recorded

DEFINITIONS, SAMPLES = recorded("definitions"), recorded("samples")


def definition(path):
    """Return the file's lines without comments and padding."""
    lines = (line.partition("#")[0].split() for line in (ROOT / path).read_text().splitlines())
    return [" ".join(words) for words in lines if words]


def message_type(name):
    folder, _, inner = name.partition(".")
    return attrgetter(inner)(importlib.import_module(f"ptcbf_ros.{folder}"))


def plain(value):
    if hasattr(value, "get_fields_and_field_types"):
        return {name: plain(getattr(value, name)) for name in value.get_fields_and_field_types()}
    return value.tolist() if hasattr(value, "tolist") else value


@pytest.mark.parametrize("path", DEFINITIONS)
def test_fields_and_constants_are_unchanged(path):
    assert definition(path) == DEFINITIONS[path]


@pytest.mark.parametrize("name", SAMPLES)
def test_a_serialized_sample_keeps_its_values(name):
    sample = SAMPLES[name]
    assert plain(deserialize_message(sample["cdr"], message_type(name))) == sample["values"]
