# Six unicycles start at random inside a hexagon of radius 4 m, and each has to reach its own
# corner. The PD planner alone is too slow for the deadline.
version: 1
rate: 50
deadline: 17
min_separation: 0.55
robots:
  - &robot
    name: r1
    model: unicycle
    start:
      min: [-4, -4, -3.141592653589793]
      max: [4, 4, 3.141592653589793]
      inside:
        - [4, 0]
        - [2, 3.464101615]
        - [-2, 3.464101615]
        - [-4, 0]
        - [-2, -3.464101615]
        - [2, -3.464101615]
    limits: [2.5, 4.0]
    goal: {center: [4, 0], radius: 0.4}
    nominal: {type: pd}
  - {<<: *robot, name: r2, goal: {center: [2, 3.464101615], radius: 0.4}}
  - {<<: *robot, name: r3, goal: {center: [-2, 3.464101615], radius: 0.4}}
  - {<<: *robot, name: r4, goal: {center: [-4, 0], radius: 0.4}}
  - {<<: *robot, name: r5, goal: {center: [-2, -3.464101615], radius: 0.4}}
  - {<<: *robot, name: r6, goal: {center: [2, -3.464101615], radius: 0.4}}
