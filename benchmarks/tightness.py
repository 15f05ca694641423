"""Compares T_min with the time-optimal arrival, on random cases that take at least a second."""

import itertools
import os
import sys
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
sys.path.append(str(Path(__file__).parents[1] / "test"))

import numpy as np

from support.promises import ratios

CASES = 200

if __name__ == "__main__":
    print("| Model | Least | Median | Worst |\n|---|---|---|---|")
    for model in ("unicycle", "double_integrator", "acc"):
        least, median, worst = np.percentile(
            list(itertools.islice(ratios(model), CASES)), [0, 50, 100]
        )
        print(f"| `{model}` | {least:.2f} | {median:.2f} | {worst:.2f} |")
