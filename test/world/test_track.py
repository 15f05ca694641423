"""What a delayed robot's recent commands amount to."""

import numpy as np
import pytest

from ptcbf_ros.world.track import Track
from support.scenarios import robot, scenario


@pytest.mark.parametrize("rate", [10, 5000])
def test_the_commands_of_the_whole_delay_count_however_many_they_are(rate):
    """It drives for 0.3 s, and has then stood for 0.6 s."""
    track = Track.of(scenario(robot("unicycle", delay=1)).fleet.robots[0])
    for k in range(round(0.9 * rate)):
        track.send(k / rate, np.array([1.0, -2.0]) * (k < 0.3 * rate))
    track.measure(0.9, np.zeros(3))
    assert track.delayed(0.9)[1:] == pytest.approx((0.3, 0.6), abs=1e-3)
