# A TurtleBot 3 Burger behind Nav2's velocity smoother; see docs/robots.md.
/**:
  ros__parameters:
    limits: [0.22, 2.0]
    # The smoother's limits in Nav2's default parameters, so the filter only evens its steps out.
    acceleration_limits: [2.5, 3.2]
    radius: 0.11
    scan:
      enabled: true  # Its mount comes from TF.
      zero_means: free  # This laser sends 0 for no return.

    stamped_in: false  # Nav2 sends Twist on Jazzy. From Kilted on, set this to true.
    stamped_out: true

    # Nav2 takes RViz's goal_pose too. With this, each such goal also gets a deadline.
    goal_pose:
      enabled: false
