"""A differential-drive robot in MuJoCo. It shares no dynamics or ray casting with the filter."""

import cmath
import math
from collections import deque
from collections.abc import Iterator

import mujoco
import numpy as np
from scipy import ndimage

from ptcbf_ros.barriers.footprint import Footprint
from ptcbf_ros.fields import Array
from ptcbf_ros.scenario.file import Scenario
from ptcbf_ros.scenario.physics import Physics
from ptcbf_ros.scenario.room import ScanData
from ptcbf_ros.world.grid import Grid

_LONGEST_STEP = 0.002  # s
_WHEEL, _HALF_TRACK = 0.05, 0.15  # m, as the base's firmware takes them to be.
_MIDDLE = 0.2  # m. The height of the laser, and half of the walls'.
_SHEET = 0.001  # m. Half of the thickness of a line in `walls`.
_WALL_GROUP = np.array([0, 1, 0, 0, 0, 0], dtype=np.uint8)

# The wheels and the casters touch only the floor, and the hull only the walls.
_WORLD = """
<mujoco>
  <compiler angle="radian"/>
  <option timestep="{step}" integrator="implicitfast" cone="elliptic" impratio="10"/>
  <default>
    <geom friction="{friction}" solref="0.005 1"/>
    <general dyntype="filterexact" dynprm="{lag}" gainprm="1" biastype="affine" biasprm="0 0 -1"
             forcerange="-1.5 1.5"/>
    <default class="wall"><geom type="box" group="1" contype="0" conaffinity="2"/></default>
    <default class="hull"><geom contype="2" conaffinity="0"/></default>
    <default class="caster"><geom size="0.02" condim="1" priority="1"/></default>
  </default>
  <worldbody>
    <geom type="plane" size="0 0 1"/>
    <body>{walls}</body>
    <body pos="{x} {y} {wheel}" euler="0 0 {yaw}">
      <freejoint/>
      <inertial pos="-0.02 0 0.02" mass="6" diaginertia="0.06 0.06 0.1"/>
      {hull}
      <geom class="caster" pos="-0.15 0 -0.03"/>
      <geom class="caster" pos="0.15 0 -0.029"/>
      <body pos="0 {half_track} 0">
        <joint name="left" axis="0 1 0" armature="0.002"/><geom size="{left}" mass="0.2"/>
      </body>
      <body pos="0 -{half_track} 0">
        <joint name="right" axis="0 1 0" armature="0.002"/><geom size="{right}" mass="0.2"/>
      </body>
    </body>
  </worldbody>
  <actuator><general joint="left"/><general joint="right"/></actuator>
</mujoco>
"""


