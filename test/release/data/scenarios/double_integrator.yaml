# A point mass has to be in its goal at 25 s, and stay there. The PD planner alone is too slow.
version: 1
rate: 50
deadline: 25
duration: 35
robots:
  - name: r1
    model: double_integrator
    start: [3.0, 2.0, -0.3, -0.1]
    limits: [2.0, 2.0]
    goal: {center: [0, 0], radius: 0.5}
    nominal: {type: pd, kp: 0.01, kd: 0.05}
