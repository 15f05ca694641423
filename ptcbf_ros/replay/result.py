"""One whole replay, from the files that the user names to its result."""

import csv
import math
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from ptcbf_ros.fields import InputError
from ptcbf_ros.replay.bag import open_bag
from ptcbf_ros.replay.digest import Digest
from ptcbf_ros.replay.player import Player, Step
from ptcbf_ros.settings.file import read_parameters
from ptcbf_ros.settings.values import Settings
from ptcbf_ros.signals import sigint_deferred


def replay(
    path: Path,
    parameters: Path | None,
    *,
    command_topic: str | None = None,
    odom_topic: str | None = None,
    table: Path | None = None,
    plot: Path | None = None,
) -> dict[str, Any]:
    """Return the object that `ptcbf replay --json` prints, and write the files that are named."""
    try:
        given = read_parameters(parameters) if parameters else {"scan.enabled": True}
    except InputError as error:
        raise InputError(f"{parameters}: {error}") from None
    settings, digest = Settings("filter", given), Digest()
    with ExitStack() as stack:
        player = Player(stack.enter_context(open_bag(path)), settings, command_topic, odom_topic)
        model, writer = player.robot.model, None
        if table:
            file = stack.enter_context(table.open("w", newline="", encoding="utf-8"))
            writer = csv.writer(file, lineterminator="\n")
            own = [f"robot.{name}" for name in model.states + model.inputs]
            nominal = [f"nominal.{name}" for name in model.inputs]
            writer.writerow(["t", *own, *nominal, "recorded_at", "status", "reason"])
        for step in player.steps():
            digest.add(step)
            if writer:
                writer.writerow([(step.recorded_at - digest.start) / 1e9, *_cells(step)])
    if plot:
        with sigint_deferred():
            from ptcbf_ros.replay.plot import write_plot
        write_plot(plot, path.resolve().name, model.inputs, digest)
    ignored = [f"{name}: unknown parameter; it is ignored" for name in settings.ignored]
    return {
        "commands": digest.commands,
        "modified": sum(digest.reasons.values()),
        "reasons": dict(digest.reasons.most_common()),
        "topics": [player.command_topic, player.odom_topic, *(t for t, _ in player.sources)],
        "notes": [*ignored, *player.notes()],
    }


def describe_replay(result: dict[str, Any]) -> str:
    """Return the result as text for people."""
    lines = [f"Read {', '.join(result['topics'])}.", *(f"Note: {n}." for n in result["notes"])]
    lines.append(
        "The filter would have modified {modified} of {commands} commands.".format(**result)
    )
    return "\n".join([*lines, *(f"{n:8d}  {reason}" for reason, n in result["reasons"].items())])


def _cells(step: Step) -> list[Any]:
    report = step.report
    state = [math.nan] * 3 if step.state is None else step.state.tolist()
    nominal = [math.nan] * len(report.command) if step.nominal is None else step.nominal.tolist()
    account = [step.recorded_at, int(report.status), report.reason]
    return [*state, *report.command.tolist(), *nominal, *account]
