# The filter's parameters, made from nav2_params.yaml.
# Change on Nav2's side: under collision_monitor, set 'cmd_vel_in_topic: cmd_vel_filtered'.
# Not found: what the laser sends for no return: if it is zero, as on a TurtleBot 3, add
# 'scan.zero_means: free'.
# Not found: the odometry's topic: it is taken to be odom, or set topics.state.
# Not found: delay, disturbance and state_error: until they are set, a certificate is for an ideal
# robot; 'ptcbf calibrate' estimates them.
/**:
  ros__parameters:
    # The base. Each limit is the lower of the controller's and the smoother's.
    model: unicycle
    limits: [0.5, 1.9]  # m/s and rad/s
    min_limits: [-0.35, -1.9]
    acceleration_limits: [2.5, 3.2]
    deceleration_limits: [2.5, 3.2]

    # Its outline.
    radius: 0.22  # From local_costmap.

    # Its sensors. Their mounts come from TF.
    scan.enabled: true
    scan.topic: scan

    # Its topics.
    topics.input: cmd_vel_smoothed
    topics.output: cmd_vel_filtered  # The collision monitor keeps the last word.
    topics.applied: cmd_vel  # What the base gets. Behind a twist_mux, name its output.
    stamped: auto  # Twist or TwistStamped, as the node at each end has it.
    rate: 15.0  # Below Nav2's, so that its commands set the pace, with some slack.
    command_timeout: 0.25  # A silent Nav2 stops the robot after this, in s.

    # Deadlines.
    map.enabled: true  # Certificates cover the map's walls.
    follow_nav2: true  # A goal ends with Nav2's, and ~/navigate_by sends both.
    zero_stops: true  # A stop from Nav2 wins over a deadline.
    goal_pose.enabled: false  # If true, each goal from RViz gets a deadline.

# Estimates from 20 s of /cmd_vel and /odom. They cover that drive with a margin, and are not
# proved. Another floor or load may need more.
# Note: limits: omega only came to 1.5 of the file's 1.9; to keep that, record a drive that reaches
# it.
# Note: acceleration_limits: v only came to 1 of the file's 2.5; to keep that, record a drive that
# reaches it.
# Note: acceleration_limits: omega only came to 2 of the file's 3.2; to keep that, record a drive
# that reaches it.
# Note: deceleration_limits: v only came to 1 of the file's 2.5; to keep that, record a drive that
# reaches it.
# Note: deceleration_limits: omega only came to 2 of the file's 3.2; to keep that, record a drive
# that reaches it.
# Note: a steady offset of the localisation cannot be seen; add it to state_error.
/**:
  ros__parameters:
    limits: [0.5, 1.5]
    min_limits: [-0.35, -1.5]
    acceleration_limits: [1.0, 2.0]
    deceleration_limits: [1.0, 2.0]
    delay: 0.121  # s, for a dead time of 0.099 s and a motor lag of 0.000 s
    disturbance: [0.032, 0.00007]
    state_error: [0.014, 0.014, 0.028]
