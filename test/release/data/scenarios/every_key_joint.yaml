# The keys that every_key.yaml cannot have, and the planner that is slow to run.
version: 1
deadline: 1.7e1
filters: central
solver: osqp
joint: {schedule: {type: linear}, headings: [0, 1], heading_weight: 0.2}
robots:
  - {name: r1, model: unicycle, start: [0, 0, 0], limits: [1, 2], goal: {center: [2, 0], radius: 0.4}}
  - name: r2
    model: unicycle
    start: [0, 2, 0]
    limits: [1, 2]
    goal: {center: [2, 2], radius: 0.4}
    nominal: {type: mpc, horizon: 1, step: 0.2, terminal_weight: 5, margin: 0.1}
