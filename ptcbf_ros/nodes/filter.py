"""The filter node, for one robot, in a fleet or not, or for a scenario's fleet."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from std_srvs.srv import Trigger

from ptcbf_ros import fields, vectors
from ptcbf_ros.deadlines.follower.planar import has_search
from ptcbf_ros.deadlines.timetables.dispatch import Answer
from ptcbf_ros.deadlines.timetables.gait import Gait
from ptcbf_ros.deadlines.tubes.base import Tube
from ptcbf_ros.fields import InputError
from ptcbf_ros.filter.beacons import greeting_of
from ptcbf_ros.intake.handler import Intake, blindness
from ptcbf_ros.intake.live import Change
from ptcbf_ros.nodes.beacons import Beacons, LockstepBeacons
from ptcbf_ros.nodes.diagnostics import Diagnostics
from ptcbf_ros.nodes.goal_ports import GoalAction, GoalPose, GoalServices, pose_request
from ptcbf_ros.nodes.goals import GoalDesk
from ptcbf_ros.nodes.inputs import FreeInputs, Inputs, LockstepInputs
from ptcbf_ros.nodes.lifecycle import LifecycleNode
from ptcbf_ros.nodes.maps import Maps
from ptcbf_ros.nodes.markers import Markers
from ptcbf_ros.nodes.nav2 import Nav2Watch, NavigateAction
from ptcbf_ros.nodes.outputs import Outputs
from ptcbf_ros.nodes.parameters import declare
from ptcbf_ros.nodes.paths import PlannerPath
from ptcbf_ros.nodes.runtime import raise_priority
from ptcbf_ros.nodes.switch import Switch
from ptcbf_ros.nodes.tf import frame_tree
from ptcbf_ros.nodes.timetables import TimetableLink
from ptcbf_ros.nodes.wire import wires
from ptcbf_ros.nodes.zones import ZoneTopics
from ptcbf_ros.registry import kinds
from ptcbf_ros.report import Report
from ptcbf_ros.robot import DueTask
from ptcbf_ros.scenario.file import Scenario
from ptcbf_ros.sensors.frames import Frames
from ptcbf_ros.settings.fleet import describes_robot, read_fleet
from ptcbf_ros.settings.topics import read_topic
from ptcbf_ros.settings.values import Settings
from ptcbf_ros.supervision.request import GoalState, scripted_requests

_DISPLAY_PERIOD = 0.2  # s between markers, and between an action's feedback.
_DIAGNOSTIC_PERIOD = 1.0  # s
_NOT_COMPILED = "these sources are not compiled, and are slow; start it outside the checkout"
_UNHEARD = "~/emergency_stop has a publisher that has not been heard yet; have it send false"
_NO_PRIORITY = "; this user may not raise its priority, so allow `nice` in limits.conf"
_NO_CLOCK = "use_sim_time is set, but no time has come on /clock"


class FilterNode(LifecycleNode):
    """While it is active, it ticks when a command arrives, and at least at its rate.

    In lockstep it has no timer, and takes the time from its inputs' stamps.
    """

    def __init__(self) -> None:
        super().__init__("filter")
        settings = declare(self, "filter", self._prepare)
        fleet, scenario = read_fleet(settings, self.get_namespace())
        self._lockstep = lockstep = settings.lockstep()
        nice = round(fields.number(settings["nice"], "nice", -20, 0))
        self._has_priority = lockstep or raise_priority(nice)
        if not lockstep:
            fleet = replace(fleet, background=self.worker)
        # Subscriptions are served in the order in which they were made.
        self._emergency = Switch(self, "~/emergency_stop", self._on_emergency)
        self._pause = Switch(self, "~/pause", self._tick_now)
        alone = not scenario and fleet.robots[0].model.planar
        named, tree = bool(scenario) and not fleet.peering, frame_tree(self, wanted=alone)
        self._intake = intake = Intake(fleet, settings, tree, named=named)
        self._supervisor = supervisor = intake.supervisor
        frames = intake.frames
        for request in scripted_requests(scenario.tasks, scenario.joint) if scenario else ():
            supervisor.goals.queue(request)
        self._last: tuple[float, list[Report]] | None = None
        self._clock_runs = lockstep

        ends = wires(fleet, named=named, stamped=settings.stamped(), topics=intake.topics)
        names = [robot.name for robot in fleet.robots]
        self._outputs = Outputs(self, names, ends, frames, lockstep=lockstep)
        self._beacons: Beacons | None = None
        self._link: TimetableLink | None = None
        if fleet.alone:
            self._beacons, self._link = self._join(settings, scenario, frames[0])
        self._inputs: Inputs
        if lockstep:
            self._inputs = LockstepInputs(self, intake, self._tick, scenario=scenario)
        else:
            self._inputs = FreeInputs(self, intake, self._tick)
            self._timer = self.create_timer(intake.pace, self._tick_now)
        self._maps = None
        if fleet.map.fault:
            self._maps = Maps(self, fleet.map, self._on_map, turned=intake.turns_maps)
        self._zones = ZoneTopics(self, settings, fleet.zones, self._goal_frame) if alone else None
        self._path = None
        path_topic = read_topic(settings, "path_topic")
        if alone and path_topic:
            take = partial(supervisor.receive_path, 0)
            self._path = PlannerPath(self, path_topic, frames[0], take)
        for concept in (Tube, Gait):
            kinds(concept)  # Or the first goal would import them on a tick.
        self._warm_up = None
        if not scenario and has_search(fleet, fleet.robots[0]):
            # That starts the worker, and has it import what a search needs.
            self._warm_up = fleet.background.submit(has_search, fleet, fleet.robots[0])
        if not scenario and (note := blindness(fleet)):
            self.get_logger().warning(note)
        if str(vectors.__file__).endswith(".py"):
            self.get_logger().warning(_NOT_COMPILED)
        self.create_service(Trigger, "~/clear_memory", self._on_clear_memory)

        self._desk = GoalDesk(self, supervisor, frames, self._time, self._on_goals)
        GoalServices(self, self._desk)
        GoalAction(self, self._desk)
        if settings.flag("follow_nav2"):
            Nav2Watch(self, self._desk)
            NavigateAction(self, self._desk)
        self._poses = GoalPose(self, self._desk, settings) if alone else None
        self.worker.on_result = self._on_result
        self._markers = Markers(self, supervisor, frames)
        self._diagnostics = Diagnostics(
            self, supervisor, self._inputs.subscriptions.types, self._outputs.topics
        )
        self.every(_DISPLAY_PERIOD, self._display)
        self.every(_DIAGNOSTIC_PERIOD, self._diagnose)
        if settings.flag("autostart"):
            self.trigger_configure()
            self.trigger_activate()

    def rest(self, reason: str) -> None:
        self._publish(self._time(), self._supervisor.halt(self._time(), reason))
        if self._beacons:
            self._beacons.leave(self._time())
        for i in range(len(self._supervisor.tracks)):
            self._supervisor.goals.clear(i, GoalState.INTERRUPTED, reason)

    def farewell(self) -> None:
        self.on_shutdown(None)
        self._outputs.flush()

    def _join(
        self, settings: Settings, scenario: Scenario | None, frames: Frames
    ) -> tuple[Beacons, TimetableLink]:
        frame = frames.odometry if scenario else settings.text("fleet.frame").lstrip("/")
        arguments = (self, self._supervisor, frames, frame)
        if not self._lockstep:
            return Beacons(*arguments), TimetableLink(self, self._supervisor, frame, self._meet)
        if not scenario:
            raise InputError("lockstep: in a fleet it needs a scenario")
        beacons = LockstepBeacons(*arguments, tick=self._tick)
        return beacons, TimetableLink(
            self, self._supervisor, frame, partial(self._set_off, scenario, beacons)
        )

    def _meet(self, answer: Answer) -> None:
        keeper = self._supervisor.filter.timekeeper
        keeper.asks_first = True
        keeper.take(answer)

    def _set_off(self, scenario: Scenario, beacons: LockstepBeacons, answer: Answer) -> None:
        """Start as the simulator does, once the certifier has handed out the timetable."""
        own, (start,), (task,) = self._supervisor.filter, scenario.starts, scenario.tasks
        own.timekeeper.place(0.0, {0: start})
        if timetable := answer.schedule.timetable:
            own.timekeeper.booked = {0: DueTask(task, task.deadline, True)} if task else {}
            own.timekeeper.install(timetable)
        greeting = greeting_of(own, 0.0, start)
        assert greeting is not None
        beacons.greet(greeting)

    async def _prepare(self, settings: Settings, changed: list[str]) -> Callable[[], None]:
        intake, subscriptions = self._intake, self._inputs.subscriptions
        timeouts, template = settings.timeouts(), pose_request(settings)
        change = None
        if any(describes_robot(settings, name) for name in changed):
            change = await self.worker.result(self.worker.submit_here(self._build, settings))
        if change:
            subscriptions.check(intake.ports(change.described))

        def apply() -> None:
            if change:
                intake.live.take(change, self._time())
                subscriptions.set(intake.ports(change.described))
            self._supervisor.set_timeouts(**timeouts)
            if self._poses:
                self._poses.template = template

        return apply

    def _build(self, settings: Settings) -> Change | None:
        """It runs in another thread."""
        fleet, scenario = read_fleet(settings, self.get_namespace())
        return None if scenario else self._intake.live.build(fleet)

    def _on_goals(self, now: float) -> None:
        if self._lockstep:
            self._supervisor.goals.advance(now)
        else:
            self._tick(now)

    def _on_result(self) -> None:
        """A deadline runs from its request, so its verdict does not wait for the timer."""
        if self._supervisor.goals.is_busy:
            self._on_goals(self._time())

    def _time(self) -> float:
        if self._lockstep:
            return self._last[0] if self._last else 0.0
        return self.now()

    def _on_map(self, frame: str) -> None:
        self._intake.take_map_frame(frame, self._time())
        if self._zones:
            self._zones.review()

    def _goal_frame(self) -> str:
        return "" if self._supervisor.fleet.map.fault else self._intake.frames[0].odometry

    def _on_clear_memory(self, request: Any, response: Any) -> Any:
        response.success = True
        response.message = f"{self._supervisor.clear_memory()} remembered points were dropped"
        self.get_logger().info(response.message)
        return response

    def _on_emergency(self) -> None:
        self._supervisor.set_emergency(self._emergency.engaged)
        self._tick_now()

    def _tick_now(self) -> None:
        """Replace the command that is being held, unless time is waiting for the plant."""
        if not self._lockstep:
            self._tick(self.now())

    def _tick(self, now: float) -> None:
        if not self.active:
            return
        if self._lockstep and self._last and self._last[0] == now:  # An answer was lost.
            self._outputs.publish(*self._last)
            if self._beacons:
                self._beacons.repeat()
            return
        if not self._lockstep:
            self._timer.reset()
        supervisor, self._clock_runs = self._supervisor, self._clock_runs or now > 0
        hold = "paused" if self._pause.engaged else "" if self._clock_runs else _NO_CLOCK
        hold = hold or (_UNHEARD if self._emergency.is_unheard() else "")
        try:
            if self._beacons and not self._beacons.collect(now):
                return
            reports = self._intake.tick(now, hold)
        except Exception as error:  # Whatever went wrong, the robots must still get a command.
            self._publish(now, supervisor.halt(now, f"internal error: {error!r}"))
        else:
            self._publish(now, reports)
        if self._beacons:
            self._beacons.announce(now)
        if self._link:
            self._link.report(now)
        if supervisor.overrun:
            advice = "" if self._has_priority else _NO_PRIORITY
            self.get_logger().warning(supervisor.overrun + advice, throttle_duration_sec=10.0)

    def _publish(self, now: float, reports: list[Report]) -> None:
        self._outputs.publish(now, reports)
        self._last = (now, reports)
        self._diagnostics.add(reports, now)

    def _display(self) -> None:
        if self.active and self._last:
            self._desk.follow(self._last[1])
            self._markers.publish(self._last[1], self._last[0])

    def _diagnose(self) -> None:
        if self._beacons and self.active:
            self._beacons.hand_on()
        quiet = "there was no tick; time stands still" if self._clock_runs else _NO_CLOCK
        notes = {"goal_pose": self._poses.verdict} if self._poses and self._poses.verdict else {}
        if self._maps and self._maps.refusal:
            notes["map"] = (False, self._maps.refusal)
        if self._zones:
            self._zones.review()
            notes |= {name: (False, why) for name, why in self._zones.refusals.items()}
        if self._path and self._path.refusal:
            notes["path"] = (False, self._path.refusal)
        if self._link and self._link.refusal:
            notes["timetable"] = (False, self._link.refusal)
        for robot, each in zip(
            self._supervisor.fleet.robots, self._supervisor.localisations, strict=True
        ):
            if why := each.breach or each.weakness:
                notes[f"{robot.name} localisation"] = (False, why)
        notes |= {name: (False, why) for name, why in self._intake.refusals().items()}
        self._diagnostics.publish(self._time(), quiet if self.active else "not active", notes)


create = FilterNode
