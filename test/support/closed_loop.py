"""A trip in closed loop through the public `Filter`, with a plant at its declared bounds.

The plant's clock counts whole milliseconds, so a tick may come at any of them.
"""

import cmath
import math
import time
from collections import deque
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from ptcbf_ros import Filter, load_scenario
from support import buildings, localised, worlds

PERIOD_MS = 50
PATTERNS = {"constant": 10**9, "switching": 700, "random": PERIOD_MS}
"""For how many ms the errors and the disturbances keep their signs."""
LASER_RATE = 10  # Hz
_BEAMS = 360
_REACH = 8.0  # m
_SAMPLE_MS = 10  # The longest gap in the record of the true pose.
_HOLD = 1.0  # s after the deadline for which a robot has to stay in its goal.
_WITHIN = 1 - 1e-6  # The share of each bound that acts, so that rounding does not break it.
_ODOM_ORIGIN = -3 + 40j
_ODOM_YAW = 2.0


@dataclass(frozen=True)
class Conditions:
    """What the plant does within its bounds."""

    pattern: str = "constant"
    is_delayed: bool = True
    """Whether commands act after the whole of the declared delay, or at once."""
    seed: int = 0
    noise: float = 0.01
    """The standard deviation of a range, in m."""

    @classmethod
    def drawn(cls, seed, index, noise):
        random = np.random.default_rng([seed, index, 1])
        pattern = str(random.choice(list(PATTERNS)))
        return cls(pattern, bool(random.random() < 0.75), int(random.integers(2**31)), noise)

    def __str__(self):
        return f"{self.pattern} errors, {'full' if self.is_delayed else 'no'} delay"


def idle(time, pose):
    return np.zeros(2)


def punctual(due_ms):
    """Return by how many ms the tick that is due then is late."""
    return 0


def one_in_twenty(due_ms):
    return 20 if due_ms // PERIOD_MS % 20 == 7 else 0


def late_once(at, lateness_ms):
    """Return the lateness of ticks if only the first from `at` s on is late."""
    return lambda due_ms: lateness_ms if 0 <= due_ms - round(1000 * at) < PERIOD_MS else 0


