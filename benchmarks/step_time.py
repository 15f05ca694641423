"""Times the whole filter step, from state to checked command, and the certificates."""

import os
import platform
import statistics
import timeit

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from ptcbf_ros import certify, load_scenario, simulate

SCENARIOS = ("hexagon", "double_integrator", "acc")
RUNS = 5


def main() -> None:
    print(f"Python {platform.python_version()}, {platform.machine()}; medians of {RUNS} runs\n")
    print("| Scenario | Step, median | Step, p99 | Certificates |\n|---|---|---|---|")
    for name in SCENARIOS:
        scenario = load_scenario(name)
        steps = [simulate(scenario)["step_time_us"] for _ in range(RUNS)]
        median, p99 = (statistics.median(s[key] for s in steps) / 1e3 for key in ("median", "p99"))
        proofs = timeit.repeat(lambda scenario=scenario: certify(scenario), number=1, repeat=RUNS)
        proof = statistics.median(proofs) * 1e3
        print(f"| `{name}` | {median:.2f} ms | {p99:.2f} ms | {proof:.1f} ms |")


if __name__ == "__main__":
    main()
