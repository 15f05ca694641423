# The paper's pendulum. It has no T_min: 'ptcbf certify' names a state where the authority runs
# out. The paper gives no start or deadline; these are ours.
version: 1
rate: 50
deadline: 10
robots:
  - name: pendulum
    model: pendulum
    start: [1.8, 0.5]
    limits: [1.5]
    goal: {c: 0.01}
    schedule: {type: linear}
