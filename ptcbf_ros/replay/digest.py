"""The counts of a replay, and a sample of it for the picture. Neither grows with the bag."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.replay.player import Step
from ptcbf_ros.report import Status

_REMARKS = re.compile("(^|; )(held at|a command was held).*")
_MOST_REASONS = 30
_MOST_SAMPLES = 4000
_MOST_CELLS = 40_000


class Sample(NamedTuple):
    """`reason` is empty for a tick that passed its command."""

    time: float
    state: Array | None
    nominal: Array | None
    command: Array
    reason: str


class Digest:
    """When the sample or the map is full, it is made half as fine."""

    def __init__(self) -> None:
        self.commands = self.start = self.between = 0
        """`between` counts the commands that passed, but were modified before the next came."""
        self.reasons: Counter[str] = Counter()
        """How many commands were modified, by cause."""
        self.samples: list[Sample] = []
        self._stride, self._cell = 1, 0.02
        self._cells: set[complex] = set()
        self._mapped: list[object] = []
        self._offered, self._counted = 0, False

    def add(self, step: Step) -> None:
        """Take a tick. A command is counted once, for the first cause that modifies it."""
        if step.cause == "command":
            self.start = self.start if self.commands else step.recorded_at
            self.commands, self._counted = self.commands + 1, False
        if not self.commands:
            return
        passed = step.nominal is not None and np.array_equal(step.nominal, step.report.command)
        reason = "" if passed else self._label(step)
        if reason and not self._counted and step.cause != "other":  # That may last no time at all.
            self.reasons[reason] += 1
            self.between, self._counted = self.between + (step.cause == "timer"), True
        if step.cause == "command" or reason or self.samples[-1].reason:
            time = (step.recorded_at - self.start) / 1e9
            self._offer(Sample(time, step.state, step.nominal, step.report.command, reason))

        for sighting in step.sightings:
            if sighting.fan and sighting not in self._mapped:
                self._cells.update(np.round(sighting.places() / self._cell).tolist())
        self._mapped = list(step.sightings)
        while len(self._cells) > _MOST_CELLS:
            self._cell *= 2
            self._cells = set(np.round(np.array(list(self._cells)) / 2).tolist())

    def points(self) -> Points:
        """Return what the sensors saw, in the frame of the odometry."""
        return np.array(list(self._cells), dtype=complex) * self._cell

    def _offer(self, sample: Sample) -> None:
        if self._offered % self._stride == 0:
            if len(self.samples) == _MOST_SAMPLES:
                pairs = zip(self.samples[::2], self.samples[1::2], strict=True)
                self.samples = [first if first.reason else second for first, second in pairs]
                self._stride *= 2
            self.samples.append(sample)
        elif sample.reason:  # Of the ticks that share a sample, one that was modified is shown.
            self.samples[-1] = sample
        self._offered += 1

    def _label(self, step: Step) -> str:
        report = step.report
        text = _REMARKS.sub("", report.reason) or "rounding"
        label = (
            text if report.status <= Status.CORRECTED else f"{report.status.name.lower()}: {text}"
        )
        return label if label in self.reasons or len(self.reasons) < _MOST_REASONS else "other"
