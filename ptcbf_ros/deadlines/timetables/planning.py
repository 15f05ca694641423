"""Makes a fleet's timetable, or revises one. The certifier and the filters both call this."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ptcbf_ros.deadlines.plan import NoBackupError
from ptcbf_ros.deadlines.timetables.discs import Discs
from ptcbf_ros.deadlines.timetables.gait import Gait, Setting, Style
from ptcbf_ros.deadlines.timetables.members import LATENCY, Member, Site, gait_of
from ptcbf_ros.deadlines.timetables.roadmap import MOST_NODES, block_of, extent
from ptcbf_ros.deadlines.timetables.scheduler import Request, Scheduler
from ptcbf_ros.deadlines.timetables.timetable import Itinerary, Timetable, conflicts, postponed
from ptcbf_ros.models.mobile_base import MobileBase, base_errors
from ptcbf_ros.safety.sweep import PAD

# A pitch is so many separations, errors and metres, and of the way that a dead filter may coast.
_PITCH = 1.7, 6.0, 0.15, 0.3
_FINER = 0.65  # Of a pitch, for the last try.
_NARROW = 0.12  # Of a pitch. A narrow gait keeps this near to its edges, if any does.
_NAMED = 4  # The most robots that a reason lists.


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """The outcome of planning. Times are on the filters' clock."""

    time: float
    """That of the states which it was made for."""
    timetable: Timetable | None = None
    dissolves: bool = False
    """Whether the old timetable has ended, since no robot has a goal."""
    arrivals: Mapping[str, float] = field(default_factory=dict)
    """The earliest, for each robot with a new route. Its itinerary may put that off."""
    troubles: Mapping[str, str] = field(default_factory=dict)
    """For each robot that is not in its goal in time, why not."""


class _NoPlanError(Exception):
    def __init__(self, troubles: dict[str, str]) -> None:
        super().__init__()
        self.troubles = troubles


def exclusion(member: Member, site: Site) -> str:
    """Return why a robot cannot be in a timetable, if that is plain."""
    robot = member.robot
    if member.excluded:
        return member.excluded
    if robot.keep_curvature or not robot.steer:
        return "it may not be steered"
    if member.peered and member.period >= LATENCY:
        return "it ticks too slowly for its neighbours to rely on its beacons"
    if robot.minds_people:
        return "it slows for people"
    return "it has sensors, and there is no map" * bool(robot.sources and not site.grid)


def schedule(request: Request) -> Schedule:
    """Rather than give up a deadline that is promised, it parks the robots that have no promise."""
    members, site = request.members, request.site
    if excluded := {m.name: why for m in members if (why := exclusion(m, site))}:
        return Schedule(time=request.now, troubles=excluded)
    found = _found(request)
    broken = [i for i, m in enumerate(members) if m.promised and m.name in found.troubles]
    others = [i for i, m in enumerate(members) if not m.promised and m.name in found.arrivals]
    if not (broken and others):
        return found
    parked = [replace(m, goal=None) if i in others else m for i, m in enumerate(members)]
    again = _found(replace(request, members=parked))
    lost = sum(m.promised and m.name in again.troubles for m in members)
    if not again.timetable or lost >= len(broken):
        return found
    troubles = {members[i].name: _no_route(members, broken) for i in others}
    return replace(again, troubles={**again.troubles, **troubles})


def _found(request: Request) -> Schedule:
    best = _searched(request, careful=True)
    if best.troubles and any(member.robot.uncertainty.watchdog for member in request.members):
        return min(best, _searched(request, careful=False), key=_rank)
    return best


def _searched(request: Request, *, careful: bool) -> Schedule:
    """If it is `careful`, the robots leave each other room to coast after their filters die."""
    results, tried = [], list[list[Style]]()
    for settings in _settings(request.members, request.site, careful=careful):
        try:
            gaits = list(map(_gait, request.members, settings))
            if (styles := [gait.style for gait in gaits]) in tried:
                continue
            tried.append(styles)
            found, routed = _planned(request, gaits)
        except _NoPlanError as error:
            found, routed = Schedule(time=request.now, troubles=error.troubles), False
        if routed:
            return found
        results.append(found)
    return min(results, key=_rank)


def _rank(found: Schedule) -> tuple[bool, int]:
    return not found.timetable, len(found.troubles) * bool(found.timetable)


def _gait(member: Member, setting: Setting) -> Gait:
    try:
        return gait_of(member.robot, setting)
    except NoBackupError as error:
        raise _NoPlanError({member.name: str(error)}) from None


