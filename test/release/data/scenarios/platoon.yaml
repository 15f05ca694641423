# Four cars in a row, all too close, behind traffic that slows down and speeds up again. Their
# planners hold the throttle open. Each certificate holds whatever the car ahead does.
version: 1
deadline: 10
duration: 40
robots:
  - name: car1
    model: acc
    parameters: {lead_speed: [[0, 20], [14, 20], [21, 8], [26, 8], [34, 20]]}
    start: [20, 30]
    goal: {headway: 1.8}
    nominal: {type: constant, command: [2000]}
  - &follower
    name: car2
    model: acc
    follows: car1
    start: [20, 30]
    goal: {headway: 1.8}
    nominal: {type: constant, command: [2000]}
  - {<<: *follower, name: car3, follows: car2}
  - {<<: *follower, name: car4, follows: car3}
