# With every_custom.yaml and every_simulation.yaml, this uses each parameter of release 0.1.0.
# Some exclude each other.
/**:
  ros__parameters:
    model: holonomic
    limits: [0.6, 0.4, 1.2]
    min_limits: [-0.3, -0.4, -1.2]
    acceleration_limits: [1, 1, 2]
    deceleration_limits: [2, 2, 3]
    footprint: [0.3, 0.2, -0.2, 0.2, -0.2, -0.2, 0.3, -0.2]
    radius: 0.25
    margin: 0.1
    obstacles: [2.0, 1.5, 0.6]
    disturbance: [0.01, 0.01, 0.02]
    state_error: [0.005, 0.005, 0.01]
    delay: 0.04
    solver: daqp
    rate: 20
    tube_gain: 1.0
    clearance_gain: 2.0
    scan: {enabled: true}
    cloud: {enabled: true}
    sources: [camera, rear]
    camera:
      enabled: true
      type: cloud
      topic: depth/points
      timeout: 0.8
      pose: [0.1, 0.0, 0.3, 0.0, 0.1, 0.0]
      min_range: 0.1
      min_height: 0.05
      max_height: 0.8
    stamped_in: true
    stamped_out: false
    state_timeout: 0.4
    command_timeout: 0.3
    autostart: true
    goal_pose: {enabled: true, radius: 0.3, deadline: 40.0, best_effort: true}
    fleet:
      enabled: true
      name: first
      frame: site
      expected: [first, second]
      listen: 2.0
      watchdog: 0.4
      timeout: 0.6
      clock_error: 0.01
