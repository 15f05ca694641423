"""Searches one family: it draws cases, keeps an elite of the worst, and mutates those."""

import json
import random
import time
from collections import Counter
from dataclasses import dataclass, field

from adversary.cases import FAMILIES, traits
from adversary.genes import Genes
from adversary.run import Skip, run

_WARM_UP = 40  # Runs before the first mutation.
_MUTATED = 0.55  # The share of the later cases.
_TIRING = 0.02  # What each child adds to the score of its parent.
_KNOWN = 4  # Breaches in a niche, after which it is no longer bred from.
_TRIES = 20  # For each run, before a family whose cases are all skipped is given up.


@dataclass
class Finding:
    """One kind of breach, with its worst case."""

    first: int
    count: int = 0
    margin: float = float("inf")
    time: float = 0.0
    detail: str = ""
    case: dict = field(default_factory=dict)
    traits: dict = field(default_factory=dict)
    """The first run with each combination of traits."""

    def causes(self):
        """Return the smallest combinations of traits that were enough for it."""
        sets = {key: set(key.split()) for key in self.traits}
        least = [key for key, own in sets.items() if not any(s < own for s in sets.values())]
        return ", ".join(f"[{key}] in run {self.traits[key]}" for key in least)


@dataclass
class Result:
    family: str
    runs: int = 0
    seconds: float = 0.0
    skipped: Counter = field(default_factory=Counter)
    margins: dict = field(default_factory=dict)
    findings: dict = field(default_factory=dict)

    def add(self, case, judge):
        self.runs += 1
        for name, margin in judge.margins.items():
            self.margins[name] = min(margin, self.margins.get(name, margin))
        for kind, (margin, when, detail) in judge.breaches.items():
            found = self.findings.setdefault(kind, Finding(first=self.runs))
            found.count += 1
            found.traits.setdefault(" ".join(traits(case)), self.runs)
            if margin < found.margin:
                found.margin, found.time, found.detail, found.case = margin, when, detail, case

    def summary(self):
        margins = ", ".join(f"{name} {margin:.3g} m" for name, margin in self.margins.items())
        cost = 1e3 * self.seconds / max(1, self.runs)
        return (
            f"{self.family}: {self.runs} runs, {cost:.0f} ms each,"
            f" skipped {dict(self.skipped)}; least margins: {margins}"
        )

    def accounts(self):
        """Return three lines for each kind of breach. The last is a case to replay."""
        return [
            f"{self.family}: {kind}: {f.count} runs, first run {f.first}, worst {f.margin:.3g}"
            f" at {f.time:.3f} s {f.detail}\n  with {f.causes()}\n{json.dumps(f.case)}"
            for kind, f in sorted(self.findings.items())
        ]


@dataclass
class _Parent:
    genes: Genes
    score: float
    children: int = 0

    def rank(self):
        """Lower is better. It tires with each child."""
        return max(0.0, self.score) + _TIRING * self.children


def search(family, runs, seed, **options):
    """Return what `runs` runs find. A longer search with the same seed starts with the same runs.

    The elite has the lowest score of each niche, which is a combination of models and traits. So
    exact robots, which rightly come within a hair, do not crowd out the others.
    """
    rng, result, elite = random.Random(f"{family} {seed}"), Result(family), {}
    broken, began = Counter(), time.process_time()
    for _ in range(_TRIES * runs):
        if result.runs == runs:
            break
        genes = Genes(rng)
        if elite and result.runs >= _WARM_UP and rng.random() < _MUTATED:
            parent = min(rng.choices(list(elite.values()), k=3), key=_Parent.rank)
            genes, parent.children = parent.genes.mutant(), parent.children + 1
        case = FAMILIES[family](genes)
        try:
            judge = run(case, **options)
        except Skip as skip:
            result.skipped[str(skip)] += 1
            continue
        result.add(case, judge)
        scenario = case["scenario"]
        models = sorted({robot["model"] for robot in scenario["robots"]})[:1]
        hard = [trait for trait in traits(case) if trait != "silence"]
        niche = (*models, *hard, scenario.get("filters"))
        if family == "deadline" and ("obstacles" in scenario or models == ["acc"]):
            niche = (*models, "hazard")  # Their clearances would crowd out the late arrivals.
        broken[niche] += judge.score < 0
        if broken[niche] >= _KNOWN:
            elite.pop(niche, None)
        elif niche not in elite or judge.score < elite[niche].rank():
            elite[niche] = _Parent(genes, judge.score)
    result.seconds = time.process_time() - began
    return result
