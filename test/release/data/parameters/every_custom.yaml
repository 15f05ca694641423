/**:
  ros__parameters:
    model: scenarios/drone.py:Drone
    norm_limit: 4.0
    time_limit: 2.0
    parameters: {lag: 0.3}
    schedule: {type: polynomial, power: 3, offset: 0.1}
    region: {height: [-1, 25], speed: [-3, 8], lift: [-4.5, 4.5]}
