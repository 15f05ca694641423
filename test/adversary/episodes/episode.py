"""Runs a case that has a world."""

import math
import random
import tempfile
from pathlib import Path

from adversary.attack import Attack
from adversary.episodes.contacts import contacts_of
from adversary.episodes.localiser import Localiser
from adversary.episodes.node import Node, relax_limits
from adversary.episodes.scanner import Scanner
from adversary.episodes.world import World
from adversary.hazards import error_bound, hazards_of
from adversary.judge import Judge
from adversary.plant import Base, advance, body_of
from adversary.ticks import gap_after, longest_tick, trace_line
from ptcbf_ros import InputError, load_scenario


class _Agent:
    """One robot: its true body, its hazards, the attack on it, and what it measures."""

    def __init__(self, case, index, bodies, world, rng):
        longest = longest_tick(case["scenario"])
        self.index = index
        self.body = body = bodies[index]
        self._tactics = case["tactics"][index]
        self.hazards = hazards_of(case, body, bodies) + contacts_of(world, body)
        aims = [h for h in self.hazards if h.promise == self._tactics["aim"]]
        self._aims = aims or self.hazards
        self.attack = Attack(body, self._tactics, self._aims, None, longest, rng)
        self.error = case["plants"][index]["error"]
        self.scanner = self.localiser = None
        if case["scanners"][index]:
            self.scanner = Scanner(case["scanners"][index], body, world, [case["seed"], index])
        if "localiser" in case:
            self.localiser = Localiser(case["localiser"], body, longest, rng)

    def choose(self, tick):
        """Set the error of this tick's measurement, and return the planner's command."""
        error, nominal = self.attack.choose(scanning=False)
        if tick:  # The first error is the plant's, which gives the scenario's `start`.
            self.error = error
        return nominal

    def measure(self, state, error):
        """Return the vector that the filter gets for a true state."""
        if self.localiser:
            vector = self.localiser.odometry(state, error)
        else:
            vector = self.body.vector(self.body.shifted(state, error))
        if isinstance(self.body, Base) and self._tactics["wrap"]:
            vector[2] = math.remainder(vector[2], math.tau)
        return vector

    def inform(self, safety, tick, time):
        """Give the filter the fix and the scans that are due."""
        if self.localiser:
            nearest = min(self._aims, key=lambda hazard: hazard.margin(self.body.state))
            if transform := self.localiser.fix(tick, nearest.place):
                safety.localise(time, self.index, transform)
        if self.scanner:
            self.scanner.record(time, self.error)
            for scan in self.scanner.arrivals(time):
                state = self.measure(scan.state, scan.error)
                safety.sense(scan.time, self.index, state, scan.message)


class Episode:
    """Call `is_fair`, `make_filter` and `run`, in that order."""

    def __init__(self, case):
        self._case = case
        self._world = World(case["world"])
        self._rng = random.Random(case["seed"])
        entries = case["scenario"]["robots"]
        self._bodies = bodies = list(map(body_of, entries, case["plants"]))
        self._agents = [_Agent(case, i, bodies, self._world, self._rng) for i in range(len(bodies))]
        hazards = [agent.hazards for agent in self._agents]
        goals = [None] * len(bodies)
        self._judge = Judge(case, bodies, hazards, goals, [math.inf] * len(bodies), certified=False)
        self._entry = entries[0]
        """A node's robot, with the changes that were accepted."""
        self.goals_taken = 0

    def is_fair(self):
        """Return whether each robot starts clear by more than its errors can hide (A3)."""
        return all(
            hazard.margin(agent.body.state) > sum(error_bound(b.robot) for b in hazard.bodies)
            for agent in self._agents
            for hazard in agent.hazards
        )

    def make_filter(self, from_scenario):
        """Return the filter under test, or raise InputError."""
        scenario = self._case["scenario"]
        if "node" in self._case:
            return Node(scenario)
        with tempfile.TemporaryDirectory() as folder:
            return from_scenario(load_scenario(scenario | self._world.map_entry(Path(folder))))

    def run(self, safety, trace=None):
        """Return the judge, after the last tick or the first collision."""
        case = self._case
        time = 0.0
        for tick in range(case["ticks"]):
            nominals = [agent.choose(tick) for agent in self._agents]
            states = [agent.measure(agent.body.state, agent.error) for agent in self._agents]
            try:
                reports = self._step(safety, tick, time, states, nominals, trace)
            except Exception as error:
                promise = f"raises {type(error).__name__}"
                self._judge.breach(promise, self._bodies[:1], 0.0, time, str(error))
                break
            self._judge.tick(time, states, nominals, reports)
            if not all(math.isfinite(u) for report in reports for u in report.command):
                break
            for agent, *each in zip(self._agents, states, nominals, reports, strict=True):
                command = tuple(map(float, each[-1].command))
                agent.body.send(time, command)
                agent.attack.disturb(command)
                if trace:
                    trace(trace_line(time, agent.body, *each, agent.hazards, None))
            end = time + gap_after(case, tick, self._rng)
            advance(self._bodies, time, end, (), self._watch)
            time = end
            if self._judge.score < 0 and self._judge.breaches:  # What follows a contact is void.
                break
        return self._judge

    def _step(self, safety, tick, time, states, nominals, trace):
        for agent in self._agents:
            agent.inform(safety, tick, time)
        for event in self._case["events"]:
            if event["tick"] == tick:
                outcome = self._apply(safety, event, time, states)
                if trace:
                    trace(f"{time:.5f} {event}: {outcome}")
        return safety.step(time, states, nominals)

    def _apply(self, safety, event, time, states):
        """Return the filter's answer to an event, in words."""
        if "parameters" in event:
            return self._change(safety, time, event["parameters"])
        robot = event["robot"]
        if event["goal"] is None:
            return "cleared" if safety.clear_goal(robot=robot) else "it had no goal"
        certificate = safety.set_goal(
            event["goal"],
            event["deadline"],
            state=states[robot] if event["with state"] else None,
            best_effort=event["best effort"],
            robot=robot,
        )
        if certificate["feasible"] or event["best effort"]:
            self.goals_taken += 1
        return ", ".join(f"{key} {certificate[key]}" for key in ("feasible", "ignores", "reason"))

    def _change(self, node, time, entries):
        try:
            node.change(time, entries)
        except InputError as error:
            return f"refused: {error}"
        self._entry = self._entry | entries
        relax_limits(self._bodies[0], self._entry)
        return "accepted"

    def _watch(self, time, duration):
        for agent in self._agents:
            if agent.scanner:
                agent.scanner.record(time, agent.error)
        self._judge.motion(time, duration)
