"""Why there is no route, in words that say what to change."""

import math

import numpy as np
from scipy import ndimage

from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.deadlines.plan import NoBackupError
from ptcbf_ros.deadlines.planning.field import Lattice
from ptcbf_ros.world.clearance import Clearance

_HALVINGS = 8


def place(point: complex) -> str:
    return f"({point.real:.2f}, {point.imag:.2f})"


def check_ends(bare: Clearance, start: complex, goal: Disc) -> None:
    """Refuse a start that touches something, and a goal that is all inside walls."""
    circles, here = bare.circles, np.array([start])
    if len(circles) and (depths := circles.radii - np.abs(circles.centers - start)).max() > 0:
        raise NoBackupError(f"the robot is inside obstacle {depths.argmax()}")
    if (grid := bare.grid) and (
        grid.is_wall(here)[0] or grid.distances(here)[0] < bare.radius - 1e-3
    ):
        raise NoBackupError(f"the robot at {place(start)} touches a wall, or is off the map")


def unreachable(bare: Clearance, start: complex, goal: Disc, usual: float) -> NoBackupError | None:
    """Return the error if no motion at all leads to the goal."""
    if not bare:
        return None
    lattice = Lattice(bare, start, goal, usual, 0)
    inside = lattice.inside >= -lattice.slack
    if not (inside & (lattice.gaps > -lattice.slack)).any():
        return NoBackupError("the goal is unreachable: the robot fits nowhere in it")
    walled = bare.grid and bare.grid.cuts_off(start, complex(*goal.center), goal.radius)
    if not walled and lattice.joins(start, -lattice.slack):
        return None
    what = "walls" if bare.grid else "obstacles"
    return NoBackupError(f"the goal is unreachable: {what} close off every way that the robot fits")


def narrowest(
    clearance: Clearance, start: complex, goal: Disc, usual: float
) -> tuple[complex, float]:
    """Return the tightest place on the widest way to the goal, and about the room there."""
    lattice = Lattice(clearance, start, goal, usual, 0)
    low, high = min(-clearance.core, 0.0) - lattice.step, 1.9 * usual
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if lattice.joins(start, middle) else (low, middle)
    near = lattice.reached(start, high)
    if not near.any():
        return start, float(clearance.gaps(np.array([start]), math.inf)[0])
    inside = lattice.inside >= -lattice.slack
    labels = ndimage.label(lattice.gaps > high, np.ones((3, 3)))[0]
    far = np.isin(labels, labels[inside & (labels > 0)])
    apart = sum(
        ndimage.distance_transform_edt(~side) for side in (near, far if far.any() else inside)
    )
    between = (lattice.gaps > low) & (lattice.gaps <= high)
    k = int(np.where(between, apart, np.inf).argmin())
    return complex(lattice.points.flat[k]), float(lattice.gaps.flat[k])


def too_narrow(
    where: complex, room: float, start: complex, goal: Disc, usual: float
) -> NoBackupError:
    what = "the gap"
    if abs(where - start) < usual:
        what = "the start"
    elif goal.depth((where.real, where.imag)) > -usual:
        what = "the goal"
    return NoBackupError(
        f"no route is wide enough: {what} at {place(where)} leaves about {max(room, 0):.2f} m"
        " beside the robot, which is too little for the proof",
        unknown=True,
    )
