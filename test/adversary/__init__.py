"""A search for runs in which the filter breaks a promise while the plant keeps its bounds.

    PYTHONPATH=test python -m adversary --runs 20000 --seed 0 --jobs 2
    PYTHONPATH=test python -m adversary --replay case.json

It uses only the public API, but for the live changes of `episodes/node.py`. It shares no code
with the product's simulator.

    genes, robots, cases   draw a case, which is plain JSON data, and mutate it
    plant                  the exact motion of the true robots
    hazards                the margins, on and between ticks
    attack                 the errors, disturbances and planner's command of one tick
    judge                  the promises
    ticks                  the gaps between ticks, and a replay's account of one
    episodes/              runs in a room, with lasers, goals and parameters that change
    run                    one case against the filter
    search                 many cases, bred from the worst
"""
