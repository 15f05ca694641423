# Unicycles and point masses with their own limits and deadlines, and one filter for each. Those
# that are due first then have to stay in their goals, in the others' way.
version: 1
filters: per_robot
min_separation: 0.6
obstacles:
  - {center: [0, 2.5], radius: 0.7}
robots:
  - name: cart1
    model: unicycle
    start: [-4, 0, 0]
    limits: [1.5, 2.0]
    goal: {center: [4, 0], radius: 0.3}
    deadline: 20
  - name: cart2
    model: unicycle
    start: [3, -3, 2.4]
    limits: [1.0, 2.0]
    acceleration_limits: [2.0, 4.0]
    goal: {center: [-3, 3], radius: 0.3}
    deadline: 28
  - name: cart3
    model: unicycle
    start: [0, -2, 1.57]
    limits: [1.5, 2.0]
    goal: {center: [0, 0], radius: 0.3}
    deadline: 5
  - name: puck1
    model: double_integrator
    start: [4, 0, 0, 0]
    limits: [2.0, 2.0]
    goal: {center: [-4, 0], radius: 0.3}
    deadline: 18
  - name: puck2
    model: double_integrator
    start: [-3, 3, 0, 0]
    limits: {norm: 2.0}
    goal: {center: [3, -3], radius: 0.3}
    deadline: 24
  - name: puck3
    model: double_integrator
    start: [-3, -3, 0, 0]
    limits: [1.5, 1.5]
    goal: {center: [3, 3], radius: 0.3}
    deadline: 22
