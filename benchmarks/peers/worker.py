"""Runs one contender: worker.py NAME CASE_FILE. Each line on stdin asks for one loop."""

import gc
import pickle
import resource
import sys
import time

import numpy as np

import contenders


def main(name, path):
    channel, sys.stdout = sys.stdout.buffer, sys.stderr
    with open(path, "rb") as file:
        case, problems = pickle.load(file)

    def answer(value):
        pickle.dump(value, channel)
        channel.flush()

    began = time.perf_counter()
    contender = (contenders.OURS | contenders.PEERS)[name]
    step = contender(case)
    step(*problems[0])
    answer(time.perf_counter() - began)
    for _ in sys.stdin:
        if name in contenders.OURS:  # Ours holds plans, so it starts each loop anew.
            step = contender(case)
        gc.freeze()
        durations, commands = [], []
        for t, state, wish in problems:
            began = time.perf_counter()
            answers = step(t, state, wish)
            durations.append(time.perf_counter() - began)
            commands.append(np.ravel([getattr(each, "command", each) for each in answers]))
        answer((durations, commands))
    answer(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3)


if __name__ == "__main__":
    main(*sys.argv[1:])
