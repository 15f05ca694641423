"""Certifies and drives trips in public worlds. Each trial ends with its rows of a table.

The floor of a trip is the shortest way of the robot's disc into the goal, over the top speed.
A cell with two figures has the median and the worst.
"""

import argparse
import cmath
import math
import os
import sys
import time
from collections import defaultdict
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).parents[1] / "test"))

import numpy as np
from adversary.run import Skip
from adversary.trips import attack

from support import buildings, closed_loop, localised, trips, worlds
from support.closed_loop import Conditions, Run

SLACK = 1.1  # The deadline of a drive over T_min.
FREE_SLACK = 1.5  # The deadline over the planner's own time.
STALL_MS = 100
CERTIFIED = ("Certified", "T_min / floor", "Time")
DRIVEN = ("In time", "Contacts")


class Tally:
    """The figures of one row's trips, by name, and the line that describes the present trip."""

    def __init__(self, options):
        self.options = options
        self._figures = defaultdict(list)
        self._line = []

    def indices(self, usual):
        """Yield the index of each trip, and print its line once it is done."""
        only = self.options.only
        for index in range(self.options.trips or usual) if only is None else [only]:
            self._line = []
            yield index
            if self.options.verbose:
                print(f"{index:3} {'; '.join(self._line)}", flush=True)

    def note(self, text):
        self._line.append(text)

    def add(self, **figures):
        for name, figure in figures.items():
            self._figures[name].append(figure)

    def __getitem__(self, name):
        return self._figures[name]

    def count(self, name):
        return f"{sum(self[name])} of {len(self[name])}" if self[name] else ""

    def total(self, name):
        return str(sum(self[name])) if self[name] else ""

    def spread(self, name, form=".2f", unit=""):
        if not self[name]:
            return ""
        return f"{np.median(self[name]):{form}} / {max(self[name]):{form}}{unit}"

    def certified_cells(self):
        return self.count("certified"), self.spread("ratio"), self.spread("seconds", unit=" s")

    def driven_cells(self):
        return self.count("in_time"), self.total("contact")


def note_verdict(tally, trip, verdict):
    start = ", ".join(f"{each:.3f}" for each in trip.robot["start"])
    tally.note(f"{trip.name}: [{start}] to [{trip.goal.real:.3f}, {trip.goal.imag:.3f}]")
    tally.note(f"floor {trip.floor:.2f} s, CPU {verdict.seconds:.2f} s")
    tally.add(certified=verdict.t_min is not None, seconds=verdict.seconds)
    if verdict.t_min is None:
        tally.note(f"refused: {verdict.reason}")
        return
    tally.add(ratio=verdict.t_min / trip.floor)
    tally.note(f"T_min {verdict.t_min:.2f} s, ratio {verdict.t_min / trip.floor:.2f}")


def certified_trip(tally, world, index):
    """Return a world's trip, and its T_min or None."""
    trip = draw(tally.options, world, index)
    verdict = trips.verdict(trip)
    note_verdict(tally, trip, verdict)
    return trip, verdict.t_min


def draw(options, world, index):
    trip = trips.WORLDS[world](options.seed, index)
    return trip.with_keys(jitter=options.jitter) if options.jitter else trip


def conditions_of(options, index):
    return Conditions.drawn(options.seed, index, options.noise)


def planner_of(options, trip, index):
    """Return the name of a trip's planner, and a new one."""
    drawn = np.random.default_rng([options.seed, index, 2]).choice(["idle", "pursuit"])
    name = options.planner or str(drawn)
    return name, closed_loop.idle if name == "idle" else trip.pursuit(trip.roomy_way())


def note_run(tally, run, label, key="in_time"):
    clearance = run.clearances().min()
    tally.add(**{key: run.is_in_time}, contact=bool(clearance < 0))
    outcome = "in time" if run.is_in_time else "LATE"
    if not run.certificate["feasible"]:
        outcome = f"NOT CERTIFIED ({run.certificate['reason']})"
    gap = f"{'CONTACT' if clearance < 0 else 'clearance'} {clearance:.3f} m"
    tally.note(f"{label}: {outcome}, {run.arrival:.2f} s of {run.due:.2f}, {gap}")
    at_risk = [tick for tick in run.ticks if not tick.report.certified and tick.report.has_goal]
    if at_risk and run.certificate["feasible"]:
        first = at_risk[0]
        tally.note(f"{len(at_risk)} ticks at risk from {first.time:.2f} s: {first.report.reason}")


