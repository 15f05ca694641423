"""A search for runs in which the filter breaks a promise while the plant keeps its bounds.

    PYTHONPATH=test python -m adversary --runs 20000 --seed 0 --jobs 2
    PYTHONPATH=test python -m adversary --replay case.json

It uses only the public API, and shares no code with the product's simulator.

    genes, robots, cases   draw a case, which is plain JSON data, and mutate it
    plant                  the exact motion of the true robots
    hazards                the margins, on and between ticks
    attack                 the errors, disturbances and planner's command of one tick
    judge                  the promises
    run                    one case against the filter
    search                 many cases, bred from the worst
"""
