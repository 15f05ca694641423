# Two blocks of six unicycles reach a crossing together, at right angles.
version: 1
deadline: 19
min_separation: 0.55
robots:
  - &robot
    name: east1
    model: unicycle
    limits: [1.5, 2.0]
    start: [-3, -1.2, 0]
    goal: {center: [4.2, -1.2], radius: 0.25}
  - {<<: *robot, name: east2, start: [-3, 0, 0], goal: {center: [4.2, 0], radius: 0.25}}
  - {<<: *robot, name: east3, start: [-3, 1.2, 0], goal: {center: [4.2, 1.2], radius: 0.25}}
  - {<<: *robot, name: east4, start: [-4.2, -1.2, 0], goal: {center: [3, -1.2], radius: 0.25}}
  - {<<: *robot, name: east5, start: [-4.2, 0, 0], goal: {center: [3, 0], radius: 0.25}}
  - {<<: *robot, name: east6, start: [-4.2, 1.2, 0], goal: {center: [3, 1.2], radius: 0.25}}
  - {<<: *robot, name: north1, start: [-1.2, -3, 1.5708], goal: {center: [-1.2, 4.2], radius: 0.25}}
  - {<<: *robot, name: north2, start: [0, -3, 1.5708], goal: {center: [0, 4.2], radius: 0.25}}
  - {<<: *robot, name: north3, start: [1.2, -3, 1.5708], goal: {center: [1.2, 4.2], radius: 0.25}}
  - {<<: *robot, name: north4, start: [-1.2, -4.2, 1.5708], goal: {center: [-1.2, 3], radius: 0.25}}
  - {<<: *robot, name: north5, start: [0, -4.2, 1.5708], goal: {center: [0, 3], radius: 0.25}}
  - {<<: *robot, name: north6, start: [1.2, -4.2, 1.5708], goal: {center: [1.2, 3], radius: 0.25}}
