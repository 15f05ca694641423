"""Plane geometry by brute force, with no code from the package."""

import numpy as np
from matplotlib.path import Path

RECTANGLE = [[0.35, 0.2], [-0.25, 0.2], [-0.25, -0.2], [0.35, -0.2]]
FORK = [[0.4, 0.2], [-0.2, 0.2], [-0.2, -0.2], [0.4, -0.2], [0.4, -0.1], [0.1, 0], [0.4, 0.1]]


def arc(pose, command, times):
    """Return the poses of a base under (v, omega) or (vx, vy, omega), as rows."""
    vx, vy, omega = command if len(command) == 3 else (command[0], 0.0, command[1])
    times = np.asarray(times)
    length, middle = times * np.sinc(omega * times / (2 * np.pi)), pose[2] + omega * times / 2
    x = pose[0] + length * (vx * np.cos(middle) - vy * np.sin(middle))
    y = pose[1] + length * (vx * np.sin(middle) + vy * np.cos(middle))
    return np.column_stack([x, y, pose[2] + omega * times])


def to_world(poses, points):
    """Return points of the robot's frame, by pose, point and coordinate."""
    x, y, theta = np.atleast_2d(poses).T[:, :, None]
    px, py = np.transpose(points)
    cos, sin = np.cos(theta), np.sin(theta)
    return np.stack([x + cos * px - sin * py, y + sin * px + cos * py], axis=2)


def to_robot(poses, points):
    x, y, theta = np.atleast_2d(poses).T[:, :, None]
    dx, dy = np.transpose(points)[0] - x, np.transpose(points)[1] - y
    cos, sin = np.cos(theta), np.sin(theta)
    return np.stack([cos * dx + sin * dy, cos * dy - sin * dx], axis=2)


def to_line(points, corners):
    """Return the distance of each point from a line through the corners."""
    distances = []
    for a, b in zip(np.array(corners[:-1]), np.array(corners[1:]), strict=True):
        share = np.clip((points - a) @ (b - a) / ((b - a) @ (b - a)), 0, 1)
        distances.append(np.linalg.norm(points - a - share[..., None] * (b - a), axis=-1))
    return np.min(distances, axis=0)


def from_outline(shape, points):
    """Return signed distances from a circle with this radius, or a polygon with these corners."""
    if np.ndim(shape) == 0:
        return np.linalg.norm(points, axis=-1) - shape
    inside = Path(shape).contains_points(points.reshape(-1, 2)).reshape(points.shape[:-1])
    return to_line(points, [*shape, shape[0]]) * np.where(inside, -1, 1)


def from_walls(shape, poses, walls):
    """Return the least distance between a robot and walls that it did not start across."""
    if np.ndim(shape) == 0:
        return min(to_line(poses[:, :2], wall).min() for wall in walls) - shape
    corners = to_world(poses, shape)
    ends = from_outline(shape, to_robot(poses, np.concatenate(walls)))
    return min(ends.min(), *(to_line(corners, wall).min() for wall in walls))


def path(run, period, robot=0, samples=4):
    """Return a recorded base's poses at several instants of every tick."""
    times = np.arange(samples) * period / samples
    ticks = zip(run.states[robot][:-1], run.commands[robot][:-1], strict=True)
    return np.vstack([*(arc(x, u, times) for x, u in ticks), run.states[robot][-1]])


def box(x, y, width, height, angle=0.0):
    """Return a closed wall."""
    corners = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1], [1, 1]]) * [width / 2, height / 2]
    return to_world([x, y, angle], corners)[0].tolist()
