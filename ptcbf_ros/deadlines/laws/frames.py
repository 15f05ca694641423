"""The two frames in which a base's errors are bounded. A section takes the one that is quicker.

In the path's frame a delay only shifts the robot along its path, but in a bend the error along the
path misleads the heading. In the map's frame a bend costs little, and a diagonal mixes the drifts.
"""

import math

from ptcbf_ros.deadlines.laws.funnel import Funnel


class PathFunnel(Funnel):
    """x is the station, y is the offset, and the heading is that relative to the path."""

    def _enter(self) -> None:
        along = self._entry.x
        across = self._entry.y
        self._declared = math.hypot(self._declared_x, self._declared_y)
        self._reach = along / (1 - self._most_bent)
        self._survey(0, 0.0, self._reach)
        straight = max(1 - self._curvature * across, 1 - self._most_bent)
        self._left_x = along / straight
        self._left_y = across + self._curvature * along * along / (2 * straight)
        self._left_heading = self._entry.heading + self._curvature * self._left_x
        self.first_offset = 0.0
        if self._entry.is_resting:  # It measures where it stands, and sets off aiming back.
            excess = max(self._left_y - self._across, 0.0)
            self.first_offset = min(excess, self._first_aim * self._cells[0].correction_length)
            self._left_y -= self.first_offset

    def _look_round(self, j: int, ahead: float) -> None:
        late = self._delay * (self._recent_speed + self._recent_aside)
        self._reach = max(self._left_x, self._x_noise, 1.6 * self._declared + late)
        measured = self._reach + self._declared
        self._survey(j, measured + late, measured + ahead)

    def _survey(self, j: int, behind: float, ahead: float) -> None:
        """Take the worst of the path within two distances of a cell."""
        cells = self._cells
        self._curvature = self._sharpness = self._along = self._across = 0.0
        first = self._cell_before(j, behind)
        # Behind its start, the path goes on along its first circle.
        beyond = cells[0].curvature * behind if first == 0 else 0.0
        for k in range(first, self._cell_after(j, ahead) + 1):
            cos = abs(math.cos(cells[k].tangent))
            sin = math.sqrt(max(1 - cos * cos, 0.0))
            turned = (cells[k].fan + beyond) * self._declared
            along = self._declared_x * cos + self._declared_y * sin + turned
            across = self._declared_x * sin + self._declared_y * cos + turned
            self._along = max(self._along, min(along, self._declared))
            self._across = max(self._across, min(across, self._declared))
            self._curvature = max(self._curvature, cells[k].curvature)
            self._sharpness = max(self._sharpness, cells[k].sharpness)

    def _drifts(self, j: int) -> bool:
        cells = self._cells
        speed = self._speed
        period = self._period
        half = self._delay / 2
        slip = self._slip
        curvature = self._curvature
        heading = self._heading
        self._steering = speed * self._aim_slope + self._trim if self._turns else 0.0
        if not self._turns:
            self._lag = self._aim_slope * speed * period / 2
        self._askew = self._aim + self._lag + self._trim * period / 2 + heading
        steering = max(self._steering, self._recent_steering)

        late = self._recent_speed * ((1 + 2 * slip) * (self._askew + steering * half) + heading)
        late += self._recent_aside * (1 + 2 * slip + heading)
        y_noise = self._across + half * late
        y_error = max(self._left_y, self._y_noise, self._extra * y_noise)
        bent = curvature * (self._offset + y_error)
        if not (bent <= self._most_bent and self._askew <= self._most_askew):
            return False

        # A measured position is abreast of a station that is off by up to `shift`.
        fast = (1 + slip) / (1 - bent)
        slow = (1 - slip) * math.cos(self._askew) / (1 + bent)
        uneven = max(fast - 1, 1 - slow)
        shift = self._declared / max(1 - bent - curvature * self._declared / 2, 1e-3)
        shift *= 1 + curvature * curvature * shift * shift / 12
        shift = min(shift, self._along / max(1 - bent - curvature * self._declared, 1e-3))
        late = (self._recent_speed + self._recent_aside) * (fast + uneven)
        self._take_noise(j, shift + half * late, y_noise)
        self._fastest = fast + cells[j].x_shrink + self._rounding
        self._slowest = slow - cells[j].x_shrink - self._rounding

        misplaced = cells[j].x_error + fast * speed * period / 2
        noise = self._declared_heading + half * steering + self._delay * self._veer
        if self._turns:
            wrong = self._sharpness * misplaced + curvature * uneven
            late = self._recent_speed * (2 * wrong + curvature * curvature * shift)
            noise += curvature * shift + half * (late + curvature * self._recent_aside)
            self._take_heading(j, noise, speed * wrong, self._aim_sharpness)
        else:  # It goes where it is told at once, by the measured heading.
            noise += curvature * misplaced + self._veer * period + math.asin(slip)
            cells[j].heading_error = cells[j].heading_noise = self._extra * noise
            self._yaw_drift = 0.0

        aim = self._aim
        drift = (1 + slip) * (heading + self._lag) + slip * aim
        if not self._turns:  # Its slip counts either as an angle, or as a drift of its own.
            drift = min(drift, max(heading - math.asin(slip), 0.0) + self._lag + slip)
        drift += aim * aim * aim / 6
        self._drift = self._extra * (drift + cells[j].y_shrink + self._rounding)
        self._command_sharpness = self._sharpness * self._fastest + self._aim_sharpness
        return bool(cells[j].x_error <= self._reach)

    def _beside(self, j: int) -> float:
        return float(self._cells[j].y_error)

    def _misplaced(self, j: int) -> float:
        return float(self._cells[j].x_error)

    def _shape(self, j: int, way: float) -> None:
        cells = self._cells
        station = cells[j].x_error
        width = cells[j].offset + cells[j].y_error
        lengthwise = (station + self._overshoot(j)) * math.sqrt(1 + self._curvature * width)
        first = self._cell_before(j, station)
        last = self._cell_after(j, cells[j].stretch * way + station)
        cells[j].radius = math.hypot(width, lengthwise)
        cells[j].width = width if last + 1 < self._count else cells[j].radius
        cells[j].behind = j - first
        cells[j].ahead = last - j
        cells[j].start_width = 0.0
        if first == 0:  # Behind the path it only comes nearer to the start, but for its heading.
            cells[j].start_width = self._entry.radius / max(math.cos(self._askew), 1e-3)


