"""One whole replay, from the files that the user names to its result."""

import csv
import math
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ptcbf_ros.output import open_output
from ptcbf_ros.replay.digest import Digest
from ptcbf_ros.replay.player import Player, Step
from ptcbf_ros.replay.recording import open_drive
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
    digest = Digest()
    with ExitStack() as stack:
        opened = open_drive(path, parameters, namespace, odom_topic)
        bag, poses, settings, notes = stack.enter_context(opened)
        player = Player(bag, settings, poses, command_topic)
        notes += [player.deafness] * bool(parameters and player.deafness)
        model, writer = player.robot.model, None
        if table:
            rows = stack.enter_context(open_output(table))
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


def _cells(step: Step) -> list[Any]:
    report = step.report
    state = [math.nan] * 3 if step.state is None else step.state.tolist()
    nominal = [math.nan] * len(report.command) if step.nominal is None else step.nominal.tolist()
    account = [step.recorded_at, int(report.status), report.reason]
    return [*state, *report.command.tolist(), *nominal, *account]
