# What the manual of release 0.2.0 says of the nodes. A case that is named after its node has the
# defaults; the others list what their parameter file adds. `names` are the parameters whose default
# is left open, and [] stands for the type of a topic that takes several.
filter:
  node: filter
  graph:
    publishes:
      /diagnostics: diagnostic_msgs/msg/DiagnosticArray
      cmd_vel: geometry_msgs/msg/Twist
      filter/markers: visualization_msgs/msg/MarkerArray
      filter/transition_event: lifecycle_msgs/msg/TransitionEvent
      filter/tube: ptcbf_ros/msg/Tube
      filter/route: nav_msgs/msg/Path
    subscribes:
      cmd_vel_in: geometry_msgs/msg/Twist
      filter/emergency_stop: std_msgs/msg/Bool
      filter/pause: std_msgs/msg/Bool
      odom: nav_msgs/msg/Odometry
    services:
      filter/change_state: lifecycle_msgs/srv/ChangeState
      filter/clear_goal: ptcbf_ros/srv/ClearGoal
      filter/get_available_states: lifecycle_msgs/srv/GetAvailableStates
      filter/get_available_transitions: lifecycle_msgs/srv/GetAvailableTransitions
      filter/get_state: lifecycle_msgs/srv/GetState
      filter/get_transition_graph: lifecycle_msgs/srv/GetAvailableTransitions
      filter/set_goal: ptcbf_ros/srv/SetGoal
      filter/clear_memory: std_srvs/srv/Trigger
    actions:
      filter/reach_goal: ptcbf_ros/action/ReachGoal
  settings:
    defaults:
      model: unicycle
      radius: 0.2
      margin: 0.05
      keep_curvature: false
      map.enabled: false
      obstacle_speed: 0.0
      obstacle_radius: 0.2
      dodge: false
      delay: 0.0
      time_limit: 5.0
      solver: osqp
      rate: 50.0
      tube_gain: 0.9
      clearance_gain: 1.9
      scan.enabled: false
      scan.type: scan
      scan.timeout: 1.0
      scan.min_range: 0.0
      scan.zero_means: unknown
      scan.nan_means: unknown
      scan.inf_means: free
      scan.minus_inf_means: close
      cloud.enabled: false
      cloud.type: cloud
      cloud.timeout: 1.0
      cloud.min_range: 0.0
      cloud.zero_means: unknown
      cloud.nan_means: unknown
      cloud.inf_means: free
      cloud.minus_inf_means: close
      fleet.enabled: false
      fleet.frame: map
      fleet.listen: 3.0
      fleet.watchdog: 0.5
      fleet.timeout: 0.5
      fleet.clock_error: 0.02
      stamped: false
      state_timeout: 0.5
      command_timeout: 0.5
      follow_nav2: false
      autostart: true
      goal_pose.radius: 0.25
      goal_pose.deadline: 0.0
      goal_pose.best_effort: false
      lockstep: false
    names: [limits, min_limits, norm_limit, acceleration_limits, deceleration_limits, footprint, footprint_topic,
      speed_limit_topic, zero_stops, people_topic, obstacles, disturbance, state_error, sources, masks,
      odometry_drift, scan.topic, scan.pose, scan.min_height, scan.max_height, scan.empty_means, cloud.topic,
      cloud.pose, cloud.min_height, cloud.max_height, cloud.empty_means, fleet.name, fleet.expected,
      scenario, deadline, seed, filters, topics.state, stamped_in, stamped_out, topics.input, topics.output,
      topics.applied, goal_pose.enabled]
    live: [limits, min_limits, norm_limit, acceleration_limits, deceleration_limits, radius, footprint,
      margin, keep_curvature, zero_stops, obstacle_speed, obstacle_radius, dodge, obstacles, disturbance,
      state_error, odometry_drift, time_limit, solver, tube_gain, clearance_gain, scan.enabled, scan.timeout,
      scan.pose, scan.min_range, scan.min_height, scan.max_height, scan.zero_means, scan.nan_means,
      scan.inf_means, scan.minus_inf_means, scan.empty_means, cloud.enabled, cloud.timeout, cloud.pose,
      cloud.min_range, cloud.min_height, cloud.max_height, cloud.zero_means, cloud.nan_means, cloud.inf_means,
      cloud.minus_inf_means, cloud.empty_means, state_timeout, command_timeout, goal_pose.enabled,
      goal_pose.radius, goal_pose.deadline, goal_pose.best_effort]
