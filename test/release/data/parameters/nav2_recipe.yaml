# A TurtleBot 3 Burger behind Nav2, whose last node has to publish on cmd_vel_in.
# For deadlines beside a collision monitor, start from 'ptcbf init' instead. That leaves the monitor
# last, where it judges the commands that the robot gets; see docs/robots.md.
/**:
  ros__parameters:
    limits: [0.22, 2.0]
    # The smoother's limits in Nav2's default parameters, so the filter only evens its steps out.
    acceleration_limits: [2.5, 3.2]
    radius: 0.11
    scan:
      enabled: true  # Its mount comes from TF.
      zero_means: free  # This laser sends 0 for no return.
    map:
      enabled: false  # If true, the robot waits for a map, and certificates cover its walls.

    stamped: auto  # Twist or TwistStamped, as the node at each end has it.
    zero_stops: true  # A stop from Nav2 wins over a deadline.
    follow_nav2: true  # So does the collision monitor's slowdown, and a goal ends with Nav2's.

    # Nav2 takes RViz's goal_pose too. With this, each such goal also gets a deadline.
    goal_pose:
      enabled: false
