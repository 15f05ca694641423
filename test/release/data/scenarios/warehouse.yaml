# Ten carriers trade places between a loading bay and shelves whose aisles are one lane wide. The
# last is parked in an aisle. Their planners head straight for their goals, and know nothing of the
# shelves or of each other.
version: 1
rate: 20
deadline: 45
min_separation: 0.6
map: maps/warehouse.yaml
robots:
  - &robot
    name: r1
    model: unicycle
    limits: [1.0, 2.0]
    radius: 0.3
    nominal: {type: pd, kp: 0.3, kd: 1.5}
    start: [1.5, 0.5, 1.57]
    goal: {center: [12.5, 8.5], radius: 0.2}
  - {<<: *robot, name: r2, start: [3.5, 0.5, 1.57], goal: {center: [4.5, 6.5], radius: 0.2}}
  - {<<: *robot, name: r3, start: [12.5, 0.5, 3.14], goal: {center: [16.5, 10.5], radius: 0.2}}
  - {<<: *robot, name: r4, start: [15.5, 1.5, 3.14], goal: {center: [0.5, 8.5], radius: 0.2}}
  - {<<: *robot, name: r5, start: [3.5, 8.5, 0], goal: {center: [16.5, 0.5], radius: 0.2}}
  - {<<: *robot, name: r6, start: [13.5, 8.5, 3.14], goal: {center: [0.5, 1.5], radius: 0.2}}
  - {<<: *robot, name: r7, start: [0.5, 6.5, 0], goal: {center: [16.5, 6.5], radius: 0.2}}
  - {<<: *robot, name: r8, start: [16.5, 5.5, 3.14], goal: {center: [1.5, 10.5], radius: 0.2}}
  - {<<: *robot, name: r9, start: [16.5, 10.5, 3.14], goal: {center: [2.5, 3.5], radius: 0.2}}
  - {<<: *robot, name: r10, start: [11.5, 6.5, 0], goal: {center: [11.5, 6.5], radius: 0.2}}
