"""`make test-ubuntu` tests what it means to. Only that target names this file."""

from importlib import metadata
from pathlib import Path

from ptcbf_ros.filter import tick

FOLDER = Path(__file__).parent


def test_the_libraries_are_ubuntus():
    _, *pins = (FOLDER / "requirements.txt").read_text().splitlines()
    wanted = dict(pin.split("==") for pin in pins)
    assert {name: metadata.version(name) for name in wanted} == wanted


def test_the_tick_is_the_one_that_was_compiled_with_them():
    module = Path(tick.__file__)
    assert module.suffix == ".so"
    assert module.is_relative_to(FOLDER.parents[1] / "build/ubuntu")
