# A base under ros2_control's diff_drive_controller; see docs/robots.md.
/**:
  ros__parameters:
    # Keep these at or below the controller's own, so that it never alters a checked command.
    limits: [0.8, 1.5]
    min_limits: [-0.3, -1.5]
    acceleration_limits: [0.8, 2.0]
    deceleration_limits: [1.5, 2.0]
    footprint: "[[0.35, 0.25], [-0.25, 0.25], [-0.25, -0.25], [0.35, -0.25]]"

    stamped_in: false
    stamped_out: true

    scan:
      enabled: true
    # A depth camera, for what is above or below the laser's plane.
    cloud:
      enabled: false
      topic: camera/depth/points
      min_height: 0.05
      max_height: 0.8
