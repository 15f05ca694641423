"""Logs the statuses that give something up, without flooding the log."""

from typing import Any

from ptcbf_ros.report import Report, Status

_QUIET = 1.0  # s


class StatusLog:
    """A status is logged when it appears, however briefly, unless it was seen a moment before."""

    def __init__(self, logger: Any) -> None:
        self._logger = logger
        self._seen: dict[str, dict[Status, float]] = {}

    def add(self, robot: str, report: Report, now: float, *, resting: bool) -> None:
        """A robot that is `resting` gives nothing up."""
        before = self._seen.get(robot, {})
        recent = {status: then for status, then in before.items() if 0 <= now - then <= _QUIET}
        if report.status > Status.CORRECTED and not resting:
            if report.status not in recent:
                self._logger.warning(f"{robot}: {report.status.name}: {report.reason}")
            recent[report.status] = now
        elif before and not recent and not resting:
            self._logger.info(f"{robot}: every constraint holds again")
        self._seen[robot] = recent