class MapFunnel(Funnel):
    """x, y and the heading are the map's. The station and the offset are the estimate's."""

    def _enter(self) -> None:
        self._left_x = self._entry.x
        self._left_y = self._entry.y
        self._left_heading = self._entry.heading
        self.first_share = self.first_offset = self.first_station = 0.0
        if not self._entry.is_resting:
            return

        # It measures where it stands, and sets off aiming back.
        x = max(self._left_x - self._declared_x, 0.0)
        y = max(self._left_y - self._declared_y, 0.0)
        size = math.hypot(x, y)
        self._look_round(0, 2 * size)
        turned = self._curvature * size
        if not 0 < turned + 1e-9 <= self._most_bent:
            return
        offset = x * self._sin + y * self._cos + turned * size
        self.first_share = min(
            self._first_aim * self._cells[0].correction_length / (offset + 1e-9), 1.0
        )
        self.first_offset = self.first_share * offset
        self.first_station = self.first_share * (x * self._cos + y * self._sin) / (1 - turned)
        self._left_x -= self.first_share * x
        self._left_y -= self.first_share * y

    def _look_round(self, j: int, ahead: float) -> None:
        cells = self._cells
        self._curvature = self._sharpness = self._cos = self._sin = self._mix = 0.0
        # Behind its start, the path goes on along its first circle.
        beyond = cells[0].curvature * self.first_station if j == 0 else 0.0
        for k in range(j, self._cell_after(j, ahead) + 1):
            cos = abs(math.cos(cells[k].tangent))
            sin = math.sqrt(max(1 - cos * cos, 0.0))
            fan = cells[k].fan + beyond
            self._cos = max(self._cos, min(cos + fan * sin, 1.0))
            self._sin = max(self._sin, min(sin + fan * cos, 1.0))
            self._mix = max(self._mix, 2 * (cos * sin + fan))
            self._curvature = max(self._curvature, cells[k].curvature)
            self._sharpness = max(self._sharpness, cells[k].sharpness)

    def _drifts(self, j: int) -> bool:
        cells = self._cells
        speed = self._speed
        period = self._period
        half = self._delay / 2
        slip = self._slip
        heading = self._heading
        turning = speed * (self._curvature + self._aim_slope) + self._trim
        self._steering = min(turning, self._top_yaw_rate)
        yaw_rate = max(self._steering, self._recent_steering)

        cone = self._askew + heading + yaw_rate * half
        x_late = self._late(self._cos + cone * self._sin)
        y_late = self._late(self._sin + cone * self._cos)
        self._take_noise(j, self._declared_x + half * x_late, self._declared_y + half * y_late)

        # Each of the map's axes has its own drift, so a diagonal mixes these two.
        widest = heading + self._veer * period
        self._along = slip + widest * widest / 2
        across = (1 + slip) * (heading + self._veer * period / 2)
        mix = min(self._mix + self._askew + self._steering * period, 1.0)
        both = (self._along + across) * self._steering * period / 4 + self._rounding
        lengthwise = self._along + across * mix + both
        lengthwise += cells[j].x_shrink * self._cos + cells[j].y_shrink * self._sin
        sideways = across + self._along * mix + both
        sideways += cells[j].x_shrink * self._sin + cells[j].y_shrink * self._cos
        bent = self._curvature * self._offset
        if not (bent <= self._most_bent and self._askew <= self._most_askew):
            return False

        self._fastest = (1 + lengthwise) / (1 - bent)
        self._slowest = math.cos(self._askew) / (1 + bent) - lengthwise / (1 - bent)
        # The estimate cannot fall behind the robot for long.
        aside = cells[j].x_error * self._sin + cells[j].y_error * self._cos
        aside += (across + self._along) * speed * period
        onwards = (1 - slip) * math.cos(self._askew + widest)
        self._saving = onwards / max(self._slowest, 1e-3) - (1 + bent + self._curvature * aside)
        aim = self._aim
        self._drift = self._extra * (sideways + self._lag + aim * aim * aim / 6)
        self._command_sharpness = self._sharpness * self._fastest * self._fastest
        self._command_sharpness += self._aim_sharpness
        noise = self._declared_heading + half * yaw_rate + self._delay * self._veer
        turned = self._curvature * speed * max(self._fastest - 1, 1 - self._slowest)
        self._take_heading(j, noise, turned, self._command_sharpness)
        return True

    def _late(self, share: float) -> float:
        """Bound how fast a delay misplaces it, along an axis with this share of its way."""
        own = self._recent_speed * ((1 + 2 * self._slip) * min(share, 1.0) + self._heading)
        return float(max(own, self._recent_aside * (1 + 2 * self._slip + self._heading)))

    def _shape(self, j: int, way: float) -> None:
        cells = self._cells
        x = cells[j].x_error
        y = cells[j].y_error
        offset = cells[j].offset
        shifted = self._along * way + self._overshoot(j) + (self.first_station if j == 0 else 0.0)
        aside = offset + x * self._sin + y * self._cos + self._curvature * way * self._along * way
        lengthwise = x * self._cos + y * self._sin + shifted
        corner = math.hypot(x + offset * self._sin, y + offset * self._cos) + shifted
        cells[j].radius = min(
            corner, math.hypot(aside, lengthwise), offset + math.hypot(x, y) + shifted
        )

        first = self._cell_before(j, lengthwise)
        last = self._cell_after(j + cells[j].last, lengthwise)
        curvature = 0.0
        for k in range(first, last + 1):
            curvature = max(curvature, cells[k].curvature)
        is_beside = first > 0 and last + 1 < self._count
        width = aside + curvature * lengthwise * lengthwise / 2
        cells[j].width = width if is_beside else cells[j].radius
        cells[j].behind = j - first
        cells[j].ahead = last - j
        cells[j].start_width = 0.0
