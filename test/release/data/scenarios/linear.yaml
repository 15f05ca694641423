# A linear system with a quadratic goal, x'Px <= c. Its certificate is a closed form.
version: 1
rate: 50
deadline: 17.3
robots:
  - name: r1
    model: linear
    parameters: {A: [[0, 0], [0, 0]], B: [[1, 0], [0, 1]]}
    start: [4.0, 3.0]
    limits: {norm: 1.5}
    goal: {P: [[1, 0], [0, 1]], c: 0.25}
