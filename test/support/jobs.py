"""Jobs for a worker, and a background whose jobs take as many ticks as a test wants."""

import os
import time
from concurrent.futures import Future
from pathlib import Path

from ptcbf_ros.background.base import Background
from ptcbf_ros.background.parcels import JobPacker, Packer, Unpacker
from ptcbf_ros.fields import InputError


def same(*values):
    return values


def identity_of(value):
    return id(value)


def is_instant(fleet):
    return fleet.background.is_instant


def refuse():
    raise InputError("goal: it is no good")


def spin(mark=None):
    """Compute for ever. With a file that does not exist yet, only the first time."""
    if mark and Path(mark).exists():
        return os.getpid()
    if mark:
        Path(mark).touch()
    while True:
        time.perf_counter()


def sockets():
    links = (os.path.realpath(f"/proc/self/fd/{name}") for name in os.listdir("/proc/self/fd"))
    return sum("socket:" in link for link in links)


class Slow(Background):
    """A job works on copies, as in the worker. It is done `seconds` later on the filter's clock."""

    is_instant = False

    def __init__(self, seconds=1.0):
        self.seconds = seconds
        self.count = 0
        self._time = 0.0
        self._running = []

    def submit(self, function, *arguments, time_limit=0.0):
        packer = JobPacker()
        parcel = packer.pack((function, arguments))
        job = Unpacker(parcel, {id(each): each for each in packer.lent})
        function, arguments = job.load()
        names = {id(each): k for k, each in enumerate(job.load())}
        reply = Packer(names).pack(function(*arguments))
        self._running.append((self._time + self.seconds, Future(), reply, packer.lent))
        self.count += 1
        return self._running[-1][1]

    def note_step(self, time):
        self._time = time
        while self._running and self._running[0][0] <= time + 1e-9:
            _, job, reply, lent = self._running.pop(0)
            if not job.cancelled():
                job.set_result(Unpacker(reply, dict(enumerate(lent))).load())