certifier:
  node: certifier
  graph:
    subscribes:
      odom: nav_msgs/msg/Odometry
    services:
      certifier/certify: ptcbf_ros/srv/Certify
      certifier/certify_fleet: ptcbf_ros/srv/CertifyFleet
  settings:
    defaults:
      model: unicycle
      radius: 0.2
      margin: 0.05
      keep_curvature: false
      map.enabled: false
      obstacle_speed: 0.0
      obstacle_radius: 0.2
      dodge: false
      delay: 0.0
      time_limit: 5.0
      solver: osqp
      rate: 50.0
      tube_gain: 0.9
      clearance_gain: 1.9
      scan.enabled: false
      scan.type: scan
      scan.timeout: 1.0
      scan.min_range: 0.0
      scan.zero_means: unknown
      scan.nan_means: unknown
      scan.inf_means: free
      scan.minus_inf_means: close
      cloud.enabled: false
      cloud.type: cloud
      cloud.timeout: 1.0
      cloud.min_range: 0.0
      cloud.zero_means: unknown
      cloud.nan_means: unknown
      cloud.inf_means: free
      cloud.minus_inf_means: close
      fleet.enabled: false
      fleet.frame: map
      fleet.listen: 3.0
      fleet.watchdog: 0.5
      fleet.timeout: 0.5
      fleet.clock_error: 0.02
      state_timeout: 0.5
      dispatch: false
    names: [limits, min_limits, norm_limit, acceleration_limits, deceleration_limits, footprint, footprint_topic,
      speed_limit_topic, zero_stops, people_topic, obstacles, disturbance, state_error, sources, masks,
      odometry_drift, scan.topic, scan.pose, scan.min_height, scan.max_height, scan.empty_means, cloud.topic,
      cloud.pose, cloud.min_height, cloud.max_height, cloud.empty_means, fleet.name, fleet.expected,
      scenario, deadline, seed, filters, topics.state]
    live: [limits, min_limits, norm_limit, acceleration_limits, deceleration_limits, radius, footprint,
      margin, keep_curvature, zero_stops, obstacle_speed, obstacle_radius, dodge, obstacles, disturbance,
      state_error, odometry_drift, time_limit, solver, tube_gain, clearance_gain, scan.enabled, scan.timeout,
      scan.pose, scan.min_range, scan.min_height, scan.max_height, scan.zero_means, scan.nan_means,
      scan.inf_means, scan.minus_inf_means, scan.empty_means, cloud.enabled, cloud.timeout, cloud.pose,
      cloud.min_range, cloud.min_height, cloud.max_height, cloud.zero_means, cloud.nan_means, cloud.inf_means,
      cloud.minus_inf_means, cloud.empty_means, state_timeout]
plant:
  node: plant
  file: fleet
  for_other_nodes: [state_timeout]
  scenario: every_model
  graph:
    publishes:
      base/odom: nav_msgs/msg/Odometry
      car/state: ptcbf_ros/msg/State
      omni/odom: nav_msgs/msg/Odometry
      omni/scan: sensor_msgs/msg/LaserScan
      pendulum/state: ptcbf_ros/msg/State
      plain/state: ptcbf_ros/msg/State
      puck/odom: nav_msgs/msg/Odometry
    subscribes:
      base/cmd_vel: geometry_msgs/msg/Twist
      car/cmd_force: geometry_msgs/msg/Wrench
      omni/cmd_vel: geometry_msgs/msg/Twist
      pendulum/cmd: ptcbf_ros/msg/Command
      plain/cmd: ptcbf_ros/msg/Command
      puck/cmd_accel: geometry_msgs/msg/Accel
  settings:
    defaults:
      lockstep: false
      stamped: false
      command_timeout: 0.5
      real_time_factor: 1.0
    names: [scenario, deadline, seed, filters]
planner:
  node: planner
  scenario: every_model
  graph:
    publishes:
      base/cmd_vel_in: geometry_msgs/msg/Twist
      car/cmd_force_in: geometry_msgs/msg/Wrench
      omni/cmd_vel_in: geometry_msgs/msg/Twist
      pendulum/cmd_in: ptcbf_ros/msg/Command
      plain/cmd_in: ptcbf_ros/msg/Command
      puck/cmd_accel_in: geometry_msgs/msg/Accel
    subscribes:
      base/odom: nav_msgs/msg/Odometry
      car/state: ptcbf_ros/msg/State
      omni/odom: nav_msgs/msg/Odometry
      pendulum/state: ptcbf_ros/msg/State
      plain/state: ptcbf_ros/msg/State
      puck/odom: nav_msgs/msg/Odometry
  settings:
    defaults:
      lockstep: false
      stamped: false
    names: [scenario, deadline, seed, filters]
