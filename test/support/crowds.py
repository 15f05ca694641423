"""The trial of the public crowds. Contacts are judged here, without the package's verdict."""

import cmath
import functools
import math
import time
from typing import NamedTuple

import numpy as np

from ptcbf_ros import Filter, load_scenario
from ptcbf_ros.simulation.plant import Plant
from support.buildings import DATA, Pursuit

CROWDS = ("crowds_zara01", "students003")
WALKER = {"limits": [1, 2], "acceleration_limits": [1.5, 3], "radius": 0.25, "laser": {"rate": 10}}
BOUND, LONGEST = 2.0, 60.0
_STALLED = 600  # Ticks.
_FRAME, _RADIUS, _NOTICE, _THERE = 0.04, 0.25, 1.5, 0.5


class Crossing(NamedTuple):
    time: float
    """Infinite if it did not get across."""
    touched: bool
    drove_into: bool
    """Into someone who kept to the bound."""
    too_fast: bool
    """Whether it drove into someone who did not."""
    commands: np.ndarray
    steps: np.ndarray
    """The filter's processor time on each tick, scans included, in s."""


@functools.cache
def recorded(name):
    """Return each person's rows of t, x and y."""
    rows = np.loadtxt(DATA / f"crowds/{name}.txt")
    paths = [
        rows[rows[:, 1] == who][:, [0, 2, 3]] * [_FRAME, 1, 1] for who in np.unique(rows[:, 1])
    ]
    return [path for path in paths if len(path) > 1]


def place(path, t):
    return np.interp(t, path[:, 0], path[:, 1] + 1j * path[:, 2], np.nan, np.nan)


def trial(paths, seed):
    """Return a start, a far end, and the people's paths from a random time on."""
    random, last = np.random.default_rng(seed), max(path[-1, 0] for path in paths)
    while True:
        ends = random.permutation([2.5, 12.5]) + 1j * random.uniform(4, 8)
        t = random.uniform(0, last - LONGEST / 2)
        if not any(abs(place(path, t) - ends[0]) < 1.5 for path in paths):
            near = [p - [t, 0, 0] for p in paths if p[-1, 0] > t and p[0, 0] < t + LONGEST]
            return complex(ends[0]), complex(ends[1]), near


def straight_at(goal, state):
    bearing = cmath.phase((goal - complex(*state[:2])) * cmath.rect(1, -state[2]))
    return np.array([1.0, np.clip(2 * bearing, -2, 2)])


def cross(start, goal, paths, planner=straight_at, *, filtered=True, **settings):
    """Drive the Walker across, until it is there."""
    pose = [start.real, start.imag, cmath.phase(goal - start)]
    robot = {"name": "r1", "model": "unicycle", "start": pose, **WALKER, **settings}
    people = [{"radius": _RADIUS, "path": path} for path in paths]
    scenario = load_scenario(
        {"version": 1, "rate": 20, "duration": LONGEST, "robots": [robot], "people": people}
    )
    plant, safety = Plant(scenario), Filter(scenario)
    states, commands, steps, window = [], [np.zeros(2)], [], np.array([1.5, 3]) / 20
    while plant.time < LONGEST and abs(complex(*plant.states[0][:2]) - goal) > _THERE:
        (state,), scans = plant.states, plant.scans() if filtered else {}
        wish, began = planner(goal, state), time.thread_time()
        for scan in scans.values():
            safety.sense(plant.time, 0, state, scan)
        if filtered:
            commands.append(safety.step(plant.time, [state], [wish])[0].command)
        else:
            commands.append(commands[-1] + np.clip(wish - commands[-1], -window, window))
        steps.append(time.thread_time() - began)
        states.append(state)
        plant.advance(commands[-1:])
    arrival, commands = plant.time if plant.time < LONGEST else math.inf, np.array(commands[1:])
    return Crossing(
        arrival, *contacts(np.array(states), commands, paths), commands, np.array(steps)
    )


def contacts(states, commands, paths):
    """Look at five moments of each tick."""
    since = np.arange(5) / 100
    times = (np.arange(len(states))[:, None] / 20 + since).ravel()
    turns = commands[:, 1:] * since
    chords = commands[:, :1] * since * np.sinc(turns / math.tau)
    positions = (
        states[:, :1] + 1j * states[:, 1:2] + chords * np.exp(1j * (states[:, 2:] + turns / 2))
    )
    velocities = (commands[:, :1] * np.exp(1j * (states[:, 2:] + turns))).ravel()
    touched = drove_into = too_fast = False
    for path in paths:
        spokes = place(path, times) - positions.ravel()
        touching = (np.abs(spokes) <= 2 * _RADIUS) & (times >= path[0, 0] + _NOTICE)
        towards = (velocities * spokes.conj()).real > 0.05 * np.abs(spokes)
        touched |= touching.any()
        for t in times[touching & towards][:1]:
            speeds = np.abs(np.diff(place(path, np.linspace(t - 1, t, 51)))) * 50
            too_fast, drove_into = (
                too_fast or speeds.max() > BOUND,
                drove_into or speeds.max() <= BOUND,
            )
    return bool(touched), bool(drove_into), bool(too_fast)


def milling(count, seed):
    """Return a trial whose people all stay on a square of 12 m, and walk from place to place."""
    random, paths = np.random.default_rng(seed), []
    while len(paths) < count:
        places = random.uniform([1.5, 0], [13.5, 12], (40, 2))
        legs = np.hypot(*np.diff(places, axis=0).T) / random.uniform(0.5, 1.6)
        if math.dist(places[0], (2.5, 6)) > 1.5:
            paths.append(np.column_stack([np.append(0, np.cumsum(legs)), places]))
    return 2.5 + 6j, 12.5 + 6j, paths


def drive_map(path, robot, start, way):
    """Return how long a pursuer takes along a way on an empty map; infinity if it is held."""
    entry, limits = {"name": "r1", "model": "unicycle", "start": start, **robot}, robot["limits"]
    top = {"version": 1, "rate": 20, "duration": 1, "map": path, "robots": [entry]}
    plant, safety = Plant(scenario := load_scenario(top)), Filter(scenario)
    planner, places = Pursuit(way, *(limits["max"] if isinstance(limits, dict) else limits)), []
    while abs((place := complex(*(state := plant.states[0])[:2])) - way[-1]) > 0.25:
        places.append(place)
        if len(places) > _STALLED and abs(place - places[-_STALLED]) < 0.05:
            return math.inf
        for scan in plant.scans().values():
            safety.sense(plant.time, 0, state, scan)
        plant.advance([safety.step(plant.time, [state], [planner(plant.time, state)])[0].command])
    return plant.time
