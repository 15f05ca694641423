"""The car's recovery of its headway, and the sweep of the feasibility margin across T_min."""

import numpy as np

from ptcbf_ros.paper.result import Result, Value, new_figure
from ptcbf_ros.scenario.certification import certificates
from ptcbf_ros.scenario.file import load_scenario
from ptcbf_ros.simulation import panels
from ptcbf_ros.simulation.simulator import record
from ptcbf_ros.simulation.verdict import judge


def least_margin(deadline: float) -> float:
    """Return the least sigma - |dr/dt| of the closed loop before the deadline."""
    recording = record(load_scenario("paper_acc", deadline=deadline))
    return float(recording.readings[recording.times < deadline, 0, 2].min())


def run() -> Result:
    scenario = load_scenario("paper_acc")
    (certificate,) = certificates(scenario)
    t_min, sigma_min = certificate.t_min, certificate.sigma_min
    assert t_min is not None
    assert sigma_min is not None
    recording = record(scenario)
    ratios = np.linspace(0.85, 1.15, 12)
    margins = [least_margin(ratio * t_min) for ratio in ratios]

    figure, (left, right) = new_figure(2)
    panels.draw_tubes(left, scenario, recording)
    left.set_xlabel("time (s)")
    right.plot(ratios, margins, "o-")
    right.axhline(0, color="0.5", linewidth=0.8)
    right.axvspan(ratios[0], 1, color="red", alpha=0.1, label="not certified")
    right.set(title="Least sigma - |dr/dt| along the run", xlabel="T / T_min")
    right.legend()
    depth = judge(scenario, recording)["robots"][0]["depth"]
    return Result(
        figure,
        [
            Value("r0", "13.2", certificate.r0),
            Value("sigma_min", "0.70", sigma_min),
            Value("T_min (s)", "18.79", t_min),
            Value("h(T) at T = 19.73 s", ">= 0", depth),
            Value("T / T_min where the margin is 0", "1", float(np.interp(0, margins, ratios))),
            Value("margin at T = 19.73 s", "> 0", least_margin(19.73)),
            Value("margin at T = 18.5 s", "< 0", least_margin(18.5)),
        ],
    )
