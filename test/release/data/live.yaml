# A new value for each live parameter. Each entry is one request.
- limits: [0.6, 1.2]
  min_limits: [-0.3, -1.2]
  acceleration_limits: [1.0, 2.0]
  deceleration_limits: [2.0, 3.0]
  radius: 0.25
  footprint: "[[0.3, 0.2], [-0.2, 0.2], [-0.2, -0.2], [0.3, -0.2]]"
  margin: 0.1
  obstacles: [2.0, 1.5, 0.6]
  disturbance: [0.01, 0.02]
  state_error: [0.005, 0.005, 0.01]
  time_limit: 2.0
  solver: daqp
  tube_gain: 1.0
  clearance_gain: 2.0
  state_timeout: 0.4
  command_timeout: 0.3
  goal_pose.enabled: true
  goal_pose.radius: 0.3
  goal_pose.deadline: 40.0
  goal_pose.best_effort: true
  scan.timeout: 0.8
  scan.pose: [0.1, 0.0, 0.0]
  scan.min_range: 0.1
  scan.min_height: 0.05
  scan.max_height: 0.8
  cloud.timeout: 0.8
  cloud.pose: [0.1, 0.0, 0.3, 0.0, 0.1, 0.0]
  cloud.min_range: 0.1
  cloud.min_height: 0.05
  cloud.max_height: 0.8
- scan.enabled: true
  scan.zero_means: free
  scan.nan_means: close
  scan.inf_means: unknown
  scan.minus_inf_means: unknown
  scan.empty_means: unknown
  cloud.enabled: true
  cloud.zero_means: close
  cloud.nan_means: free
  cloud.inf_means: unknown
  cloud.minus_inf_means: unknown
  cloud.empty_means: free
  odometry_drift: 0.03
  obstacle_speed: 1.5
  obstacle_radius: 0.15
  dodge: true
  zero_stops: true
- {dodge: false, obstacle_speed: 0.0, zero_stops: false, keep_curvature: true}
- {keep_curvature: false}
- {limits: "null", min_limits: "null", acceleration_limits: "null", deceleration_limits: "null", norm_limit: 0.5}
