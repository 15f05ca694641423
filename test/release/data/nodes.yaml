# Recorded from release 28ae36d. A case that is named after its node has the defaults. The others
# list the command topics, and what their parameter file sets or adds.
filter:
  node: filter
  graph:
    publishes:
      /diagnostics: diagnostic_msgs/msg/DiagnosticArray
      cmd_vel: geometry_msgs/msg/Twist
      filter/markers: visualization_msgs/msg/MarkerArray
      filter/transition_event: lifecycle_msgs/msg/TransitionEvent
      filter/tube: ptcbf_ros/msg/Tube
    subscribes:
      cmd_vel_in: geometry_msgs/msg/Twist
      filter/emergency_stop: std_msgs/msg/Bool
      filter/pause: std_msgs/msg/Bool
      goal_pose: geometry_msgs/msg/PoseStamped
      odom: nav_msgs/msg/Odometry
    services:
      filter/change_state: lifecycle_msgs/srv/ChangeState
      filter/clear_goal: ptcbf_ros/srv/ClearGoal
      filter/get_available_states: lifecycle_msgs/srv/GetAvailableStates
      filter/get_available_transitions: lifecycle_msgs/srv/GetAvailableTransitions
      filter/get_state: lifecycle_msgs/srv/GetState
      filter/get_transition_graph: lifecycle_msgs/srv/GetAvailableTransitions
      filter/set_goal: ptcbf_ros/srv/SetGoal
    actions:
      filter/reach_goal: ptcbf_ros/action/ReachGoal
  settings:
    parameters:
      use_sim_time: false
      scenario: ''
      deadline: null
      seed: null
      filters: null
      model: unicycle
      limits: null
      min_limits: null
      norm_limit: null
      acceleration_limits: null
      deceleration_limits: null
      radius: 0.2
      footprint: null
      margin: 0.05
      obstacles: null
      disturbance: null
      state_error: null
      delay: 0.0
      sources: null
      time_limit: 5.0
      solver: osqp
      rate: 50.0
      tube_gain: 0.9
      clearance_gain: 1.9
      fleet.enabled: false
      fleet.name: ''
      fleet.frame: map
      fleet.expected: null
      fleet.listen: 3.0
      fleet.watchdog: 0.5
      fleet.timeout: 0.5
      fleet.clock_error: 0.02
      stamped: false
      lockstep: false
      state_timeout: 0.5
      command_timeout: 0.5
      stamped_in: null
      stamped_out: null
      autostart: true
      goal_pose.enabled: true
      goal_pose.radius: 0.25
      goal_pose.deadline: 0.0
      goal_pose.best_effort: false
      scan.enabled: false
      scan.type: scan
      scan.topic: ''
      scan.timeout: 1.0
      scan.pose: null
      scan.min_range: 0.0
      scan.min_height: null
      scan.max_height: null
      cloud.enabled: false
      cloud.type: cloud
      cloud.topic: ''
      cloud.timeout: 1.0
      cloud.pose: null
      cloud.min_range: 0.0
      cloud.min_height: null
      cloud.max_height: null
    live: [acceleration_limits, clearance_gain, cloud.max_height, cloud.min_height, cloud.min_range,
      cloud.pose, cloud.timeout, command_timeout, deceleration_limits, disturbance, footprint, goal_pose.best_effort,
      goal_pose.deadline, goal_pose.enabled, goal_pose.radius, limits, margin, min_limits, norm_limit,
      obstacles, radius, scan.max_height, scan.min_height, scan.min_range, scan.pose, scan.timeout,
      solver, state_error, state_timeout, time_limit, tube_gain]
