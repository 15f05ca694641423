"""Conversions between the messages of a fleet's timetable and the core's objects."""

import json
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from rclpy.qos import DurabilityPolicy, QoSProfile

from ptcbf_ros import fields, msg
from ptcbf_ros.barriers.disc import Disc
from ptcbf_ros.deadlines.timetables.discs import Discs
from ptcbf_ros.deadlines.timetables.dispatch import Answer, Standing
from ptcbf_ros.deadlines.timetables.gait import Setting
from ptcbf_ros.deadlines.timetables.members import Member
from ptcbf_ros.deadlines.timetables.motion import Stop
from ptcbf_ros.deadlines.timetables.planning import Schedule
from ptcbf_ros.deadlines.timetables.timetable import Itinerary, Timetable
from ptcbf_ros.fields import InputError
from ptcbf_ros.nodes.wire import to_stamp
from ptcbf_ros.robot import LEAST_SHARE, LONGEST_WATCHDOG, Peering, parse_rate, parse_robot
from ptcbf_ros.scenario.document import parse_document
from ptcbf_ros.sensors.motion import seconds
from ptcbf_ros.world.beacon import Progress, Reservation

TIMETABLE_TOPIC, STANDING_TOPIC = "/fleet/timetable", "/fleet/standings"
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)

_MODELS = ("unicycle", "holonomic", "double_integrator")  # Nothing that is heard may load a file.
_LONGEST_ENTRY = 2000


def frame_flaw(message: Any, frame: str) -> str:
    """Return what is wrong with a message that is not in the fleet's frame; empty if it is."""
    own = message.header.frame_id.lstrip("/")
    return f"its frame is '{own}', but fleet.frame is '{frame}'" * (own != frame)


def write_progress(progress: Progress) -> Any:
    reservations = [
        msg.Reservation(
            points=np.array(each[:3], dtype=complex).view(float),
            radius=each.radius,
            until=each.until,
        )
        for each in progress.reservations
    ]
    return msg.Progress(
        revision=progress.revision,
        follows=progress.follows,
        boards=progress.boards,
        reservations=reservations,
    )


def read_progress(message: Any) -> Progress:
    reservations = []
    for each in message.reservations:
        start, stop, end = np.array(each.points).view(complex).tolist()
        reservations.append(Reservation(start, stop, end, each.radius, each.until))
    return Progress(message.revision, message.follows, message.boards, tuple(reservations))


def write_standing(standing: Standing, now: float, frame: str) -> Any:
    member = standing.member
    message = msg.Standing(
        robot=json.dumps(_entry(member)),
        watchdog=member.robot.uncertainty.watchdog,
        state=member.state.tolist(),
        command=member.command.tolist(),
        goal=_write_goal(member.goal),
        progress=write_progress(standing.progress),
        **{
            key: getattr(member, key)
            for key in ("name", "body", "period", "quiet", "due", "promised", "excluded")
        },
        ticket=standing.ticket,
        wants=standing.wants,
    )
    message.header.stamp, message.header.frame_id = to_stamp(now), frame
    return message


def read_standing(message: Any) -> Standing:
    """It raises InputError."""
    period = 1 / parse_rate(1 / fields.positive(message.period, "period"))
    entry = parse_document(message.robot[:_LONGEST_ENTRY])
    fields.choice(isinstance(entry, dict) and entry.get("model"), "robot.model", _MODELS)
    robot = parse_robot({**entry, "name": message.name}, "robot", 1 / period, Path())
    watchdog = fields.number(message.watchdog, "watchdog", 0, LONGEST_WATCHDOG)
    member = Member(
        robot=Peering(watchdog=watchdog).fit(robot),
        body=fields.number(message.body, "body", 0, fields.LARGEST),
        period=message.period,
        state=robot.model.parse_state(message.state, "state"),
        command=fields.vector(message.command, "command", robot.model.inputs),
        goal=_read_goal(message.goal),
        peered=True,
        **{key: getattr(message, key) for key in ("quiet", "due", "promised", "excluded")},
    )
    progress = read_progress(message.progress)
    if flaw := progress.flaw() or "due is NaN" * math.isnan(member.due):
        raise InputError(flaw)
    return Standing(member, progress, message.ticket, message.wants)


