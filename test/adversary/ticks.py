"""The gaps between ticks, and the line that a replay prints for one."""

LATE_PATTERNS = ("always", "always", "random", "rare", "alternate")


def longest_tick(scenario):
    """Return the longest gap that a scenario declares, in s."""
    return 1 / scenario["rate"] + scenario.get("jitter", 0.0)


def gap_after(case, tick, rng):
    """Return the time to the next tick, in s."""
    period = 1 / case["scenario"]["rate"]
    return delayed(period * _share_of_period(case["jitter"], tick, rng), case, tick, rng)


def delayed(gap, case, tick, rng):
    """Return a gap of at most a period, made late by up to the scenario's `jitter`."""
    jitter = case["scenario"].get("jitter", 0.0)
    if not jitter:
        return gap
    match case.get("late", "random"):
        case "always":
            share = 1.0
        case "rare":
            share = float(rng.random() < 0.05)
        case "alternate":
            share = tick % 2
        case _:
            share = min(1.0, max(0.0, rng.uniform(-0.5, 1.5)))
    return gap + share * jitter


def _share_of_period(jitter, tick, rng):
    """Return the gap to the next tick, as a share of the period in (0, 1]."""
    if jitter == "random":
        return min(1.0, 1.3 * (1 - rng.random()))
    short = {"alternate": tick % 3 == 1, "rare": rng.random() < 0.1, "bursts": tick % 20 > 13}
    return rng.choice((1e-4, 0.03, 0.4)) if short.get(jitter) else 1.0


def trace_line(time, body, measured, wish, report, hazards, goal):
    """Return one robot's states, commands, margins and status on a tick."""

    def numbers(values):
        return "none" if values is None else " ".join(f"{value:.5f}" for value in values)

    true = body.vector(body.state)
    parts = [f"{time:.5f} {body.robot['name']}", f"true {numbers(true)}"]
    parts += [f"measured {numbers(measured)}", f"wish {numbers(wish)}"]
    parts += [
        f"command {numbers(report.command)}",
        f"push {' '.join(f'{s:+g}' for s in body.push)}",
    ]
    if hazards:
        parts.append(f"clearance {min(h.margin(body.state) for h in hazards):.6f}")
    if goal:
        parts.append(f"in goal {goal.margin(body.state):.6f}")
        parts.append(f"certified {report.certified:d} missed {report.missed:d}")
    return " | ".join([*parts, f"{report.status.name} {report.reason}"])