def is_kept(trip, seed):
    """Return whether the adversary breaks no promise at 1.01 T_min."""
    try:
        return not attack(trip.document, 1.01, seed).breaches
    except Skip:  # The adversary adds an error to the measured start, which has no T_min then.
        return False


def run_trip(tally, world, index):
    """Certify a trip, drive it, and set the adversary on it if that is due."""
    options = tally.options
    trip, t_min = certified_trip(tally, world, index)
    if t_min is None or options.quick:
        return
    conditions = conditions_of(options, index)
    name, planner = planner_of(options, trip, index)
    run = Run(trip, conditions, laser_rate=options.laser_rate)
    run.meet(SLACK * t_min, planner)
    note_run(tally, run, f"{name}, {conditions}")
    if options.attack_every and index % options.attack_every == 0:
        tally.add(kept=is_kept(trip, index))
        tally.note("kept" if tally["kept"][-1] else "NOT KEPT")


def in_world(options):
    """Certify and drive the trips of one kind of world."""
    world = options.trial
    tally = Tally(options)
    for index in tally.indices(200 if world in ("homes", "barn") else 100):
        run_trip(tally, world, index)
    row = f"`{world}`", *tally.certified_cells(), *tally.driven_cells(), tally.count("kept")
    return ("World", *CERTIFIED, *DRIVEN, "Kept"), [row]


def doors(options):
    """Turn from a corridor through a door. The table has T_min over the floor."""
    tally = Tally(options)
    ratios = {}
    for index in tally.indices(len(trips.DOORS)):
        run_trip(tally, "doors", index)
        ratio = f"{tally['ratio'][-1]:.2f}" if tally["certified"][-1] else "none"
        ratios[trips.DOORS[index % len(trips.DOORS)]] = ratio
    rows = [
        (robot, *(ratios.get((robot, gap), "") for gap in trips.DOOR_GAPS), "", "", "")
        for robot in trips.DOOR_ROBOTS
    ]
    if not options.quick:
        blank = [""] * len(trips.DOOR_GAPS)
        rows.append(("Both", *blank, *tally.driven_cells(), tally.count("kept")))
    return ("Robot", *(f"{gap:.2f} m" for gap in trips.DOOR_GAPS), *DRIVEN, "Kept"), rows


def run_under_trace(tally, trace, index):
    """Certify a trip after the robot has stood for half a second with its laser on, and drive."""
    options = tally.options
    random = np.random.default_rng([options.seed, index, 3])
    error, bound = localised.to_and_fro(trace, random.random())
    trip = draw(options, "sandbox" if "sandbox" in trace else "depot", index)
    trip = trip.with_robot(**localised.TURTLEBOT, localisation_error=list(map(float, bound)))
    conditions = conditions_of(options, index)
    world = worlds.unlike_its_map(trip, random)
    run = Run(trip, conditions, world=world, localisation=error, laser_rate=options.laser_rate)
    run.drive(closed_loop.idle, 0.5)
    began = time.process_time()
    certificate = run.certify()
    seconds = time.process_time() - began
    note_verdict(tally, trip, trips.Verdict(certificate["t_min"], certificate["reason"], seconds))
    if certificate["t_min"] is not None and not options.quick:
        name, planner = planner_of(options, trip, index)
        run.meet(SLACK * certificate["t_min"], planner)
        note_run(tally, run, f"{name}, {conditions}")


def amcl(options):
    """Replay AMCL's recorded errors, in a world that differs from its map."""
    rows = []
    for trace in options.traces:
        tally = Tally(options)
        for index in tally.indices(100):
            tally.note(trace)
            run_under_trace(tally, trace, index)
        rows.append((f"`{trace}`", *tally.certified_cells(), *tally.driven_cells()))
    return ("Trace", *CERTIFIED, *DRIVEN), rows


def run_with_late_ticks(tally, trip, t_min, index):
    options = tally.options
    conditions = conditions_of(options, index)

    def run_with(lateness, label):
        name, planner = planner_of(options, trip, index)
        run = Run(trip, conditions, laser_rate=options.laser_rate)
        run.meet(SLACK * t_min, planner, lateness)
        note_run(tally, run, f"{label}, {name}", label)
        return run

    tally.note(str(conditions))
    narrowest = run_with(closed_loop.punctual, "punctual").narrowest_time()
    run_with(closed_loop.one_in_twenty, "jitter")
    tally.note(f"narrowest at {narrowest:.2f} s")
    run_with(closed_loop.late_once(narrowest, STALL_MS), "stall")


