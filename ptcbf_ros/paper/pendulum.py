"""The map of the pendulum's barrier authority."""

import math

import numpy as np
from scipy.optimize import brentq

from ptcbf_ros.deadlines.tubes.cascade import CascadeTube
from ptcbf_ros.deadlines.tubes.choice import build_tube
from ptcbf_ros.paper.result import Result, Value, new_figure
from ptcbf_ros.scenario.file import load_scenario


def run() -> Result:
    scenario = load_scenario("paper_pendulum")
    robot, task = scenario.fleet.robots[0], scenario.tasks[0]
    assert task is not None
    assert robot.region is not None
    tube = build_tube(scenario.fleet, robot, task, scenario.starts[0])
    assert isinstance(tube, CascadeTube)

    def sigma(angle: float, rate: float) -> float:
        (_, drift), a = tube.lie(np.array([angle, rate]))
        return float(drift + a @ robot.limits.best(a))

    angles, rates = np.meshgrid(*np.linspace(robot.region.low, robot.region.high, 150).T)
    authority = np.vectorize(sigma)(angles, rates)
    figure, (axes,) = new_figure(1)
    top = np.abs(authority).max()
    image = axes.contourf(angles, rates, authority, np.linspace(-top, top, 41), cmap="RdBu")
    axes.contour(angles, rates, authority, [0], colors="black", linewidths=0.8)
    axes.plot(math.pi, 0, "ko")
    axes.set(title="Barrier authority of the pendulum", xlabel="angle x1", ylabel="rate x2")
    figure.colorbar(image, label="sigma", format="%.0f")
    change = brentq(lambda angle: sigma(angle, 1.0), math.pi, math.pi + 2) - math.pi
    return Result(figure, [Value("sigma changes sign at x1 = pi +/-", "0.79", change)])
