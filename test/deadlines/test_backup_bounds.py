"""The closed-form bounds against brute force."""

import numpy as np
import pytest
from scipy.integrate import quad

from ptcbf_ros.deadlines.laws.headway import Braking
from ptcbf_ros.deadlines.laws.profile import Profile
from ptcbf_ros.deadlines.laws.servo import Servo
from ptcbf_ros.models.double_integrator import PointErrors


def test_a_profiles_time_is_the_integral_of_its_pace():
    for slope, braking, top, start in np.random.default_rng(0).uniform(0.5, 4, (50, 4)):
        profile = Profile(slope, braking, top)
        expected = quad(lambda x, g=profile: 1 / (g.speed(x) - 0.05), 0.3, start, limit=200)[0]
        assert profile.time(start, 0.3, 0.05) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("seed", range(40))
def test_a_servo_keeps_its_bounds_under_irregular_ticks_and_extreme_errors(seed):
    random = np.random.default_rng(seed)
    (up, down), (x, v) = random.uniform(1, 3, 2), random.uniform(-3, 3, 2)
    errors = PointErrors(*random.uniform(0, [0.03, 0.05, 0.3]) * (seed % 3 > 0), 0.0)
    servo = Servo(up, down, random.choice([0.12, 0.5]), errors, 0.05)
    tolerance = servo.accuracy * random.uniform(1.1, 3)
    arrival, highest, lowest = servo.bound(x, v, (0, 0), tolerance)
    time, signs = 0.0, random.choice([-1, 1], 3)
    while time < arrival + 3:
        if random.uniform() < [0, 0.1, 1][seed // 3 % 3]:
            signs = random.choice([-1, 1], 3)
        off, slip, force = signs * errors[:3]
        a, hold = servo.command(x + off, v + slip) + force, random.choice([0.05, 0.05, 0.007])
        x, v, time = x + v * hold + a * hold**2 / 2, v + a * hold, time + hold
        assert lowest - 1e-9 <= x <= highest + 1e-9
        assert time < arrival or abs(x) <= tolerance


def test_the_cars_arrival_is_the_last_time_that_its_headway_is_short():
    times, random = np.linspace(0, 30, 60_001), np.random.default_rng(0)
    for k in range(100):
        (v, lead), gap, (b, lead_b) = (
            random.uniform(0, 30, 2),
            random.uniform(0, 90),
            random.uniform(1.5, 6, 2),
        )
        lead_b *= k % 3 > 0
        own, other = np.maximum(v - b * times, 0), np.maximum(lead - lead_b * times, 0)
        h = gap - 0.01 + np.cumsum(other - own) * times[1] - 1.8 * own
        plan = Braking((v, gap, lead), b, lead_b, 1.8, 0.0)
        if h[np.argmin(own > 0)] < 0:
            assert plan.arrival == np.inf
        else:
            assert plan.arrival == pytest.approx(np.max(times[h < 0], initial=0), abs=0.02)