filter_with_every_base:
  node: filter
  file: every_base
  graph:
    publishes:
      cmd_vel: geometry_msgs/msg/Twist
    subscribes:
      /fleet/forget: std_msgs/msg/String
      cloud: sensor_msgs/msg/PointCloud2
      cmd_vel_in: geometry_msgs/msg/TwistStamped
      depth/points: sensor_msgs/msg/PointCloud2
      rear: sensor_msgs/msg/LaserScan
      scan: sensor_msgs/msg/LaserScan
      goal_pose: geometry_msgs/msg/PoseStamped
  settings:
    defaults:
      rear.enabled: true
      rear.type: scan
      rear.timeout: 1.0
      rear.min_range: 0.0
      rear.zero_means: unknown
      rear.nan_means: unknown
      rear.inf_means: free
      rear.minus_inf_means: close
    names: [rear.topic, rear.pose, rear.min_height, rear.max_height, rear.empty_means]
    live: [rear.enabled, rear.timeout, rear.pose, rear.min_range, rear.min_height, rear.max_height,
      rear.zero_means, rear.nan_means, rear.inf_means, rear.minus_inf_means, rear.empty_means]
filter_with_every_custom:
  node: filter
  file: every_custom
  graph:
    publishes:
      cmd: ptcbf_ros/msg/Command
    subscribes:
      cmd_in: ptcbf_ros/msg/Command
      state: ptcbf_ros/msg/State
filter_with_every_simulation:
  node: filter
  file: every_simulation
  for_other_nodes: [real_time_factor]
  graph:
    publishes:
      base/cmd_vel: geometry_msgs/msg/TwistStamped
      car/cmd_force: geometry_msgs/msg/WrenchStamped
      filter/base/tube: ptcbf_ros/msg/Tube
      filter/car/tube: ptcbf_ros/msg/Tube
      filter/omni/tube: ptcbf_ros/msg/Tube
      filter/pendulum/tube: ptcbf_ros/msg/Tube
      filter/plain/tube: ptcbf_ros/msg/Tube
      filter/puck/tube: ptcbf_ros/msg/Tube
      omni/cmd_vel: geometry_msgs/msg/TwistStamped
      pendulum/cmd: ptcbf_ros/msg/Command
      plain/cmd: ptcbf_ros/msg/Command
      puck/cmd_accel: geometry_msgs/msg/AccelStamped
    subscribes:
      base/cmd_vel_in: geometry_msgs/msg/TwistStamped
      base/odom: nav_msgs/msg/Odometry
      car/cmd_force_in: geometry_msgs/msg/WrenchStamped
      car/state: ptcbf_ros/msg/State
      omni/cmd_vel_in: geometry_msgs/msg/TwistStamped
      omni/odom: nav_msgs/msg/Odometry
      omni/scan: sensor_msgs/msg/LaserScan
      pendulum/cmd_in: ptcbf_ros/msg/Command
      pendulum/state: ptcbf_ros/msg/State
      plain/cmd_in: ptcbf_ros/msg/Command
      plain/state: ptcbf_ros/msg/State
      puck/cmd_accel_in: geometry_msgs/msg/AccelStamped
      puck/odom: nav_msgs/msg/Odometry
plant_with_every_simulation:
  node: plant
  file: every_simulation
  graph:
    publishes:
      /clock: rosgraph_msgs/msg/Clock
    subscribes:
      base/cmd_vel: geometry_msgs/msg/TwistStamped
      car/cmd_force: geometry_msgs/msg/WrenchStamped
      omni/cmd_vel: geometry_msgs/msg/TwistStamped
      puck/cmd_accel: geometry_msgs/msg/AccelStamped
filter_with_every_sensor:
  node: filter
  file: every_sensor
  graph:
    publishes:
      cmd_vel_filtered: geometry_msgs/msg/TwistStamped
    subscribes:
      bumper: std_msgs/msg/Bool
      cloud: sensor_msgs/msg/PointCloud2
      cmd_vel_smoothed: geometry_msgs/msg/Twist
      map: nav_msgs/msg/OccupancyGrid
      people: geometry_msgs/msg/PoseArray
      platform/odom: nav_msgs/msg/Odometry
      scan: sensor_msgs/msg/LaserScan
      sonar: sensor_msgs/msg/Range
      cmd_vel: []
      local_costmap/published_footprint: []
      speed_limit: []
    actions:
      filter/navigate_by: ptcbf_ros/action/NavigateBy
  settings:
    defaults:
      posts.enabled: true
    names: [posts.polygon, posts.circles, posts.frame, posts.min_height, posts.max_height]
    live: [posts.enabled, posts.polygon, posts.circles, posts.frame, posts.min_height, posts.max_height]
certifier_with_every_dispatch:
  node: certifier
  file: every_dispatch
  graph:
    subscribes:
      /fleet/forget: std_msgs/msg/String
      map: nav_msgs/msg/OccupancyGrid
      platform/odom: nav_msgs/msg/Odometry
