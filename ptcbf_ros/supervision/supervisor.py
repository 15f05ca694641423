"""Feeds the filter from inputs that come at any time: timeouts, faults, stops and clock jumps."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from ptcbf_ros.background.base import INSTANT
from ptcbf_ros.barriers.footprint import Points
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.filter.beacons import beacon_of, extent_of
from ptcbf_ros.filter.tick import SafetyFilter
from ptcbf_ros.models.mobile_base import MobileBase
from ptcbf_ros.models.uncertainty import PoseError
from ptcbf_ros.report import KEEPING_CLEAR, Report, Status
from ptcbf_ros.robot import Fleet, Robot
from ptcbf_ros.sensors.base import Seen
from ptcbf_ros.supervision.downstream import Downstream
from ptcbf_ros.supervision.goals import Goals
from ptcbf_ros.supervision.request import Home, Measurement, NotReadyError, Origin
from ptcbf_ros.supervision.speed_limit import SpeedLimit
from ptcbf_ros.world.beacon import Beacon
from ptcbf_ros.world.latest import Latest
from ptcbf_ros.world.localisation import Localisation
from ptcbf_ros.world.outlook import Outlook
from ptcbf_ros.world.perception import Perception
from ptcbf_ros.world.poses import composed
from ptcbf_ros.world.reckoning import Reckoning
from ptcbf_ros.world.sighting import Sighting
from ptcbf_ros.world.track import Delayed, Track

_LATE = 1.05  # In periods.
_AT_REST = 1e-6  # Of the limit. A stop command that is replaced early only tends to zero.
_CLOCK_STEP = 0.1  # s. A smaller step back is a time service at work, and is waited out.
_CERTIFYING = "the scenario's goals are being certified"
_EMERGENCY = "the emergency stop is engaged"


class Supervisor:
    """Keeps the latest inputs of each robot, and decides which of them the filter may use."""

    def __init__(
        self, fleet: Fleet, *, state_timeout: float, command_timeout: float, lockstep: bool = False
    ) -> None:
        """In `lockstep`, a command that has been sent is held for a whole period regardless."""
        self.fleet, self._lockstep, self._separated = fleet, lockstep, fleet.separated
        self.filter = SafetyFilter(fleet)
        fleet.map.prepare(INSTANT)
        self.goals = Goals(self.filter, self)
        self.states = [Latest[Array]("state", state_timeout) for _ in fleet.robots]
        self.commands = [Latest[Array]("command", command_timeout) for _ in fleet.robots]
        self.tracks = [Track.of(robot) for robot in fleet.robots]
        """In the frame of the odometry, as the perceptions are."""
        self.perceptions = {i: Perception(r) for i, r in enumerate(fleet.robots) if r.sources}
        self.localisations = [Localisation() for _ in fleet.robots]
        self.hold = ""
        """While it is not empty, every robot brakes, for this reason. Deadlines run on."""
        self.restraint = ""
        """While it is not empty, no deadline drives a robot, for this reason."""
        self.downstream: Downstream | None = None
        """For a single robot, if another node has the last word."""
        self.speed_limit = SpeedLimit(self.goals)
        self._emergency = self._stopping = False
        self.overrun = ""
        """Empty, or how the last tick came later than the guarantees assume."""
        self.on_clock_jump: Callable[[], None] = lambda: None
        self._now, self._ticked = -math.inf, math.inf
        self.is_moving = False
        """Whether the commands that are being held could take a robot anywhere."""

    def receive_state(
        self, robot: int, state: Array | InputError, stamp: float, now: float
    ) -> None:
        """Take a state, or the reason why a message held none."""
        now = self._notice(now)
        latest, track = self.states[robot], self.tracks[robot]
        latest.put(state, stamp, now)
        if latest.value is None or latest.fault(now):
            return
        stamp, perception = min(stamp, now), self.perceptions.get(robot)
        entry = self.fleet.robots[robot]
        if isinstance(entry.model, MobileBase) and track.leaps(stamp, latest.value, entry.limits):
            track.measured.clear()
            track.leapt = stamp
            self.localisations[robot].forget()
            if perception:
                perception.forget("the odometry has jumped since", now)
        track.measure(stamp, latest.value)
        if perception:
            perception.settle(track)

    def localise(self, robot: int, frame: Array) -> None:
        """Take where a base's odometry is on the map. A large correction counts as a jump."""
        track, localisation = self.tracks[robot], self.localisations[robot]
        if track.measured:
            stamp, state = track.measured[-1]
            if track.is_leap(localisation.placed(state), composed(frame, state)):
                track.leapt = stamp
        localisation.move(frame)

    def last_state(self, robot: int) -> tuple[float, Array]:
        """Return a robot's latest measurement and its stamp, in the map's frame."""
        stamp, state = self.tracks[robot].measured[-1]
        return stamp, self.localisations[robot].placed(state)

    def measurement(self, robot: int, now: float) -> Measurement | None:
        track = self.tracks[robot]
        if not track.measured:
            return None
        stamp, state = self.last_state(robot)
        fault = self.states[robot].fault(now)
        return Measurement(stamp, state, partial(self.state_at, robot), track.leapt, fault)

    def state_at(self, robot: int, time: float) -> Array:
        """Return a robot's state at a recent time, in the map's frame."""
        return self.localisations[robot].placed(self.tracks[robot].at(time))

    def receive_command(
        self, robot: int, command: Array | InputError, stamp: float, now: float
    ) -> None:
        """Take a nominal command, or the reason why a message held none."""
        self.commands[robot].put(command, stamp, self._notice(now))

    def receive_points(
        self, robot: int, source: str, seen: Seen | InputError, stamp: float, now: float
    ) -> None:
        """Take what a source has seen, or the reason why its message cannot be used."""
        self.perceptions[robot].put(source, seen, stamp, self._notice(now), self.tracks[robot])

    def receive_path(self, robot: int, path: Points) -> None:
        """Take the planner's own path, in the map's frame."""
        self.filter.paths[robot] = path

    def set_emergency(self, engaged: bool) -> None:
        """An emergency stop skips the acceleration limits, and ends the goals."""
        self._emergency = engaged
        if engaged:
            self._stopping = True
            self.goals.abandon(range(len(self.tracks)), "of an emergency stop")

    def forget(self, robot: int, cause: str, now: float) -> None:
        """Drop all that is known about where a robot is, and end its goal."""
        self.states[robot].put(InputError(cause), now, now)
        self.tracks[robot] = Track.of(self.fleet.robots[robot])
        self.localisations[robot].forget()
        if robot in self.perceptions:
            self.perceptions[robot].forget(cause, now)
        self.filter.paths.pop(robot, None)
        self.goals.abandon([robot], cause)

    def clear_memory(self) -> int:
        """Forget what the sensors saw earlier, and return how many points that was."""
        return sum(perception.clear() for perception in self.perceptions.values())

    def set_timeouts(self, *, state_timeout: float, command_timeout: float) -> None:
        for state, command in zip(self.states, self.commands, strict=True):
            state.timeout, command.timeout = state_timeout, command_timeout

    def check(self, successor: SafetyFilter) -> None:
        """Refuse a filter with new settings for the same robots, if it cannot take over."""
        if extent_of(successor) != extent_of(self.filter):
            raise InputError(
                "in a fleet the limits, the size and the errors cannot change while the filter"
                " runs, because a neighbour that does not hear of it relies on the old ones"
            )

    def switch(self, successor: SafetyFilter) -> None:
        """Go on with a filter that has passed `check`. The goals keep their deadlines."""
        self._hand_over(successor)
        successor.timekeeper.succeed(self.filter.timekeeper)
        successor.paths.update(self.filter.paths)
        self.fleet = successor.fleet
        self.filter = successor
        self.goals.take_over(successor)
        for i, robot in enumerate(self.fleet.robots):
            if robot.sources:
                self.perceptions.setdefault(i, Perception(robot)).adopt(robot)
            else:
                self.perceptions.pop(i, None)

    def fault(self, robot: int, now: float) -> str:
        """Return why the robot has to stop, on its own account; empty if it need not."""
        if self._stopping or self.hold:
            return _EMERGENCY if self._stopping else self.hold
        sensors = self.perceptions[robot].fault(now) if robot in self.perceptions else ""
        peers = self.filter.neighbours.review(now) if self.filter.neighbours else ""
        inputs = (
            self.fleet.map.fault or self.states[robot].fault(now) or self.commands[robot].fault(now)
        )
        return inputs or sensors or peers

    def beacon(self, now: float) -> Beacon | None:
        """Return what to tell the neighbours after a tick. Without a good state it is nothing."""
        track, ramp = self.tracks[0], self.filter.limits.ramps.get(0)
        if self.states[0].fault(now) or not track.sent or (state := track.present(now)) is None:
            return None
        state = self.localisations[0].placed(state)
        return beacon_of(self.filter, now, state, ramp.velocity if ramp else track.sent[-1][1])

    def sightings(self, robot: int) -> list[Sighting]:
        """Return what a robot's sensors see or remember, in the map's frame."""
        seen = self.perceptions[robot].sightings() if robot in self.perceptions else []
        return [each.placed(self.localisations[robot].frame, PoseError()) for each in seen]

    def senses(self, robot: int) -> tuple[Perception, Localisation] | None:
        perception = self.perceptions.get(robot)
        return (perception, self.localisations[robot]) if perception else None

    def idles(self, robot: int, report: Report) -> bool:
        """Return whether a report is only of a hold, or of a planner that has nothing to do."""
        held = bool(self.hold) and report.reason.startswith(self.hold)
        return held or report.reason.startswith(self.commands[robot].silences())

    def rests(self, robot: int, report: Report) -> bool:
        """Return whether a robot has no goal, and only stands because its planner is silent."""
        return not report.has_goal and report.reason in self.commands[robot].silences()

    def tick(self, now: float) -> list[Report]:
        """Return the commands to send now."""
        now = self._notice(now)
        everyone, ramps = range(len(self.tracks)), self.filter.limits.ramps
        if self._stopping and not self._emergency:  # It lasts until the robots can have stopped.
            self._stopping = any(ramp.velocity.any() for ramp in ramps.values())
        faults = {i: reason for i in everyone if (reason := self.fault(i, now))}
        for i in self._separated:
            if reason := self.states[i].fault(now):
                for j in self._separated:
                    faults.setdefault(j, f"{self.fleet.robots[i].name} may be anywhere: {reason}")
                break
        after = self.downstream
        why = self.restraint or (after.restraint(now) if after else "")
        states, outlooks, delayed = self._estimates(self.fleet, now)
        if self.goals.is_busy:
            self.goals.before_tick(now, faults)
            faults = dict.fromkeys(self.goals.held(), _CERTIFYING) | faults
        self.speed_limit.apply(self.filter)
        nominals = [latest.value for latest in self.commands]
        restraints = dict.fromkeys(everyone, why) if why else {}
        overrun = self._overrun(now - self._ticked)
        reports = self.filter.step(now, states, nominals, faults, outlooks, delayed, restraints)
        self._ticked = now
        self.is_moving = any(map(_may_move, self.fleet.robots, reports))
        self.overrun = overrun
        acting = [report.command for report in reports]
        if after and after.stops(now):  # It brakes, and has to be ramped up again from there.
            acting[0] = ramps[0].stop if ramps else np.zeros_like(acting[0])
            for ramp in ramps.values():
                ramp.velocity = acting[0]
        for track, command in zip(self.tracks, acting, strict=True):
            track.send(now, command)
        for i in ramps if self._stopping else ():
            # The ramp runs on unseen, as the best guess at how the robot slows.
            reports[i] = reports[i]._replace(command=np.zeros_like(reports[i].command))
        self.goals.review(now, reports)
        for i in everyone if overrun else self.goals.endings:
            remarks = [reports[i].reason, self.goals.endings.get(i), self.overrun]
            reports[i] = reports[i]._replace(reason="; ".join(filter(None, remarks)))
        if after:
            after.send(reports[0].command, now)
        return reports

    def _overrun(self, held: float) -> str:
        """Return how the last commands were held for longer than the proofs allow, if they were."""
        jitter = 0.0 if self.filter.timekeeper.commands else self.fleet.jitter
        if not self.is_moving or held <= _LATE * self.fleet.period + jitter:
            return ""
        allowed = "1 / rate + jitter" if jitter else "1 / rate"
        return f"a command was held for {held:.3f} s, longer than {allowed}"

    def _estimates(
        self, fleet: Fleet, now: float
    ) -> tuple[list[Array | None], dict[int, Outlook], dict[int, Delayed]]:
        """Return the states on which commands of now act, and what else a step needs of them."""
        states: list[Array | None] = []
        outlooks, delayed = {}, {}
        obeys = self.downstream is None or self.downstream.has_obeyed(now)
        for i, (track, localisation) in enumerate(
            zip(self.tracks, self.localisations, strict=True)
        ):
            state = track.present(now)
            states.append(None if state is None else localisation.placed(state))
            if state is None or not track.measured:
                continue
            if track.lag:
                delayed[i] = localisation.delayed(track.delayed(now))
            if i in self.perceptions and not self.states[i].fault(now):
                robot, perception = fleet.robots[i], self.perceptions[i]
                reckoning = Reckoning(robot, track, obeys=obeys)
                outlooks[i] = Outlook(
                    robot, perception, localisation, reckoning, fleet.map.grid, now, state
                )
        return states, outlooks, delayed

    def can_stop(self, trial: SafetyFilter, now: float) -> bool:
        """Return whether the robots could keep their last commands under other settings.

        If so, the stop that follows has passed every check of the `trial` filter, which is used up.
        """
        if not self.is_moving:
            return True
        last = [track.sent[-1][1] for track in self.tracks]
        self._hand_over(trial)
        states, outlooks, delayed = self._estimates(trial.fleet, now)
        reports = trial.step(now, states, last, {}, outlooks, delayed)
        return not any(
            each.status > Status.CORRECTED or KEEPING_CLEAR in each.reason for each in reports
        )

    def _hand_over(self, successor: SafetyFilter) -> None:
        """Let another filter ramp on from the last commands."""
        for i, ramp in successor.limits.ramps.items():
            if sent := self.tracks[i].sent:
                ramp.time, ramp.velocity = self._ticked, sent[-1][1]

    def halt(self, now: float, reason: str) -> list[Report]:
        """Return stop commands that can be the last, without calling the filter, which may fail."""
        reports, self._ticked = [], math.inf
        for i, (robot, track) in enumerate(zip(self.fleet.robots, self.tracks, strict=True)):
            state = track.present(now)
            if state is not None and not np.isfinite(state).all():
                state = None
            command = robot.stop(state, self.fleet.longest_tick)
            reports.append(Report(command=command, status=Status.STOPPED, reason=reason))
            track.send(now, command)
            if i in self.filter.limits.ramps:
                self.filter.limits.ramps[i].velocity = command
        return reports

    def origin(self, robot: int, now: float, *, ticking: bool) -> Origin:
        """Return where a new goal would start: on this tick, or on the next."""
        now, track = self._notice(now), self.tracks[robot]
        if self._emergency:
            raise NotReadyError(_EMERGENCY)
        if self.fleet.map.fault:
            raise NotReadyError(f"a goal needs the map: {self.fleet.map.fault}")
        if (fault := self.states[robot].fault(now)) or (state := track.present(now)) is None:
            raise NotReadyError(f"a goal needs the robot's state: {fault}")
        period = self.fleet.period
        grace = 0.0
        if track.sent and not ticking:
            after = self.fleet.robots[robot].model.advance(state, track.sent[-1][1], period)
            if self._lockstep:
                state = after
                now += period
            elif np.abs(after - state).max() > 1e-9:
                grace = self.fleet.longest_tick
        state = self.localisations[robot].placed(state)
        return Origin(Home(self.filter, robot).with_velocity(state), now, grace)

    def _notice(self, now: float) -> float:
        """Return the time to go by. If the clock has jumped back, forget all that it timed."""
        if self._now - _CLOCK_STEP < now < self._now:
            return self._now
        if now < self._now:
            jump = f"the clock jumped back from {self._now:.3f} s to {now:.3f} s"
            for i, command in enumerate(self.commands):
                command.put(InputError(jump), now, now)
                self.forget(i, jump, now)
            self.on_clock_jump()
        self._now = now
        return now


def _may_move(robot: Robot, report: Report) -> bool:
    """Any other model may coast on a zero, unless that is its stop command."""
    if isinstance(robot.model, MobileBase):
        return any(report.command.tolist())
    if report.status != Status.STOPPED:
        return True
    return math.hypot(*report.command.tolist()) > _AT_REST * robot.limits.outer_radius
