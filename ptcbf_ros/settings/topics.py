"""The names of one robot's topics, where they are not the usual ones."""

import re
from typing import NamedTuple

from ptcbf_ros import fields
from ptcbf_ros.fields import InputError
from ptcbf_ros.settings.values import Settings


class Topics(NamedTuple):
    """Each is empty unless it is set."""

    state: str = ""
    input: str = ""
    output: str = ""
    applied: str = ""


def read_topics(settings: Settings) -> Topics:
    """Return the `topics.*` parameters that a node has."""
    names = []
    for field in (f"topics.{key}" for key in Topics._fields):
        names.append(name := read_topic(settings, field) if field in settings.table else "")
        if name and settings.text("scenario"):
            raise InputError(f"{field}: a scenario's topics are under its robots' names")
    return Topics(*names)


def read_topic(settings: Settings, field: str) -> str:
    """Return the topic that a parameter names; empty for none."""
    name = settings.text(field)
    return name and parse_topic(name, field)


def parse_topic(name: str, field: str) -> str:
    """Return a topic's name, if ROS allows it."""
    if not re.fullmatch(r"(~?/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", name, re.ASCII):
        raise fields.refuse(field, name, "the name of a topic")
    return name
