"""The true robots. Inputs are constant on each piece of time, and the motion on it is exact.

A state is a tuple: (position, heading) for a base, (position, velocity) for a point mass, and
(speed, gap, lead's speed) for a car. Vectors in the plane are complex numbers.
"""

import cmath
import math
from collections import deque


class Body:
    """What the models share: limits, bounds, and the commands that are under way."""

    inputs = 2

    def __init__(self, robot, plant):
        self.robot, self.delay, limits = robot, plant["delay"], robot["limits"]
        if isinstance(limits, list):
            limits = {"min": [-limit for limit in limits], "max": limits}
        self.norm = limits.get("norm")
        self.high = limits.get("max") or [self.norm] * self.inputs
        self.low = limits.get("min") or [-self.norm] * self.inputs
        self.errors = robot.get("state_error", [0.0] * len(plant["error"]))
        self.disturbance = robot.get("disturbance", [0.0] * self.inputs)
        self.start = self.parse(robot["start"])
        """As it is measured."""
        self.state = self.shifted(self.start, [-e for e in plant["error"]])
        self.command = self.input = self.push = (0.0,) * self.inputs
        """The command that has arrived, what it does, and the disturbance in shares of a bound."""
        self.under_way = deque()
        self.grip = 1.0
        """The share of its input that acts. It is below 1 only in a fault."""

    def send(self, time, command):
        self.under_way.append((time + self.delay, command))

    def receive(self, time):
        """Set the input that acts from `time` on, and return when it next changes."""
        while self.under_way and self.under_way[0][0] <= time:
            self.command = self.under_way.popleft()[1]
        self.input = [self.grip * u for u in self.disturbed(self.command, self.push)]
        return self.under_way[0][0] if self.under_way else math.inf

    def disturbed(self, command, push):
        return [u + s * d for u, s, d in zip(command, push, self.disturbance, strict=True)]

    def after(self, time):
        return self.flow(self.state, self.input, time)


class Base(Body):
    """dp/dt = v exp(i theta), dtheta/dt = omega."""

    def __init__(self, robot, plant):
        self.inputs = 3 if robot["model"] == "holonomic" else 2
        super().__init__(robot, plant)

    def parse(self, vector):
        return complex(*vector[:2]), vector[2]

    def vector(self, x):
        return [x[0].real, x[0].imag, x[1]]

    def shifted(self, x, e):
        return x[0] + complex(e[0], e[1]), x[1] + e[2]

    def disturbed(self, command, push):
        acting = list(command)
        for i, u in enumerate(command[:-1]):
            if limit := self.high[i] if u > 0 else self.low[i]:
                acting[i] += push[i] * self.disturbance[i] * min(1.0, u / limit)
        acting[-1] += push[-1] * self.disturbance[-1]
        return acting

    def flow(self, x, u, time):
        half = u[-1] * time / 2
        chord = time * math.sin(half) / half if half else time
        return x[0] + complex(*u[:-1]) * cmath.rect(chord, x[1] + half), x[1] + 2 * half

    def bend(self):
        """Return a bound on the acceleration under the present input."""
        return abs(complex(*self.input[:-1]) * self.input[-1])

    def reach(self, measured, time):
        """Return a bound on the distance that it can cover from a measured state."""
        axes = zip(self.low[:-1], self.high, self.disturbance, strict=False)
        return time * math.hypot(*(max(-low, high) + d for low, high, d in axes))

    def resting(self):
        return True


class PointMass(Body):
    """dp/dt = v, dv/dt = u."""

    def parse(self, vector):
        return complex(*vector[:2]), complex(*vector[2:])

    def vector(self, x):
        return [x[0].real, x[0].imag, x[1].real, x[1].imag]

    def shifted(self, x, e):
        return x[0] + complex(e[0], e[1]), x[1] + complex(e[2], e[3])

    def flow(self, x, u, time):
        change = complex(*u) * time
        return x[0] + (x[1] + change / 2) * time, x[1] + change

    def bend(self):
        return math.hypot(*self.input)

    def reach(self, measured, time):
        axes = zip(self.low, self.high, self.disturbance, strict=True)
        force = math.hypot(*(max(-low, high) + d for low, high, d in axes))
        return (abs(measured[1]) + math.hypot(*self.errors[2:]) + force * time / 2) * time

    def resting(self):
        return self.state[1] == 0


class Car(Body):
    """M dv/dt = u - f0 - f1 v - f2 v^2, dgap/dt = lead - v. Neither car ever reverses."""

    inputs = 1

    def __init__(self, robot, plant):
        given = {"mass": 1650, "f0": 0.1, "f1": 5, "f2": 0.25, "min_gap": 0.5} | robot["parameters"]
        self.mass, self.min_gap, self._lead = given["mass"], given["min_gap"], given["lead_speed"]
        self.drag = [given[key] / self.mass for key in ("f0", "f1", "f2")]
        self.lead_braking = given.get("lead_braking", 0.0)
        self.measures_lead = "lead_braking" in given
        self.lead_acceleration = 0.0
        super().__init__(robot, plant)

    def parse(self, vector):
        return (*vector, self._lead)[:3]

    def vector(self, x):
        return list(x[: 2 + self.measures_lead])

    def shifted(self, x, e):
        return max(0.0, x[0] + e[0]), x[1] + e[1], max(0.0, x[2] + sum(e[2:]))

    def flow(self, x, u, time):
        (speed, gap, lead), rate = x, self.lead_acceleration
        moving = min(time, -lead / rate) if rate < 0 else time
        gap += (lead + rate * moving / 2) * moving
        lead, series = max(0.0, lead + rate * moving), self._series(speed, u[0])
        if (speed := _value(series, time)) < 0:
            time = speed = 0.0
            for _ in range(6):  # Newton's method for the time at which it stops.
                now = _value(series, time)
                time -= now / self._acceleration(now, u[0])
        travel = time * _value([c / (k + 1) for k, c in enumerate(series)], time)
        return speed, gap - travel, lead

    def _acceleration(self, speed, force):
        return force / self.mass - _value(self.drag, speed)

    def _series(self, v0, force):
        """Return the Taylor series of the speed. For a tick, the next term is below rounding."""
        v1, (_, b, c) = self._acceleration(v0, force), self.drag
        b += 2 * c * v0
        v2 = -b * v1 / 2
        v3 = -(b * v2 + c * v1 * v1) / 3
        v4 = -(b * v3 + 2 * c * v1 * v2) / 4
        v5 = -(b * v4 + c * (2 * v1 * v3 + v2 * v2)) / 5
        return v0, v1, v2, v3, v4, v5, -(b * v5 + 2 * c * (v1 * v4 + v2 * v3)) / 6

    def bend(self):
        own = abs(self.input[0]) / self.mass + _value(self.drag, self.state[0])
        return own + abs(self.lead_acceleration)

    def hardest_braking(self, speed):
        return (self.disturbance[0] - self.low[0]) / self.mass + _value(self.drag, speed)

    def resting(self):
        return self.state[0] == 0


def _value(coefficients, x):
    total = 0.0
    for coefficient in reversed(coefficients):
        total = total * x + coefficient
    return total


def body_of(robot, plant):
    return {"acc": Car, "double_integrator": PointMass}.get(robot["model"], Base)(robot, plant)


def advance(bodies, start, end, deadlines, watch):
    """Move the bodies from `start` to `end`. `watch(time, duration)` sees each piece first."""
    while start < end:
        changes = [body.receive(start) for body in bodies]
        until = min(end, *changes, *(time for time in deadlines if time > start))
        watch(start, until - start)
        for body in bodies:
            body.state = body.after(until - start)
        start = until
