"""Times the filter beside CBFpy and CVXPY: compare.py PYTHON_WITH_THE_PEERS [ROBOTS ...].

The problems are the ticks of one closed loop, up to its deadline: first with a tube for each robot,
which is the default, and then with the paper's joint barrier. Each contender has a process, and
they all take turns on one core, so that a change in the machine's speed hits them alike.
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
from ptcbf_ros.deadlines.plan import TubeInput
from ptcbf_ros.deadlines.tubes.choice import build_tube
from ptcbf_ros.simulation.simulator import record
from support import joint_qp

FEWEST_TIMINGS = 8000


def pose(count, joint):
    """Return the description of the peers' QP, the problems, and our joint tube if there is one."""
    document = joint_qp.polygon(count)
    together, tube = document["joint"] if joint else document.pop("joint"), None
    scenario = load_scenario(document)
    fleet, run = scenario.fleet, record(scenario)
    ticks = run.times < document["deadline"]
    states = np.stack(run.states, axis=1)[ticks]
    wishes = [[plan(0, x) for plan, x in zip(scenario.planners, s, strict=True)] for s in states]
    goals = zip(document["robots"], together["headings"], strict=True)
    case = {
        "scenario": document,
        "joint": joint,
        "goals": [[*robot["goal"]["center"], heading] for robot, heading in goals],
        "radius": document["robots"][0]["goal"]["radius"],
        "limits": document["robots"][0]["limits"],
        "heading_weight": together["heading_weight"] * joint,
        "steepness": together["schedule"]["steepness"],
        "deadline": document["deadline"],
        "separation": fleet.min_separation,
        "tube_gain": fleet.tube_gain,
        "clearance_gain": fleet.clearance_gain,
    }
    case["r0"] = np.maximum(-contenders.barriers(case, states[0]), 0)
    if joint:
        tube = build_tube(fleet, scenario.joint.robot, scenario.joint.task, states[0].ravel())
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


def race(python, case, problems):
    """Return each contender's start-up time, step times, commands and memory."""
    count, results = len(problems), {}
    with ExitStack() as stack:
        path = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "case"
        path.write_bytes(pickle.dumps((case, problems)))
        workers = {}
        for name in contenders.OURS | contenders.PEERS:
            if "CVXPY" in name and not case["joint"]:
                continue
            command = [python if name in contenders.PEERS else sys.executable]
            command += [Path(__file__).with_name("worker.py"), name, path]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
            workers[name] = worker = stack.enter_context(subprocess.Popen(command, **pipes))
            results[name] = {"start": pickle.load(worker.stdout), "times": []}
        for _ in range(max(2, FEWEST_TIMINGS // count)):
            for name, worker in workers.items():
                worker.stdin.write(b"\n")
                worker.stdin.flush()
                times, results[name]["commands"] = pickle.load(worker.stdout)
                results[name]["times"] += times
        for name, worker in workers.items():
            worker.stdin.close()
            results[name]["memory"] = pickle.load(worker.stdout)
    return results


def judge(case, problems, tube, results):
    """Add each contender's errors in its own QP, wherever that has an answer."""
    for k, (t, states, wishes) in enumerate(problems):
        qps = both_qps(case, tube, t, states)
        for rows, names in zip(qps, (contenders.OURS, contenders.PEERS), strict=True):
            if (best := joint_qp.nearest(wishes.ravel(), *rows)) is not None:
                for result in map(results.get, names):
                    result.setdefault("errors", []).append(abs(result["commands"][k] - best).max())


def report(results):
    print("| Contender | Median | p99 | Error | Start-up | Memory |\n" + "|---" * 6 + "|")
    for name, result in results.items():
        result["figures"] = 1e6 * np.percentile(result["times"], [50, 99])
        cells = [f"{each:.0f} us" for each in result["figures"]]
        cells += [f"{np.nanmax(result['errors']):.0e}" if "errors" in result else ""]
        cells += [f"{result['start']:.1f} s", f"{result['memory']:.0f} MB"]
        print(f"| {name} | {' | '.join(cells)} |")
    best = np.min([each["figures"] for name, each in results.items() if "CBFpy" in name], axis=0)
    for name in contenders.OURS:
        median, p99 = best / results[name]["figures"]
        print(f"\nCBFpy's best over {name}: {median:.2f} at the median, {p99:.2f} at p99", end="")
    print("\n")


def main(python, *counts):
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    for count, joint in [*((int(each), False) for each in counts or (6, 30)), (6, True)]:
        print(f"{count} robots, with {'one joint tube' if joint else 'a tube each'}\n", flush=True)
        case, problems, tube = pose(count, joint)
        results = race(python, case, problems)
        if joint:
            judge(case, problems, tube, results)
        report(results)


if __name__ == "__main__":
    main(*sys.argv[1:])
