# The filter has nothing to correct here, so run.csv follows from the dynamics alone.
version: 1
rate: 10
duration: 0.4
robots:
  - {name: base, model: unicycle, start: [0, 0, 0], limits: [1, 2], nominal: {type: constant, command: [0.5, 1]}}
  - name: omni
    model: holonomic
    start: [0, 5, 0]
    limits: [1, 1, 2]
    laser: {}
    nominal: {type: constant, command: [0.1, 0.2, 0.3]}
  - name: puck
    model: double_integrator
    start: [5, 0, 0, 0]
    limits: [2, 2]
    inject: {delay: 0.1, pushes: [{time: 0.2, change: [0.5, 0, 0, 0]}]}
    nominal: {type: constant, command: [1, -1]}
  - {name: car, model: acc, parameters: {lead_braking: 1}, start: [20, 500]}
  - {name: plain, model: linear, parameters: {A: [[-1]], B: [[1]]}, start: [1], limits: [1]}
  - {name: pendulum, model: pendulum, start: [0.3, 0], limits: [1.5]}
