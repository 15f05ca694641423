"""Pictures and animations."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from ptcbf_ros import load_scenario
from ptcbf_ros.simulation.plot import write_plot
from ptcbf_ros.simulation.simulator import record
from support.scenarios import constant, robot, scenario

MIXED = Path(__file__).parents[2] / "config/scenario.yaml"


def test_a_picture_names_the_robots_the_tube_and_every_input(tmp_path):
    base = load_scenario(MIXED)
    write_plot(tmp_path / "a.svg", base, record(base))
    text = (tmp_path / "a.svg").read_text()
    for label in ("drone", "car.gap", "floor -r", "omega", "ay", "force"):
        assert f"{label} " in text


@pytest.mark.parametrize("model", ["unicycle", "acc"])
def test_a_gif_moves_even_without_a_goal(model, tmp_path):
    command = constant(1, 0.5) if model == "unicycle" else constant(0)
    base = scenario(robot(model, goal=None, nominal=command), duration=1)
    write_plot(tmp_path / "a.gif", base, record(base))
    with Image.open(tmp_path / "a.gif") as gif:
        first = np.array(gif.convert("RGB"))
        gif.seek(50)
        assert np.any(np.array(gif.convert("RGB"))[50:] != first[50:])
