# The planner wants to sink. The filter has the drone above 10 m by the deadline all the same.
version: 1
deadline: 12
robots:
  - name: drone
    model: drone.py:Drone
    start: [1, 0, 0]
    limits: [4]
    goal: {above: 10}
    nominal: {type: constant, command: [-1]}
