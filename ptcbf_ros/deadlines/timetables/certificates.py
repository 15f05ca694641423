"""What a schedule proves about each robot's deadline."""

from collections.abc import Sequence

from ptcbf_ros.deadlines.certificate import Certificate, certificate_of
from ptcbf_ros.deadlines.follower.following import SENSED
from ptcbf_ros.deadlines.timetables.members import LATENCY
from ptcbf_ros.deadlines.timetables.planning import Schedule
from ptcbf_ros.deadlines.tubes.base import Proof
from ptcbf_ros.fields import Array
from ptcbf_ros.robot import Fleet, Robot, Task

_METHOD = "a timed route in one plan for the whole fleet"
_TOGETHER = "the other robots keep to their declared bounds and their goals, and get their inputs"
_ALIVE = "no filter dies, since the routes leave no room for a base to drive on until its watchdog"
_ZONES = "the keep-out and speed zones"
_LISTED = 3


def timed_certificate(
    fleet: Fleet,
    robot: Robot,
    task: Task,
    state: Array,
    found: Schedule,
    ignores: Sequence[str] = (),
) -> Certificate:
    """Return a robot's certificate. It has no T_min if the schedule has no route for it."""
    arrival, assumptions = found.arrivals.get(robot.name), [_TOGETHER]
    if peering := fleet.peering:  # Being heard takes a round trip, within the timeout.
        age = min(LATENCY, peering.timeout / 2) - peering.clock_error
        assumptions.append(f"each other robot's newest beacon is always less than {age:.3g} s old")
    itineraries = found.timetable.itineraries.values() if found.timetable else ()
    if robot.uncertainty.watchdog and not all(each.setting.coasting for each in itineraries):
        assumptions.append(_ALIVE)
    t_min = None if arrival is None else max(arrival - found.time, 0.0)
    proof = Proof(
        method=_METHOD,
        sigma_min=None if t_min is None else 1.0,
        t_min=t_min,
        assumptions=tuple(assumptions),
        obstacle=conflict_of(found),
        unknown=t_min is None,
    )
    ignores = [*[SENSED] * any(each.sources for each in fleet.robots), *ignores]
    if fleet.zones:
        ignores.append(_ZONES)
    certificate = certificate_of(
        fleet, robot, task, state, proof, ignores, t_min or 0.0, hold=fleet.period
    )
    return (
        certificate
        if t_min is None or certificate.feasible
        else certificate.noting(conflict_of(found))
    )


def conflict_of(found: Schedule) -> str:
    """Return the robots that a schedule fails, and why; empty for none."""
    parts = [f"{name}: {why}" for name, why in list(found.troubles.items())[:_LISTED]]
    parts += [f"{len(found.troubles) - _LISTED} more"] * (len(found.troubles) > _LISTED)
    return f"no plan for the whole fleet was found ({'; '.join(parts)})" * bool(parts)
