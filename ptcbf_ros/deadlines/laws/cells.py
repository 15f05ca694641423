"""The table that a route keeps of its path. Row j is node j, and the cell from there to the next.

A tick *covers* each cell that the robot may pass before the next tick.
"""

from typing import Any

import numpy as np

from ptcbf_ros import vectors

_IS_COMPILED = not str(vectors.__file__).endswith(".py")

Cells = Any
"""A record array of `CELL`."""

_LENGTHS_AND_RATES = (
    # The path, from path.py.
    "x",
    "y",
    "longest",  # Bounds on the cell's length, in m.
    "shortest",
    "length",
    "curvature",  # A bound on its size, in 1/m.
    "sharpness",  # A bound on the curvature's slope, in 1/m^2.
    "tangent",  # The tangent is within `fan` of this direction, in rad.
    "fan",
    "bulge",  # The most by which the cell leaves its chord, in m.
    # The site.
    "gap",  # The least room for the robot's centre in the cell, in m.
    "depth",  # How far the node is inside the goal, in m.
    "speed_limit",
    # What is chosen for the node.
    "speed",  # The cap, in m/s. Its square is linear along a cell.
    "correction_length",  # L for the cell, in m. Cells in a row that share it are a *run*.
    # From funnel.py, for any tick that covers the cell.
    "held_speed",
    "yaw_rate",
    "steering",  # The part of that which is a correction.
    "drift",  # Sideways, for each m that is driven.
    "yaw_drift",  # In rad/s.
    "slowest",  # The progress along the path, for each m that is driven.
    "fastest",
    "saving",  # The share of a metre by which the robot's own progress bounds that better.
    "command_curvature",
    "command_sharpness",
    "spare_acceleration",  # What holding the heading leaves of the yaw's, in rad/s^2.
    "allowed_speed",  # By the limits on the yaw rate and its change.
    # From funnel.py, for a tick that starts in the cell.
    "correction",  # The largest drift that it may take back: sideways, for each m,
    "yaw_correction",  # and in the heading, in rad/s.
    "least_progress",
    "most_progress",
    "x_noise",  # Bounds on the errors of its next measurement, in the section's frame.
    "y_noise",
    "heading_noise",
    "x_error",  # The same for the estimate.
    "y_error",
    "heading_error",
    "x_shrink",  # How fast those fall to the noise: for each m, and for each s.
    "y_shrink",
    "heading_shrink",
    "stretch",  # The most progress of a stop, for each m of it.
    "start_width",  # Behind the path's start, the robot is this near to it.
    "offset",  # Of the estimate from the path, until a stop has ended, in m.
    "radius",  # The robot is this near to the cells up to `last`,
    "width",  # and this near to the cells from `behind` to `ahead`.
    "room",  # What the narrower of the two leaves, in m.
    # From pacing.py.
    "least_speed",
    "time",  # From the node to the goal at that speed, in s.
    "saved",  # What the savings from the node on take off that time, in s.
)
_ROWS = ("last", "behind", "ahead")  # Each is counted from the cell's own row.

CELL = np.dtype([(name, float) for name in _LENGTHS_AND_RATES] + [(name, int) for name in _ROWS])


def blank(count: int) -> Cells:
    """Return the table for a path of so many cells."""
    return as_records(np.zeros(count + 1, CELL))


def as_records(table: Any) -> Cells:
    """Uncompiled code reads the fields as attributes. That view is slow, so others do without."""
    return table if _IS_COMPILED else table.view(np.recarray)
