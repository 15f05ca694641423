# The paper's reach-avoid task: the obstacle is exactly on the straight line to the goal. The MPC
# plans with the tube and the obstacle as hard constraints, and the filter stays behind it.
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
    schedule: {type: polynomial, power: 2, offset: 0.2}
    # The horizon of the authors' script. For the paper's, add: horizon: 1.5, step: 0.005
    nominal: {type: mpc}
