"""What a filter that has one robot of a fleet tells its neighbours."""

import numpy as np

from ptcbf_ros.fields import Array
from ptcbf_ros.filter.tick import SafetyFilter
from ptcbf_ros.safety.peers import Peers
from ptcbf_ros.world.beacon import Beacon


def beacon_of(own: SafetyFilter, now: float, state: Array, command: Array) -> Beacon | None:
    """Return what to tell the neighbours after a tick, if there is anything."""
    peers, keeper = own.constraints.get(Peers.name), own.timekeeper
    if not isinstance(peers, Peers) or own.neighbours is None or not np.isfinite(state).all():
        return None
    if keeper.agreement:
        keeper.agreement.announce(keeper.follower(0), now)
    crowd = own.steering.crowd
    beacon = peers.beacon(now, state, command)._replace(
        intent=complex(crowd.intents[0]),
        trip=float(crowd.trips[0]),
        pressing=bool(crowd.pressing[0]),
        yielding=bool(crowd.yielding[0]),
        progress=keeper.progress(0),
    )
    return own.neighbours.sign(beacon)


def extent_of(own: SafetyFilter) -> Beacon | None:
    """Return a beacon that shows only what the neighbours rely on: its size and its speed."""
    robot, peers = own.fleet.robots[0], own.constraints.get(Peers.name)
    state = np.zeros(len(robot.model.states))
    return (
        peers.beacon(0.0, state, robot.limits.upper, worst=True)
        if isinstance(peers, Peers)
        else None
    )


def greeting_of(own: SafetyFilter, now: float, state: Array) -> Beacon | None:
    """Return the beacon of a simulated robot that has been standing among the others."""
    beacon = beacon_of(own, now, state, own.fleet.robots[0].model.zero_command())
    return beacon and beacon._replace(heard=dict.fromkeys(beacon.heard, now))
