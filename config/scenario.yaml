# A scenario to copy and edit. Try it with: ptcbf simulate config/scenario.yaml --plot run.png
version: 1
rate: 50                # control rate in Hz
deadline: 20            # s; a robot may have its own
duration: 25            # s; optional, by default somewhat past the last deadline
min_separation: 0.55    # optional; m between the centres of robots
obstacles:              # optional; the robots stay outside
  - {center: [2.0, 1.5], radius: 0.6}
robots:
  - name: base
    model: unicycle
    start: [4.0, 3.0, -2.5]                       # x, y, theta
    limits: {min: [-1.0, -2.0], max: [1.5, 2.0]}  # v, omega
    goal: {center: [0, 0], radius: 0.5}
    nominal: {type: pd}                           # too slow on its own

  - name: drone
    model: double_integrator
    start: [0.0, 3.0, 0.0, 0.5]                   # x, y, vx, vy
    limits: {norm: 2.0}
    goal: {center: [4, 0], radius: 0.5}
    deadline: 15
    nominal: {type: constant, command: [0, 0]}    # the filter does all the work

  - name: car                                     # on a road of its own
    model: acc
    parameters: {lead_speed: 20}
    start: [24, 30]                               # speed, gap
    goal: {headway: 1.8}
    schedule: {type: linear}                      # a named schedule: the paper's construction