def late(options):
    """Make one tick in twenty 20 ms late, or stall for 100 ms at the narrowest place."""
    rows = []
    for world in options.worlds:
        tally = Tally(options)
        for index in tally.indices(len(trips.DOORS) if world == "doors" else 20):
            trip, t_min = certified_trip(tally, world, index)
            if t_min is not None and not options.quick:
                run_with_late_ticks(tally, trip, t_min, index)
        in_time = map(tally.count, ("punctual", "jitter", "stall"))
        rows.append((f"`{world}`", *tally.certified_cells(), *in_time, tally.total("contact")))
    return ("World", *CERTIFIED, "In time", "With late ticks", "With a stall", "Contacts"), rows


def run_with_and_without_deadline(tally, trip, index):
    options = tally.options
    conditions = conditions_of(options, index)
    way = trip.roomy_way()
    alone = closed_loop.planner_alone(trip, conditions, way, laser_rate=options.laser_rate)
    tally.add(arrives=math.isfinite(alone.arrival))
    tally.note(f"alone: {alone.arrival:.2f} s, {alone.changed_share():.1%} changed")
    if math.isinf(alone.arrival):
        return
    run = Run(trip, conditions, laser_rate=options.laser_rate)
    if options.suggest_path:
        run.suggest(way)
    run.meet(FREE_SLACK * alone.arrival, trip.pursuit(way))
    tally.add(taken=run.certificate["feasible"])
    if not run.certificate["feasible"]:
        tally.note(f"NOT CERTIFIED ({run.certificate['reason']})")
        return
    note_run(tally, run, "with a deadline")
    tally.note(f"{run.changed_share():.1%} changed")
    tally.add(
        changed=run.changed_share() - alone.changed_share(),
        alone=alone.arrival,
        arrival=run.arrival,
        delay=run.arrival - alone.arrival,
        no_later=run.arrival <= alone.arrival + closed_loop.PERIOD_MS / 1000,
    )
    tally["step"].extend(1e3 * tick.seconds for tick in run.ticks)


def freedom_cells(tally):
    cells = [tally.count("arrives"), tally.count("taken"), *tally.driven_cells()]
    if not tally["step"]:
        return [*cells, "", "", "", "", ""]
    return [
        *cells,
        tally.spread("changed", "+.1%"),
        f"{np.median(tally['alone']):.1f} s, {np.median(tally['arrival']):.1f} s",
        tally.spread("delay", "+.2f", " s"),
        tally.count("no_later"),
        f"{np.median(tally['step']):.2f} ms, {np.percentile(tally['step'], 99):.2f} ms",
    ]


def freedom(options):
    """Give a pursuit planner 1.5 times its own time, and see what the deadline changes."""
    rows = []
    for world in options.worlds:
        tally = Tally(options)
        for index in tally.indices(20):
            trip, _ = certified_trip(tally, world, index)
            if not options.quick:
                run_with_and_without_deadline(tally, trip, index)
        rows.append((f"`{world}`", tally.count("certified"), *freedom_cells(tally)))
    header = (
        *("World", "Certified", "Arrives alone", "Deadline certified", *DRIVEN, "More changed"),
        *("Median arrival without, with", "Later by", "Within a tick", "Step: median, p99"),
    )
    return header, rows


def nearby_starts(trip, random):
    """Yield the trip from six starts, of which opposite ones are 5 cm and 0.05 rad apart."""
    first = random.uniform(0, math.tau)
    for k in range(6):
        shift = cmath.rect(0.025, first + k * math.tau / 6)
        start = np.add(trip.robot["start"], [shift.real, shift.imag, 0.025 * (-1) ** k])
        yield trip.with_robot(start=start.tolist())


def easier_trips(trip):
    """Return the trip with each of some better robots and larger goals, by name."""

    def scaled(key, factor):
        value = trip.robot[key]
        if isinstance(value, dict):
            value = {side: np.multiply(each, factor).tolist() for side, each in value.items()}
        else:
            value = np.multiply(value, factor).tolist()
        return trip.with_robot(**{key: value})

    radius = trip.robot["goal"]["radius"]
    return {
        "state_error x 0.9": scaled("state_error", 0.9),
        "state_error x 0.5": scaled("state_error", 0.5),
        "disturbance x 0.5": scaled("disturbance", 0.5),
        "delay x 0.5": scaled("delay", 0.5),
        "speed x 1.1": scaled("limits", [1.1, 1]),
        "speed x 1.5": scaled("limits", [1.5, 1]),
        "yaw rate x 1.5": scaled("limits", [1, 1.5]),
        "accelerations x 1.5": scaled("acceleration_limits", 1.5),
        "goal x 1.1": trip.with_goal_radius(1.1 * radius),
        "goal x 2": trip.with_goal_radius(2 * radius),
    }


