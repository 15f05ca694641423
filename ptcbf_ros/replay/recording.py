"""Opens a bag together with the parameters of the filter that it is meant for."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from ptcbf_ros.fields import InputError, refuse
from ptcbf_ros.replay.bag import Bag, open_bag
from ptcbf_ros.replay.poses import Poses
from ptcbf_ros.settings.file import ParameterFile
from ptcbf_ros.settings.topics import read_topics
from ptcbf_ros.settings.values import Settings


class Opened(NamedTuple):
    bag: Bag
    poses: Poses
    settings: Settings
    notes: list[str]


@contextmanager
def open_drive(
    path: Path, parameters: Path | None, namespace: str | None, odom_topic: str | None
) -> Iterator[Opened]:
    """Without a file, the parameters are the defaults, with the laser."""
    if namespace is not None and not re.fullmatch(
        r"(/[A-Za-z_]\w*)*/?", "/" + namespace.lstrip("/")
    ):
        raise refuse("--namespace", namespace, "a ROS namespace, such as /r1")
    home = "/" + (namespace or "").strip("/")
    with _naming(parameters):
        file = ParameterFile(parameters) if parameters else None
    named = (each.get("topics.state") for each in (file.sections.values() if file else ()))
    guess = next((name for name in named if name and isinstance(name, str)), None)
    with open_bag(path, home) as bag:
        # The poses' topic may show which section of the file counts, and that may name another.
        guess = guess if guess and bag.topics([guess], ("Odometry",)) else None
        poses = Poses(bag, odom_topic or guess, home)
        given, notes = {"scan.enabled": True}, list[str]()
        if file:
            with _naming(parameters):
                given, notes = _parameters(file, home if namespace else None, poses.topic)
        settings = Settings("filter", given)
        if not odom_topic and (topic := read_topics(settings).state or None) != guess:
            poses = Poses(bag, topic, home)
        yield Opened(bag, poses, settings, notes)


def _parameters(
    file: ParameterFile, namespace: str | None, odometry: str
) -> tuple[dict[str, Any], list[str]]:
    """Return what the node would get, and notes. Without a namespace, the file has to tell it."""
    notes = [f"the node would refuse the parameter file: {why}" for why in file.objections]
    recorded = odometry.rpartition("/")[0]
    if namespace:
        node = f"{namespace.rstrip('/')}/filter"
    else:
        try:
            node = file.addressee(recorded)
        except InputError as error:
            raise InputError(f"{error}; choose with --namespace") from None
        if file.of(node) != file.of(f"{recorded}/filter"):
            notes.append(
                f"these are the parameters of a node named {node}; the bag's odometry is under"
                f" {recorded or '/'}, where a node would get others, which --namespace shows"
            )
    if not file.of(node):
        notes.append(
            f"the parameter file gives {node} nothing: it is for {', '.join(file.sections)}"
        )
    return file.of(node), notes


@contextmanager
def _naming(path: Path | None) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
