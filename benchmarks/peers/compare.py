"""Times the filter beside CBFpy and CVXPY: compare.py PYTHON_WITH_THE_PEERS [ROBOTS ...].

The problems are the ticks of one closed loop, up to its deadline. Hardly any of its wishes is safe,
so some of its states come again with one that is. Each contender has a process, and they all take
turns on one core, so that a change in the machine's speed hits them alike.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

os.environ |= {
    "OPENBLAS_NUM_THREADS": "1",
    "JAX_ENABLE_X64": "1",
    "JAX_PLATFORMS": "cpu",
    "XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false",
    "PYTHONWARNINGS": "ignore",
}
sys.path.append(str(Path(__file__).parents[2] / "test"))

import numpy as np

import contenders
from ptcbf_ros import load_scenario
from ptcbf_ros.deadlines.backups.base import TubeInput
from ptcbf_ros.deadlines.tubes.choice import build_tube
from ptcbf_ros.simulation.simulator import record
from support import joint_qp

TURN = 50  # Ticks.
FEWEST_TIMINGS = 4500


def pose(count):
    """Return the description of the QP, the problems, and the filter's tube."""
    document = joint_qp.polygon(count)
    scenario, joint = load_scenario(document), document["joint"]
    fleet, run = scenario.fleet, record(scenario)
    ticks = run.times < document["deadline"]
    states = np.stack(run.states, axis=1)[ticks]
    wishes = [[plan(0, x) for plan, x in zip(scenario.planners, s, strict=True)] for s in states]
    tube = build_tube(fleet, scenario.joint.robot, scenario.joint.task, states[0].ravel())
    goals = zip(document["robots"], joint["headings"], strict=True)
    case = {
        "scenario": document,
        "goals": [[*robot["goal"]["center"], heading] for robot, heading in goals],
        "radius": document["robots"][0]["goal"]["radius"],
        "limits": document["robots"][0]["limits"],
        "heading_weight": joint["heading_weight"],
        "steepness": joint["schedule"]["steepness"],
        "deadline": document["deadline"],
        "r0": tube.r0,
        "separation": fleet.min_separation,
        "tube_gain": fleet.tube_gain,
        "clearance_gain": fleet.clearance_gain,
    }
    return case, list(zip(run.times.tolist(), states, np.array(wishes), strict=False)), tube


def both_qps(case, tube, t, states):
    """Return the rows of the filter's QP, which allows for the held command, and the paper's."""
    a, bound = tube.demand(TubeInput(states.ravel(), None, None, None, None), t).rows[0]
    matrix, lower = joint_qp.sampled_rows(states)
    own, limits = (
        (np.vstack([a, matrix]), np.append(bound, lower)),
        np.tile(case["limits"], len(states)),
    )
    return [
        joint_qp.with_limits(*rows, limits)
        for rows in (own, contenders.papers_rows(case, t, states))
    ]


def harmless(case, tube, problems):
    """Yield the problems again, with a wish that is a little inside the rows of both QPs."""
    for t, states, wishes in problems:
        matrix, lower = map(np.concatenate, zip(*both_qps(case, tube, t, states), strict=True))
        if (safe := joint_qp.nearest(wishes.ravel(), matrix, lower + 0.02)) is not None:
            yield t, states, safe.reshape(-1, 2)


def race(python, case, problems):
    """Return each contender's start-up time, step times, commands and memory."""
    count, results = len(problems), {}
    with ExitStack() as stack:
        path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "case"
        path.write_bytes(pickle.dumps((case, problems)))
        workers = {}
        for name in contenders.OURS | contenders.PEERS:
            command = [python if name in contenders.PEERS else sys.executable]
            command += [Path(__file__).with_name("worker.py"), name, path]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            workers[name] = worker = stack.enter_context(subprocess.Popen(command, **pipes))
            results[name] = {"start": pickle.load(worker.stdout), "times": [], "commands": []}
        for first in [*range(0, count, TURN)] * max(1, FEWEST_TIMINGS // count):
            for name, worker in workers.items():
                worker.stdin.write(f"{first} {first + TURN}\n".encode())
                worker.stdin.flush()
                times, commands = pickle.load(worker.stdout)
                results[name]["times"] += times
                results[name]["commands"] += commands
        for name, worker in workers.items():
            worker.stdin.close()
            results[name]["memory"] = pickle.load(worker.stdout)
    return results


def judge(case, problems, tube, results):
    """Add each contender's errors and violations in its own QP, and return each tick's kind."""
    kinds = []
    for k, (t, states, wishes) in enumerate(problems):
        exact, qps = [], both_qps(case, tube, t, states)
        for (matrix, lower), names in zip(qps, (contenders.OURS, contenders.PEERS), strict=True):
            exact.append(best := joint_qp.nearest(wishes.ravel(), matrix, lower))
            for result in map(results.get, names):
                u = result["commands"][k]
                # Where the tube cannot be kept, only the limits and the pairs count.
                violation = (lower - matrix @ u)[best is None :].max()
                result.setdefault("violations", []).append(violation)
                if best is not None:
                    result.setdefault("errors", []).append(np.abs(u - best).max())
        if exact[0] is None or exact[1] is None:
            kinds.append("infeasible")
        else:
            kinds.append("unchanged" if np.array_equal(exact[0], wishes.ravel()) else "corrected")
    return np.array(kinds)


def report(kinds, results, loop):
    present = [kind for kind in ("unchanged", "corrected", "infeasible") if kind in kinds]
    columns = ["The loop", *(f"{np.sum(kinds == kind)} {kind}" for kind in present)]
    columns += ["Error", "Violation", "No answer", "Start-up", "Memory"]
    print(f"| Median / p99 in us | {' | '.join(columns)} |\n{'|---' * (len(columns) + 1)}|")
    for name, result in results.items():
        times = 1e6 * np.reshape(result["times"], (-1, len(kinds)))
        result["median"] = np.median(times[:, :loop])
        parts = [times[:, :loop], *(times[:, kinds == kind] for kind in present)]
        cells = ["{:.0f} / {:.0f}".format(*np.percentile(part, [50, 99])) for part in parts]
        cells += [f"{max(0, np.nanmax(result[key])):.0e}" for key in ("errors", "violations")]
        cells += [str(np.isnan(result["violations"]).sum())]
        cells += [f"{result['start']:.2f} s", f"{result['memory']:.0f} MB"]
        print(f"| {name} | {' | '.join(cells)} |")
    fastest = min(results[name]["median"] for name in contenders.PEERS if "CBFpy" in name)
    ratios = (f"{n}: {fastest / results[n]['median']:.1f}" for n in contenders.OURS)
    print(f"\nCBFpy's fastest median over ours. {'; '.join(ratios)}\n")


def main(python, *counts):
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    for count in map(int, counts or (6, 30)):
        print(f"{count} robots\n", flush=True)
        case, problems, tube = pose(count)
        loop = len(problems)
        problems += harmless(case, tube, problems[::4])
        results = race(python, case, problems)
        report(judge(case, problems, tube, results), results, loop)


if __name__ == "__main__":
    main(*sys.argv[1:])
