# With every_dispatch.yaml, this uses each parameter that release 0.2.0 added.
/**:
  ros__parameters:
    acceleration_limits: [1.0, 2.0]
    footprint_topic: local_costmap/published_footprint
    speed_limit_topic: speed_limit
    people_topic: people
    keep_curvature: false
    zero_stops: true
    follow_nav2: true
    map: {enabled: true}
    obstacle_speed: 2.0
    obstacle_radius: 0.15
    dodge: true
    odometry_drift: 0.03
    stamped: auto
    stamped_in: false
    stamped_out: true
    topics: {state: platform/odom, input: cmd_vel_smoothed, output: cmd_vel_filtered, applied: cmd_vel}
    scan:
      enabled: true
      zero_means: free
      nan_means: close
      inf_means: unknown
      minus_inf_means: unknown
      empty_means: unknown
    cloud: {enabled: true, min_range: 0.3, min_height: 0.05, max_height: 0.6, empty_means: free}
    sources: [sonar, bumper]
    sonar: {type: range, zero_means: close, nan_means: free, empty_means: fault}
    bumper: {type: bumper, pose: [0.2, 0.0, 0.0], timeout: 1000000}
    masks: [posts, dock]
    posts: {circles: [0.15, 0.1, 0.03, 0.15, -0.1, 0.03], min_height: 0.0, max_height: 0.5}
    dock: {enabled: false, frame: map, polygon: "[[0, 0], [0.4, 0], [0.4, 0.3], [0, 0.3]]"}
