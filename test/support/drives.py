"""Bags of ordinary driving, from a plant whose errors are known and from MuJoCo's."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
from scipy.signal import lfilter

from ptcbf_ros import load_scenario
from ptcbf_ros.calibration.result import calibrate
from ptcbf_ros.simulation.plant import Plant
from support import bags, buildings, geometry, rig
from support.bags import header, make

STEP = 0.005  # s
START = 100.0


def joystick(random, limits, seconds, rate=20, ramp=None):
    """Return the commands of somebody who changes their mind every second or two."""
    commands, target, limits = [np.zeros(len(limits))], 0, np.array(limits, float)
    while len(commands) < seconds * rate:
        target = limits * random.choice([-1, -0.4, 0, 0.5, 1, 1], len(limits))
        for _ in range(round(rate * random.uniform(0.7, 2.5))):
            step = np.inf if ramp is None else np.array(ramp) / rate
            commands.append(np.clip(target, commands[-1] - step, commands[-1] + step))
    return np.array(commands[: round(seconds * rate)])


def follow(commands, random, rate=20, **truth):
    """Return the measured pose at each command, for a plant with these errors.

    `pattern` is how the disturbance varies, and `noise` how the measurement does. `ramp` and `cap`
    are limits of the base's own, and so is `wheels`: each wheel's top speed, and their separation.
    """
    usual = {"dead": 0.0, "lag": 0.0, "slip": 0.0, "veer": 0.0, "error": [0, 0, 0], "cap": np.inf}
    usual |= {"ramp": np.inf, "pattern": "steady", "noise": "uniform", "gain": 1.0, "wheels": None}
    plant = SimpleNamespace(**usual | truth)
    count, every = commands.shape[1], round(1 / rate / STEP)
    held = np.vstack([np.zeros((round(plant.dead / STEP), count)), commands.repeat(every, axis=0)])
    steps = len(commands) * every
    wanted = np.clip(held[:steps], -np.array(plant.cap), plant.cap)
    if plant.wheels:
        top, separation = plant.wheels
        sides = wanted @ [[1, 1], [-separation / 2, separation / 2]]
        wanted /= np.maximum(1, np.abs(sides).max(axis=1, keepdims=True) / top)
    if np.isfinite(plant.ramp).any():
        for column, step in zip(wanted.T, np.multiply(plant.ramp, STEP), strict=True):
            column[:] = _ramped(column.tolist(), step)
    share = STEP / (plant.lag + STEP)
    speeds = lfilter([share], [1, share - 1], wanted, axis=0)
    signs = random.choice([-1, 1], count)
    if plant.pattern == "switching":
        draws = [random.choice([-1, 1], count) for _ in range(0, steps, 140)]
        signs = np.repeat(draws, 140, axis=0)[:steps]
    if plant.pattern == "wave":
        signs = np.sin(np.arange(steps)[:, None] * STEP * 0.5 + np.arange(count))
    errors = np.column_stack([plant.slip * speeds[:, :-1], np.full(steps, plant.veer)])
    poses = _integrated(plant.gain * speeds + signs * errors)[:steps:every]
    noise = random.uniform(-1, 1, (len(poses), 3))
    return poses + plant.error * (np.sign(noise) if plant.noise == "corners" else noise)


def _ramped(targets, step):
    speeds = [0.0]
    for target in targets:
        speeds.append(min(max(target, speeds[-1] - step), speeds[-1] + step))
    return speeds[1:]


def _integrated(velocities):
    """Return the poses before and after each step, which is an arc."""
    turns = velocities[:, -1] * STEP
    headings = 0.3 + np.append(0, np.cumsum(turns))
    linear = velocities[:, :-1] @ [1, 1j][: velocities.shape[1] - 1]
    chords = STEP * linear * np.sinc(turns / math.tau) * np.exp(1j * (headings[:-1] + turns / 2))
    places = 1 + 2j + np.append(0, np.cumsum(chords))
    return np.column_stack([places.real, places.imag, headings])


def _pose(x, y, yaw):
    return (x, y, 0.0), make(
        "geometry_msgs/Quaternion", 0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2)
    )


def records(commands, poses, rate=20, frame="map", placements=None):
    """Yield a bag's records. `placements` are the poses of the odometry's frame in the map's."""
    rest = make("geometry_msgs/Twist", bags.vector(), bags.vector())
    rest = make("geometry_msgs/TwistWithCovariance", rest, np.zeros(36))
    for k, (command, pose) in enumerate(zip(commands, poses, strict=True)):
        time = START + k / rate
        recorded = round(time * 1e9)
        if placements is not None:
            place, turn = _pose(*placements[k])
            shift = make("geometry_msgs/Transform", make("geometry_msgs/Vector3", *place), turn)
            link = make("geometry_msgs/TransformStamped", header(time, "map"), frame, shift)
            yield "/tf", recorded - 2, make("tf2_msgs/TFMessage", [link])
        place, turn = _pose(*pose)
        whole = make("geometry_msgs/Pose", make("geometry_msgs/Point", *place), turn)
        whole = make("geometry_msgs/PoseWithCovariance", whole, np.zeros(36))
        yield (
            "/odom",
            recorded - 1,
            make("nav_msgs/Odometry", header(time, frame), "base_link", whole, rest),
        )
        linear = make("geometry_msgs/Vector3", *[*command[:-1], 0.0, 0.0][:3])
        yield "/cmd_vel", recorded, make("geometry_msgs/Twist", linear, bags.vector(z=command[-1]))