def write_answer(answer: Answer, timetable: Timetable | None, frame: str) -> Any:
    """`timetable` is the one that holds, which a failed request has not changed."""
    found, names = answer.schedule, list(answer.tickets)
    message = msg.Timetable(
        revision=timetable.revision if timetable else 0,
        itineraries=[_write_itinerary(*each) for each in timetable.itineraries.items()]
        if timetable
        else [],
        names=names,
        tickets=[answer.tickets[name] for name in names],
        arrivals=[found.arrivals.get(name, math.nan) for name in names],
        troubles=[found.troubles.get(name, "") for name in names],
    )
    message.header.stamp, message.header.frame_id = to_stamp(found.time), frame
    return message


def read_answer(message: Any) -> Answer:
    """It raises InputError."""
    columns = message.names, message.tickets, message.arrivals, message.troubles
    if len(set(map(len, columns))) > 1:
        raise InputError("names, tickets, arrivals and troubles differ in length")
    rows = list(zip(*columns, strict=True))
    found = Schedule(
        time=seconds(message.header.stamp),
        arrivals={name: arrival for name, _, arrival, _ in rows if not math.isnan(arrival)},
        troubles={name: why for name, *_, why in rows if why},
        dissolves=not message.itineraries,
    )
    if itineraries := {each.name: _read_itinerary(each) for each in message.itineraries}:
        found = replace(found, timetable=Timetable(itineraries, message.revision))
    return Answer(found, {name: ticket for name, ticket, *_ in rows})


def _write_itinerary(name: str, itinerary: Itinerary) -> Any:
    (centers, *rest), stops = itinerary.discs, itinerary.stops
    return msg.Itinerary(
        name=name,
        stops=[x for place, *times in stops for x in (place.real, place.imag, *times)],
        goal=_write_goal(itinerary.goal),
        setting=list(map(float, itinerary.setting)),
        discs=np.column_stack([centers.real, centers.imag, *rest]).ravel().tolist(),
        **{key: getattr(itinerary, key) for key in ("revision", "entry", "arrival", "choice")},
    )


def _read_itinerary(message: Any) -> Itinerary:
    stops, discs, setting = (
        np.array(message.stops),
        np.array(message.discs),
        Setting(*message.setting.tolist()),
    )
    if len(stops) % 4 or len(discs) % 5 or not len(stops) * len(discs):
        raise InputError(f"{message.name}: expected 4 numbers for each stop, and 5 for each disc")
    stops, discs = stops.reshape(-1, 4), discs.reshape(-1, 5)
    finite = (stops[:, :3], discs[:, :4], [setting.period, setting.pitch, message.entry])
    ordered = np.all(stops[1:, 2] > stops[:-1, 3]) and np.all(discs[:, 4] >= discs[:, 3])
    if not (all(np.isfinite(each).all() for each in finite) and ordered and min(setting[:2]) > 0):
        raise InputError(f"{message.name}: expected finite places, and times in their order")
    return Itinerary(
        stops=tuple(Stop(complex(x, y), *times) for x, y, *times in stops.tolist()),
        setting=setting,
        discs=Discs(discs[:, 0] + 1j * discs[:, 1], *discs[:, 2:].T),
        goal=_read_goal(message.goal),
        **{key: getattr(message, key) for key in ("revision", "entry", "arrival", "choice")},
    )


def _write_goal(goal: Disc | None) -> Any:
    return msg.Goal(center=list(goal.center), radius=goal.radius) if goal else msg.Goal()


def _read_goal(message: Any) -> Disc | None:
    value = {"center": list(message.center), "radius": message.radius}
    return Disc.parse(value, "goal") if message.center else None


def _entry(member: Member) -> dict[str, Any]:
    """Return all that a timetable depends on, as a scenario would give it."""
    robot = member.robot
    limits, bounds = robot.limits, robot.uncertainty
    box = {"min": limits.lower.tolist(), "max": limits.upper.tolist()}
    entry: dict[str, Any] = {
        "model": robot.model.name,
        "limits": {"norm": limits.outer_radius} if limits.curved else box,
    }
    entry |= {
        "disturbance": bounds.disturbance,
        "state_error": bounds.state_error,
        "delay": bounds.delay,
    }
    if robot.model.messages == "twist":
        # The entry has no sensors, so its margin stands for the room that those need.
        margin = (
            (member.berth - robot.footprint.reach) / LEAST_SHARE if robot.sources else robot.margin
        )
        entry |= {"radius": robot.footprint.reach, "margin": margin}
    if ramp := robot.ramp:
        entry |= {
            "acceleration_limits": ramp.acceleration,
            "deceleration_limits": ramp.deceleration,
        }
    return entry
