"""Verdicts and certificates as text for people."""

from collections.abc import Sequence
from typing import Any

from ptcbf_ros.report import Status

_INTERFERENCE = "T_min does not cover the robots' interference: they may hold each other up."


def describe_run(verdict: dict[str, Any]) -> str:
    """Return a line for each robot, what was given up, and the overall verdict."""
    header = ["robot", "verdict", "deadline", "T_min", "in goal from", "nearest robot", "clearance"]
    rows, notes = [], []
    for robot in verdict["robots"]:
        outcome = "met" if robot["deadline_met"] else "MISSED"
        outcome = "no goal" if robot["deadline"] is None else outcome
        rows.append(
            [
                robot["name"],
                f"{outcome}, {'safe' if robot['safe'] else 'UNSAFE'}",
                *(_quantity(robot[key], "s", 2) for key in ("deadline", "t_min", "arrival")),
                *(_quantity(robot[key], "m", 3) for key in ("min_separation", "min_clearance")),
            ]
        )
        grave = [
            f"{name.replace('_', ' ')} on {count}"
            for name, count in robot["ticks"].items()
            if count and Status[name.upper()] > Status.CORRECTED
        ]
        if robot["deadline_met"] and (robot["depth"] or 0) < 0:
            short = f"{-robot['depth']:.3f} m outside its own disc"
            notes.append(f"{robot['name']}: the joint goal was met with this robot {short}")
        if "people" in robot:
            notes.append(f"{robot['name']}: {_among_people(**robot['people'])}")
        if robot["diverged"]:
            notes.append(f"{robot['name']}: its state became NaN or infinite; check the model")
        if grave:
            notes.append(
                f"{robot['name']}: {', '.join(grave)} of {sum(robot['ticks'].values())} ticks"
            )
    if uncertified := [r["name"] for r in verdict["robots"] if r["certified"] is False]:
        notes.append(f"Not certified beforehand: {', '.join(uncertified)}; see 'ptcbf certify'")
    if not verdict["covers_interference"]:
        notes.append(_INTERFERENCE)
    deadline = "Every deadline was met" if verdict["deadline_met"] else "A deadline was MISSED"
    if all(robot["deadline"] is None for robot in verdict["robots"]):
        deadline = "There was no deadline"
    safety = "every clearance was kept" if verdict["safe"] else "the run was NOT safe"
    timing = "Filter step: median {median:.0f} us, p99 {p99:.0f} us."
    closing = [f"{deadline}, and {safety}.", timing.format(**verdict["step_time_us"])]
    return "\n".join([*_table(header, rows), *notes, "", *closing])


def describe_certificate(result: dict[str, Any]) -> str:
    """Return a line for each robot, the methods and assumptions, and the overall verdict."""
    robots = result["robots"]
    rows = [
        [
            robot["name"],
            _verdict(robot),
            _quantity(robot["deadline"], "s", 3),
            _quantity(robot["t_min"], "s", 3),
            f"{robot['r0']:.6g}",
            "-" if robot["sigma_min"] is None else f"{robot['sigma_min']:.6g}",
            "-" if robot["gap"] is None else f"{robot['gap']:.2g}",
            f"[{', '.join(f'{x:.4g}' for x in robot['worst_state'])}]"
            if 0 < len(robot["worst_state"]) <= 6
            else "-",
        ]
        for robot in robots
    ]
    lines = _table(
        ["robot", "verdict", "deadline", "T_min", "r0", "sigma_min", "gap", "worst state"], rows
    )
    for title, entries in (
        ("Method", [[robot["method"]] for robot in robots]),
        ("Assumptions", [robot["assumptions"] for robot in robots]),
    ):
        owners: dict[str, list[str]] = {}
        for robot, texts in zip(robots, entries, strict=True):
            for text in texts:
                owners.setdefault(text, []).append(robot["name"])
        lines += ["", f"{title}:"]
        for text, names in owners.items():
            lines.append(
                f"  {text}" + ("" if len(names) == len(robots) else f" ({', '.join(names)})")
            )
    verdict = "Certified" if result["feasible"] else "NOT certified"
    if result["feasible"] and any(robot["ignores"] for robot in robots):
        verdict = "Conditional"
    lines += ["", f"{verdict}. {result['reason']}."]
    if len(robots) > 1 or not result["covers_interference"]:
        covered = "This covers whatever the robots do to each other."
        lines.append(covered if result["covers_interference"] else _INTERFERENCE)
    return "\n".join(lines)


def _among_people(
    nearest: float | None, touched: list[int], driven_into: list[int], too_fast: list[int]
) -> str:
    if not touched:
        return "touched nobody" + (
            "" if nearest is None else f"; the nearest was {nearest:.2f} m off"
        )
    if not driven_into:
        return f"drove into nobody; {len(touched)} walked into it"
    text = f"DROVE INTO people{driven_into}"
    return text + bool(too_fast) * f", of whom {too_fast} broke the bound of obstacle_speed"


def _verdict(robot: dict[str, Any]) -> str:
    if robot["feasible"]:
        return "conditional" if robot["ignores"] else "certified"
    return "unknown" if robot["unknown"] else "NOT certified"


def _quantity(value: float | None, unit: str, digits: int) -> str:
    return "-" if value is None else f"{value:.{digits}f} {unit}"


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """Return aligned lines, without the columns that are empty for every robot."""
    columns = [c for c in zip(header, *rows, strict=True) if set(c[1:]) != {"-"}]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
    return ["  ".join(line).rstrip() for line in zip(*padded, strict=True)]