def write(path, commands, poses, **options):
    return bags.write_records(path, records(commands, poses, **options))


def calibrated(path, parameters=None, **options):
    """Return the result of `calibrate`, without the slow trials of what it means."""
    return calibrate(path, parameters, explain=False, **options)


def placements(odometry, localised):
    """Return where the odometry's frame is on the map, for each pair of poses."""
    turns = localised[:, 2] - odometry[:, 2]
    origins = localised[:, :2] @ [1, 1j] - odometry[:, :2] @ [1, 1j] * np.exp(1j * turns)
    return np.column_stack([origins.real, origins.imag, turns])


def _outline(box):
    left, bottom, right, top = box
    return geometry.box((left + right) / 2, (bottom + top) / 2, right - left, top - bottom)


def _map_message(boxes, size=0.05):
    """The map is just large enough for its boxes of (left, bottom, right, top)."""
    corners = np.reshape(boxes, (-1, 2))
    origin = corners.min(axis=0)
    width, height = np.rint(np.ptp(corners, axis=0) / size).astype(int).tolist()
    cells = np.zeros((height, width), np.int8)
    for left, bottom, right, top in np.rint((boxes - np.tile(origin, 2)) / size).astype(int):
        cells[bottom:top, left:right] = 100
    place, turn = _pose(*origin, 0.0)
    pose = make("geometry_msgs/Pose", make("geometry_msgs/Point", *place), turn)
    info = make("nav_msgs/MapMetaData", header(START, "").stamp, size, width, height, pose)
    return make("nav_msgs/OccupancyGrid", header(START, "map"), info, cells.ravel())


def laser_records(true, boxes, random, rate=20, every=4, beams=180, world=None, late=0.0):
    """Yield a map of boxes, and the scans that a laser makes from the true poses.

    The laser looks backwards, and has 1 cm of noise. Its beams are cast one after another, over
    `every` poses. `world` has the boxes that it really sees, if those differ from the map's.
    The stamps are `late` by so many seconds.
    """
    yield "/map", round(START * 1e9) - 9, _map_message(np.array(boxes))
    yield "/tf_static", round(START * 1e9) - 8, bags.mount(parent="base_link")
    walls = list(map(_outline, boxes if world is None else world))
    angles = np.arange(beams) * math.tau / beams
    sweep = every / rate
    for k in range(0, len(true) - every, every):
        ranges = []
        for j, part in enumerate(np.array_split(angles, every)):
            x, y, heading = (true[k + j] + true[k + j + 1]) / 2
            eye = complex(x, y) - 0.1 * np.exp(1j * heading)
            ranges += [*rig.cast(eye, heading + math.pi + part, walls)]
        ranges = (ranges + random.normal(0, 0.01, beams)).astype(np.float32)
        shape = (0.0, angles[-1], angles[1], sweep / beams, sweep, 0.05, 12.0)
        time = START + k / rate
        scan = make(
            "sensor_msgs/LaserScan", header(time + late, "laser"), *shape, ranges, ranges[:0]
        )
        yield "/scan", round((time + sweep) * 1e9) + 1, scan


def write_merged(path, *streams):
    return bags.write_records(path, sorted(itertools.chain(*streams), key=lambda each: each[1]))


ROVER = {k: buildings.TURTLEBOT[k] for k in ("limits", "acceleration_limits", "radius")}
ROVER |= {"plant": "mujoco"}


def rover_bag(path, floor, seed=1, seconds=60):
    """Record a planner that drives MuJoCo's robot from one place of a map to the next."""
    trips = floor.trips(seed)
    start, goal, _ = next(trips)
    plant = Plant(load_scenario(buildings.document(ROVER, start, goal, 0.25, map=floor.path)))
    commands, poses, planner, wish = [np.zeros(2)], [], None, np.zeros(2)
    step = np.array(ROVER["acceleration_limits"]) / 20
    while plant.time < seconds:
        (pose,) = plant.measured()
        while not (wish.any() or commands[-1].any()):
            here, goal = complex(*pose[:2]), next(trips)[1]
            if abs(goal - here) < 6 and (way := floor.way(here, goal, 0.45)) is not None:
                planner = buildings.Pursuit(way, 0.5, 1.5)
                break
        wish = planner(plant.time, pose)
        commands.append(np.clip(wish, commands[-1] - step, commands[-1] + step))
        poses.append(pose)
        plant.advance([commands[-1]])
    return write(path, commands[1:], poses)


def calibrated_rover(values):
    """Return a scenario's robot with the parameters that `calibrate` gave."""
    limits = {"min": values["min_limits"], "max": values["limits"]}
    kept = {k: v for k, v in values.items() if k not in ("min_limits", "odometry_drift")}
    return ROVER | kept | {"limits": limits}
