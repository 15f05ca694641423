"""Search for broken promises, or replay one case. The exit status is 1 after any breach."""

import argparse
import json
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from pathlib import Path

from adversary.cases import FAMILIES

_SHARES = {"discs": 4, "fleet": 4, "laser": 3, "deadline": 5, "car": 2, "honesty": 2, "people": 2}
_SHARES |= {"timetable": 1, "bystanders": 1, "bodies": 1, "fleet_lasers": 1, "swept": 1}
_SHARES |= {"unseen": 1, "live": 1, "localised": 1}


def _replay(path):
    from adversary.run import Skip, run

    try:
        judge = run(json.loads(path.read_text()), trace=print)
    except Skip as skip:
        print(f"skipped: {skip} {skip.__cause__ or ''}")
        return 2
    print(f"least margins: {judge.margins}")
    for kind, (margin, time, detail) in judge.breaches.items():
        print(f"{kind}: {margin:.3g} at {time:.5f} s {detail}")
    return int(bool(judge.breaches))


def _search(arguments):
    from adversary.run import why_unavailable
    from adversary.search import search

    families = []
    for family in arguments.family or FAMILIES:
        if reason := why_unavailable(family):
            print(f"{family}: skipped, because {reason}")
        else:
            families.append(family)
    if not families:
        return 2
    total = sum(_SHARES[family] for family in families)
    counts = [arguments.runs * _SHARES[family] // total for family in families]
    counts[0] += arguments.runs - sum(counts)
    results = []
    with ProcessPoolExecutor(arguments.jobs) as pool:
        each = pool.map if arguments.jobs > 1 else map
        for result in each(search, families, counts, [arguments.seed] * len(families)):
            print(result.summary(), flush=True)
            results.append(result)
    accounts = [account for result in results for account in result.accounts()]
    runs = sum(result.runs for result in results)
    print(*accounts, f"{len(accounts)} kinds of breach in {runs} runs", sep="\n")
    if arguments.out:
        found = {r.family: {kind: asdict(f) for kind, f in r.findings.items()} for r in results}
        arguments.out.write_text(json.dumps(found, indent=1) + "\n")
    return 1 if accounts else 2 * (runs < arguments.runs)


def main():
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Before the product loads NumPy.
    parser = argparse.ArgumentParser(prog="python -m adversary", description=__doc__)
    parser.add_argument("--runs", type=int, default=2000, help="in all, without skipped cases")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1, help="processes; the result is the same")
    parser.add_argument("--family", choices=FAMILIES, action="append", help="default: all")
    parser.add_argument("--out", type=Path, help="a JSON file for the findings and their cases")
    parser.add_argument("--replay", type=Path, metavar="CASE.json", help="trace one case")
    arguments = parser.parse_args()
    return _replay(arguments.replay) if arguments.replay else _search(arguments)


if __name__ == "__main__":
    sys.exit(main())
