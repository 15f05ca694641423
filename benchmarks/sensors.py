"""Times what a sensor adds to a step, if a new message comes before every single step."""

import math
import os
import time
from types import SimpleNamespace

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from ptcbf_ros.sensors.frames import Frames, Tree
from ptcbf_ros.settings.fleet import read_fleet
from ptcbf_ros.settings.values import Settings
from ptcbf_ros.supervision.supervisor import Supervisor

STEPS = 1000
OUTLINES = {"circle": {}, "rectangle": {"footprint": "[[.3,.2], [-.2,.2], [-.2,-.2], [.3,-.2]]"}}
HEADER = SimpleNamespace(frame_id="base_link")


def scan(ahead, random):
    """A corridor 1 m wide, which ends `ahead`."""
    angles = np.arange(360) * math.tau / 360
    with np.errstate(divide="ignore"):
        ranges = np.minimum(0.5 / np.abs(np.sin(angles)), ahead / np.maximum(np.cos(angles), 0))
    ranges = (ranges + random.normal(0, 0.005, 360)).astype(np.float32)
    shape = {"angle_min": 0.0, "angle_increment": math.tau / 360, "range_min": 0.1}
    return SimpleNamespace(header=HEADER, ranges=ranges, range_max=8.0, **shape)


def cloud(ahead, random):
    """24,000 points on the same walls, with 1 cm of noise."""
    points = random.uniform([-1, -0.5, 0.1, 0], [ahead, 0.5, 1, 0], (24_000, 4))
    points[:8000, 0], points[8000:16000, 1], points[16000:, 1] = ahead, 0.5, -0.5
    data = (points + random.normal(0, 0.01, points.shape)).astype(np.float32).tobytes()
    fields = [SimpleNamespace(name=n, offset=4 * k, datatype=7) for k, n in enumerate("xyz")]
    layout = {
        "height": 150,
        "width": 160,
        "point_step": 16,
        "row_step": 2560,
        "is_bigendian": False,
    }
    return SimpleNamespace(header=HEADER, fields=fields, data=data, **layout)


def step_times(parameters, messages):
    fleet, _ = read_fleet(Settings("filter", parameters))
    supervisor = Supervisor(fleet, state_timeout=0.5, command_timeout=0.5)
    frames, times, corrected = Frames(Tree()), [], 0
    for k in range(STEPS):
        now, began = 1 + k * fleet.period, time.perf_counter()
        supervisor.receive_state(0, np.zeros(3), now, now)
        supervisor.receive_command(0, np.array([0.5, 0.1]), now, now)
        for source in fleet.robots[0].sources:
            seen = frames.read(source, messages[k % len(messages)], now)
            supervisor.receive_points(0, source.name, seen, now, now)
        corrected += supervisor.tick(now)[0].correction > 0
        times.append(time.perf_counter() - began)
    return np.array(times) * 1e3, corrected / STEPS


def main():
    random = np.random.default_rng(0)
    bare = np.median(step_times({}, [])[0])
    print(f"A step without a sensor takes {bare:.2f} ms.\n")
    print("| Sensor | Footprint | Steps corrected | Added, median | Added, p99 |")
    print("|---|---|---|---|---|")
    for make, title in ((scan, "360 beams"), (cloud, "24,000 points")):
        for name, outline in OUTLINES.items():
            for ahead in (3.0, 0.45):
                messages = [make(ahead, random) for _ in range(20)]
                times, share = step_times({f"{make.__name__}.enabled": True, **outline}, messages)
                median, p99 = np.percentile(times - bare, [50, 99])
                print(f"| {title} | {name} | {share:.0%} | {median:.2f} ms | {p99:.2f} ms |")


if __name__ == "__main__":
    main()
