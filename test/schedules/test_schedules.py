"""Every schedule against its formula and finite differences."""

import numpy as np
import pytest

from ptcbf_ros.schedules.base import parse_schedule

R0, DEADLINE = 7.0, 12.0
SHAPES = [
    ({"type": "linear"}, lambda s: s),
    ({"type": "polynomial"}, lambda s: s**2),
    ({"type": "polynomial", "power": 3.5}, lambda s: s**3.5),
    ({"type": "exponential", "steepness": 2}, lambda s: (np.exp(2 * s) - 1) / (np.exp(2) - 1)),
]


@pytest.mark.parametrize("offset", [0, 0.3])
@pytest.mark.parametrize(("entry", "shape"), SHAPES)
def test_values_derivatives_and_peak_rate(entry, shape, offset):
    schedule = parse_schedule({**entry, "offset": offset}, "schedule")

    def r(t):
        return schedule.derivatives(R0, DEADLINE, t, 3)

    times = np.linspace(0, DEADLINE - 0.1, 50)
    for t in times:
        assert r(t)[0] == pytest.approx((R0 + offset) * shape(1 - t / DEADLINE) - offset)
        assert r(t)[1:] == pytest.approx((r(t + 1e-5) - r(t - 1e-5))[:3] / 2e-5, abs=1e-7)
        assert r(t)[2] >= 0
    steepest = max(-r(t)[1] for t in times)
    assert steepest == pytest.approx(schedule.peak * (R0 + offset) / DEADLINE)
    assert r(DEADLINE).tolist() == r(99).tolist() == [-offset, 0, 0, 0]
