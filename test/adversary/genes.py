"""The random choices behind a case. They have names, so one can change while the rest stay."""

import random


class Genes:
    """Numbers in [0, 1] by name, each drawn when it is first asked for."""

    def __init__(self, rng: random.Random, inherited=None):
        self._rng, self._inherited = rng, inherited or {}
        self.used = {}

    def uniform(self, name, low=0.0, high=1.0):
        if name not in self.used:
            self.used[name] = self._inherited.get(name, self._rng.random())
        return low + (high - low) * self.used[name]

    def log(self, name, low, high):
        return low * (high / low) ** self.uniform(name)

    def chance(self, name, probability):
        return self.uniform(name) < probability

    def pick(self, name, options):
        return options[min(int(self.uniform(name) * len(options)), len(options) - 1)]

    def share(self, name, low=0.0):
        """Return a number in [low, 1] that is 1 half of the time."""
        return min(1.0, self.uniform(name, low, 2 - low))

    def mutant(self):
        """Return a copy in which a few genes are nudged, drawn again, or put at an extreme."""
        rng, values = self._rng, dict(self.used)
        for name in rng.sample(list(values), rng.choice((1, 2, 3, 5, 8, 12))):
            nudged = values[name] + rng.gauss(0, rng.choice((0.02, 0.15)))
            value = rng.choice((nudged, nudged, rng.random(), rng.random(), rng.randrange(2)))
            values[name] = min(1.0, max(0.0, value))
        return Genes(rng, values)
