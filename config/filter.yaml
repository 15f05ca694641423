# Parameters for filter.launch.py. Copy this file, edit it, and pass it as params_file:=...
# The filter and the certifier both read it, so the certifier proves the tube that the filter runs.
# docs/parameters.md lists the rest. ROS needs the numbers of one list to be all whole or all with
# a decimal point.
/**:
  ros__parameters:
    model: unicycle  # Or holonomic, whose lists are [vx, vy, omega].

    # The largest speed in m/s and rate of turn in rad/s. The output never exceeds them, and a
    # certificate takes it that the robot can reach them.
    limits: [0.5, 1.0]
    # For a robot that reverses more slowly than it drives:
    # min_limits: [-0.2, -1.0]
    # Without these, the robot is taken to change its speed at once:
    # acceleration_limits: [1.0, 2.0]

    # The radius of a circle round the whole robot, about its odometry's origin, in m.
    radius: 0.2
    # Or its outline:
    # footprint: "[[0.3, 0.2], [-0.2, 0.2], [-0.2, -0.2], [0.3, -0.2]]"

    # Without a sensor, the filter keeps the robot off nothing but the listed obstacles.
    scan:
      enabled: false
      timeout: 1.0
      # pose: [0.0, 0.0, 0.0]  # x, y and yaw of the laser on the base, where there is no TF.
    # To keep off the walls of the topic map, and by how much the pose on it may be wrong, in m and rad:
    # map: {enabled: true}
    # localisation_error: [0.4, 0.15]
    # Known obstacles in the odometry frame: x, y and radius of each.
    # obstacles: [2.0, 1.5, 0.6, 4.0, 0.0, 0.3]

    # True for TwistStamped on cmd_vel_in and cmd_vel, false for Twist. Where the two ends differ,
    # set stamped_in and stamped_out.
    stamped: false

    # The filter answers each command at once, and publishes at least this often, in Hz.
    rate: 50.0
    # The most by which a tick may be late, in s. The node's default is 0.02.
    # jitter: 0.02
    # After this many seconds without a command or a state, it sends the stop command.
    command_timeout: 0.5
    state_timeout: 0.5

    # Higher gains, in 1/s, step in later and harder.
    tube_gain: 0.9
    clearance_gain: 1.9
