# The paper's high-order tube. It meets the deadline, but the paper has no T_min for it.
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
    schedule: {type: polynomial, power: 2, offset: 0.125}