class Plant:
    """A unicycle that keeps each command until the next one acts."""

    def __init__(self, robot, conditions):
        self.ms = 0
        self.way = 0.0
        self.pose = np.array(robot["start"], float)
        self._limits = robot["limits"]
        self._errors = _WITHIN * np.array(robot.get("state_error", [0, 0, 0]))
        self._disturbance = _WITHIN * np.array(robot.get("disturbance", [0, 0]))
        self._delay_ms = round(1000 * robot.get("delay", 0)) if conditions.is_delayed else 0
        self._signs = np.random.default_rng(conditions.seed).choice([-1, 1], (9973, 5))
        self._sign_ms = PATTERNS[conditions.pattern]
        self._command = np.zeros(2)
        self._under_way = deque()

    @property
    def state_error(self):
        return self._present_signs()[:3] * self._errors

    def send(self, command):
        self._under_way.append((self.ms + self._delay_ms, np.array(command)))

    def advance(self, until_ms):
        """Move on to the next sample or change of the command, but not beyond `until_ms`."""
        while self._under_way and self._under_way[0][0] <= self.ms:
            self._command = self._under_way.popleft()[1]
        end_ms = min(until_ms, (self.ms // _SAMPLE_MS + 1) * _SAMPLE_MS)
        if self._under_way:
            end_ms = min(end_ms, self._under_way[0][0])
        speed, yaw_rate = self._applied()
        duration = (end_ms - self.ms) / 1000
        half_turn = yaw_rate * duration / 2
        shortening = math.sin(half_turn) / half_turn if half_turn else 1.0
        chord = cmath.rect(speed * duration * shortening, self.pose[2] + half_turn)
        self.pose = self.pose + np.array([chord.real, chord.imag, 2 * half_turn])
        self.way += abs(speed) * duration
        self.ms = end_ms

    def _present_signs(self):
        return self._signs[self.ms // self._sign_ms % len(self._signs)]

    def _applied(self):
        """The speed is off in proportion to itself, and the yaw rate even at rest."""
        speed, yaw_rate = self._command
        slip, drift = self._present_signs()[3:] * self._disturbance
        if isinstance(self._limits, dict):
            limit = self._limits["max" if speed > 0 else "min"][0]
        else:
            limit = self._limits[0]
        share = abs(speed / limit) if limit else 0.0
        return speed + slip * share, yaw_rate + drift


@dataclass(frozen=True)
class Tick:
    time: float
    nominal: np.ndarray
    report: object
    seconds: float
    """The processor time of the step."""


class Run:
    """A trip's robot and its filter, which has no goal yet.

    The first measured state is the trip's start. With `localisation`, a function from the way
    driven to the error of the pose on the map, the start is the true pose instead. The filter then
    gets an odometry in a frame of its own, and the goal is judged by the localised pose.
    With a `laser_rate` of 0 there is no laser.
    """

    def __init__(self, trip, conditions, *, world=None, localisation=None, laser_rate=LASER_RATE):
        self.trip = trip
        self.world = world or worlds.as_mapped(trip)
        self.plant = Plant(trip.robot, conditions)
        if not localisation:
            self.plant.pose -= self.plant.state_error
        self.filter = Filter(load_scenario(_without_goal(trip, laser_rate)))
        self.ticks = []
        self.certificate = None
        self.due = math.inf
        self._localisation = localisation
        self._laser_rate = laser_rate
        self._noise = conditions.noise
        self._random = np.random.default_rng([conditions.seed, 1])
        self._scans = []
        self._samples = []
        self._record()
        self._deliver()

    @property
    def time(self):
        return self.plant.ms / 1000

    def certify(self):
        """Return the certificate of the trip's goal from here, and change nothing."""
        return self.filter.certify(self.trip.robot["goal"], 1000, state=self._state())

    def suggest(self, way):
        """Hand the filter a planner's way, with a point every 5 cm as Nav2 has."""
        points = buildings.resampled(way, 0.05)
        self.filter.suggest_path(np.column_stack([points.real, points.imag]))

    def meet(self, deadline, planner, lateness=punctual):
        """Start the trip's goal, certified or not, and drive until after its deadline."""
        goal = self.trip.robot["goal"]
        self.due = self.time + deadline
        self.certificate = self.filter.set_goal(
            goal, deadline, state=self._state(), best_effort=True
        )
        return self.drive(planner, deadline + _HOLD, lateness)

    def drive(self, planner, seconds, lateness=punctual, until=lambda run: False):
        """Step the filter. Ticks keep to their schedule, and those within a stall are left out."""
        end = self.time + seconds
        while self.time < end and not until(self):
            self._step(planner)
            due_ms = (self.plant.ms // PERIOD_MS + 1) * PERIOD_MS
            tick_ms = due_ms + lateness(due_ms)
            while self.plant.ms < tick_ms:
                self.plant.advance(tick_ms)
                self._record()
            self._deliver()
        return self

    @property
    def positions(self):
        return np.array([sample.position for sample in self._samples])

    @property
    def times(self):
        return np.array([sample.time for sample in self._samples])

    @property
    def arrival(self):
        """The time from which the robot has stayed in its goal, or infinity."""
        arrival = math.inf
        for sample in reversed(self._samples):
            if not sample.is_in_goal:
                break
            arrival = sample.time
        return arrival

    @property
    def is_in_time(self):
        """Whether the deadline was certified, and kept."""
        return self.certificate["feasible"] and self.arrival <= self.due

    def clearances(self):
        """Return the true gap beside the robot at each of the `times`, in m."""
        return self.world.distances(self.positions) - self.trip.robot["radius"]

    def narrowest_time(self):
        """Return when the gap was least, of the times at over 0.3 m from both ends of the trip."""
        ends = np.abs(self.positions[:, None] - [self.trip.start, self.trip.goal])
        gaps = np.where(ends.min(axis=1) > 0.3, self.clearances(), np.inf)
        return self.times[gaps.argmin()]

    def changed_share(self):
        """Return the share of commands until arrival that differ by more than the ramps explain."""
        arrival = self.arrival
        ticks = [tick for tick in self.ticks if tick.time < arrival]
        commands = np.array([tick.report.command for tick in ticks])
        before = np.vstack([[0, 0], commands[:-1]])
        ramp = np.multiply(self.trip.robot.get("acceleration_limits", np.inf), PERIOD_MS / 1000)
        ramped = np.clip([tick.nominal for tick in ticks], before - ramp, before + ramp)
        return float(np.mean(np.abs(ramped - commands).max(axis=1) > 1e-6))

    def _localised(self):
        if self._localisation:
            return self.plant.pose + self._localisation(self.plant.way)
        return self.plant.pose

    def _odometry(self):
        if not self._localisation:
            return self.plant.pose
        position = _ODOM_ORIGIN + complex(*self.plant.pose[:2]) * cmath.rect(1, _ODOM_YAW)
        return np.array([position.real, position.imag, self.plant.pose[2] + _ODOM_YAW])

    def _state(self):
        return self._odometry() + self.plant.state_error

    def _record(self):
        """Note where the robot is, and take a scan if one is due."""
        from_goal = abs(complex(*self._localised()[:2]) - self.trip.goal)
        sample = SimpleNamespace(
            time=self.time,
            position=complex(*self.plant.pose[:2]),
            is_in_goal=from_goal <= self.trip.robot["goal"]["radius"],
        )
        self._samples.append(sample)
        if self._laser_rate and self.plant.ms * self._laser_rate % 1000 == 0:
            self._scans.append((self.time, self._state(), self._scan()))

    def _scan(self):
        ranges = self.world.ranges(self.plant.pose, _BEAMS)
        ranges += self._random.normal(0, self._noise, _BEAMS)
        ranges[ranges > _REACH] = np.inf
        return SimpleNamespace(
            angle_min=-math.pi,
            angle_increment=math.tau / _BEAMS,
            time_increment=0.0,
            range_min=0.05,
            range_max=_REACH,
            ranges=ranges,
        )

    def _deliver(self):
        """Give the filter the localisation, and the scans since its last step."""
        if self._localisation:
            transform = localised.map_to_odom(self._localised(), self._odometry())
            self.filter.localise(self.time, 0, transform)
        for stamp, state, message in self._scans:
            self.filter.sense(stamp, 0, state, message)
        self._scans.clear()

    def _step(self, planner):
        nominal = np.array(planner(self.time, self._localised() + self.plant.state_error), float)
        state = self._state()
        began = time.thread_time()
        (report,) = self.filter.step(self.time, [state], [nominal])
        self.ticks.append(Tick(self.time, nominal, report, time.thread_time() - began))
        self.plant.send(report.command)


def _without_goal(trip, laser_rate):
    robot = {key: value for key, value in trip.robot.items() if key != "goal"}
    if laser_rate:
        robot["laser"] = {"rate": laser_rate}
    top = {key: value for key, value in trip.document.items() if key != "deadline"}
    return top | {"duration": 1, "robots": [robot]}


def planner_alone(trip, conditions, way, **settings):
    """Return the run of a pursuit planner with no deadline, until it has settled in the goal."""
    run = Run(trip, conditions, **settings)
    longest = 10 + 3 * trip.floor
    return run.drive(trip.pursuit(way), longest, until=lambda _: run.time > run.arrival + 2)
