# The paper's headway recovery, with a deadline of 1.05 T_min.
version: 1
rate: 50
deadline: 19.73
robots:
  - name: car
    model: acc
    parameters: {lead_speed: 20}
    start: [24.0, 30.0]
    goal: {headway: 1.8}
    nominal: {type: constant, command: [264.1]}  # The force that holds 24 m/s.
    schedule: {type: linear}
