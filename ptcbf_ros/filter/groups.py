"""Finds the commands of one tick. Robots are solved alone until their commands clash."""

from collections.abc import Mapping, Sequence

import numpy as np

from ptcbf_ros.fields import Array
from ptcbf_ros.filter.qp import Program, RobotProblem
from ptcbf_ros.filter.solvers.base import TOLERANCE, Solver
from ptcbf_ros.filter.solvers.direct import solve_directly
from ptcbf_ros.safety.clearance import Contacts
from ptcbf_ros.safety.drive import Drive

_LAZY_ROUNDS = 2  # After these, a group takes in all of its neighbours at once.


class Settlement:
    """The answer is that of one QP for the fleet.

    A minimiser under some of the rows that satisfies all of them is the minimiser. So a pair's rows
    are only taken in when the commands so far break one, and only then are its robots joined.
    """

    def __init__(
        self,
        members: Sequence[RobotProblem],
        contacts: Contacts,
        drives: Mapping[int, Drive],
        solver: Solver,
        *,
        joint: bool,
    ) -> None:
        self._members, self._contacts, self._drives, self._solver = (
            list(members),
            contacts,
            drives,
            solver,
        )
        self._width = max(len(member.stop) for member in members)
        self.commands = [member.stop for member in members]
        self.unmet: set[int] = set()
        """The robots whose tubes gave way."""
        self.failed: set[int] = set()
        """The robots that stop because the solver found nothing."""
        self.blockers = dict(contacts.must_stop)
        self._groups: dict[int, list[int]] = {}
        self._taken = np.zeros(len(contacts.pairs), dtype=bool)

        everyone = list(range(len(members)))
        if joint:
            self._groups, pending = dict.fromkeys(everyone, everyone), [0]
        else:
            pending = [i for i in everyone if not self._alone(i)]
        rounds = 0
        while pending or not rounds:
            for group in {(g := self._groups.get(i, [i]))[0]: g for i in pending}.values():
                self._together(group)
            rounds += 1
            pending = self._clashes(eager=rounds > _LAZY_ROUNDS)
        self._check_drives()

    def _member(self, robot: int) -> RobotProblem:
        member, drive = self._members[robot], self._drives.get(robot)
        return (
            member._replace(bounds=[*member.bounds, *drive.cuts])
            if drive and drive.cuts
            else member
        )

    def _alone(self, robot: int) -> bool:
        """Find a robot's command in closed form, and return whether that worked."""
        drive = self._drives.get(robot)
        while True:  # Each objection uses up a row of the drive, so this ends.
            _, wish, _, allowed, _, bounds, tube, _ = self._member(robot)
            if allowed is None:
                return not tube
            answer = solve_directly(wish, allowed, [*(bound.row for bound in bounds), *tube])
            if answer is None:
                return False
            self.commands[robot], binding = answer
            if not (drive and drive.objects(answer[0])):
                if 0 <= binding < len(bounds):
                    self.blockers[robot] = bounds[binding].name
                return True

    def _together(self, group: list[int]) -> None:
        pairs, rows = self._contacts.pairs, self._contacts.rows
        places = np.full(len(self._members), -1)
        places[group] = np.arange(len(group))
        own = self._taken & (places[pairs[:, 0]] >= 0)
        while True:
            members = [self._member(i) for i in group]
            outcome = Program(members, self._width, places[pairs[own]], rows[own]).solve(
                self._solver
            )
            if outcome is None:
                for i in group:
                    self._members[i] = self._members[i]._replace(allowed=None, tube=())
                    self.commands[i] = self._members[i].stop
                self.failed.update(group)
                self.unmet.difference_update(group)
                return
            objections = False
            for k, i in enumerate(group):
                self.commands[i] = outcome.commands[k]
                if i in self._drives and members[k].allowed:
                    objections |= self._drives[i].objects(outcome.commands[k])
            if not objections:
                break
        self.unmet.difference_update(group)
        self.unmet.update(group[k] for k in outcome.unmet)
        for k, i in enumerate(group):
            self.blockers.pop(i, None)
            if name := self._contacts.must_stop.get(i) or outcome.blockers.get(k):
                self.blockers[i] = name

    def _clashes(self, *, eager: bool) -> list[int]:
        """Join the robots whose commands break a row that they share, and return them."""
        pairs, rows = self._contacts.pairs, self._contacts.rows
        if not len(pairs):
            return []
        both = stacked(self.commands, self._width)[pairs].reshape(len(pairs), -1, 1)
        shortfalls = rows[:, :, -2] - (rows[:, :, :-2] @ both)[:, :, 0]
        broken = ~(shortfalls.max(axis=1) <= TOLERANCE) & ~self._taken
        if not broken.any():
            return []
        if eager:
            involved = np.zeros(len(self._members), dtype=bool)
            involved[[*self._groups, *pairs[broken].ravel()]] = True
            broken = involved[pairs].any(axis=1) & ~self._taken
        self._taken |= broken
        for i, j in pairs[broken].tolist():
            first, second = self._groups.get(i, [i]), self._groups.get(j, [j])
            if first is not second:
                joined = first + second
                self._groups.update(dict.fromkeys(joined, joined))
        pending: list[int] = pairs[broken, 0].tolist()
        return pending

    def _check_drives(self) -> None:
        """Slow any command that the exact check against the sensed points does not pass."""
        for i, drive in self._drives.items():
            member = self._members[i]
            command, name = drive.checked(self.commands[i]) if member.allowed else (member.stop, "")
            if name:
                self.commands[i], self.blockers[i] = command, name
                if any(
                    len(a) != len(command) or a @ command < bound - TOLERANCE
                    for a, bound in member.tube
                ):
                    self.unmet.add(i)


def stacked(commands: Sequence[Array], width: int) -> Array:
    """Return the commands as the rows of an array, padded with zeros."""
    if all(len(command) == width for command in commands):
        return np.array(commands)
    rows = np.zeros((len(commands), width))
    for row, command in zip(rows, commands, strict=True):
        row[: len(command)] = command
    return rows
