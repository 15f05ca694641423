"""What the filter node says on /diagnostics: its robots, its sensors and its wiring."""

from collections.abc import Callable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from ptcbf_ros.nodes.runtime import ManagedNode, owner
from ptcbf_ros.nodes.status_log import StatusLog
from ptcbf_ros.nodes.wire import to_stamp
from ptcbf_ros.report import Report, Status
from ptcbf_ros.supervision.supervisor import Supervisor

_OK, _WARN, _ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


class Diagnostics:
    """A robot's entry is its gravest report since the last message, so a brief fault shows."""

    def __init__(
        self,
        node: ManagedNode,
        supervisor: Supervisor,
        inputs: Callable[[], dict[str, Any]],
        outputs: dict[str, Any],
    ) -> None:
        """`inputs` and `outputs` give the message type of each topic."""
        self._node, self._supervisor = node, supervisor
        self._inputs, self._outputs = inputs, outputs
        self._held: dict[int, str] = {}
        self._publisher = node.advertise(DiagnosticArray, "/diagnostics")
        self._worst: dict[int, tuple[int, Report]] = {}
        self._miswired: list[str] = []
        self._log = StatusLog(node.get_logger())

    def add(self, reports: list[Report], now: float) -> None:
        """Take a tick's reports, and log those that give something up."""
        for i, (robot, report) in enumerate(
            zip(self._supervisor.fleet.robots, reports, strict=True)
        ):
            resting = self._supervisor.rests(i, report)
            self._log.add(robot.name, report, now, resting=resting)
            gravity = -1 if resting else int(report.status)
            if i not in self._worst or gravity >= self._worst[i][0]:
                self._worst[i] = gravity, report

    def publish(self, now: float, quiet: str, notes: dict[str, tuple[bool, str]]) -> None:
        """`quiet` says why there may have been no tick. A note is good or not, and has a text."""
        supervisor, worst, self._worst = self._supervisor, self._worst, {}
        for i, robot in enumerate(supervisor.fleet.robots):
            hold = supervisor.filter.holds.warning(i)
            if hold and not self._held.get(i):
                self._node.get_logger().warning(f"{robot.name}: {hold}")
            self._held[i] = hold
        problems = self._wiring()
        for problem in set(problems) - set(self._miswired):
            self._node.get_logger().warning(problem)
        self._miswired = problems
        if not self._publisher.get_subscription_count():
            return

        entries = []
        for i, robot in enumerate(supervisor.fleet.robots):
            if i in worst:
                entries.append(self._robot(i, worst[i][1]))
            else:
                entries.append(self._entry(robot.name, _WARN, quiet))
            faults = supervisor.perceptions[i].faults(now) if i in supervisor.perceptions else {}
            for name, fault in faults.items():
                seen = supervisor.perceptions[i].has_seen(name)
                text = fault or "OK, but it has never had a return" * (not seen)
                entries.append(self._entry(f"{robot.name} {name}", _ERROR if fault else _OK, text))
        if supervisor.filter.neighbours:
            count, errors, warnings = supervisor.filter.neighbours.account(now)
            level = _ERROR if errors else _WARN if warnings else _OK
            text = "; ".join([*errors, *warnings]) or f"{count} other robots are heard"
            entries.append(self._entry("fleet", level, text))
        entries.append(self._entry("topics", _ERROR if problems else _OK, "; ".join(problems)))
        for name, (good, text) in notes.items():
            entries.append(self._entry(name, _OK if good else _WARN, text))
        message = DiagnosticArray(status=entries)
        message.header.stamp = to_stamp(now)
        self._publisher.publish(message)

    def _robot(self, index: int, report: Report) -> Any:
        supervisor, status = self._supervisor, report.status
        name, hold = supervisor.fleet.robots[index].name, self._held[index]
        fine = status <= Status.CORRECTED or supervisor.rests(index, report)
        level = _OK if fine and not hold else _WARN
        if status >= Status.DEADLINE_MISSED and not supervisor.idles(index, report):
            level = _ERROR
        values = {"has_goal": report.has_goal, "correction": report.correction}
        if report.has_goal:
            values |= {"certified": report.certified, **report.reading._asdict()}
        text = ": ".join(filter(None, (status.name, report.reason)))
        entry = self._entry(
            name, level, text if "; held at" in text or not hold else f"{text}; {hold}"
        )
        entry.values = [KeyValue(key=key, value=str(value)) for key, value in values.items()]
        return entry

    def _entry(self, subject: str, level: bytes, text: str) -> Any:
        name = self._node.get_fully_qualified_name()
        return DiagnosticStatus(
            level=level, name=f"{name[1:]}: {subject}", message=text or "OK", hardware_id=name
        )

    def _resolved(self, topics: dict[str, Any]) -> list[tuple[str, str]]:
        return [(self._node.resolve_topic_name(t), _type_name(kind)) for t, kind in topics.items()]

    def _wiring(self) -> list[str]:
        """Return the mistakes that DDS passes over in silence."""
        node, problems = self._node, []
        for topic, kind in self._resolved(self._inputs()):
            problems += [
                f"{owner(other)} publishes {other.topic_type} on {topic}, but the filter takes"
                f" {kind}{_advice(kind, other.topic_type, 'stamped_in')}"
                for other in node.get_publishers_info_by_topic(topic)
                if other.topic_type != kind
            ]
        for topic, kind in self._resolved(self._outputs):
            others = [owner(other) for other in node.get_publishers_info_by_topic(topic)]
            if len(others) > 1:
                if node.get_fully_qualified_name() in others:
                    others.remove(node.get_fully_qualified_name())
                names = ", ".join(others)
                problems.append(f"a second publisher on {topic} bypasses the filter: {names}")
            if self._supervisor.downstream and not node.count_subscribers(topic):
                problems.append(
                    f"nothing takes the filter's commands on {topic}, so it is bypassed"
                )
            problems += [
                f"{owner(other)} takes {other.topic_type} on {topic}, but the filter publishes"
                f" {kind}{_advice(kind, other.topic_type, 'stamped_out')}"
                for other in node.get_subscriptions_info_by_topic(topic)
                if other.topic_type != kind
            ]
        return problems


def _type_name(kind: Any) -> str:
    return f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"


def _advice(ours: str, theirs: str, parameter: str) -> str:
    if ours.removesuffix("Stamped") != theirs.removesuffix("Stamped"):
        return ""
    return f" (set {parameter} to {str(theirs.endswith('Stamped')).lower()})"