certifier:
  node: certifier
  graph:
    subscribes:
      odom: nav_msgs/msg/Odometry
    services:
      certifier/certify: ptcbf_ros/srv/Certify
  settings:
    parameters:
      use_sim_time: false
      scenario: ''
      deadline: null
      seed: null
      filters: null
      model: unicycle
      limits: null
      min_limits: null
      norm_limit: null
      acceleration_limits: null
      deceleration_limits: null
      radius: 0.2
      footprint: null
      margin: 0.05
      obstacles: null
      disturbance: null
      state_error: null
      delay: 0.0
      sources: null
      time_limit: 5.0
      solver: osqp
      rate: 50.0
      tube_gain: 0.9
      clearance_gain: 1.9
      fleet.enabled: false
      fleet.name: ''
      fleet.frame: map
      fleet.expected: null
      fleet.listen: 3.0
      fleet.watchdog: 0.5
      fleet.timeout: 0.5
      fleet.clock_error: 0.02
      state_timeout: 0.5
      scan.enabled: false
      scan.type: scan
      scan.topic: ''
      scan.timeout: 1.0
      scan.pose: null
      scan.min_range: 0.0
      scan.min_height: null
      scan.max_height: null
      cloud.enabled: false
      cloud.type: cloud
      cloud.topic: ''
      cloud.timeout: 1.0
      cloud.pose: null
      cloud.min_range: 0.0
      cloud.min_height: null
      cloud.max_height: null
    live: [acceleration_limits, clearance_gain, cloud.max_height, cloud.min_height, cloud.min_range,
      cloud.pose, cloud.timeout, deceleration_limits, disturbance, footprint, limits, margin, min_limits,
      norm_limit, obstacles, radius, scan.max_height, scan.min_height, scan.min_range, scan.pose,
      scan.timeout, solver, state_error, state_timeout, time_limit, tube_gain]
plant:
  node: plant
  file: fleet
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
    parameters:
      use_sim_time: false
      scenario: scenarios/every_model.yaml
      deadline: null
      seed: null
      filters: null
      stamped: false
      lockstep: false
      command_timeout: 0.5
      real_time_factor: 1.0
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
    parameters:
      use_sim_time: false
      scenario: scenarios/every_model.yaml
      deadline: null
      seed: null
      filters: null
      stamped: false
      lockstep: false
filter_with_nav2:
  node: filter
  file: nav2
  graph:
    publishes:
      cmd_vel: geometry_msgs/msg/TwistStamped
    subscribes:
      cmd_vel_in: geometry_msgs/msg/Twist
      scan: sensor_msgs/msg/LaserScan
  settings:
    parameters:
      limits: [0.22, 2.0]
      acceleration_limits: [2.5, 3.2]
      radius: 0.11
      stamped_in: false
      stamped_out: true
      goal_pose.enabled: false
      scan.enabled: true
filter_with_diff_drive:
  node: filter
  file: diff_drive
  graph:
    publishes:
      cmd_vel: geometry_msgs/msg/TwistStamped
    subscribes:
      cmd_vel_in: geometry_msgs/msg/Twist
      scan: sensor_msgs/msg/LaserScan
  settings:
    parameters:
      limits: [0.8, 1.5]
      min_limits: [-0.3, -1.5]
      acceleration_limits: [0.8, 2.0]
      deceleration_limits: [1.5, 2.0]
      footprint: '[[0.35, 0.25], [-0.25, 0.25], [-0.25, -0.25], [0.35, -0.25]]'
      stamped_in: false
      stamped_out: true
      scan.enabled: true
      cloud.enabled: false
      cloud.topic: camera/depth/points
      cloud.min_height: 0.05
      cloud.max_height: 0.8
