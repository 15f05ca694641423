"""The people of a scenario: discs that walk along given paths, and take no notice of anything."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ptcbf_ros import fields
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array

MOST_PEOPLE = 5000
_MOST_WAYPOINTS = 20_000  # Of one person.
_USUAL_RADIUS = 0.25  # m


@dataclass(frozen=True)
class Person:
    """Present from the first time to the last, and at a steady speed between two waypoints."""

    radius: float
    times: Array
    places: Points

    @classmethod
    def parse(cls, value: Any, field: str) -> "Person":
        entry = fields.mapping(value, field, required=("path",), optional=("radius",))
        radius = fields.positive(entry.get("radius", _USUAL_RADIUS), f"{field}.radius", high=100)
        given, field = entry["path"], f"{field}.path"
        rows = fields.items(
            given.tolist() if hasattr(given, "tolist") else given, field, _MOST_WAYPOINTS
        )
        if len(rows) < 2:
            raise fields.refuse(field, given, "a list of 2 or more waypoints [t, x, y]")
        path = [fields.vector(row, f"{field}[{k}]", ("t", "x", "y")) for k, row in enumerate(rows)]
        times, x, y = np.transpose(path)
        for k in np.flatnonzero(np.diff(times) < fields.SMALLEST) + 1:
            raise fields.refuse(f"{field}[{k}][0] (t)", times[k], f"a time after {times[k - 1]:g}")
        return cls(radius, times, x + 1j * y)

    def at(self, times: Array) -> Points:
        """Return where they are at each time; NaN while they are absent."""
        return np.interp(times, self.times, self.places, np.nan, np.nan).astype(complex)

    def top_speed(self, start: float, end: float) -> float:
        """Return their highest speed between two times, in m/s."""
        speeds = np.abs(np.diff(self.places)) / np.diff(self.times)
        return float(speeds[(self.times[1:] > start) & (self.times[:-1] <= end)].max(initial=0))


class People(tuple[Person, ...]):
    @classmethod
    def parse(cls, value: Any) -> "People":
        entries = fields.items(value, "people", most=MOST_PEOPLE)
        return cls(Person.parse(entry, f"people[{k}]") for k, entry in enumerate(entries))

    def at(self, time: float) -> tuple[Points, Array]:
        """Return the centres and the radii of those who are present."""
        here = [each for each in self if each.times[0] <= time <= each.times[-1]]
        centres: NDArray[Any] = np.array([np.interp(time, p.times, p.places) for p in here])
        return centres.astype(complex), np.array([each.radius for each in here])

    def ranges(self, time: float, origin: complex, directions: Points) -> Array:
        """Return where each unit ray first meets someone: infinity for never, and 0 from within."""
        centres, radii = self.at(time)
        seen = (centres - origin) * directions.conj()[:, None]
        squares = radii**2 - seen.imag**2
        half = np.sqrt(np.maximum(squares, 0))
        hits = (squares > 0) & (seen.real + half > 0)
        ranges: Array = np.min(np.maximum(seen.real - half, 0), axis=1, where=hits, initial=np.inf)
        return ranges
