"""Six unicycles under the joint barrier, beside a standard CBF with slack on its reach row."""

from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from ptcbf_ros.barriers.cascade import LieDerivatives
from ptcbf_ros.fields import Array
from ptcbf_ros.filter.tick import SafetyFilter
from ptcbf_ros.paper.result import Result, Value, new_figure
from ptcbf_ros.scenario.file import Scenario, load_scenario
from ptcbf_ros.simulation import panels
from ptcbf_ros.simulation.plant import Plant, Recorder, Recording
from ptcbf_ros.simulation.simulator import record
from ptcbf_ros.simulation.verdict import judge

_SLACK_WEIGHT = 1.0  # The paper's beta.


def record_standard_cbf(scenario: Scenario) -> Recording:
    """Run min |u - u_nom|^2 + beta s^2, with dh/dt >= -alpha h - s in place of the tube.

    Its answer is the safe command nearest to u_nom + beta s L_g h, so the slack s is one root.
    """
    assert scenario.joint is not None
    model, goal = scenario.joint.robot.model, scenario.joint.task.goal
    lie = LieDerivatives(model.x, model.f, model.g, goal.barrier(model.x))
    plant, recorder, safety = Plant(scenario), Recorder(scenario), SafetyFilter(scenario.fleet)

    def answer(slack: float, nominal: Array, a: Array) -> list[Array]:
        wishes = np.split(nominal + _SLACK_WEIGHT * slack * a, len(plant.states))
        return [report.command for report in safety.step(plant.time, plant.states, wishes)]

    def excess(slack: float, nominal: Array, a: Array, wanted: float) -> float:
        return wanted - float(a @ np.concatenate(answer(slack, nominal, a))) - slack

    while not recorder.full:
        plans = zip(scenario.planners, plant.states, strict=True)
        nominal = np.concatenate([plan(plant.time, state) for plan, state in plans])
        (h, drift), a = lie(np.concatenate(plant.states))
        row = (nominal, a, -scenario.fleet.tube_gain * h - drift)
        most = excess(0.0, *row)
        slack = brentq(excess, 0.0, 1.01 * most, args=row, xtol=1e-7) if most > 1e-7 else 0.0
        commands = answer(slack, nominal, a)
        recorder.step(plant, commands, [0] * len(commands), [], 0.0)
    return recorder.recording


def run() -> Result:
    short, long = (load_scenario("paper_hexagon", deadline=deadline) for deadline in (17, 20))
    runs = [
        ("tube, T = 17 s", short, record(short), ("6", ">= 0")),
        ("tube, T = 20 s", long, record(long), ("6", ">= 0")),
        ("standard CBF, 20 s", long, record_standard_cbf(long), ("not all", "< 0")),
    ]
    figure, axes = new_figure(4)
    values = []
    for (title, scenario, recording, (balls, sign)), panel in zip(runs, axes, strict=False):
        assert scenario.joint is not None
        panels.draw_paths(panel, scenario, recording)
        panel.set_title(title)
        h = scenario.joint.task.goal.barrier(np.hstack(recording.states).T)
        axes[-1].plot(recording.times, h, label=title)
        robots = judge(replace(scenario, joint=None), recording)["robots"]
        final = float(np.interp(scenario.joint.task.deadline, recording.times, h))
        inside = sum(robot["depth"] >= 0 for robot in robots)
        note = "a sum does not bind each robot" if balls == "6" and inside < 6 else ""
        stalled = final < 0 and abs(final - h[len(h) // 2]) < 0.01 * abs(final)
        values += [
            Value(
                f"{title}: joint h(T)",
                sign,
                final,
                "it stalls where L_g h vanishes" * bool(stalled),
            ),
            Value(f"{title}: robots in their own discs", balls, inside, note),
            Value(
                f"{title}: least separation (m)",
                ">= 0.55",
                min(r["min_separation"] for r in robots),
            ),
        ]
    axes[-1].axhline(0, color="0.5", linewidth=0.8)
    axes[-1].set_yscale("symlog", linthresh=0.1)
    axes[-1].set(title="The joint barrier h", xlabel="time (s)")
    axes[-1].legend()
    return Result(figure, values)
