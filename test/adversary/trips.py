"""Sets the adversary on a given trip or fleet, among discs or on a map."""

import math
import random

import numpy as np

from adversary import robots
from adversary.genes import Genes
from adversary.run import run
from adversary.ticks import LATE_PATTERNS

_JITTERS = ("none", "none", "random", "alternate", "rare", "bursts")


def attack(document, slack, seed, *, silence=0.0):
    """Return the judge of a scenario at this multiple of its T_min. Ticks obey its `jitter`."""
    g, entries = Genes(random.Random(seed)), [dict(robot) for robot in document["robots"]]
    for robot in entries:
        if isinstance(limits := robot["limits"], list):
            robot["limits"] = {"min": np.negative(limits).tolist(), "max": limits}
    case = {
        "scenario": {"rate": 50, "filters": "central", **document, "robots": entries},
        "slack": slack,
        "plants": [robots.truth(g, f"r{k}", each, each["start"]) for k, each in enumerate(entries)],
        "tactics": [robots.tactics(g, f"r{k}", silence) for k in range(len(entries))],
        "together": len(entries) > 1,
        "ticks": 40,
        "jitter": g.pick("jitter", _JITTERS),
        "late": g.pick("late", LATE_PATTERNS),
        "seed": seed,
        "most periods": math.inf,
        "longest": 5000.0,
    }
    return run(case)
