"""Sets the adversary on a given trip, among discs or on a map."""

import math
import random

import numpy as np

from adversary import robots
from adversary.genes import Genes
from adversary.run import run

_JITTERS = ("none", "none", "random", "alternate", "rare", "bursts")


def attack(document, slack, seed, *, silence=0.0):
    """Return the judge of a one-robot scenario at this multiple of its T_min."""
    g, robot = Genes(random.Random(seed)), dict(document["robots"][0])
    if isinstance(limits := robot["limits"], list):
        robot["limits"] = {"min": np.negative(limits).tolist(), "max": limits}
    case = {
        "scenario": document | {"robots": [robot]},
        "slack": slack,
        "plants": [robots.truth(g, "r0", robot, robot["start"])],
        "tactics": [robots.tactics(g, "r0", silence)],
        "ticks": 40,
        "jitter": g.pick("jitter", _JITTERS),
        "seed": seed,
        "most periods": math.inf,
    }
    return run(case)
