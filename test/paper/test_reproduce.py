"""`ptcbf paper` against reference values that were computed independently."""

import pytest
from matplotlib.image import imread

from support.processes import ptcbf

REFERENCES = {
    ("pendulum", "sigma changes sign at x1 = pi +/-"): (0.789793, 1e-6),
    ("acc", "r0"): (13.2, 1e-6),
    ("acc", "sigma_min"): (0.702609, 1e-6),
    ("acc", "T_min (s)"): (18.787118, 1e-4),
    ("acc", "margin at T = 19.73 s"): (0.034, 5e-4),
    ("acc", "margin at T = 18.5 s"): (-0.011, 5e-4),
    ("acc", "T / T_min where the margin is 0"): (1, 1e-3),
    ("double_integrator", "distance at T (m)"): (0.353, 5e-4),
    ("double_integrator", "h(T)"): (0.1251, 5e-5),
    ("double_integrator", "peak input up to T"): (0.14, 5e-3),
    ("reach_avoid", "MPC alone, 4 s by 0.1 s: h(T)"): (0.241, 5e-4),
    ("reach_avoid", "MPC alone, 4 s by 0.1 s: least h_obs"): (0.009, 5e-4),
}


def test_every_figure_and_number(tmp_path):
    assert ptcbf("paper", "--out", tmp_path / "new").returncode == 0
    rows = [line.split(" | ") for line in (tmp_path / "new/table.md").read_text().splitlines()[2:]]
    ours = {(row[0].lstrip("| "), row[1]): float(row[3]) for row in rows}
    for key, (value, tolerance) in REFERENCES.items():
        assert ours[key] == pytest.approx(value, abs=tolerance), key
    for deadline in (17, 20):
        assert ours["hexagon", f"tube, T = {deadline} s: joint h(T)"] >= 0
        assert ours["hexagon", f"tube, T = {deadline} s: least separation (m)"] >= 0.55
    assert ours["hexagon", "standard CBF, 20 s: joint h(T)"] < 0
    assert ours["double_integrator", "nominal alone: distance at T (m)"] > 0.5
    assert ours["reach_avoid", "MPC alone, 1.5 s by 0.005 s: h(T)"] >= 0.2
    assert ours["reach_avoid", "MPC alone, 1.5 s by 0.005 s: least h_obs"] >= 0
    for experiment in {experiment for experiment, _ in ours}:
        assert imread(tmp_path / f"new/{experiment}.png").std() > 0.01