class Rover:
    """One robot among a scenario's walls. Other robots are not in its world."""

    def __init__(self, scenario: Scenario, index: int) -> None:
        fleet, physics = scenario.fleet, scenario.physics[index]
        self._scenario, self._index, self._physics = scenario, index, physics
        self._steps = math.ceil(fleet.period / _LONGEST_STEP - 1e-9)
        step, start = fleet.period / self._steps, scenario.starts[index]
        self._model = mujoco.MjModel.from_xml_string(_world(scenario, index, physics, step))
        self._data = mujoco.MjData(self._model)
        mujoco.mj_forward(self._model, self._data)
        self._under_way = deque([np.zeros(2)] * round(physics.latency / step))
        self._fix_every = math.ceil(physics.fix_period * fleet.rate - 1e-9)
        self._random, self._tick = np.random.default_rng([scenario.seed, index]), 0
        self.pose = start.copy()
        self.estimate = start.copy()
        """The last fix of its localisation, carried on by the turning of its wheels."""

    def advance(self, command: Array) -> Array:
        """Hold a command for one period, and return the robot's mean speed and rate of turn."""
        data, before, angles = self._data, self.pose, self._data.qpos[7:].copy()
        rates = (command[0] + np.array([-1, 1]) * _HALF_TRACK * command[1]) / _WHEEL
        for _ in range(self._steps):
            self._under_way.append(rates)
            data.ctrl = self._under_way.popleft()
            mujoco.mj_step(self._model, data)
        x, y, _, w, i, j, k = data.qpos[:7].tolist()
        yaw = math.atan2(2 * (w * k + i * j), 1 - 2 * (j * j + k * k))
        turn = math.remainder(yaw - before[2], math.tau)
        self.pose = np.array([x, y, before[2] + turn])
        self._localise(*(_WHEEL * (data.qpos[7:] - angles)).tolist())
        chord = (complex(x, y) - complex(*before[:2])) * cmath.rect(1, -before[2] - turn / 2)
        return np.array([chord.real / np.sinc(turn / math.tau), turn]) * self._scenario.fleet.rate

    def scan(self) -> ScanData:
        """Return what its laser sees now."""
        laser = self._scenario.lasers[self._index]
        eye, directions = laser.rays(self.pose)
        rays = np.column_stack([directions.real, directions.imag, np.zeros(laser.beams)])
        ranges = np.empty(laser.beams)
        mujoco.mj_multiRay(
            self._model,
            self._data,
            pnt=np.array([eye.real, eye.imag, _MIDDLE]),
            vec=rays.ravel(),
            geomgroup=_WALL_GROUP,
            flg_static=True,
            bodyexclude=-1,
            geomid=np.empty(laser.beams, dtype=np.int32),
            dist=ranges,
            normal=None,
            nray=laser.beams,
            cutoff=laser.reach,
        )
        ranges[(ranges < 0) | (ranges > laser.reach)] = math.inf
        ranges = self._scenario.among_people(self._index, self.pose, self._tick, ranges)
        return laser.report(ranges, self._random)

    def _localise(self, left: float, right: float) -> None:
        self._tick += 1
        if self._fix_every and self._tick % self._fix_every == 0:
            self.estimate = self.pose + self._physics.fix_error * self._random.uniform(-1, 1, 3)
            return
        turn = (right - left) / (2 * _HALF_TRACK)
        move = cmath.rect((left + right) / 2, self.estimate[2] + turn / 2)
        self.estimate = self.estimate + np.array([move.real, move.imag, turn])


def _world(scenario: Scenario, index: int, physics: Physics, step: float) -> str:
    boxes = [(a, b, _SHEET) for a, b in scenario.walls.tolist() if a != b]
    boxes += _runs(grid) if (grid := scenario.fleet.map.grid) else ()
    walls = (
        f'<geom class="wall" pos="{(a + b).real / 2} {(a + b).imag / 2} {_MIDDLE}"'
        f' euler="0 0 {cmath.phase(b - a)}" size="{abs(b - a) / 2} {half} {_MIDDLE}"/>'
        for a, b, half in boxes
    )
    (x, y, yaw), (left, right) = scenario.starts[index], _WHEEL * (1 + physics.wheel_error)
    return _WORLD.format(
        step=step,
        friction=physics.friction,
        lag=max(physics.motor_lag, step / 100),
        walls="".join(walls),
        hull=_hull(scenario.fleet.robots[index].footprint),
        x=x,
        y=y,
        yaw=yaw,
        wheel=_WHEEL,
        half_track=_HALF_TRACK,
        left=left,
        right=right,
    )


def _hull(footprint: Footprint) -> str:
    corners, radius = footprint.corners, max(footprint.radius, _SHEET)
    if len(corners) == 1:
        return f'<geom class="hull" size="{radius}" pos="0 0 0.02"/>'
    return "".join(
        f'<geom class="hull" type="capsule" size="{radius}"'
        f' fromto="{a.real} {a.imag} 0.02 {b.real} {b.imag} 0.02"/>'
        for a, b in zip(corners, np.roll(corners, 1), strict=True)
        if a != b
    )


def _runs(grid: Grid) -> Iterator[tuple[complex, complex, float]]:
    """Yield the ends and the half width of boxes that cover the wall cells beside free ones."""
    rim = grid.walls & ndimage.binary_dilation(~grid.walls, np.ones((3, 3)))
    alone = rim & ~np.roll(rim, 1, axis=1) & ~np.roll(rim, -1, axis=1)
    for cells, along in ((rim & ~alone, 1), (alone.T, 1j)):
        lines, ends = np.nonzero(np.diff(cells, axis=1, prepend=False, append=False))
        places = grid.origin + grid.axis * (along * ends + 1j / along * (lines + 0.5))
        yield from ((a, b, grid.resolution / 2) for a, b in places.reshape(-1, 2).tolist())