def _settings(members: Sequence[Member], site: Site, *, careful: bool) -> Iterator[list[Setting]]:
    """Yield each robot's setting: for brisk gaits, then for narrow ones, and on a finer lattice."""
    robots, apart = [member.robot for member in members], 2 * max(m.body for m in members)
    bases = (robot for robot in robots if isinstance(robot.model, MobileBase))
    error = max((base_errors(r.limits, r.uncertainty).position for r in bases), default=0.0)
    coast = careful * max(r.model.cruise(r.limits) * r.uncertainty.watchdog for r in robots)
    places = [complex(*m.state[:2]) for m in members]
    size = extent(site, np.array(places + [complex(*m.goal.center) for m in members if m.goal]))[2]
    least = max(math.sqrt(size.real * size.imag / MOST_NODES), 10 * abs(size) / MOST_NODES)
    usual, block = float(np.dot(_PITCH, [apart, error, 1, coast])), 0.0
    if site.grid and (block := block_of(site.grid)) >= max(1.1 * apart, least):
        usual = block / max(int(1.25 * block / usual), 1)  # The lattice fits the map's squares.
    for share, narrow in ((1, False), (1, True), (_FINER, True)):
        pitch, settings = max(share * usual, least), []
        for member, robot in zip(members, robots, strict=True):
            room, lane = pitch / 3 if site.grid else math.inf, math.inf
            if narrow or block >= pitch:
                room = _NARROW * pitch if narrow else pitch / 2 - member.berth - 2 * PAD
                lane = pitch - apart - 2 * PAD
            rest = min(member.goal.radius - 4 * PAD if member.goal else pitch, pitch)
            coasting = careful * robot.uncertainty.watchdog
            settings.append(Setting(member.period, pitch, room, lane, rest, coasting))
        yield settings


def _planned(request: Request, gaits: list[Gait]) -> tuple[Schedule, bool]:
    """Return a schedule, and whether each robot with a goal has a route."""
    members, kept, origin = request.members, request.kept, request.now
    scheduler = Scheduler(request, gaits)
    needy = [i for i in range(len(members)) if i not in kept]
    if needy and (pairs := conflicts({members[i].name: scheduler.start_of(i) for i in needy})):
        raise _NoPlanError({a: f"it starts too close to {b}" for a, b in pairs})
    lengths = scheduler.lengths(needy)
    scheduler.stuck = {i: [] for i, length in lengths.items() if math.isinf(length)}
    if scheduler.stuck and request.whole:
        raise _NoPlanError({members[i].name: _no_route(members, []) for i in scheduler.stuck})
    needy.sort(key=lambda i: -lengths.get(i, math.inf))

    # No new deadline is looked at first, so that the arrivals do not depend on any that they meet.
    dues = {i: member.due for i, member in enumerate(members) if member.promised}
    dues = {i: due for i, due in dues.items() if i in kept or scheduler.in_time_alone(i, due)}
    _route(scheduler, needy, dues, members)
    if again := [i for i in scheduler.stuck if dues.pop(i, None) is not None]:
        for i in again:
            del scheduler.stuck[i]
        _route(scheduler, again, dues, members)
    late = [i for i, each in scheduler.fresh.items() if _is_late(each, members[i])]
    if hopeful := [i for i in late if scheduler.in_time_alone(i, members[i].due)]:
        dues = {i: m.due for i, m in enumerate(members) if i in hopeful or i not in late}
        scheduler.hasten(sorted(hopeful, key=lambda i: members[i].due), dues)

    troubles = {members[i].name: _no_route(members, each) for i, each in scheduler.stuck.items()}
    for i, each in scheduler.fresh.items():
        if _is_late(each, members[i]):
            blockers = scheduler.in_the_way(i)
            others = f", for {_listed(members, blockers)}" if blockers else ""
            troubles[members[i].name] = (
                f"the fleet's plan takes it {each.arrival - origin:.2f} s{others}"
            )
    return _assembled(request, scheduler.fresh, scheduler.kept, troubles), not scheduler.stuck


def _is_late(itinerary: Itinerary, member: Member) -> bool:
    return itinerary.goal is not None and itinerary.arrival > member.due


def _route(
    scheduler: Scheduler, robots: list[int], dues: Mapping[int, float], members: Sequence[Member]
) -> None:
    if not scheduler.route(robots, dues):
        raise _NoPlanError(
            {members[i].name: _no_route(members, each) for i, each in scheduler.stuck.items()}
        )


def _assembled(
    request: Request,
    fresh: Mapping[int, Itinerary],
    kept: Mapping[int, Discs],
    troubles: dict[str, str],
) -> Schedule:
    members, old, revision = request.members, request.old, request.revision
    new = {members[i].name: replace(each, revision=revision) for i, each in fresh.items()}
    others = {members[i].name: discs for i, discs in kept.items()}
    arrivals = {name: each.arrival for name, each in new.items() if each.goal}
    new = postponed(new, {member.name: member.due for member in members}, others)
    for pair in conflicts({name: each.discs for name, each in new.items()} | others):
        if not others.keys() >= set(pair):  # Those that go on were checked before.
            raise _NoPlanError({pair[0]: f"its route meets that of {pair[1]}"})
    everyone = new | {name: old.itineraries[name] for name in others if old}
    timetable = Timetable({member.name: everyone[member.name] for member in members}, revision)
    return Schedule(time=request.now, timetable=timetable, arrivals=arrivals, troubles=troubles)


def _no_route(members: Sequence[Member], blockers: list[int]) -> str:
    if blockers:
        return f"it finds no way past {_listed(members, blockers)}"
    return "no way to its goal has room for its timed route"


def _listed(members: Sequence[Member], robots: list[int]) -> str:
    names = [members[i].name for i in robots[:_NAMED]]
    return ", ".join(names) + (f" and {len(robots) - _NAMED} more" if len(robots) > _NAMED else "")
