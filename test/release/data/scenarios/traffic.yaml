# A car at full throttle behind a lead that slows, stops and drives off again.
version: 1
rate: 50
deadline: 10
duration: 60
robots:
  - name: car
    model: acc
    parameters:
      lead_speed: [[0, 20], [12, 20], [16, 12], [22, 12], [28, 0], [40, 0], [52, 18]]
    start: [24, 34]
    goal: {headway: 1.8}
    nominal: {type: constant, command: [4000]}
