"""The counts of a replay, and a sample of it for the picture. Neither grows with the bag."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array
from ptcbf_ros.replay.player import Step
from ptcbf_ros.report import Status

_MOST_REASONS = 30
_MOST_SAMPLES = 4000
_MOST_CELLS = 40_000


class Sample(NamedTuple):
    """`reason` is empty for a command that passed."""

    time: float
    state: Array | None
    nominal: Array | None
    command: Array
    reason: str


class Digest:
    """When the sample or the map is full, it is made half as fine."""

    def __init__(self) -> None:
        self.commands, self.start = 0, 0
        self.reasons: Counter[str] = Counter()
        """How many commands were modified, by cause."""
        self.samples: list[Sample] = []
        self._stride, self._cell = 1, 0.02
        self._cells: set[complex] = set()
        self._mapped: list[object] = []

    def add(self, step: Step) -> None:
        self.start = self.start if self.commands else step.recorded_at
        reason = ""
        if step.nominal is None or not np.array_equal(step.nominal, step.report.command):
            reason = self._label(step)
            self.reasons[reason] += 1
        time = (step.recorded_at - self.start) / 1e9
        sample = Sample(time, step.state, step.nominal, step.report.command, reason)
        if self.commands % self._stride == 0:
            if len(self.samples) == _MOST_SAMPLES:
                pairs = zip(self.samples[::2], self.samples[1::2], strict=True)
                self.samples = [first if first.reason else second for first, second in pairs]
                self._stride *= 2
            self.samples.append(sample)
        elif reason:  # Of the commands that share a sample, one that was modified is shown.
            self.samples[-1] = sample
        self.commands += 1

        for sighting in step.sightings:
            if sighting not in self._mapped:
                self._cells.update(np.round(sighting.in_odometry() / self._cell).tolist())
        self._mapped = list(step.sightings)
        while len(self._cells) > _MOST_CELLS:
            self._cell *= 2
            self._cells = set(np.round(np.array(list(self._cells)) / 2).tolist())

    def points(self) -> Points:
        """Return what the sensors saw, in the frame of the odometry."""
        return np.array(list(self._cells), dtype=complex) * self._cell

    def _label(self, step: Step) -> str:
        report = step.report
        text = report.reason or "rounding"
        label = (
            text if report.status <= Status.CORRECTED else f"{report.status.name.lower()}: {text}"
        )
        return label if label in self.reasons or len(self.reasons) < _MOST_REASONS else "other"
