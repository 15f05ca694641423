# Both ways to write a MuJoCo plant, and each of its keys.
version: 1
rate: 20
duration: 0.2
robots:
  - {name: plain, model: unicycle, start: [0, 0, 0], limits: [0.5, 1.5], plant: mujoco}
  - name: tuned
    model: unicycle
    start: [0, 5, 0]
    limits: [0.5, 1.5]
    plant:
      type: mujoco
      latency: 0.02
      motor_lag: 0.05
      friction: 0.8
      wheel_error: [0.005, 0.01]
      fix_period: 0.25
      fix_error: [0.02, 0.02, 0.01]
