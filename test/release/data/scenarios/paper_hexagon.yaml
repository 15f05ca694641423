# The paper's 18-dimensional problem: one barrier, the sum over all six robots. A sum can be met
# with a robot outside its own disc. The paper gives neither the hexagon's size, the headings nor
# the planner's gains; these are ours.
version: 1
rate: 50
deadline: 17
min_separation: 0.55
joint:
  schedule: {type: exponential, steepness: 3}
  heading_weight: 0.2
  headings: [0, 1.0472, 2.0944, 3.14159, -2.0944, -1.0472]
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
