"""The true walls and discs round a base: what its laser sees, and how near it comes."""

import functools
import math

import numpy as np

from support import buildings

_CHUNK = 100  # Positions whose clearance is found at once.


class World:
    """`faces` has a row for each end of the walls. Places are complex numbers."""

    def __init__(self, faces=((), ()), centres=(), radii=()):
        self.faces = np.array(faces, complex)
        self.centres = np.array(centres, complex)
        self.radii = np.array(radii, float)

    def ranges(self, pose, beams):
        """Return the range of each beam in m. They go all round, and the first looks backwards."""
        position = complex(*pose[:2])
        turn = -np.exp(-1j * pose[2])
        rays = np.exp(1j * math.tau * np.arange(beams) / beams)
        ranges = _ranges_to_faces(*((self.faces - position) * turn), rays)
        centres = ((self.centres - position) * turn)[:, None] / rays
        half_chords_squared = self.radii[:, None] ** 2 - centres.imag**2
        discs, hit = np.nonzero((half_chords_squared >= 0) & (centres.real > 0))
        entries = centres.real[discs, hit] - np.sqrt(half_chords_squared[discs, hit])
        np.minimum.at(ranges, hit, entries)
        return ranges

    def distances(self, positions):
        """Return the distance of each position of a path from the nearest wall or disc, in m."""
        chunks = np.split(positions, range(_CHUNK, len(positions), _CHUNK))
        return np.concatenate([self._distances(chunk) for chunk in chunks])

    def _distances(self, positions):
        from_first = _from_faces(positions[0], *self.faces)
        extent = np.abs(positions - positions[0]).max()
        near = from_first <= from_first.min(initial=np.inf) + 2 * extent
        walls = _from_faces(positions[:, None], *self.faces[:, near])
        discs = np.abs(positions[:, None] - self.centres) - self.radii
        return np.hstack([walls, discs]).min(axis=1, initial=np.inf)


def _from_faces(position, firsts, lasts):
    shares = ((position - firsts) / (lasts - firsts)).real.clip(0, 1)
    return np.abs(firsts + shares * (lasts - firsts) - position)


def _ranges_to_faces(firsts, lasts, rays):
    """Return how far each ray goes from the origin. A face meets only the rays that it spans."""
    spacing = math.tau / len(rays)
    spans = np.angle(lasts * firsts.conj())
    lowest = np.angle(firsts) + np.minimum(spans, 0)
    begins = np.ceil(lowest / spacing - 1e-9).astype(int)
    counts = np.floor((lowest + np.abs(spans)) / spacing + 1e-9).astype(int) + 1 - begins
    counts[np.abs(spans) < 1e-9] = 0
    faces = np.repeat(np.arange(len(firsts)), counts)
    within = np.arange(len(faces)) - (np.cumsum(counts) - counts)[faces]
    beams = (begins[faces] + within) % len(rays)
    sides = (lasts - firsts)[faces].conj()
    ranges = np.full(len(rays), np.inf)
    np.minimum.at(ranges, beams, (firsts[faces] * sides).imag / (rays[beams] * sides).imag)
    return ranges


def as_mapped(trip):
    """Return the world that a trip's scenario describes."""
    discs = trip.document.get("obstacles", [])
    centres = [complex(*disc["center"]) for disc in discs]
    radii = [disc["radius"] for disc in discs]
    if "map" not in trip.document:
        return World(centres=centres, radii=radii)
    return World(trip.lattice.faces(), centres, radii)


def unlike_its_map(trip, random):
    """Return a trip's world with walls that are off by up to a cell, and six more discs.

    The discs are within sight of the way. They keep 1 m from it, so the trip stays the same.
    """
    lattice = trip.lattice
    faces = lattice.faces()
    shifts = []
    for _ in "xy":
        wave = random.uniform(1, 2) * np.exp(1j * random.uniform(0, math.tau))
        shifts.append(np.sin((faces * wave).real + random.uniform(0, math.tau)))
    faces = faces + lattice.size * (shifts[0] + 1j * shifts[1]) / math.sqrt(2)

    radius = 0.2
    ways = [buildings.resampled(way, 0.1) for way in (trip.way(0), trip.roomy_way())]
    places = random.choice(lattice.places[lattice.distances >= radius], 5000)
    gaps = functools.reduce(np.minimum, (np.abs(places - each) for each in np.concatenate(ways)))
    centres = places[(gaps >= 1 + radius) & (gaps <= 4)][:6]
    return World(faces, centres, [radius] * len(centres))
