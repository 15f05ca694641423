# The planner drives into a U of obstacles, behind which the goal is. The robot is imperfect.
version: 1
rate: 50
deadline: 25
obstacles:
  - {center: [3.0, 0.0], radius: 0.5}
  - {center: [3.0, 0.8], radius: 0.5}
  - {center: [3.0, -0.8], radius: 0.5}
  - {center: [2.8, 1.6], radius: 0.5}
  - {center: [2.8, -1.6], radius: 0.5}
  - {center: [2.0, 1.8], radius: 0.5}
  - {center: [2.0, -1.8], radius: 0.5}
  - {center: [1.2, 1.8], radius: 0.5}
  - {center: [1.2, -1.8], radius: 0.5}
robots:
  - name: r1
    model: unicycle
    start: [0, 0, 0]
    limits: [1.0, 2.0]
    disturbance: [0.05, 0.05]
    state_error: [0.005, 0.005, 0.01]
    delay: 0.04
    goal: {center: [6, 0], radius: 0.4}
    nominal: {type: pd, kp: 0.3}
