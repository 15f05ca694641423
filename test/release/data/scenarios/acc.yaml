# A car is too close to a slower one, and has to restore its headway.
version: 1
rate: 50
deadline: 5
robots:
  - name: car
    model: acc
    parameters: {lead_speed: 20}
    start: [24.0, 30.0]
    goal: {headway: 1.8}
    nominal: {type: constant, command: [264.1]}  # The force that holds 24 m/s.
