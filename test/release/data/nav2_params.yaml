# Nav2's own parameters, for 'ptcbf init'.
controller_server:
  ros__parameters:
    controller_frequency: 20.0
    FollowPath: {vx_max: 0.5, vx_min: -0.35, wz_max: 1.9}
velocity_smoother:
  ros__parameters:
    max_velocity: [0.5, 0.0, 2.0]
    min_velocity: [-0.5, 0.0, -2.0]
    max_accel: [2.5, 0.0, 3.2]
    max_decel: [-2.5, 0.0, -3.2]
local_costmap:
  local_costmap:
    ros__parameters:
      robot_radius: 0.22
      plugins: [voxel_layer]
      voxel_layer:
        observation_sources: scan
        scan: {topic: scan, data_type: LaserScan}
global_costmap:
  global_costmap:
    ros__parameters:
      plugins: [static_layer]
      static_layer: {plugin: "nav2_costmap_2d::StaticLayer"}
collision_monitor:
  ros__parameters:
    cmd_vel_in_topic: cmd_vel_smoothed
    cmd_vel_out_topic: cmd_vel
