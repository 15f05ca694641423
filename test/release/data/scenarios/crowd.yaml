# A base crosses a hall on a deadline, against two streams of people who take no notice of it.
# It only knows of them through its laser.
version: 1
rate: 20
deadline: 26
robots:
  - name: porter
    model: unicycle
    start: [0, 0, 0]
    limits: [1.0, 2.0]
    acceleration_limits: [1.5, 3.0]
    radius: 0.25
    laser: {rate: 10}
    obstacle_speed: 2.0
    dodge: true
    goal: {center: [12, 0], radius: 0.4}
    nominal: {type: pd}
people:
  # Straight at it, and a pair beside them.
  - {path: [[0, 9.0, 0.1], [10, -3.0, -0.1]]}
  - {path: [[0, 13.0, 1.6], [14, -2.0, 2.0]]}
  - {path: [[0, 13.2, 2.2], [14, -1.8, 2.6]]}
  # Across the hall, from the south.
  - {path: [[0, 4.0, -6.0], [10, 4.5, 6.0]]}
  - {path: [[2, 6.5, -6.0], [11, 6.0, 6.0]]}
  - {path: [[6, 7.5, -6.0], [16, 8.5, 6.0]]}
  - {path: [[10, 9.5, -6.0], [18, 9.0, 6.0]]}
  # From the north; the second hurries.
  - {path: [[1, 5.5, 6.0], [12, 5.0, -6.0]]}
  - {path: [[8, 8.0, 6.0], [14.5, 7.5, -6.0]]}
  # One stands about and then leaves, and a child doubles back.
  - {path: [[0, 9.8, -0.3], [16, 9.8, -0.3], [22, 6.0, -5.0]]}
  - {radius: 0.2, path: [[5, 13.0, -4.0], [10, 10.5, 1.5], [15, 13.0, 5.0]]}
