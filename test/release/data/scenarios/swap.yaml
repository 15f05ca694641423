# Twelve unicycles on a circle, each bound for the far side. Every straight way leads through the
# centre at the same moment.
version: 1
deadline: 21
min_separation: 0.55
robots:
  - &robot
    name: r1
    model: unicycle
    limits: [1.5, 2.0]
    start: [4, 0, 3.141592654]
    goal: {center: [-4, 0], radius: 0.25}
  - <<: *robot
    name: r2
    start: [3.464101615, 2, -2.617993878]
    goal: {center: [-3.464101615, -2], radius: 0.25}
  - <<: *robot
    name: r3
    start: [2, 3.464101615, -2.094395102]
    goal: {center: [-2, -3.464101615], radius: 0.25}
  - <<: *robot
    name: r4
    start: [0, 4, -1.570796327]
    goal: {center: [0, -4], radius: 0.25}
  - <<: *robot
    name: r5
    start: [-2, 3.464101615, -1.047197551]
    goal: {center: [2, -3.464101615], radius: 0.25}
  - <<: *robot
    name: r6
    start: [-3.464101615, 2, -0.523598776]
    goal: {center: [3.464101615, -2], radius: 0.25}
  - <<: *robot
    name: r7
    start: [-4, 0, 0]
    goal: {center: [4, 0], radius: 0.25}
  - <<: *robot
    name: r8
    start: [-3.464101615, -2, 0.523598776]
    goal: {center: [3.464101615, 2], radius: 0.25}
  - <<: *robot
    name: r9
    start: [-2, -3.464101615, 1.047197551]
    goal: {center: [2, 3.464101615], radius: 0.25}
  - <<: *robot
    name: r10
    start: [0, -4, 1.570796327]
    goal: {center: [0, 4], radius: 0.25}
  - <<: *robot
    name: r11
    start: [2, -3.464101615, 2.094395102]
    goal: {center: [-2, 3.464101615], radius: 0.25}
  - <<: *robot
    name: r12
    start: [3.464101615, -2, 2.617993878]
    goal: {center: [-3.464101615, 2], radius: 0.25}
