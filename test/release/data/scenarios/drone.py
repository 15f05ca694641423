"""A drone that climbs to a height. Its thrust lags the command, so the relative degree is 3."""

import casadi as ca

from ptcbf_ros import System


class Drone(System):
    states = ("height", "speed", "lift")  # m, m/s, and m/s^2 beyond hovering
    inputs = ("thrust",)
    parameters = {"lag": 0.25, "drag": 0.05}
    region = {"height": (-1, 25), "speed": (-3, 8), "lift": (-4.5, 4.5)}

    def dynamics(self, x, u):
        drag = self.drag * x.speed * ca.sqrt(1 + x.speed**2)
        return [x.speed, x.lift - drag, (u.thrust - x.lift) / self.lag]

    def goal(self, x, above):
        return x.height - above

    def barriers(self, x):
        return {"ceiling": 20 - x.height}

    def stop(self, x):
        return [-2 * x.speed]
