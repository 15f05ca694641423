"""One whole replay, from the files that the user names to its result."""

import csv
import math
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from ptcbf_ros.fields import InputError, refuse
from ptcbf_ros.replay.bag import open_bag
from ptcbf_ros.replay.digest import Digest
from ptcbf_ros.replay.player import Player, Step
from ptcbf_ros.replay.poses import Poses
from ptcbf_ros.settings.file import ParameterFile
from ptcbf_ros.settings.topics import read_topics
from ptcbf_ros.settings.values import Settings
from ptcbf_ros.signals import sigint_deferred


def replay(
    path: Path,
    parameters: Path | None,
    *,
    command_topic: str | None = None,
    odom_topic: str | None = None,
    namespace: str | None = None,
    table: Path | None = None,
    plot: Path | None = None,
) -> dict[str, Any]:
    """Return the object that `ptcbf replay --json` prints, and write the files that are named."""
    if namespace is not None and not re.fullmatch(
        r"(/[A-Za-z_]\w*)*/?", "/" + namespace.lstrip("/")
    ):
        raise refuse("--namespace", namespace, "a ROS namespace, such as /r1")
    home, digest = "/" + (namespace or "").strip("/"), Digest()
    with _naming(parameters):
        file = ParameterFile(parameters) if parameters else None
    with ExitStack() as stack:
        bag = stack.enter_context(open_bag(path, home))
        poses = Poses(bag, odom_topic, home)
        given, notes = {"scan.enabled": True}, list[str]()
        if file:
            with _naming(parameters):
                given, notes = _parameters(file, home if namespace else None, poses.topic)
        settings = Settings("filter", given)
        if not odom_topic and (named := read_topics(settings).state):
            poses = Poses(bag, named, home)
        player = Player(bag, settings, poses, command_topic)
        notes += [player.deafness] * bool(file and player.deafness)
        model, writer = player.robot.model, None
        if table:
            rows = stack.enter_context(table.open("w", newline="", encoding="utf-8"))
            writer = csv.writer(rows, lineterminator="\n")
            own = [f"robot.{name}" for name in model.states + model.inputs]
            nominal = [f"nominal.{name}" for name in model.inputs]
            writer.writerow(["t", *own, *nominal, "recorded_at", "status", "reason"])
        for step in player.steps():
            digest.add(step)
            if writer and step.cause == "command":
                writer.writerow([(step.recorded_at - digest.start) / 1e9, *_cells(step)])
    if plot:
        with sigint_deferred():
            from ptcbf_ros.replay.plot import write_plot
        write_plot(plot, path.resolve().name, model.inputs, digest)
    ignored = [f"{name}: unknown parameter; it is ignored" for name in settings.ignored]
    return {
        "commands": digest.commands,
        "modified": sum(digest.reasons.values()),
        "between": digest.between,
        "reasons": dict(digest.reasons.most_common()),
        "topics": player.topics,
        "notes": [*notes, *ignored, *player.notes()],
    }


def describe_replay(result: dict[str, Any]) -> str:
    """Return the result as text for people."""
    lines = [f"Read {', '.join(result['topics'])}.", *(f"Note: {n}." for n in result["notes"])]
    lines.append(
        "The filter would have modified {modified} of {commands} commands.".format(**result)
    )
    if result["between"]:
        lines.append("It would have passed {between} of those, but not for long.".format(**result))
    return "\n".join([*lines, *(f"{n:8d}  {reason}" for reason, n in result["reasons"].items())])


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


def _cells(step: Step) -> list[Any]:
    report = step.report
    state = [math.nan] * 3 if step.state is None else step.state.tolist()
    nominal = [math.nan] * len(report.command) if step.nominal is None else step.nominal.tolist()
    account = [step.recorded_at, int(report.status), report.reason]
    return [*state, *report.command.tolist(), *nominal, *account]
