# With every_key_joint.yaml, this uses each key and each model of release 0.1.0.
version: 1
deadline: 0.5
duration: 0.6
rate: 20
min_separation: 0.5
filters: per_robot
watchdog: 0.4
obstacles: [{center: [20, 20], radius: 0.5}]
walls: [[[-3, -3], [-3, 3], [-2, 4]]]
solver: daqp
seed: 3
tube_gain: 1.0
clearance_gain: 2.0
robots:
  - name: base
    model: unicycle
    start: {min: [-1, -1, 0], max: [1, 1, 0.1], inside: [[-1, -1], [1, -1], [0, 1]]}
    limits: {min: [-0.5, -2], max: [1, 2]}
    acceleration_limits: [1, 2]
    deceleration_limits: [2, 3]
    footprint: [[0.3, 0.2], [-0.2, 0.2], [-0.2, -0.2], [0.3, -0.2]]
    margin: 0.1
    laser: {rate: 10, beams: 90, range: 5, noise: 0.001, pose: [0.1, 0, 0]}
    goal: {center: [3, 0], radius: 0.5}
    deadline: 0.4
    disturbance: [0.02, 0.02]
    state_error: [0.005, 0.005, 0.01]
    delay: 0.05
    inject:
      disturbance: [0.01, 0.01]
      state_error: [0.001, 0.001, 0.001]
      delay: 0
      pattern: random
      pushes: [{time: 0.2, change: [0.01, 0, 0]}]
    nominal: {type: pd, kp: 0.2, kd: 0.6}
  - name: omni
    model: holonomic
    start: [0, 8, 0]
    limits: [1, 1, 2]
    radius: 0.2
    inject: {disturbance: [0.01, 0.01, 0.01], pattern: switching}
    nominal: {type: constant, command: [0.1, 0.1, 0]}
  - name: puck
    model: double_integrator
    start: [8, 0, 0, 0]
    limits: {norm: 2}
    goal: {center: [9, 0], radius: 0.5}
    inject: {disturbance: [0.01, 0.01], pattern: adverse}
  - name: car
    model: acc
    parameters:
      {lead_speed: [[0, 20], [5, 15]], lead_braking: 2, mass: 1500, f0: 0.2, f1: 4, f2: 0.3, min_gap: 1}
    start: [20, 60]
    goal: {headway: 1.8}
  - {name: second_car, model: acc, follows: car, start: [20, 60], goal: {headway: 1.8}}
  - name: plain
    model: linear
    parameters: {A: [[0, 0], [0, 0]], B: [[1, 0], [0, 1]]}
    start: [1, 1]
    limits: {norm: 1.5}
    goal: {P: [[1, 0], [0, 1]], c: 0.25}
    schedule: {type: exponential, steepness: 2, offset: 0.01}
  - name: pendulum
    model: pendulum
    start: [0.3, 0]
    limits: [1.5]
    goal: {c: 0.01}
    schedule: {type: polynomial, power: 3}
    region: {angle: [-1, 1], rate: [-1, 1]}
    time_limit: 2
  - {name: drone, model: "drone.py:Drone", parameters: {lag: 0.3}, start: [1, 0, 0], limits: [4]}
