# A rectangular base with a 5 Hz laser, whose planner knows nothing of the walls.
version: 1
rate: 50
duration: 25
walls:
  - [[-1, -2], [6, -2], [6, 2], [-1, 2], [-1, -2]]
  - [[2, -2], [2, -0.3], [2.1, -0.3], [2.1, -2]]
  - [[2, 2], [2, 0.3], [2.1, 0.3], [2.1, 2]]
robots:
  - name: r1
    model: unicycle
    start: [0, 0, 0]
    limits: [0.5, 1.5]
    acceleration_limits: [0.8, 2.0]
    footprint: [[0.3, 0.2], [-0.2, 0.2], [-0.2, -0.2], [0.3, -0.2]]
    laser: {rate: 5, noise: 0.005}
    nominal: {type: constant, command: [0.5, 0]}
