"""The three models written a second time, in plain NumPy, with no code from the package."""

import csv

import numpy as np
from scipy.integrate import solve_ivp

MASS = 1650.0
FORCE = 0.25 * MASS * 9.81


def drag(speed):
    return 0.1 + 5 * speed + 0.25 * speed**2


def unicycle(state, command, t):
    """The exact arc. It works on single states and on rows of them."""
    (x, y, theta), (v, omega) = np.transpose(state), np.transpose(command)
    chord, middle = v * t * np.sinc(omega * t / (2 * np.pi)), theta + omega * t / 2
    return np.transpose([x + chord * np.cos(middle), y + chord * np.sin(middle), theta + omega * t])


def double_integrator(state, command, t):
    p, v, u = state[..., :2], state[..., 2:], np.asarray(command)
    return np.concatenate([p + v * t + u * t**2 / 2, v + u * t], axis=-1)


def car(state, command, t, lead=20.0):
    def rate(_, x):
        return [(command[0] - drag(x[0])) / MASS, lead - x[0]]

    def at_rest(_, x):
        return x[0]

    at_rest.terminal, at_rest.direction = True, -1
    if state[0] <= 0 and command[0] <= drag(0):
        return np.array([0.0, state[1] + lead * t])
    path = solve_ivp(rate, (0, t), state, events=at_rest, rtol=1e-12, atol=1e-12)
    return path.y[:, -1] + [0, lead * (t - path.t[-1])]


PLANAR = {"unicycle": unicycle, "double_integrator": double_integrator}


def positions(model, states, commands, period, samples=8):
    """Return the positions at `samples` instants of every tick, in order of time."""
    instants = np.arange(samples) * period / samples
    paths = [PLANAR[model](states[:-1], commands[:-1], t)[:, :2] for t in instants]
    return np.stack(paths, axis=1).reshape(-1, 2)


def read_csv(path):
    with open(path, newline="") as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, np.array(rows, dtype=float).T, strict=True))


def check_hexagon(path, deadline):
    """Assert from a CSV file alone that the six robots kept every promise."""
    table, paths = read_csv(path), []
    times = table["t"]
    assert deadline in times
    assert times[-1] > deadline + 1
    for k in range(6):
        states = np.transpose([table[f"r{k + 1}.{name}"] for name in ("x", "y", "theta")])
        commands = np.transpose([table[f"r{k + 1}.{name}"] for name in ("v", "omega")])
        assert np.all(np.abs(commands) <= [2.5, 4.0])
        assert np.abs(unicycle(states[:-1], commands[:-1], 0.02) - states[1:]).max() < 1e-9
        paths.append(positions("unicycle", states, commands, 0.02))
        corner = 4 * np.array([np.cos(k * np.pi / 3), np.sin(k * np.pi / 3)])
        late = np.repeat(times[:-1], 8) >= deadline
        assert np.linalg.norm(paths[-1][late] - corner, axis=1).max() <= 0.4
    for i in range(6):
        for j in range(i):
            assert np.linalg.norm(paths[i] - paths[j], axis=1).min() >= 0.55
