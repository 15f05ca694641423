# The paper's reach-avoid task, for the filter alone: the planner stands still.
version: 1
rate: 50
deadline: 20
obstacles:
  - {center: [2.0, 1.5], radius: 0.6}
robots:
  - name: r1
    model: unicycle
    start: [4.0, 3.0, -2.498091544796509]
    limits: [1.5, 2.0]
    goal: {center: [0, 0], radius: 0.5}
    nominal: {type: constant, command: [0, 0]}