def vary_trip(tally, trip, t_min, index):
    """A variant that has no T_min counts as an infinite rise."""

    def t_min_of(variant):
        return trips.verdict(variant).t_min or math.inf

    random = np.random.default_rng([tally.options.seed, index, 4])
    nearby = [t_min, *map(t_min_of, nearby_starts(trip, random))]
    tally.add(spread=max(nearby) / min(nearby) - 1)
    tally.note(f"nearby starts {min(nearby):.2f} to {max(nearby):.2f} s")

    rises = {name: t_min_of(each) / t_min - 1 for name, each in easier_trips(trip).items()}
    worst = max(rises, key=rises.get)
    tally.add(rise=rises[worst])
    tally.note(f"{rises[worst]:+.1%} with {worst}")

    error = math.hypot(*trip.robot["state_error"][:2])
    radius = trips.least_goal_radius(trip, error, trip.robot["goal"]["radius"])
    tally.add(radius=radius / error)
    tally.note(f"least goal radius {radius:.3f} m")


def steadiness(options):
    """Vary the start, the robot and the goal's radius, and see how T_min changes."""
    rows = []
    for world in options.worlds:
        tally = Tally(options)
        for index in tally.indices(20):
            trip, t_min = certified_trip(tally, world, index)
            if t_min is not None:
                vary_trip(tally, trip, t_min, index)
        changes = tally.spread("spread", ".1%"), tally.spread("rise", "+.1%")
        rows.append((f"`{world}`", tally.count("certified"), *changes, tally.spread("radius")))
    return ("World", "Certified", "Spread", "Largest rise", "Least radius / error"), rows


TRIALS = {
    **dict.fromkeys(("homes", "barn", "sandbox", "depot", "warehouse"), in_world),
    **{trial.__name__: trial for trial in (doors, amcl, late, freedom, steadiness)},
}
USUAL_WORLDS = {
    "late": ["homes", "doors", "barn"],
    "freedom": ["homes", "depot", "sandbox"],
    "steadiness": ["homes", "depot", "sandbox"],
}


def common_options():
    parser = argparse.ArgumentParser(add_help=False)
    add = parser.add_argument
    add("--trips", type=int, metavar="N", help="for each row")
    add("--seed", type=int, default=0)
    add("--only", type=int, metavar="INDEX", help="run this one trip of each row")
    add("--quick", action="store_true", help="certify, and do not drive")
    add("-v", "--verbose", action="store_true", help="print a line for each trip")
    add("--planner", choices=["idle", "pursuit"], help="in place of the one that the seed gives")
    add("--laser-rate", type=int, choices=[0, 5, 10, 20], default=10, help="in Hz; 0 for no laser")
    add("--noise", type=float, default=0.01, metavar="M", help="of the laser's ranges")
    add("--jitter", type=float, nargs="?", const=0.02, metavar="S", help="declare it; 0.02 if bare")
    return parser


def command_line():
    parser = argparse.ArgumentParser(description=__doc__)
    commands = parser.add_subparsers(dest="trial", required=True)
    commands.add_parser("all", parents=[common_options()], help="Run every trial.")
    for name, trial in TRIALS.items():
        add = commands.add_parser(name, parents=[common_options()], help=trial.__doc__).add_argument
        if trial in (in_world, doors):
            add("--attack-every", type=int, default=10, metavar="N", help="trips; 0 for none")
        if trial is amcl:
            add("--traces", nargs="+", choices=localised.TRACES, default=localised.TRACES)
        if trial is freedom:
            add("--suggest-path", action="store_true", help="hand the planner's way to the filter")
        if name in USUAL_WORLDS:
            add("--worlds", nargs="+", choices=trips.WORLDS, default=USUAL_WORLDS[name])
    return parser


def print_table(header, rows):
    print(f"\n| {' | '.join(header)} |")
    print("|---" * len(header) + "|")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def main():
    parser = command_line()
    asked = parser.parse_args().trial
    if not buildings.DATA.exists():
        sys.exit("the public worlds are not in shared/data beside the checkout")
    for name in TRIALS if asked == "all" else [asked]:
        print_table(*TRIALS[name](parser.parse_args([name, *sys.argv[2:]])))


if __name__ == "__main__":
    main()
