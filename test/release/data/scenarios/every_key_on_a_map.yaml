# With every_key_mujoco.yaml, this uses each key that release 0.2.0 added.
version: 1
rate: 20
duration: 0.2
map: maps/trinary.yaml
people:
  - {radius: 0.2, path: [[0, 1.0, 3.4], [5, 2.0, 3.4]]}
  - {path: [[0.1, 6.0, 3.4], [4, 7.0, 3.4]]}
robots:
  - name: porter
    model: unicycle
    start: [2, 1.5, 0]
    limits: [1, 2]
    acceleration_limits: [1.5, 3]
    radius: 0.25
    laser: {rate: 10}
    obstacle_speed: 2.0
    obstacle_radius: 0.15
    dodge: true
    zero_stops: true
  - name: cart
    model: unicycle
    start: [6, 1.5, 0]
    limits: [1, 2]
    radius: 0.2
    keep_curvature: true
    nominal: {type: constant, command: [0.2, 0.2]}
