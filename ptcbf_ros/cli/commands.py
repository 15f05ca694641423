"""One function for each command: call, print, and return the exit status."""

import json
import os
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

from ptcbf_ros import fields
from ptcbf_ros.cli.node import require_ros
from ptcbf_ros.cli.progress import Progress
from ptcbf_ros.scenario import certification
from ptcbf_ros.scenario.file import Scenario, check_length, load_scenario
from ptcbf_ros.signals import sigint_deferred
from ptcbf_ros.simulation import simulator, summary
from ptcbf_ros.simulation.fleet import node_parameters
from ptcbf_ros.simulation.plant import Recording
from ptcbf_ros.simulation.table import write_csv
from ptcbf_ros.simulation.verdict import exit_status, judge

_PICTURES = (".png", ".svg", ".pdf", ".jpg", ".jpeg")


def certify(options: Namespace) -> int:
    scenario = _load(options)
    _check_outputs(options, _PICTURES, Path(options.scenario))
    if options.plot and (scenario.joint or not any(r.model.planar for r in scenario.fleet.robots)):
        raise fields.InputError(
            "--plot: it draws the routes of robots in the plane, and there are none"
        )
    result = certification.certify(scenario)
    print(json.dumps(result) if options.json else summary.describe_certificate(result), flush=True)
    if options.plot:
        with sigint_deferred():
            from ptcbf_ros.simulation.plot import write_routes
        write_routes(options.plot, scenario)
        print(f"Wrote {options.plot}", file=sys.stderr)
    return 0 if result["feasible"] else 1


def simulate(options: Namespace) -> int:
    return _run_and_report(options, simulator.record)


def run(options: Namespace) -> int:
    def over_dds(_: Scenario, progress: Progress) -> Recording:
        require_ros()
        from ptcbf_ros.nodes.runner import run_fleet

        with redirect_stdout(sys.stderr):
            parameters = node_parameters(options.scenario, **_overrides(options))
        return run_fleet(parameters, progress, progress.say)

    return _run_and_report(options, over_dds)


def replay(options: Namespace) -> int:
    _check_outputs(options, _PICTURES, options.bag, options.params_file)
    with sigint_deferred():
        from ptcbf_ros.replay import result as replaying
    result = replaying.replay(
        options.bag,
        options.params_file,
        command_topic=options.command_topic,
        odom_topic=options.odom_topic,
        namespace=options.namespace,
        table=options.csv,
        plot=options.plot,
    )
    print(json.dumps(result) if options.json else replaying.describe_replay(result))
    for path in filter(None, () if options.json else (options.csv, options.plot)):
        print(f"Wrote {path}", file=sys.stderr)
    return 0


def init(options: Namespace) -> int:
    from ptcbf_ros.nav2.draft import draft

    text, remarks, complete = draft(options.file)
    print(text, flush=True)
    if not sys.stdout.isatty():
        print(remarks, file=sys.stderr)
    return int(not complete)


def calibrate(options: Namespace) -> int:
    _check_outputs(options, _PICTURES, options.bag, options.params_file)
    with sigint_deferred():
        from ptcbf_ros.calibration import result as calibration
    result = calibration.calibrate(
        options.bag,
        options.params_file,
        command_topic=options.command_topic,
        odom_topic=options.odom_topic,
        namespace=options.namespace,
        plot=options.plot,
    )
    print(json.dumps(result) if options.json else calibration.describe(result), flush=True)
    if not options.json and not sys.stdout.isatty():
        for note in result["notes"]:
            print(f"Note: {note}.", file=sys.stderr)
    if options.plot and not options.json:
        print(f"Wrote {options.plot}", file=sys.stderr)
    return int(bool(result["missing"]))


def paper(options: Namespace) -> int:
    try:
        options.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise fields.InputError(f"--out: cannot make '{options.out}': {error.strerror}") from None
    _check_output("--out", options.out / "table.md")
    with sigint_deferred():
        from ptcbf_ros.paper.reproduce import reproduce
    print(reproduce(options.out, lambda text: print(text, file=sys.stderr, flush=True)))
    return 0


def _overrides(options: Namespace) -> dict[str, Any]:
    return {name: getattr(options, name) for name in ("deadline", "seed", "filters")}


def _load(options: Namespace) -> Scenario:
    with redirect_stdout(sys.stderr):  # A user's model may print, and stdout is for the result.
        return load_scenario(options.scenario, **_overrides(options))


def _run_and_report(options: Namespace, record: Callable[[Scenario, Progress], Recording]) -> int:
    scenario = _load(options)
    check_length(scenario)
    _check_outputs(options, (*_PICTURES, ".gif"), Path(options.scenario))

    progress = Progress(scenario.duration, quiet=options.json)
    try:
        recording = record(scenario, progress)
    finally:
        progress.clear()
    verdict = judge(scenario, recording)
    print(json.dumps(verdict) if options.json else summary.describe_run(verdict), flush=True)
    if options.csv:
        write_csv(options.csv, scenario, recording)
        progress.say(f"Wrote {options.csv}")
    if options.plot:
        with sigint_deferred():
            from ptcbf_ros.simulation.plot import write_plot
        write_plot(options.plot, scenario, recording)
        progress.say(f"Wrote {options.plot}")
    return exit_status(verdict)


def _check_outputs(options: Namespace, pictures: tuple[str, ...], *inputs: Path | None) -> None:
    _check_output("--csv", getattr(options, "csv", None), *inputs)
    _check_output("--plot", options.plot, *inputs)
    if options.plot and options.plot.suffix.lower() not in pictures:
        raise fields.refuse("--plot", str(options.plot), f"a name ending in {', '.join(pictures)}")


def _check_output(option: str, path: Path | None, *inputs: Path | None) -> None:
    """Refuse a file that cannot be written now, rather than after the run."""
    if path is None:
        return
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise fields.InputError(f"{option}: '{path}' is not a file in a folder that can be written")
    for source in filter(None, inputs):
        in_bag = (
            path.suffix in (".db3", ".mcap", ".yaml") and path.resolve().parent == source.resolve()
        )
        if in_bag or path.resolve() == source.resolve():
            raise fields.InputError(f"{option}: '{path}' is the input itself")
