"""The last step before commands leave: each passes every hazard's test, or is the stop command.

A stop command needs no test. It goes on with the stop that the last command to pass was tested for.
A plan's funnel stands in for the tests of the hazards that it was proved against. That holds for
the plan's own command alone, so one that any other test changes becomes the stop command.
"""

from collections.abc import Collection, Sequence

from ptcbf_ros import vectors
from ptcbf_ros.fields import Array
from ptcbf_ros.filter.groups import Solution
from ptcbf_ros.filter.qp import RobotProblem
from ptcbf_ros.filter.solvers.base import TOLERANCE
from ptcbf_ros.safety.constraint import Rows

_SLACK = 4 * TOLERANCE  # Of the limits: what the QP may leave, and its rounding.


def check(
    solution: Solution, problems: Sequence[RobotProblem], rows: Rows, planned: Collection[int]
) -> None:
    """Slow or stop the commands that fail, and note what for."""
    commands = solution.commands
    for i, checks in rows.checks.items():
        if (allowed := problems[i].allowed) is not None:
            share, name = min([each.share(commands[i]) for each in checks])
            if name:
                slower = share * commands[i]
                fits = vectors.are_equal(allowed.project(slower), slower)
                solution.overrule(i, slower if fits else problems[i].stop, name)
    for i in rows.bounds:
        if name := _broken(problems[i], commands[i]):
            solution.overrule(i, problems[i].stop, name)
    for i in planned:
        command = problems[i].wish
        if vectors.are_equal(commands[i], command) or problems[i].allowed is None:
            continue
        if vectors.first_beyond(commands[i] - command, _SLACK * problems[i].scale) < 0:
            commands[i] = command  # It was only rounded, as by a second projection on a norm limit.
        else:
            solution.overrule(i, problems[i].stop, solution.blockers.get(i, "what is near"))

    # Stopping one robot changes the rows that it shares with others, so this goes round again.
    while broken := solution.broken(_SLACK, True):
        pairs = rows.pairs[broken].tolist()
        culprits = {i: j for pair in pairs for i, j in (pair, pair[::-1])}
        moving = [i for i in culprits if not vectors.are_equal(commands[i], problems[i].stop)]
        if not moving:
            break
        for i in moving:
            solution.overrule(i, problems[i].stop, problems[culprits[i]].name)


def _broken(problem: RobotProblem, command: Array) -> str:
    """Return the name of a row that a command breaks; empty for none, or for the stop command."""
    slack = _SLACK * max(problem.scale, vectors.length(command))
    if not vectors.are_equal(command, problem.stop):
        for (a, bound), name, gentle in problem.bounds:
            least = bound if gentle is None else gentle
            if not vectors.dot(a, command) >= least - slack * max(vectors.length(a), 1e-3):
                return name
    return ""
