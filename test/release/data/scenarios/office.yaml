# A small base with real errors crosses an office whose corridor is walled off halfway. Its planner
# heads straight for the goal, and knows nothing of the walls.
version: 1
rate: 20
deadline: 90
map: maps/office.yaml
robots:
  - name: r1
    model: unicycle
    start: [2.5, 2.2, 0.8]
    radius: 0.2
    limits: {min: [0, -1.5], max: [0.5, 1.5]}
    acceleration_limits: [1.0, 2.0]
    state_error: [0.05, 0.05, 0.05]
    disturbance: [0.025, 0.075]
    delay: 0.1
    inject: {pattern: random}
    goal: {center: [13.8, 8.2], radius: 0.25}
    nominal: {type: pd, kp: 0.05, kd: 0.8}