filter_with_every_base:
  node: filter
  file: every_base
  graph:
    publishes:
      /fleet/beacons: ptcbf_ros/msg/Beacon
      cmd_vel: geometry_msgs/msg/Twist
    subscribes:
      /fleet/beacons: ptcbf_ros/msg/Beacon
      /fleet/forget: std_msgs/msg/String
      cloud: sensor_msgs/msg/PointCloud2
      cmd_vel_in: geometry_msgs/msg/TwistStamped
      depth/points: sensor_msgs/msg/PointCloud2
      rear: sensor_msgs/msg/LaserScan
      scan: sensor_msgs/msg/LaserScan
  settings:
    parameters:
      model: holonomic
      limits: [0.6, 0.4, 1.2]
      min_limits: [-0.3, -0.4, -1.2]
      acceleration_limits: [1, 1, 2]
      deceleration_limits: [2, 2, 3]
      radius: 0.25
      footprint: [0.3, 0.2, -0.2, 0.2, -0.2, -0.2, 0.3, -0.2]
      margin: 0.1
      obstacles: [2.0, 1.5, 0.6]
      disturbance: [0.01, 0.01, 0.02]
      state_error: [0.005, 0.005, 0.01]
      delay: 0.04
      sources: [camera, rear]
      solver: daqp
      rate: 20
      tube_gain: 1.0
      clearance_gain: 2.0
      fleet.enabled: true
      fleet.name: first
      fleet.frame: site
      fleet.expected: [first, second]
      fleet.listen: 2.0
      fleet.watchdog: 0.4
      fleet.timeout: 0.6
      fleet.clock_error: 0.01
      state_timeout: 0.4
      command_timeout: 0.3
      stamped_in: true
      stamped_out: false
      autostart: true
      goal_pose.enabled: true
      goal_pose.radius: 0.3
      goal_pose.deadline: 40.0
      goal_pose.best_effort: true
      scan.enabled: true
      cloud.enabled: true
      camera.enabled: true
      camera.type: cloud
      camera.topic: depth/points
      camera.timeout: 0.8
      camera.pose: [0.1, 0.0, 0.3, 0.0, 0.1, 0.0]
      camera.min_range: 0.1
      camera.min_height: 0.05
      camera.max_height: 0.8
      rear.enabled: true
      rear.type: scan
      rear.topic: ''
      rear.timeout: 1.0
      rear.pose: null
      rear.min_range: 0.0
      rear.min_height: null
      rear.max_height: null
    live: [rear.max_height, rear.min_height, rear.min_range, rear.pose, rear.timeout]
filter_with_every_custom:
  node: filter
  file: every_custom
  graph:
    publishes:
      cmd: ptcbf_ros/msg/Command
    subscribes:
      cmd_in: ptcbf_ros/msg/Command
      state: ptcbf_ros/msg/State
  settings:
    parameters:
      model: scenarios/drone.py:Drone
      norm_limit: 4.0
      time_limit: 2.0
      parameters.lag: 0.3
      schedule.type: polynomial
      schedule.power: 3
      schedule.offset: 0.1
      region.height: [-1, 25]
      region.speed: [-3, 8]
      region.lift: [-4.5, 4.5]
filter_with_every_simulation:
  node: filter
  file: every_simulation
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
  settings:
    parameters:
      scenario: scenarios/every_model.yaml
      deadline: 30.0
      seed: 2
      filters: central
      stamped: true
      lockstep: true
plant_with_every_simulation:
  node: plant
  file: every_simulation
  graph:
    publishes:
      /clock: rosgraph_msgs/msg/Clock
    subscribes:
      base/cmd_vel: geometry_msgs/msg/TwistStamped
      car/cmd_force: geometry_msgs/msg/WrenchStamped
      filter/base/tube: ptcbf_ros/msg/Tube
      filter/car/tube: ptcbf_ros/msg/Tube
      filter/omni/tube: ptcbf_ros/msg/Tube
      filter/pendulum/tube: ptcbf_ros/msg/Tube
      filter/plain/tube: ptcbf_ros/msg/Tube
      filter/puck/tube: ptcbf_ros/msg/Tube
      omni/cmd_vel: geometry_msgs/msg/TwistStamped
      puck/cmd_accel: geometry_msgs/msg/AccelStamped
  settings:
    parameters:
      scenario: scenarios/every_model.yaml
      deadline: 30.0
      seed: 2
      filters: central
      stamped: true
      lockstep: true
      real_time_factor: 0.5
