"""The filter's promises, and the conditions under which each is made."""

import math

from adversary.hazards import Lead, Sensed
from adversary.plant import PointMass

_CALM = ("PASSED", "CORRECTED")


def _proved(body):
    """Return whether collision avoidance is promised for this kind of robot."""
    drifts = any([*body.disturbance, *body.errors[2:], body.robot.get("delay")])
    return not (isinstance(body, PointMass) and drifts)


def _surely_clear(hazard):
    """Return whether the measured start shows that it is clear, by its `margin` for a laser."""
    body, margin = hazard.body, hazard.margin(hazard.body.start)
    if isinstance(hazard, Lead):
        return margin > body.errors[1]
    margin -= math.hypot(*body.errors[:2])
    for other in hazard.bodies[1:]:
        margin -= 2 * math.hypot(*other.errors[:2])
    if isinstance(hazard, Sensed):
        margin = min(margin - body.errors[2] * hazard.size, hazard.margin(body.state))
        margin -= body.robot.get("margin", 0.05)
    return margin > 0


class Judge:
    """`breaches` maps each kind of broken promise to its worst (margin, time, detail)."""

    def __init__(self, case, bodies, hazards, goals, deadlines, *, certified):
        self._bodies, self._goals, self._deadlines = bodies, goals, deadlines
        self._period, self._filters = 1 / case["scenario"]["rate"], case["scenario"].get("filters")
        self._rounding = 1e-11 + 16 * math.ulp(max(abs(body.start[0]) for body in bodies))
        self._faulty = any("fault" in plant for plant in case["plants"])
        every = [hazard for own in hazards for hazard in own]
        fair = not self._faulty and all(h.margin(h.body.state) > 0 for h in every)
        safe = fair and (certified or all(body.resting() for body in bodies))
        claimed = [h for h in every if safe and all(map(_proved, h.bodies))]
        self._hazards = [h for h in claimed if bodies.index(h.body) <= bodies.index(h.bodies[-1])]
        self._scales = [min(h.margin(h.body.state), 0.1) for h in self._hazards]
        self._quiet = safe and len(claimed) == len(every) and all(map(_surely_clear, every))
        """Whether an UNSAFE report would be a false alarm."""
        if "world" in case:  # A noisy scan, or a jump of the pose, can justify one.
            self._quiet = False
        self._due = certified and fair
        """Whether the deadline is promised."""
        self._commands, self._time = [(0.0,) * body.inputs for body in bodies], -self._period
        self._wishes, self._together = list(self._commands), case.get("together")
        self.breaches, self.margins = {}, {}
        self.score = math.inf
        """The least share that was left of a clearance, a goal's radius, or the time to arrive."""

    def breach(self, promise, bodies, margin, time, detail=""):
        robots = [body.robot for body in bodies]
        models = {r["model"] + " with ramp" * ("acceleration_limits" in r) for r in robots}
        if len(bodies) > 1:
            ramp = any("ramp" in model for model in models)
            mass = any(isinstance(body, PointMass) for body in bodies)
            models = {self._filters + ", ramp" * ramp + ", point mass" * mass}
        kind = f"{promise} ({models.pop()})"
        if kind not in self.breaches or margin < self.breaches[kind][0]:
            self.breaches[kind] = margin, time, detail

    def _note(self, name, margin, scale):
        self.margins[name] = min(margin, self.margins.get(name, math.inf))
        self.score = min(self.score, margin / scale)

    def motion(self, time, duration):
        """Judge a piece of time on which every input is constant."""
        for hazard, scale in zip(self._hazards, self._scales, strict=True):
            margin = hazard.least(duration, self._rounding)
            self._note("clearance", margin, scale)
            if margin < -self._rounding:
                self.breach(hazard.promise, hazard.bodies, margin, time)
                self._quiet = False
        for goal, deadline in zip(self._goals, self._deadlines, strict=True):
            if not (goal and self._due):
                continue
            if time < deadline:
                if goal.margin(goal.body.state) < 0:
                    self.score = min(self.score, 1 - time / deadline)
            else:
                margin = goal.least(duration, self._rounding)
                self._note("goal", margin, goal.size)
                if margin < -self._rounding:
                    late = time == deadline or any("misses" in kind for kind in self.breaches)
                    promise = "misses a certified deadline" if late else "leaves its goal"
                    self.breach(promise, goal.bodies, margin, time)

    def tick(self, time, measured, wishes, reports):
        """Judge the commands and the reports of one tick."""
        self._due &= None not in wishes
        for i, (body, report) in enumerate(zip(self._bodies, reports, strict=True)):
            command, status = [float(u) for u in report.command], report.status.name
            self._limits(body, self._commands[i], command, time)
            if self._together and self._due and report.reading.time_to_spare > 3:
                self._calm(body, self._commands[i], command, self._wishes[i], wishes[i], time)
            self._commands[i], said = command, f"{status}: {report.reason}"
            if status == "UNSAFE" and self._quiet:
                self.breach("false UNSAFE", [body], 0.0, time, said)
            if goal := self._goals[i]:
                if self._due and (status not in _CALM or report.missed or not report.certified):
                    self.breach("false alarm", [body], 0.0, time, said)
                self._honesty(goal, measured[i], self._deadlines[i] - time, report, time, said)
        self._time, self._wishes = time, wishes

    def _calm(self, body, last, command, last_wish, wish, time):
        """With time to spare, the filter adds no large jump, and no reversing."""
        for a, b, p, q, low, high in zip(
            last, command, last_wish, wish, body.low, body.high, strict=True
        ):
            if (room := max(high, -low) / 4 + abs(q - p) - abs(b - a)) < 0:
                self.breach("adds a jump", [body], room, time)
        if not isinstance(body, PointMass) and wish[0] > 0 and command[0] < min(last[0], 0):
            self.breach("reverses", [body], command[0], time)

    def _honesty(self, goal, measured, left, report, time, said):
        hope = goal.hope(measured, max(0.0, left))
        if not (report.certified or (left <= 0 and not report.missed)):
            return
        if self._faulty:
            self._note("honesty", hope, goal.size)
        if hope < -self._rounding:
            promise = "certified out of reach" if left > 0 else "hides a missed deadline"
            self.breach(promise, goal.bodies, hope, time, said)

    def _limits(self, body, last, command, time):
        rounding = 1e-12 * max(*body.high, *map(abs, body.low))
        axes = zip(command, body.low, body.high, strict=True)
        room = min(min(u - low, high - u) for u, low, high in axes)
        room = body.norm - math.hypot(*command) if body.norm else room
        if room < -rounding or not all(map(math.isfinite, command)):
            self.breach("exceeds its limits", [body], room, time)
        if ups := body.robot.get("acceleration_limits"):
            downs = body.robot.get("deceleration_limits", ups)
            for a, b, up, down in zip(last, command, ups, downs, strict=True):
                kept = min(abs(a), abs(b)) if a * b > 0 else 0.0
                spare = time - self._time - (abs(a) - kept) / down - (abs(b) - kept) / up
                if spare < -1e-12 - rounding / min(up, down):
                    self.breach("exceeds its acceleration limits", [body], spare, time)
