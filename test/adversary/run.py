"""Runs one case against the filter."""

import math
import random

from adversary.ambush import Ambush
from adversary.attack import Attack, sabotage
from adversary.episodes.episode import Episode
from adversary.hazards import Sensed, goal_of, hazards_of
from adversary.judge import Judge
from adversary.plant import Base, advance, body_of
from adversary.ticks import gap_after, longest_tick, trace_line
from ptcbf_ros import Filter, InputError, certify, load_scenario

_MOST_PERIODS = 250  # Until a deadline.


class Skip(Exception):
    """The case is not a run: it is refused, has no T_min, or would take too long."""


def why_unavailable(family):
    """Return why this version of the filter cannot run a family; empty if it can."""
    if family == "localised" and not hasattr(Filter, "localise"):
        return "it needs Filter.localise, which this version of the filter does not have"
    return ""


def _prepare(case, make_filter):
    """Return the filter, each robot's deadline, and whether that is certified."""
    document, deadline, certified = case["scenario"], None, False
    try:
        if "slack" in case:
            verdict = certify(load_scenario(document, deadline=case.get("longest", 100.0)))
            certified = not any(robot["ignores"] for robot in verdict["robots"])
            if (t_min := verdict["t_min"]) is None:
                raise Skip("no T_min")
            if case.get("together") and not verdict["covers_interference"]:
                raise Skip("no timetable")
            deadline = max(t_min * case["slack"], 0.3 / document["rate"])
            if deadline * document["rate"] > case.get("most periods", _MOST_PERIODS):
                raise Skip("too long")
        scenario = load_scenario(document, deadline=deadline)
        deadlines = [deadline or robot.get("deadline", math.inf) for robot in document["robots"]]
        return make_filter(scenario), deadlines, certified
    except InputError as error:
        raise Skip("refused") from error


def run(case, make_filter=Filter, trace=None):
    """Return the judge of a finished run, or raise Skip. `trace` gets the lines of an account."""
    if "people" in case:
        return _ambush(case, make_filter, trace)
    if "world" in case:
        return _episode(case, make_filter, trace)
    entries = zip(case["scenario"]["robots"], case["plants"], strict=True)
    bodies = [body_of(robot, plant) for robot, plant in entries]
    hazards = [hazards_of(case, body, bodies) for body in bodies]
    if any(h.margin(h.body.state) <= 0 for own in hazards for h in own):
        raise Skip("not clear")
    safety, deadlines, certified = _prepare(case, make_filter)
    goals = [goal_of(body) for body in bodies]
    longest = longest_tick(case["scenario"])
    judge = Judge(case, bodies, hazards, goals, deadlines, certified=certified)
    rng = random.Random(case["seed"])
    attacks = [
        Attack(*each, longest, rng)
        for each in zip(bodies, case["tactics"], hazards, goals, strict=True)
    ]
    if trace:
        trace(f"deadlines {deadlines}, certified {certified}")
    time, scanned, tick, left = 0.0, -math.inf, 0, case["ticks"]
    while left:
        scanning = time + longest > scanned + case.get("scan", 0.2) + 1e-9
        scanned = time if scanning else scanned
        errors, wishes = zip(*(attack.choose(scanning) for attack in attacks), strict=True)
        measured = [
            body.shifted(body.state, error) if tick else body.start
            for body, error in zip(bodies, errors, strict=True)
        ]
        states = [body.vector(x) for body, x in zip(bodies, measured, strict=True)]
        for i, body in enumerate(bodies):
            if tick and isinstance(body, Base) and case["tactics"][i]["wrap"]:
                states[i][2] = math.remainder(states[i][2], math.tau)
            if scanning and "laser" in body.robot:
                seen = [h.point(body.state) for h in hazards[i] if isinstance(h, Sensed)]
                safety.observe(time, i, states[i], [[z.real, z.imag] for z in seen])
        try:
            reports = safety.step(time, states, wishes)
        except Exception as error:
            judge.breach(f"raises {type(error).__name__}", bodies[:1], 0.0, time, str(error))
            break
        judge.tick(time, measured, wishes, reports)
        commands = [tuple(map(float, report.command)) for report in reports]
        if not all(math.isfinite(u) for command in commands for u in command):
            break
        end = time + gap_after(case, tick, rng)
        if case["jitter"] == "rare":  # A tick falls exactly on each deadline.
            end = min([end, *(deadline for deadline in deadlines if deadline > time)])
        for i, body in enumerate(bodies):
            body.send(time, commands[i])
            attacks[i].disturb(commands[i])
            if trace:
                trace(
                    trace_line(time, body, states[i], wishes[i], reports[i], hazards[i], goals[i])
                )
            if fault := case["plants"][i].get("fault"):
                sabotage(body, fault, goals[i], time, deadlines[i], end - time)
        advance(bodies, time, end, deadlines, judge.motion)
        left -= "slack" not in case or time >= deadlines[0]
        time, tick = end, tick + 1
    # Certifying is dear, so that any T >= T_min is feasible is only checked before an accusation.
    if judge.breaches and certified:
        verdict = certify(load_scenario(case["scenario"], deadline=deadlines[0]))
        if not verdict["feasible"]:
            judge.breach("refuses a deadline above T_min", bodies, 0.0, 0.0, verdict["reason"])
    return judge


def _ambush(case, make_filter, trace):
    if not (ambush := Ambush(case)).is_fair():
        raise Skip("not clear")
    try:
        safety = make_filter(ambush.scenario(load_scenario))
    except InputError as error:
        raise Skip("refused") from error
    return ambush.run(safety, trace)


def _episode(case, make_filter, trace):
    if "localiser" in case and why_unavailable("localised"):
        raise Skip(why_unavailable("localised"))
    episode = Episode(case)
    if not episode.is_fair():
        raise Skip("not clear")
    try:
        safety = episode.make_filter(make_filter)
    except InputError as error:
        raise Skip("refused") from error
    judge = episode.run(safety, trace)
    if case.get("needs goal") and not episode.goals_taken and not judge.breaches:
        raise Skip("no goal")
    return judge
